import type { Copy } from '../sql/bind/copy.ts';
import { checkParameterList, copyParameter } from '../sql/bind/parameters.ts';
import { DraftSession } from '../sql/draft/draft-session.ts';
import { DraftSql } from '../sql/draft/draft-sql.ts';
import type { LocalSql } from '../sql/local.ts';
import type { Statement } from '../sql/statement.ts';
import type { Invoke } from '../sql/write/call.ts';
import type { Table } from '../storage/table.ts';
import type { Draft } from '../transaction/interactive/draft.ts';
import { isWorthCopying, TableCopy } from '../transaction/interactive/table-copy.ts';
import type { LastingCut, Snapshots } from '../transaction/snapshots.ts';
import type { QueryResult, ResultOptions } from '../transaction/transaction.ts';
import { unsupported } from '../values/errors.ts';
import { watchForCancel } from './cancellation.ts';
import { targetOf } from './pooled-query.ts';
import { BATCH_ROWS, checkQueryOptions, copyWith, type QueryOptions, type Router } from './router.ts';

export type DraftCopier = (
  draft: Draft,
  copy: Copy,
  options: QueryOptions,
  invoke: Invoke,
) => Promise<QueryResult<unknown>>;

interface Request {
  readonly draft: Draft;
  readonly sql: string;
  readonly statement: Statement;
  readonly params: readonly unknown[];
}

/** A snapshot that shows what a transaction sees, for one statement. */
interface Scan {
  readonly cut: LastingCut;
  /** Their signal also tells when the transaction ends. */
  readonly options: QueryOptions;
  /** Gives the cause of a query's having been stopped. */
  explain(error: unknown): unknown;
  close(): void;
}

/**
 * SQL in interactive transactions. Every statement takes its place in the transaction when it is called, awaited or not.
 * A scan goes to the workers, on a snapshot that is made to show what the transaction sees at that moment.
 */
export class DraftQueries {
  readonly #sql: DraftSql;
  readonly #snapshots: Snapshots;
  readonly #router: Router;

  constructor(local: LocalSql, snapshots: Snapshots, router: Router) {
    this.#sql = new DraftSql(local);
    this.#snapshots = snapshots;
    this.#router = router;
  }

  /** The result is not a promise if no worker was needed. COPY needs a copier. */
  query(
    draft: Draft,
    sql: string,
    params: readonly unknown[],
    options: QueryOptions,
    invoke: Invoke,
    copier?: DraftCopier,
  ): QueryResult<unknown> | Promise<QueryResult<unknown>> {
    const statement = this.#admit(draft, sql, params, options);
    if (statement.copy && copier) return copier(draft, copyWith(statement.copy, params), options, invoke);
    const run = () => this.#run({ draft, sql, statement, params }, options, invoke);
    return statement.locks ? draft.locking(run) : run();
  }

  /** For a statement that only reads. It takes its place in the transaction when its first rows are asked for. */
  async *stream(
    draft: Draft,
    sql: string,
    params: readonly unknown[],
    options: QueryOptions,
    invoke: Invoke,
  ): AsyncGenerator<unknown[], void> {
    const statement = this.#admit(draft, sql, params, options);
    const isScannable = statement.kind === 'select' && !statement.explains && !statement.locks && !draft.isRehearsing;
    const result = isScannable
      ? new DraftSession(this.#sql, draft, statement).tryShort(params, options)
      : await this.query(draft, sql, params, options, invoke);
    if (!Array.isArray(result)) {
      for (let start = 0; start < result.rows.length; start += BATCH_ROWS)
        yield result.rows.slice(start, start + BATCH_ROWS);
      return;
    }
    const scan = await this.#openScan({ draft, sql, statement, params }, result, options);
    try {
      yield* this.#router.stream(sql, params, scan.options, () => scan.cut);
    } catch (error) {
      throw scan.explain(error);
    } finally {
      scan.close();
    }
  }

  /** For a procedure that the transaction has called, which cannot wait. */
  querySync(
    draft: Draft,
    sql: string,
    params: readonly unknown[],
    options: ResultOptions,
    invoke: Invoke,
  ): QueryResult<unknown> {
    const statement = this.#admit(draft, sql, params, options);
    const run = () => new DraftSession(this.#sql, draft, statement).execute(params, options, invoke);
    return statement.locks ? draft.locking(run) : run();
  }

  #run(request: Request, options: QueryOptions, invoke: Invoke): QueryResult<unknown> | Promise<QueryResult<unknown>> {
    const { draft, statement, params } = request;
    const session = new DraftSession(this.#sql, draft, statement);
    if (statement.kind !== 'select' || statement.explains || draft.isRehearsing) {
      return this.#sql.local.within(options.timeoutMs, () => session.execute(params, options, invoke));
    }
    const result = session.tryShort(params, options);
    if (!Array.isArray(result)) return result;
    return this.#scan({ ...request, params: params.map(copyParameter) }, result, { ...options });
  }

  #admit(draft: Draft, sql: string, params: unknown, options: QueryOptions): Statement {
    draft.check();
    checkParameterList(params);
    checkQueryOptions(options);
    if (options.asOf !== undefined) throw unsupported('asOf in a transaction', { hint: 'Query the database itself.' });
    return this.#sql.local.statements.single(sql);
  }

  async #scan(request: Request, tables: readonly Table[], options: QueryOptions): Promise<QueryResult<unknown>> {
    const scan = await this.#openScan(request, tables, options);
    try {
      return await this.#router.query(request.sql, request.params, scan.options, scan.cut);
    } catch (error) {
      throw scan.explain(error);
    } finally {
      scan.close();
    }
  }

  async #openScan(request: Request, tables: readonly Table[], options: QueryOptions): Promise<Scan> {
    const { draft, statement, params } = request;
    const copied = tables.map((table) => draft.table(table)).filter(isWorthCopying);
    const overlaid = tables.filter((table) => !copied.includes(draft.table(table)));
    const { views } = this.#router;
    views.settle();
    const cut = this.#sql.overlay(draft, statement, overlaid, params, () => this.#snapshots.lasting(draft.catalog));
    if (!tables.every((table) => draft.table(table).isCurrent)) views.ignoreIn(cut);
    const copies = new Map<Table, TableCopy>();
    const stopper = new AbortController();
    const stop = (error: unknown): void => stopper.abort(error);
    const unwatch = watchForCancel(options, stop);
    draft.onEnd.add(stop);
    const scan: Scan = {
      cut,
      options: { ...options, timeoutMs: undefined, signal: stopper.signal },
      explain(error) {
        if (draft.failure !== undefined) draft.check();
        return stopper.signal.aborted ? stopper.signal.reason : error;
      },
      close() {
        draft.onEnd.delete(stop);
        unwatch();
        cut.release();
        for (const copy of copies.values()) copy.free();
      },
    };
    try {
      for (const rows of copied)
        copies.set(rows.table, new TableCopy(this.#sql.local.executor, draft, rows, stopper.signal));
      this.#lock(request, cut);
      if (copies.size > 0) await this.#fill(request, cut, copies);
      return scan;
    } catch (error) {
      scan.close();
      throw scan.explain(error);
    }
  }

  /** What counts as read is what the views' own queries would read, whatever is stored for them. */
  #lock({ draft, statement, params }: Request, cut: LastingCut): void {
    const { onSnapshot: plan } = statement.prepare(targetOf(cut), params, 'snapshot');
    this.#sql.lock(draft, plan, plan.valuesFor(params));
  }

  /** Puts the copies in place of their tables. A copy has a shape of its own, and the code for that says what is read. */
  async #fill({ statement, params }: Request, cut: LastingCut, copies: ReadonlyMap<Table, TableCopy>): Promise<void> {
    for (let isComplete = false; !isComplete; ) {
      isComplete = true;
      for (const { table, columns } of statement.prepare(targetOf(cut), params, 'snapshot').onSnapshot.program.tables) {
        const copy = copies.get(table);
        if (copy === undefined || !(await copy.fill(columns.map(({ position }) => position)))) continue;
        cut.images.substitute(table, copy.table.pin());
        isComplete = false;
      }
    }
  }
}
