import type { Catalog } from '../storage/catalog.ts';
import { liveInput, type TableInput } from '../storage/inputs.ts';
import type { TableShape } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import type { QueryResult, ResultOptions } from '../transaction/transaction.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import type { Datum } from '../values/types.ts';
import type { Target } from './bind/context.ts';
import { checkParameterList } from './bind/parameters.ts';
import type { ProcedureCall } from './bind/write/call.ts';
import { checkCompiler } from './checks.ts';
import type { Plan } from './plans.ts';
import type { Prepared } from './prepared.ts';
import { checkResultOptions, EXPLANATION, RESULT_OPTIONS } from './results.ts';
import type { RowRunner } from './row-program.ts';
import type { ArenaPool } from './runtime/arena-pool.ts';
import { Deadline } from './runtime/deadline.ts';
import { asStrobeError } from './runtime/failure.ts';
import { type Emit, Lane, OVER_BUDGET } from './runtime/lane.ts';
import { type Statement, Statements } from './statement.ts';
import type { PresentViews } from './views/stored.ts';
import { NamedProcedures } from './write/call.ts';
import { runCompound } from './write/compound.ts';
import { createTableAs } from './write/create-table-as.ts';
import { modify } from './write/modify.ts';
import type { RowWriter, Session } from './write/session.ts';

export const NO_PARAMS: readonly unknown[] = Object.freeze([]);
export const NO_OPTIONS: ResultOptions = Object.freeze({});

/** A procedure does arithmetic on its arguments, so `2.5` must not reach it as a string. */
export const AS_ARGUMENTS: ResultOptions = { rowMode: 'array', decimals: 'number' };

/** Working on this many bytes of a string costs about as much as visiting a row. */
export const STRING_BYTES_PER_ROW = 64;
/** A query that looked short moves to the workers once it has visited this many rows. */
export const LOCAL_ROW_BUDGET = 4096;

function rowCost(tables: readonly TableInput[]): number {
  let bytes = 0;
  for (const { columns, slotCount } of tables)
    for (const column of columns) bytes += column.heapBytesPerString(slotCount);
  return 1 + bytes / STRING_BYTES_PER_ROW;
}

/** The result of EXPLAIN. `place` says where the plan would run. */
export function explanation(
  { explains }: Statement,
  plan: Plan,
  place: string,
  options: ResultOptions,
): QueryResult<unknown> {
  const rows: unknown[] = [];
  const emit = EXPLANATION.collectInto(rows, options);
  const lines =
    explains === 'code' ? plan.program.source.split('\n') : [place, ...plan.explain().map((line) => `  ${line}`)];
  for (const line of lines) emit(line);
  return { rows, fields: EXPLANATION.fields(), rowCount: rows.length };
}

/** Runs SQL on the caller's thread, against the live tables and their indexes. */
export class LocalSql implements Session {
  readonly statements = new Statements();
  readonly executor: Executor;
  /** What CALL reaches. */
  procedures = new NamedProcedures([], () => {});
  deadline: Deadline | undefined;
  /** Set by the layer that refreshes them. */
  storedViews: PresentViews | undefined;
  #withViews: Target | undefined;
  readonly #arenas: ArenaPool;
  readonly #runOnRows: RowRunner = (plan, rows, emit) => this.run(plan, plan.valuesFor(NO_PARAMS), emit, rows);

  constructor(executor: Executor, arenas: ArenaPool) {
    this.executor = executor;
    this.#arenas = arenas;
    executor.schema.checkCompiler = checkCompiler(executor.catalog.functions, this.#runOnRows);
  }

  get catalog(): Catalog {
    return this.executor.catalog;
  }

  get writer(): RowWriter {
    return this.executor.writer;
  }

  /** As a target itself, it reads materialized views by their queries. This one has what is stored for them too. */
  get present(): Target {
    const { catalog } = this;
    if (!catalog.hasMaterializedViews) return this;
    if (this.#withViews?.catalog !== catalog) {
      const catalogOf = (schema: string): Catalog => this.catalogOf(schema);
      this.#withViews = { catalog, shapeOf: this.shapeOf, catalogOf, views: this.storedViews };
    }
    return this.#withViews;
  }

  shapeOf(table: Table): TableShape {
    return table.shape;
  }

  catalogOf(schema: string): Catalog {
    return this.executor.schemas.catalogOf(schema);
  }

  /** `tx.query` */
  query(sql: string, params: unknown = NO_PARAMS, options: unknown = NO_OPTIONS): QueryResult<unknown> {
    checkParameterList(params);
    if (options !== NO_OPTIONS) {
      checkOptions(options, RESULT_OPTIONS, 'tx.query');
      checkResultOptions(options as ResultOptions);
    }
    return this.execute(this.statements.single(sql), params, options as ResultOptions);
  }

  /** A statement that writes must be inside a transaction. If it fails, it has changed nothing. */
  execute(statement: Statement, params: readonly unknown[], options: ResultOptions): QueryResult<unknown> {
    if (statement.kind === 'call') return this.#call(statement, params, options);
    try {
      return this.#execute(statement, params, options);
    } catch (error) {
      throw asStrobeError(error);
    }
  }

  /** The statements that `run` executes, and any that they call, fail once the time is up. */
  within<Result>(timeoutMs: number | undefined, run: () => Result): Result {
    if (timeoutMs === undefined) return run();
    this.deadline = new Deadline(timeoutMs);
    try {
      return run();
    } finally {
      this.deadline = undefined;
    }
  }

  #call(statement: Statement, params: readonly unknown[], options: ResultOptions): QueryResult<unknown> {
    const prepared = statement.prepare(this, params);
    const [query] = (this.select(prepared, params, AS_ARGUMENTS, Infinity) as QueryResult<unknown[]>).rows;
    return this.procedures.call(prepared.call as ProcedureCall, { params, query }, options);
  }

  #execute(statement: Statement, params: readonly unknown[], options: ResultOptions): QueryResult<unknown> {
    const { executor } = this;
    const { kind, schemaChange, tableFromQuery, compound } = statement;
    if (statement.savepointCommand !== undefined) {
      const message = 'Savepoints by name are supported only in db.transaction.';
      throw new StrobeError(SqlState.featureNotSupported, message, { hint: 'In a procedure, use tx.call.' });
    }
    if (tableFromQuery !== undefined) {
      const rowCount = executor.statement(() =>
        statement.binding(() => createTableAs(this, executor.schema, tableFromQuery, params)),
      );
      return { rows: [], fields: [], rowCount };
    }
    if (compound !== undefined) {
      const savepoint = executor.undo.savepoint();
      const host = { session: this, sessionFor: () => this, rollBack: () => executor.rollbackTo(savepoint) };
      return executor.statement(() => runCompound(host, compound, params, options));
    }
    if (kind === 'schema' || kind === 'empty') {
      if (params.length > 0) throw new StrobeError(SqlState.protocolViolation, 'The statement takes no parameters.');
      executor.stamp++;
      executor.statement(() => statement.binding(() => schemaChange?.(executor.schema, this.#runOnRows)));
      return { rows: [], fields: [], rowCount: 0 };
    }
    if (kind === 'select' && this.catalog.hasMaterializedViews)
      return this.#selectWithViews(statement, params, options);
    const prepared = statement.prepare(this, params);
    const { modification } = prepared;
    if (statement.explains) {
      const action = modification ? `${modification.kind} on ${modification.table.name}, ` : '';
      return explanation(
        statement,
        modification ? prepared.source : prepared.live,
        `Run ${action}on the caller's thread`,
        options,
      );
    }
    if (modification === undefined) return this.select(prepared, params, options, Infinity) as QueryResult<unknown>;
    return executor.statement(() => modify(this, statement, prepared, params, options));
  }

  #selectWithViews(statement: Statement, params: readonly unknown[], options: ResultOptions): QueryResult<unknown> {
    const prepared = statement.prepare(this.present, params);
    const short = this.shortForm(statement, params, this.present);
    if (statement.explains)
      return explanation(statement, (short ?? prepared).live, "Run on the caller's thread", options);
    this.storedViews?.noteRead(prepared.wantedViews);
    const byIndex = short && short !== prepared ? this.select(short, params, options, LOCAL_ROW_BUDGET) : undefined;
    return byIndex ?? (this.selectOrFallBack(statement, prepared, params, options, Infinity) as QueryResult<unknown>);
  }

  /** A form of a SELECT that is worth trying on this thread, if it has one. An index may beat a large view. */
  shortForm(statement: Statement, params: readonly unknown[], target: Target): Prepared | undefined {
    const prepared = statement.prepare(target, params, 'snapshot');
    if (statement.binding(() => prepared.live.isShort)) return statement.prepare(target, params);
    return prepared.readsStoredViews ? this.shortForm(statement, params, this) : undefined;
  }

  /** An error from what a view has stored may be about a form that no row has any more. The tables will tell. */
  selectOrFallBack(
    statement: Statement,
    prepared: Prepared,
    params: readonly unknown[],
    options: ResultOptions,
    budget: number,
  ): QueryResult<unknown> | undefined {
    try {
      return this.select(prepared, params, options, budget);
    } catch (error) {
      if (!prepared.readsStoredViews) throw error;
      return this.select(statement.prepare(this, params), params, options, budget);
    }
  }

  /** Gives up, with `undefined`, once it has visited `budget` rows, or fewer if they have long strings. */
  select(
    prepared: Prepared,
    params: readonly unknown[],
    options: ResultOptions,
    budget: number,
  ): QueryResult<unknown> | undefined {
    const rows: unknown[] = [];
    try {
      const { live, format } = prepared;
      this.runWithin(live, live.valuesFor(params), format.collectInto(rows, options), budget);
      return { rows, fields: format.fields(), rowCount: rows.length };
    } catch (error) {
      if (error === OVER_BUDGET) return undefined;
      throw asStrobeError(error);
    }
  }

  isLive(table: Table, row: number): boolean {
    return table.slots.isLive(row);
  }

  datumOf(table: Table, row: number, position: number): Datum {
    return table.columns[position].get(row);
  }

  readSource({ modification, source }: Prepared, params: readonly unknown[], emit: Emit): void {
    if (modification?.kind === 'delete') this.executor.stamp++;
    this.run(source, source.valuesFor(params), emit);
  }

  run(plan: Plan, values: unknown[], emit: Emit, givenRows?: readonly number[]): void {
    this.runWithin(plan, values, emit, Infinity, givenRows);
  }

  /** Reads the live tables, unless it is given other inputs. It throws `OVER_BUDGET` as it is. */
  runWithin(
    plan: Plan,
    values: unknown[],
    emit: Emit,
    budget: number,
    givenRows?: readonly number[],
    inputs?: readonly TableInput[],
  ): void {
    let lane: Lane | undefined;
    try {
      const { program, module } = plan;
      const tables = inputs ?? program.tables.map(({ table, columns }) => liveInput(table, columns));
      lane = new Lane(this.#arenas.take(program.sharedWords), values, tables, 1);
      lane.emit = this.deadline?.guard(emit) ?? emit;
      lane.watch = this.deadline;
      lane.budget = budget === Infinity || inputs ? budget : budget / rowCost(tables) + plan.lightRows;
      lane.givenRows = givenRows;
      module.setUp(lane);
      module.run(lane);
      for (let task = 0, count = module.outputSource(lane).taskCount; task < count; task++) module.output(lane, task);
    } catch (error) {
      throw error === OVER_BUDGET ? error : asStrobeError(error);
    } finally {
      if (lane !== undefined) this.#arenas.release(lane.arena);
    }
  }
}
