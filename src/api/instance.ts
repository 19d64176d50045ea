import { checkThreadEntries } from '../../bindings/package.ts';
import { WorkerPool } from '../analytics/pool.ts';
import { WriterWatch } from '../analytics/writer-watch.ts';
import type { Background } from '../durability/background.ts';
import { MAIN } from '../durability/manifest.ts';
import { NO_STORE, openStore, type Store } from '../durability/store.ts';
import { TaskQueue } from '../durability/task-queue.ts';
import { Threads } from '../durability/threads.ts';
import { History } from '../history/history.ts';
import { Memory } from '../memory/memory.ts';
import { loadParser } from '../sql/parse/parser.ts';
import { ArenaPool } from '../sql/runtime/arena-pool.ts';
import type { Schemas } from '../storage/catalog.ts';
import { NO_FUNCTIONS, type UserFunctions } from '../storage/sql-function.ts';
import { drainAll } from '../streams/feeds/feeds.ts';
import { Engine } from './engine.ts';
import { userFunctionsAt } from './functions.ts';
import { prepareSchema } from './migrations.ts';
import type { Settings } from './options.ts';
import { Pacer } from './pacer.ts';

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
  store: Store = NO_STORE;
  history: History<Engine>;
  readonly whenReleasable = (): Promise<void> | undefined => this.store.whenReleasable();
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
    this.history = this.#historyInStore();
  }

  static async open(settings: Settings, background: Background = new Threads()): Promise<Instance> {
    checkThreadEntries();
    await loadParser();
    const functions = settings.functionsUrl === undefined ? NO_FUNCTIONS : await userFunctionsAt(settings.functionsUrl);
    const instance = new Instance(settings, functions, background);
    const { main, tasks } = instance;
    try {
      await main.router.checkFunctions();
      if (settings.store !== undefined) {
        instance.store = await openStore(settings.store, main.executor, tasks);
        instance.history = instance.#historyInStore();
      }
      instance.history.recover();
      prepareSchema(main, settings);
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

  close(): Promise<void> {
    if (this.#closing === undefined) this.main.executor.checkIdle();
    this.#closing ??= this.#close();
    return this.#closing;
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
      await this.pool.close();
      await this.store.close();
    } finally {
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
