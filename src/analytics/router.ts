import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Target } from '../sql/bind/context.ts';
import type { Copy } from '../sql/bind/copy.ts';
import { checkParameterList, copyParameter } from '../sql/bind/parameters.ts';
import { explanation, LOCAL_ROW_BUDGET, type LocalSql, NO_OPTIONS } from '../sql/local.ts';
import { checkResultOptions, RESULT_OPTIONS } from '../sql/results.ts';
import type { Statement } from '../sql/statement.ts';
import type { Catalog } from '../storage/catalog.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Cut, LastingCut, Snapshots } from '../transaction/snapshots.ts';
import type { QueryResult, ResultOptions } from '../transaction/transaction.ts';
import { describe, invalidArgument, SqlState, StrobeError, unpackError } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import {
  type CancelOptions,
  checkCancelOptions,
  MAX_TIMER_MS,
  unlessCancelled,
  watchForCancel,
  withTimeLeft,
} from './cancellation.ts';
import { loadTags, namesOtherSchema } from './other-versions.ts';
import { PooledQuery, type Runnable, targetOf, type Workers } from './pooled-query.ts';
import { MaterializedViews } from './views/materialized-views.ts';

export interface QueryOptions extends ResultOptions, CancelOptions {
  /** Lets the query read a snapshot up to this old, which it may share with others. By default it sees every commit. */
  readonly maxStalenessMs?: number | undefined;
  /** `false` refuses a COPY that names a file, for SQL that is not trusted with the process's files. */
  readonly files?: boolean | undefined;
  /** The tag, or the branch, that a SELECT reads in place of this one. */
  readonly asOf?: string | undefined;
}

type Copier = (copy: Copy, options: QueryOptions) => Promise<QueryResult<unknown>>;

const QUERY_OPTIONS = [...RESULT_OPTIONS, 'signal', 'timeoutMs', 'maxStalenessMs', 'files', 'asOf'];
/** How long the caller's thread builds rows before it lets other events through. */
const READ_SLICE_MS = 2;
/** Transactions get a millisecond in each turn of the event loop, so this leaves them most of the thread. */
const READ_SLICE_BESIDE_WRITES_MS = 0.3;
/** A stream's batch ends with its slice, or when it has this many rows or bytes. */
export const BATCH_ROWS = 1024;
const BATCH_BYTES = 1 << 20;

/** A stream that is dropped before its end still lets go of its query. */
const abandonedStreams = new FinalizationRegistry<() => void>((stop) => stop());

export function checkQueryOptions(options: QueryOptions): void {
  if (options === NO_OPTIONS) return;
  checkOptions(options, QUERY_OPTIONS, 'a query');
  checkResultOptions(options);
  checkCancelOptions(options);
  const { maxStalenessMs = 0, files = true, asOf = '' } = options;
  if (typeof asOf !== 'string') throw invalidArgument(`asOf must be the name of a tag, not ${describe(asOf)}.`);
  if (typeof files !== 'boolean') throw invalidArgument(`files must be true or false, not ${describe(files)}.`);
  if (typeof maxStalenessMs !== 'number' || !(maxStalenessMs >= 0)) {
    throw invalidArgument(`maxStalenessMs must be a number, 0 or more, not ${describe(maxStalenessMs)}.`);
  }
}

export function copyWith(copy: Copy, params: readonly unknown[]): Copy {
  if (params.length > 0) throw new StrobeError(SqlState.protocolViolation, 'COPY takes no parameters.');
  return copy;
}

/** Decides where each statement runs: writes and short reads on the caller's thread, and the rest on the workers. */
export class Router {
  readonly views: MaterializedViews;
  readonly #executor: Executor;
  readonly #snapshots: Snapshots;
  readonly #local: LocalSql;
  readonly #workers: Workers;
  readonly #whenReleasable: () => Promise<void> | undefined;
  readonly #queries = new Set<PooledQuery>();
  /** Kept for queries that accept stale data, until the first of them would not. */
  #recent: { readonly cut: LastingCut; readonly expiry: NodeJS.Timeout } | undefined;

  constructor(executor: Executor, snapshots: Snapshots, local: LocalSql, workers: Workers) {
    this.#executor = executor;
    this.#snapshots = snapshots;
    this.#local = local;
    this.#workers = workers;
    this.views = new MaterializedViews(local, snapshots, workers);
    this.#whenReleasable = workers.whenReleasable;
  }

  /** With a cut, the statement reads that. The result is not a promise if no worker was needed. COPY needs a copier. */
  query(
    sql: string,
    params: unknown,
    options: QueryOptions,
    cut?: LastingCut,
    copier?: Copier,
  ): QueryResult<unknown> | Promise<QueryResult<unknown>> {
    const statement = this.#admit(sql, params, options, cut);
    const values = params as readonly unknown[];
    if (statement.copy !== undefined && copier !== undefined) return copier(copyWith(statement.copy, values), options);
    const read = options.asOf === undefined ? cut : undefined;
    const loading = this.#whenReadable(statement, values, options, cut);
    if (loading === undefined) return this.#run(statement, values, options, read);
    const [kept, chosen, held] = [values.map(copyParameter), withTimeLeft(options), read?.hold()];
    const run = (): QueryResult<unknown> | Promise<QueryResult<unknown>> => {
      this.#executor.checkIdle();
      return this.#run(statement, kept, chosen(), held);
    };
    return loading.then(run).finally(() => held?.release());
  }

  /** `cutOf` is called when the first rows are asked for. */
  stream(
    sql: string,
    params: unknown,
    options: QueryOptions,
    cutOf: () => LastingCut | undefined,
  ): AsyncGenerator<unknown[], void> {
    const active: { query?: PooledQuery } = {};
    const stream = this.#stream(sql, params, options, cutOf, active);
    abandonedStreams.register(stream, stopperOf(active));
    return stream;
  }

  /** A module that only the caller's thread can load must not come to light when the tables have grown. */
  async checkFunctions(): Promise<void> {
    const [first] = this.#executor.catalog.functions.values();
    if (first === undefined) return;
    const failure = await this.#workers.pool.load({ functionModule: first.module }).catch((cause: Error) => {
      const message = `A worker died while it loaded the functions: ${cause.message}`;
      throw new StrobeError(SqlState.externalRoutineException, message, { cause });
    });
    if (failure !== undefined) throw unpackError({ ...failure, reason: `In a worker: ${failure.reason}` });
  }

  /** Stops every query. */
  async stop(): Promise<void> {
    const queries = [...this.#queries];
    const error = new StrobeError(
      SqlState.queryCanceled,
      `The query was cancelled. ${this.#executor.closedError().message}`,
    );
    for (const query of queries) query.stop(error);
    this.#forgetRecent();
    await Promise.all([...queries.map(({ released }) => released), this.views.stop()]);
  }

  #admit(sql: string, params: unknown, options: QueryOptions, cut: Cut | undefined): Statement {
    this.#executor.checkIdle();
    checkParameterList(params);
    checkQueryOptions(options);
    const statement = this.#local.statements.single(sql);
    if (options.asOf !== undefined && statement.kind !== 'select') {
      throw new StrobeError(SqlState.readOnlySqlTransaction, 'Only a SELECT can be run with asOf.', {
        hint: `To write to what "${options.asOf}" holds, make a branch from it.`,
      });
    }
    if (
      cut !== undefined &&
      statement.kind !== 'select' &&
      statement.kind !== 'empty' &&
      statement.copy?.direction !== 'to'
    ) {
      throw new StrobeError(SqlState.readOnlySqlTransaction, 'A snapshot can only be read.', {
        hint: 'Write through the database.',
      });
    }
    return statement;
  }

  /** What a SELECT waits for before it starts, if anything: tags on the disk, or views that are worth refreshing. */
  #whenReadable(
    statement: Statement,
    params: readonly unknown[],
    options: QueryOptions,
    cut: LastingCut | undefined,
  ): Promise<void> | undefined {
    const loading = loadTags(this.#executor.schemas, statement, options);
    if (loading !== undefined || statement.kind !== 'select' || options.asOf !== undefined) return loading;
    const refreshed = this.views.beforeReading(statement, params, cut);
    return refreshed && unlessCancelled(refreshed, options);
  }

  #run(
    statement: Statement,
    params: readonly unknown[],
    options: QueryOptions,
    cut: LastingCut | undefined,
  ): QueryResult<unknown> | Promise<QueryResult<unknown>> {
    const result = this.#runHere(statement, params, options, cut);
    if (result !== undefined) return statement.kind === 'schema' ? this.views.whenRequestsMet(result) : result;
    return this.#collect(this.#submit(statement, params, options, cut), options);
  }

  #targetOf(cut: Cut | undefined, { asOf }: QueryOptions): Target {
    if (cut !== undefined) return targetOf(cut, this.views.in(cut));
    if (asOf === undefined) return this.#local.present;
    const catalogOf = (schema: string): Catalog => this.#local.catalogOf(schema);
    return { catalog: catalogOf(asOf), shapeOf: (table) => table.shape, catalogOf };
  }

  /** The result, unless the statement belongs on the workers. */
  #runHere(
    statement: Statement,
    params: readonly unknown[],
    options: QueryOptions,
    cut: Cut | undefined,
  ): QueryResult<unknown> | undefined {
    const local = this.#local;
    if (statement.writes) {
      return this.#executor.transact(() =>
        local.within(options.timeoutMs, () => local.execute(statement, params, options)),
      );
    }
    if (statement.kind !== 'select') return local.execute(statement, params, options);

    const target = this.#targetOf(cut, options);
    const short = cut === undefined ? local.shortForm(statement, params, target) : undefined;
    if (!statement.explains)
      return short && local.selectOrFallBack(statement, short, params, options, LOCAL_ROW_BUDGET);
    if (short) return explanation(statement, short.live, "Run on the caller's thread", options);
    const { onSnapshot } = statement.prepare(target, params, 'snapshot');
    return explanation(statement, onSnapshot, 'Run on the workers, on a snapshot', options);
  }

  #submit(
    statement: Statement,
    params: readonly unknown[],
    options: QueryOptions,
    cut: LastingCut | undefined,
  ): PooledQuery {
    const { maxStalenessMs = 0, asOf } = options;
    const fresh = (): Cut => {
      if (asOf !== undefined) return this.#snapshots.partial(this.#local.catalogOf(asOf));
      this.views.settle();
      const mayShare = maxStalenessMs > 0 && !namesOtherSchema(statement);
      return mayShare ? this.#recentCut(maxStalenessMs) : this.#snapshots.partial();
    };
    const prepared = statement.prepare(this.#targetOf(cut, options), params, 'snapshot');
    const work = statement.binding(() => prepared.onSnapshot.work);
    const kept = params.map(copyParameter);
    const prepare = (taken: Cut, mayReadViews: boolean): Runnable => {
      const views = mayReadViews && asOf === undefined ? this.views.in(taken) : undefined;
      return statement.prepare(targetOf(taken, views), kept, 'snapshot');
    };
    const query = new PooledQuery(this.#workers, prepare, kept, cut?.hold() ?? fresh, work);
    const unwatch = watchForCancel(options, (error) => query.stop(error));
    this.#queries.add(query);
    query.released.then(() => {
      unwatch();
      this.#queries.delete(query);
    });
    this.#workers.pool.submit(query);
    return query;
  }

  async #collect(query: PooledQuery, options: QueryOptions): Promise<QueryResult<unknown>> {
    try {
      await query.ready;
      const rows: unknown[] = [];
      for (let sliceStart = performance.now(); query.read(rows, options); ) {
        if (!this.#isSliceOver(sliceStart)) continue;
        await nextTurn();
        sliceStart = performance.now();
      }
      return { rows, fields: query.fields, rowCount: rows.length };
    } finally {
      query.stop();
    }
  }

  async *#stream(
    sql: string,
    params: unknown,
    options: QueryOptions,
    cutOf: () => LastingCut | undefined,
    active: { query?: PooledQuery },
  ): AsyncGenerator<unknown[], void> {
    const statement = this.#admit(sql, params, options, cutOf());
    const loading = this.#whenReadable(statement, params as readonly unknown[], options, cutOf());
    if (loading !== undefined) await loading.then(() => this.#executor.checkIdle());
    const cut = options.asOf === undefined ? cutOf() : undefined;
    let result: QueryResult<unknown> | undefined;
    try {
      result = this.#runHere(statement, params as readonly unknown[], options, cut);
    } catch (error) {
      // An error may tell of what the statement read.
      await this.#whenReleasable();
      throw error;
    }
    if (result !== undefined) {
      await this.#whenReleasable();
      if (result.rows.length > 0) yield result.rows;
      return;
    }
    const query = this.#submit(statement, params as readonly unknown[], options, cut);
    active.query = query;
    try {
      await query.ready.finally(this.#whenReleasable);
      for (let hasMore = true; hasMore; await nextTurn()) {
        const rows: unknown[] = [];
        const [endBytes, sliceStart] = [query.tally.bytes + BATCH_BYTES, performance.now()];
        do hasMore = query.read(rows, options);
        while (hasMore && rows.length < BATCH_ROWS && query.tally.bytes < endBytes && !this.#isSliceOver(sliceStart));
        if (!hasMore) query.stop();
        if (rows.length > 0) yield rows;
      }
    } finally {
      query.stop();
    }
  }

  #isSliceOver(startMs: number): boolean {
    return (
      performance.now() - startMs >= (this.#workers.writerWatch.isBusy ? READ_SLICE_BESIDE_WRITES_MS : READ_SLICE_MS)
    );
  }

  #recentCut(maxStalenessMs: number): Cut {
    const isUsable = (cut: LastingCut): boolean =>
      performance.now() - cut.openedAtMs <= maxStalenessMs && cut.catalog === this.#executor.catalog;
    if (this.#recent === undefined || !isUsable(this.#recent.cut)) {
      this.#forgetRecent();
      const expiry = setTimeout(() => this.#forgetRecent(), Math.min(maxStalenessMs, MAX_TIMER_MS)).unref();
      this.#recent = { cut: this.#snapshots.lasting(), expiry };
    }
    return this.#recent.cut.hold();
  }

  #forgetRecent(): void {
    clearTimeout(this.#recent?.expiry);
    this.#recent?.cut.release();
    this.#recent = undefined;
  }
}

/** Made apart from the stream, so that the closure does not keep the stream alive. */
function stopperOf(active: { query?: PooledQuery }): () => void {
  return () => active.query?.stop();
}
