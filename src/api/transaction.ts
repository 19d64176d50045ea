import type { DraftCopier, DraftQueries } from '../analytics/draft-queries.ts';
import type { QueryOptions } from '../analytics/router.ts';
import { NO_OPTIONS, NO_PARAMS } from '../sql/local.ts';
import { RESULT_OPTIONS } from '../sql/results.ts';
import type { Invoke } from '../sql/write/call.ts';
import type { Catalog } from '../storage/catalog.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import type { TableDefinition } from '../transaction/definition.ts';
import type { TableHandle } from '../transaction/handle.ts';
import type { Draft } from '../transaction/interactive/draft.ts';
import { DraftHandle } from '../transaction/interactive/draft-handle.ts';
import { type Callable, checkResult, Procedure, type Synchronous } from '../transaction/procedure.ts';
import {
  checkCallDepth,
  type Procedures,
  type QueryResult,
  type ResultOptions,
  type Transaction,
  tableNameOf,
} from '../transaction/transaction.ts';
import { checkOptions } from '../values/names.ts';
import type { Pacer } from './pacer.ts';
import { textOfTemplate } from './sql-methods.ts';
import { Unawaited } from './unawaited.ts';

/** What the callback of `db.transaction` reaches the database through. It lasts until that callback's promise settles. */
export interface InteractiveTransaction extends Pick<Transaction, 'table' | 'call'> {
  /** Runs one SQL statement, which sees the transaction's own writes. If it fails, only its own are undone. */
  query<Row = unknown[]>(
    sql: string,
    params: readonly unknown[] | undefined,
    options: QueryOptions & { rowMode: 'array' },
  ): Promise<QueryResult<Row>>;
  query<Row = PlainRow>(sql: string, params?: readonly unknown[], options?: QueryOptions): Promise<QueryResult<Row>>;
  /** `query` as a template tag. The values become parameters, never text. */
  sql<Row = PlainRow>(parts: TemplateStringsArray, ...values: unknown[]): Promise<QueryResult<Row>>;
}

export interface DraftServices {
  readonly procedures: Procedures;
  readonly draftQueries: DraftQueries;
  readonly copier: DraftCopier;
  readonly pacer: Pacer;
  /** For results that are known to show only what is durable. */
  readonly pacerOfDurable: Pacer;
}

/** What a procedure gets when an interactive transaction calls it: everything is synchronous, as it expects. */
export class CalledTransaction implements Transaction {
  readonly #services: Pick<DraftServices, 'procedures' | 'draftQueries'>;
  readonly #draft: Draft;
  #depth = 0;
  /** For CALL. */
  readonly invoke: Invoke = (procedure, args) => this.call(procedure, ...args);

  constructor(services: Pick<DraftServices, 'procedures' | 'draftQueries'>, draft: Draft) {
    this.#services = services;
    this.#draft = draft;
  }

  table<Row, Insert, Key>(target: TableDefinition<Row, Insert, Key> | string): TableHandle<Row, Insert, Key> {
    const draft = this.#draft;
    draft.check();
    draft.checkNotRehearsing();
    // The snapshot's catalog speaks first, so that a table which has been dropped since is a conflict.
    draft.table(draft.catalog.get(tableNameOf(target)));
    const handle: TableHandle<unknown, unknown> = new DraftHandle(draft, this.#services.procedures.access(target));
    return handle as TableHandle<Row, Insert, Key>;
  }

  query<Row>(sql: string, params = NO_PARAMS, options: ResultOptions = NO_OPTIONS): QueryResult<Row> {
    checkOptions(options, RESULT_OPTIONS, 'tx.query');
    return this.#services.draftQueries.querySync(this.#draft, sql, params, options, this.invoke) as QueryResult<Row>;
  }

  call<Args extends unknown[], Result>(callable: Callable<Args, Result>, ...args: Args): Result {
    const draft = this.#draft;
    draft.check();
    const body = Procedure.bodyOf(callable);
    checkCallDepth(this.#depth);
    this.#depth++;
    try {
      return draft.statement(() => checkResult(body(this, ...args)));
    } finally {
      this.#depth--;
    }
  }
}

/** @internal */
export class CallbackTransaction implements InteractiveTransaction {
  readonly #services: DraftServices;
  readonly #draft: Draft;
  readonly #synchronous: CalledTransaction;
  readonly #unawaited: Unawaited;
  #isSnapshotDurable = false;

  constructor(services: DraftServices, draft: Draft, unawaited: Unawaited) {
    this.#services = services;
    this.#draft = draft;
    this.#synchronous = new CalledTransaction(services, draft);
    this.#unawaited = unawaited;
  }

  table<Row, Insert, Key>(target: TableDefinition<Row, Insert, Key> | string): TableHandle<Row, Insert, Key> {
    return this.#synchronous.table(target);
  }

  call<Args extends unknown[], Result>(callable: Callable<Args, Result> & Synchronous<Result>, ...args: Args): Result {
    return this.#synchronous.call(callable, ...args);
  }

  query<Row>(sql: string, params = NO_PARAMS, options: QueryOptions = NO_OPTIONS): Promise<QueryResult<Row>> {
    const { draftQueries, copier } = this.#services;
    return this.#run(() => draftQueries.query(this.#draft, sql, params, options, this.#synchronous.invoke, copier));
  }

  sql<Row>(parts: TemplateStringsArray, ...values: unknown[]): Promise<QueryResult<Row>> {
    const { draftQueries, copier } = this.#services;
    return this.#run(() =>
      draftQueries.query(this.#draft, textOfTemplate(parts), values, NO_OPTIONS, this.#synchronous.invoke, copier),
    );
  }

  async *stream(sql: string, params: readonly unknown[]): AsyncGenerator<unknown[], void> {
    const { draftQueries, pacer } = this.#services;
    const batches = draftQueries.stream(this.#draft, sql, params, NO_OPTIONS, this.#synchronous.invoke);
    try {
      const first = await pacer.run(() => batches.next());
      if (!first.done) yield first.value;
      yield* batches;
    } finally {
      await batches.return();
    }
  }

  withCatalog<Result>(read: (catalog: Catalog) => Result): Result {
    return this.#draft.inspect(read);
  }

  #run<Row>(work: () => QueryResult<unknown> | Promise<QueryResult<unknown>>): Promise<QueryResult<Row>> {
    const { pacer, pacerOfDurable } = this.#services;
    let released = pacerOfDurable.run(work);
    // Later commits are nothing to the transaction, so it need not wait for them, until it changes the schema.
    if (!this.#isSnapshotDurable || this.#draft.isRehearsing) {
      const result = released;
      released = pacer
        .run(() => result)
        .then((value) => {
          this.#isSnapshotDurable = true;
          return value;
        });
    }
    return this.#unawaited.watch(released) as Promise<QueryResult<Row>>;
  }
}

/** One run of a callback. It ends only when every statement has, and fails if one has failed that nobody waited for. */
export async function runCallback<Result>(
  services: DraftServices,
  draft: Draft,
  callback: (tx: InteractiveTransaction) => Result | PromiseLike<Result>,
): Promise<Result> {
  const unawaited = new Unawaited();
  try {
    const result = await callback(new CallbackTransaction(services, draft, unawaited));
    if (!unawaited.isQuiet) await unawaited.settle();
    return result;
  } finally {
    unawaited.close();
  }
}
