import { checkThreadEntries } from '../../bindings/package.ts';
import { WorkerPool } from '../analytics/pool.ts';
import { WriterWatch } from '../analytics/writer-watch.ts';
import type { Background } from '../durability/background.ts';
import { Sequence } from '../durability/changes/sequence.ts';
import { MAIN } from '../durability/manifest.ts';
import { isReadOnly, NO_STORE, openStore, type Store } from '../durability/store.ts';
import { TaskQueue } from '../durability/task-queue.ts';
import { Threads } from '../durability/threads.ts';
import { History } from '../history/history.ts';
import { Memory } from '../memory/memory.ts';
import { loadParser } from '../sql/parse/parser.ts';
import { ArenaPool } from '../sql/runtime/arena-pool.ts';
import type { Schemas } from '../storage/catalog.ts';
import { NO_FUNCTIONS, type UserFunctions } from '../storage/sql-function.ts';
import { drainAll } from '../streams/feeds/feeds.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { Engine } from './engine.ts';
import { userFunctionsAt } from './functions.ts';
import { prepareSchema } from './migrations.ts';
import type { Settings } from './options.ts';
import { Pacer } from './pacer.ts';

/** What sends a database's commits elsewhere, or takes them from there. */
export interface Link {
  /** Present if results wait for more than the disk. It gives what they have to wait for now, if anything. */
  readonly whenReleasable: (() => Promise<void> | undefined) | undefined;
  /** If results wait, the last commit for which they need not. */
  readonly seq?: number;
  /** Called as the database closes, once it has made its last commit. It does not reject. */
  close(): Promise<void>;
}

/** One open database: what its branches have in common. */
export class Instance {
  readonly settings: Settings;
  readonly functions: UserFunctions;
  readonly arenas: ArenaPool;
  readonly writerWatch: WriterWatch;
  readonly pool: WorkerPool;
  readonly pacer: Pacer;
  readonly main: Engine;
  readonly tasks: TaskQueue;
  readonly sequence: Sequence;
  store: Store = NO_STORE;
  link: Link | undefined;
  history: History<Engine>;
  readonly whenReleasable = (): Promise<void> | undefined =>
    this.link === undefined ? this.store.whenReleasable() : this.#whenReleasableBy(this.link);
  #closing: Promise<void> | undefined;

  private constructor(settings: Settings, functions: UserFunctions, background: Background) {
    const { snapshots, idleSnapshotBytes, memoryBytes, queryMemoryBytes } = settings;
    this.settings = settings;
    this.functions = functions;
    this.arenas = new ArenaPool(queryMemoryBytes);
    this.writerWatch = new WriterWatch(() => this.engines.reduce((sum, { executor }) => sum + executor.commits, 0));
    this.pool = new WorkerPool(settings.workers, this.arenas.limitBytes, this.writerWatch);
    this.pacer = new Pacer(this.whenReleasable);
    this.main = new Engine(this, MAIN, new Memory(snapshots, idleSnapshotBytes, memoryBytes, queryMemoryBytes));
    this.tasks = new TaskQueue(background, this.main.snapshots);
    this.sequence = new Sequence(this.main.executor, settings.changeLogBytes);
    this.history = this.#historyInStore();
  }

  static async open(settings: Settings, background: Background = new Threads()): Promise<Instance> {
    checkThreadEntries();
    await loadParser();
    const functions = settings.functionsUrl === undefined ? NO_FUNCTIONS : await userFunctionsAt(settings.functionsUrl);
    const instance = new Instance(settings, functions, background);
    const { main, sequence, tasks } = instance;
    try {
      await main.router.checkFunctions();
      if (settings.store !== undefined) {
        instance.store = await openStore(settings.store, main.executor, sequence, tasks);
        instance.history = instance.#historyInStore();
      }
      sequence.start(settings.keepChanges);
      instance.history.recover();
      if (!settings.isReplica) prepareSchema(main, settings);
      await instance.whenReleasable();
    } catch (error) {
      // The first error is the one that explains.
      await instance.close().catch(() => {});
      throw error;
    }
    main.executor.commits = 0;
    return instance;
  }

  /** Those of the branches that are in memory. */
  get engines(): Engine[] {
    return [...this.history.branches.loaded.values()];
  }

  /**
   * Resolves to a commit beyond `after`, which must have been made, that is on disk and may be released. Those that
   * JetStream has are not held back by later ones, which it may never get.
   */
  async whenDurableBeyond(after: number): Promise<number> {
    const { seq } = this.sequence;
    await this.store.flush();
    const sent = this.link?.whenReleasable && this.link.seq;
    if (sent !== undefined && sent > after) return Math.min(sent, seq);
    await this.whenReleasable();
    return seq;
  }

  isWritable(engine: Engine): boolean {
    return !this.settings.store?.readOnly && (engine !== this.main || this.sequence.isWritable);
  }

  /** Throws if no write to the branch could commit. */
  checkWritable(engine: Engine): void {
    if (this.settings.store?.readOnly) throw isReadOnly();
    if (engine === this.main) this.sequence.checkWritable();
  }

  /** Throws if a result may have to wait for something that needs this thread. */
  checkMayBlock(): void {
    if (this.link?.whenReleasable === undefined) return;
    const message = 'callSync cannot wait for JetStream, whose answer comes on the thread that it would block.';
    throw new StrobeError(SqlState.featureNotSupported, message, { hint: 'Use call.' });
  }

  close(): Promise<void> {
    if (this.#closing === undefined) this.main.executor.checkIdle();
    this.#closing ??= this.#close();
    return this.#closing;
  }

  #whenReleasableBy(link: Link): Promise<void> | undefined {
    const [stored, sent] = [this.store.whenReleasable(), link.whenReleasable?.()];
    return stored && sent ? Promise.all([stored, sent]).then(() => {}) : (stored ?? sent);
  }

  #historyInStore(): History<Engine> {
    const history: History<Engine> = new History(this.main, this.store, (id) =>
      knowing(new Engine(this, id, this.main.memory.sibling()), history),
    );
    knowing(this.main, history);
    return history;
  }

  async #close(): Promise<void> {
    const stopAll = (): Promise<unknown> => Promise.all(this.engines.map((engine) => engine.stop()));
    try {
      const draining = drainAll(this.engines.map(({ feeds }) => feeds));
      if (draining !== undefined) await draining;
      await Promise.all([stopAll(), this.history.whenIdle()]);
      // A branch that was being made has come since.
      await stopAll();
      await this.link?.close();
      await this.pool.close();
      await this.store.close();
    } finally {
      this.sequence.kept.detach(this.main.executor.closedError);
      this.sequence.wakeAll();
      await this.tasks.close();
      // Memory goes only after the last thread has stopped reading it.
      this.history.free();
      this.arenas.close();
      this.main.memory.close();
    }
  }
}

function knowing(engine: Engine, schemas: Schemas): Engine {
  engine.executor.schemas = schemas;
  return engine;
}
