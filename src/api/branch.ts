import type { Readable } from 'node:stream';
import { importFile } from '../formats/import-file.ts';
import type { ImportOptions } from '../formats/import-options.ts';
import { NO_OPTIONS, NO_PARAMS } from '../sql/local.ts';
import type { FeedOffset } from '../streams/feeds/batch.ts';
import type { Feed } from '../streams/feeds/feed.ts';
import type { FeedOptions, OwnOffsets } from '../streams/feeds/options.ts';
import type { ResultCallback, Subscription } from '../streams/live/live-query.ts';
import type { LiveOptions } from '../streams/live/options.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { insertMany } from '../transaction/bulk-insert.ts';
import type { TableDefinition } from '../transaction/definition.ts';
import type { TransactionStats } from '../transaction/interactive/drafts.ts';
import type { Callable, Synchronous } from '../transaction/procedure.ts';
import type { SnapshotStats } from '../transaction/snapshots.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import type { VersionStats } from '../transaction/versions/versions.ts';
import { checkOptions } from '../values/names.ts';
import type { Engine } from './engine.ts';
import { type ExecOptions, exec } from './exec.ts';
import { HistoryMethods } from './history-methods.ts';
import { type PlatformStats, platformStats } from './platform.ts';
import { Snapshot } from './snapshot.ts';
import type { TransactionCallback, TransactionOptions } from './transactions.ts';
import type { CopyStreams } from './transfers.ts';

/** The memory is the whole database's, and the rest one branch's. */
export interface Stats {
  /** Transactions that have committed since the database was opened: procedures, and statements that write. */
  readonly commits: number;
  /** Memory off the JavaScript heap: tables, indexes, snapshots, versions, and what queries keep to work in. */
  readonly memoryBytes: number;
  readonly snapshots: SnapshotStats;
  /** Old versions of cells, for interactive transactions. Procedures and snapshots need none. */
  readonly versions: VersionStats;
  readonly transactions: TransactionStats;
  /** Whether the native addon is at work, or its slower stand-in. */
  readonly platform: PlatformStats;
}

const handles = new WeakMap<Engine, Branch>();

/** A writable line of versions, with its own tables. The database itself is the branch `main`. */
export class Branch extends HistoryMethods {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    super(engine);
    this.#engine = engine;
    handles.set(engine, this);
  }

  /** @internal */
  static engineOf(branch: Branch): Engine {
    return branch.#engine;
  }

  /**
   * Starts a branch from this one as it is now, or `from` a tag or another branch. It shares memory and disk with that.
   *
   * @example
   * const rehearsal = await db.createBranch('rehearsal');
   * await rehearsal.exec('alter table orders drop column notes');
   */
  async createBranch(name: string, options: { readonly from?: string | undefined } = {}): Promise<Branch> {
    const { instance } = this.#engine;
    checkOptions(options, ['from'], 'createBranch');
    await instance.pacer.run(() => instance.history.createBranch(this.#engine, name, options.from ?? this.name));
    return this.branch(name);
  }

  /** A stored branch is read into memory by the first call. */
  branch(name: string): Branch {
    const { executor, instance } = this.#engine;
    executor.checkIdle();
    const engine = instance.history.branches.get(instance.history.get(name, 'branch'));
    return handles.get(engine) ?? new Branch(engine);
  }

  /**
   * Runs a procedure now, as one transaction. If it throws, nothing is written, and the promise rejects with that error.
   *
   * @example
   * const id = await db.call((tx) => tx.table(orders).insert({ customer: 7 }).id);
   */
  call<Args extends unknown[], Result>(
    procedure: Callable<Args, Result> & Synchronous<Result>,
    ...args: Args
  ): Promise<NoInfer<Result>> {
    const { procedures, pacer } = this.#engine;
    try {
      return pacer.resolve(procedures.call(procedure, args));
    } catch (error) {
      return pacer.reject(error);
    }
  }

  /** Like `call`, but blocks until the commit is as durable as promised, and returns the result or throws. */
  callSync<Args extends unknown[], Result>(
    procedure: Callable<Args, Result> & Synchronous<Result>,
    ...args: Args
  ): NoInfer<Result> {
    const { procedures, instance } = this.#engine;
    instance.checkMayBlock();
    try {
      return procedures.call(procedure, args);
    } finally {
      instance.store.awaitReleasable();
    }
  }

  /**
   * Runs a transaction that may await. It reads a snapshot that is taken as the callback starts, and its writes are made
   * together when the callback ends. A conflict runs the callback again, so it must be safe to repeat.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   const order = tx.table(orders).ref(7);
   *   if (order?.state === 'open') order.tax = await taxService.quote(order.total);
   * });
   */
  transaction<Result>(callback: TransactionCallback<Result>, options: TransactionOptions = {}): Promise<Result> {
    const { transactions, pacer } = this.#engine;
    return transactions.run(callback, options).then(
      (result) => pacer.resolve(result),
      (error) => pacer.reject(error),
    );
  }

  /** Runs several statements as one transaction, on this thread, and gives the result of each. */
  exec(script: string, options: ExecOptions = NO_OPTIONS): Promise<QueryResult[]> {
    return this.#engine.pacer.run(() => exec(this.#engine, script, options));
  }

  /** Inserts all of the rows or, if one is refused, none. Other transactions go on while an async iterable is read. */
  insertMany<Insert = PlainRow>(
    table: TableDefinition<unknown, Insert> | string,
    rows: Iterable<NoInfer<Insert>> | AsyncIterable<NoInfer<Insert>>,
  ): Promise<{ rowCount: number }> {
    const { executor, procedures, pacer } = this.#engine;
    const count = pacer.run(() => {
      executor.checkIdle();
      return insertMany(procedures.access(table), rows);
    });
    return count.then((rowCount) => ({ rowCount }));
  }

  /**
   * Loads a CSV, TSV, JSON, Parquet or Arrow file: all of its rows or, if one is refused, none. A missing table is
   * created, from the definition or else with the types that hold the file's values. Other transactions go on meanwhile.
   *
   * @example
   * const { rowCount } = await db.importFile('flights', 'flights.csv.gz', { nullValues: ['n/a'] });
   */
  importFile(
    table: TableDefinition | string,
    path: string | URL | Readable,
    options: ImportOptions = {},
  ): Promise<{ rowCount: number }> {
    const { procedures, pacer } = this.#engine;
    return pacer.run(() => importFile(procedures, table, path, options));
  }

  /**
   * Runs `COPY … FROM STDIN` or `COPY … TO STDOUT` over a stream. It refuses a statement that names a file.
   *
   * @example
   * await db.copy('copy orders from stdin (format csv, header)', { input: request });
   */
  copy(sql: string, streams: CopyStreams): Promise<{ rowCount: number }> {
    return this.#engine.pacer.run(() => this.transfers.copyStreams(sql, streams));
  }

  /**
   * Calls back with the result of a SELECT, and again whenever commits have changed that result.
   *
   * @example
   * const subscription = db.live('select count(*) from orders where state = $1', ['open'], ({ rows }) => show(rows));
   */
  live<Row = unknown[]>(
    sql: string,
    params: readonly unknown[] | undefined,
    onResult: ResultCallback<Row>,
    options: LiveOptions & { rowMode: 'array' },
  ): Subscription;
  live<Row = PlainRow>(
    sql: string,
    params: readonly unknown[] | undefined,
    onResult: ResultCallback<Row>,
    options?: LiveOptions,
  ): Subscription;
  live(sql: string, params = NO_PARAMS, onResult: ResultCallback, options: LiveOptions = NO_OPTIONS): Subscription {
    return this.#engine.liveQueries.subscribe(sql, params, onResult, options);
  }

  /**
   * Runs records through steps into a table, in batches that commit with their offset. Started again under the same
   * name, it goes on from there.
   *
   * @example
   * const feed = db.feed('clicks', {
   *   source: (offset) => clickLog.readFrom(offset),
   *   steps: (steps) => steps.filter((click) => !click.isBot).map(({ page, at }) => ({ page, at })),
   *   into: visits,
   * });
   */
  feed<Item, Row = PlainRow, Insert = PlainRow, Offset extends FeedOffset = number>(
    name: string,
    options: FeedOptions<Item, Row, Insert, Offset | undefined> & OwnOffsets<Item, Offset>,
  ): Feed<Item, Offset | undefined>;
  feed<Item, Row = PlainRow, Insert = PlainRow>(name: string, options: FeedOptions<Item, Row, Insert>): Feed<Item>;
  feed(name: string, options: unknown): Feed<unknown, unknown> {
    return this.#engine.feeds.start(name, options);
  }

  /** The branch at exactly this moment. Taking one copies nothing, whatever the size of the data. */
  snapshot(): Snapshot {
    this.#engine.executor.checkIdle();
    return new Snapshot(this.#engine);
  }

  /** Resolves once every commit so far is on disk. */
  async flush(): Promise<void> {
    this.#engine.executor.checkIdle();
    await this.#engine.instance.store.flush();
  }

  stats(): Stats {
    const { executor, memory, instance, snapshots, drafts } = this.#engine;
    return {
      commits: executor.commits,
      memoryBytes: memory.totalBytes + instance.arenas.residentBytes + drafts.versions.byteLength,
      snapshots: snapshots.stats(),
      versions: drafts.versions.stats(),
      transactions: drafts.stats(),
      platform: platformStats(memory.strategyName),
    };
  }
}
