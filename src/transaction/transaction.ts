import type { Catalog } from '../storage/catalog.ts';
import type { Table } from '../storage/table.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import type { ValueMode } from '../values/js-form.ts';
import { checkCurrent, type PlainRow } from './accessors.ts';
import { DECLARATION, isDefinition, matchDefinition, modeOf, type TableDefinition } from './definition.ts';
import type { Executor } from './executor.ts';
import { TableAccess, type TableHandle } from './handle.ts';
import { type Callable, checkResult, Procedure, type Synchronous } from './procedure.ts';

export interface Field {
  readonly name: string;
  /** The SQL type, without its length or precision: `'integer'`, `'numeric'`, `'text'`. */
  readonly type: string;
}

export interface QueryResult<Row = PlainRow> {
  rows: Row[];
  fields: Field[];
  /** The rows returned or, for a statement that writes, changed. */
  rowCount: number;
}

export interface ResultOptions {
  /** `'array'` gives each row as an array, in the order of `fields`. */
  readonly rowMode?: 'object' | 'array' | undefined;
  /** `'number'` gives decimals as the nearest number, instead of an exact string. */
  readonly decimals?: 'string' | 'number' | undefined;
}

/** What a procedure reaches the database through. It lasts until the procedure ends. */
export interface Transaction {
  table<Row, Insert, Key>(definition: TableDefinition<Row, Insert, Key>): TableHandle<Row, Insert, Key>;
  table<Row = PlainRow>(name: string): TableHandle<Row, Partial<Row>>;
  /** Runs one SQL statement here and now. It sees the procedure's own writes. */
  query<Row = unknown[]>(
    sql: string,
    params: readonly unknown[] | undefined,
    options: ResultOptions & { rowMode: 'array' },
  ): QueryResult<Row>;
  query<Row = PlainRow>(sql: string, params?: readonly unknown[], options?: ResultOptions): QueryResult<Row>;
  /** Runs another procedure as a savepoint: if it throws, only its own writes are undone. */
  call<Args extends unknown[], Result>(
    procedure: Callable<Args, Result> & Synchronous<Result>,
    ...args: Args
  ): NoInfer<Result>;
}

export type StatementRunner = (sql: string, params: unknown, options: unknown) => QueryResult<unknown>;

/** Well short of where the stack would run out, which could happen in the middle of a write. */
const MAX_CALL_DEPTH = 1000;

export function checkCallDepth(depth: number): void {
  if (depth < MAX_CALL_DEPTH) return;
  throw new StrobeError(SqlState.statementTooComplex, `Procedures are nested more than ${MAX_CALL_DEPTH} deep.`);
}

/** Calls procedures, and keeps what their transactions share. */
export class Procedures {
  readonly executor: Executor;
  readonly runStatement: StatementRunner;
  /** The definitions given to `open`, whose modes hold for a table that is reached by name. */
  readonly #declared: readonly TableDefinition[];
  /** By what was asked for. Both maps are for one catalog. */
  #byDefinition = new WeakMap<object, TableAccess>();
  #byName = new Map<string, TableAccess>();
  #catalog: Catalog | undefined;
  /** By table and modes. Generated code outlives a catalog, so that it stays optimised. */
  readonly #generated = new WeakMap<Table, Map<string, TableAccess>>();

  constructor(executor: Executor, declared: readonly TableDefinition[], runStatement: StatementRunner) {
    this.executor = executor;
    this.#declared = declared;
    this.runStatement = runStatement;
  }

  call<Args extends unknown[], Result>(callable: Callable<Args, Result>, args: Args): Result {
    const body = Procedure.bodyOf(callable);
    const { executor } = this;
    executor.begin();
    try {
      const result = checkResult(body(new ProcedureTransaction(this), ...args));
      executor.commit();
      return result;
    } catch (error) {
      executor.isAbandoned = true;
      executor.abandon();
      throw error;
    }
  }

  /** Like `tx.call`, for a caller that is inside a transaction but has no `tx`. */
  callNested(procedure: Procedure<unknown[]>, args: unknown[]): unknown {
    return new ProcedureTransaction(this).call(procedure, ...args);
  }

  access(target: unknown): TableAccess {
    if (this.#catalog !== this.executor.catalog) {
      this.#catalog = this.executor.catalog;
      this.#byDefinition = new WeakMap();
      this.#byName = new Map();
    }
    const known = typeof target === 'string' ? this.#byName.get(target) : this.#byDefinition.get(target as object);
    return known ?? this.#resolve(target);
  }

  /** Those of a definition, which need not match the table. By default that is the one given to `open`, if any. */
  modesOf(table: Table, definition = this.#declared.find(({ name }) => name === table.name)): ValueMode[] {
    return definition ? table.schemas.map(({ name, type }) => modeOf(definition[DECLARATION], name, type)) : [];
  }

  #resolve(target: unknown): TableAccess {
    const table = this.executor.catalog.get(tableNameOf(target));
    const modes = isDefinition(target) ? matchDefinition(target[DECLARATION], table) : this.modesOf(table);
    const variants = this.#generated.get(table) ?? new Map<string, TableAccess>();
    const access = variants.get(modes.join()) ?? new TableAccess(this.executor, table, modes);
    this.#generated.set(table, variants.set(modes.join(), access));
    if (typeof target === 'string') this.#byName.set(target, access);
    else this.#byDefinition.set(target as object, access);
    return access;
  }
}

export function tableNameOf(target: unknown): string {
  if (typeof target === 'string') return target;
  if (isDefinition(target)) return target.name;
  throw invalidArgument(`Expected a table's definition or name, not ${describe(target)}.`);
}

class ProcedureTransaction implements Transaction {
  readonly #procedures: Procedures;
  readonly #stamp: number;
  #depth = 0;

  constructor(procedures: Procedures) {
    this.#procedures = procedures;
    this.#stamp = procedures.executor.stamp;
  }

  table<Row, Insert, Key>(target: TableDefinition<Row, Insert, Key> | string): TableHandle<Row, Insert, Key> {
    return this.#current().access(target).accessors.handle() as TableHandle<unknown, unknown> as TableHandle<
      Row,
      Insert,
      Key
    >;
  }

  query<Row>(sql: string, params?: readonly unknown[], options?: ResultOptions): QueryResult<Row> {
    return this.#current().runStatement(sql, params, options) as QueryResult<Row>;
  }

  call<Args extends unknown[], Result>(callable: Callable<Args, Result>, ...args: Args): Result {
    const { executor } = this.#current();
    const body = Procedure.bodyOf(callable);
    checkCallDepth(this.#depth);
    const outerCall = executor.runningCall;
    executor.runningCall = ++executor.nestedCalls;
    this.#depth++;
    try {
      return executor.statement(() => checkResult(body(this, ...args)));
    } finally {
      this.#depth--;
      executor.runningCall = outerCall;
    }
  }

  #current(): Procedures {
    const procedures = this.#procedures;
    if (procedures.executor.firstStamp !== this.#stamp) checkCurrent(procedures.executor, this.#stamp, 'A transaction');
    return procedures;
  }
}
