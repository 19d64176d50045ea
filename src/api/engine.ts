import { checkThreadEntries } from '../../bindings/package.ts';
import { DraftQueries } from '../analytics/draft-queries.ts';
import { Router } from '../analytics/router.ts';
import type { Background } from '../durability/background.ts';
import { NO_STORE, openStore, type Store } from '../durability/store.ts';
import { TaskQueue } from '../durability/task-queue.ts';
import { Threads } from '../durability/threads.ts';
import { Memory } from '../memory/memory.ts';
import { LocalSql } from '../sql/local.ts';
import { loadParser } from '../sql/parse/parser.ts';
import { ArenaPool } from '../sql/runtime/arena-pool.ts';
import { NamedProcedures } from '../sql/write/call.ts';
import { Catalog } from '../storage/catalog.ts';
import { NO_FUNCTIONS, type UserFunctions } from '../storage/sql-function.ts';
import { Executor } from '../transaction/executor.ts';
import { Drafts } from '../transaction/interactive/drafts.ts';
import { Leases } from '../transaction/leases.ts';
import { Snapshots } from '../transaction/snapshots.ts';
import { Procedures } from '../transaction/transaction.ts';
import { userFunctionsAt } from './functions.ts';
import { prepareSchema } from './migrations.ts';
import type { Settings } from './options.ts';
import { Pacer } from './pacer.ts';
import { Transactions } from './transactions.ts';
import { draftCopier } from './transfers.ts';

/** The parts of one database, put together. */
export class Engine {
  readonly memory: Memory;
  readonly executor: Executor;
  readonly snapshots: Snapshots;
  readonly leases: Leases;
  readonly arenas: ArenaPool;
  readonly local: LocalSql;
  readonly procedures: Procedures;
  readonly router: Router;
  readonly pacer: Pacer;
  readonly tasks: TaskQueue;
  readonly drafts: Drafts;
  readonly draftQueries: DraftQueries;
  readonly transactions: Transactions;
  store: Store = NO_STORE;
  #closing: Promise<void> | undefined;

  private constructor(settings: Settings, functions: UserFunctions, background: Background) {
    this.memory = new Memory(
      settings.snapshots,
      settings.idleSnapshotBytes,
      settings.memoryBytes,
      settings.queryMemoryBytes,
    );
    this.executor = new Executor(this.memory);
    this.executor.schema.catalog = new Catalog([], [], functions);
    this.snapshots = new Snapshots(this.executor);
    this.leases = new Leases(this.executor, this.snapshots, settings.snapshotBytes);
    this.arenas = new ArenaPool(settings.queryMemoryBytes);
    this.local = new LocalSql(this.executor, this.arenas);
    this.procedures = new Procedures(this.executor, settings.tables, (sql, params, options) =>
      this.local.query(sql, params, options),
    );
    this.local.procedures = new NamedProcedures(settings.procedures, (procedure, args) =>
      this.procedures.callNested(procedure, args),
    );
    const whenReleasable = (): Promise<void> | undefined => this.store.whenReleasable();
    this.router = new Router(this.executor, this.snapshots, this.local, this.arenas, settings.workers, whenReleasable);
    this.pacer = new Pacer(whenReleasable);
    this.tasks = new TaskQueue(background, this.snapshots);
    this.drafts = new Drafts(this.executor, settings);
    this.draftQueries = new DraftQueries(this.local, this.snapshots, this.router);
    this.transactions = new Transactions(this.drafts, {
      procedures: this.procedures,
      draftQueries: this.draftQueries,
      copier: draftCopier(this),
      pacer: this.pacer,
      pacerOfDurable: new Pacer(() => undefined),
    });
  }

  static async open(settings: Settings, background: Background = new Threads()): Promise<Engine> {
    checkThreadEntries();
    await loadParser();
    const functions = settings.functionsUrl === undefined ? NO_FUNCTIONS : await userFunctionsAt(settings.functionsUrl);
    const engine = new Engine(settings, functions, background);
    const { executor } = engine;
    try {
      await engine.router.checkFunctions();
      if (settings.store !== undefined) engine.store = await openStore(settings.store, executor, engine.tasks);
      prepareSchema(engine, settings);
      await engine.store.whenReleasable();
    } catch (error) {
      // The first error is the one that explains.
      await engine.close().catch(() => {});
      throw error;
    }
    executor.commits = 0;
    return engine;
  }

  close(): Promise<void> {
    if (this.#closing !== undefined) return this.#closing;
    this.executor.checkIdle();
    this.executor.isClosed = true;
    this.transactions.close();
    this.#closing = this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    try {
      await this.router.close();
      await this.store.close();
    } finally {
      await this.tasks.close();
      // Memory goes only after the last thread has stopped reading it.
      this.leases.close();
      this.executor.free();
      this.arenas.close();
      this.memory.close();
    }
  }
}
