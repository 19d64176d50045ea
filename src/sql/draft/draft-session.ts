import type { Catalog } from '../../storage/catalog.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { Table } from '../../storage/table.ts';
import type { Draft } from '../../transaction/interactive/draft.ts';
import type { QueryResult, ResultOptions } from '../../transaction/transaction.ts';
import type { Datum } from '../../values/types.ts';
import { copyParameter } from '../bind/parameters.ts';
import type { ProcedureCall } from '../bind/write/call.ts';
import { AS_ARGUMENTS, explanation, LOCAL_ROW_BUDGET } from '../local.ts';
import type { Plan } from '../plans.ts';
import type { Prepared } from '../prepared.ts';
import { asStrobeError } from '../runtime/failure.ts';
import type { Emit } from '../runtime/lane.ts';
import type { Statement } from '../statement.ts';
import type { Invoke } from '../write/call.ts';
import { runCompound } from '../write/compound.ts';
import type { CompoundHost } from '../write/compound-session.ts';
import { modify } from '../write/modify.ts';
import type { RowWriter, Session } from '../write/session.ts';
import type { DraftSql, Emitted } from './draft-sql.ts';

function resultOf({ format }: Prepared, emitted: Emitted, options: ResultOptions): QueryResult<unknown> {
  const rows: unknown[] = [];
  const emit = format.collectInto(rows, options);
  for (const datums of emitted.rows) emit(...datums);
  return { rows, fields: format.fields(), rowCount: rows.length };
}

/** One statement of an interactive transaction, on the caller's thread. */
export class DraftSession implements Session {
  readonly catalog: Catalog;
  readonly writer: RowWriter;
  readonly #sql: DraftSql;
  readonly #draft: Draft;
  readonly #statement: Statement;

  constructor(sql: DraftSql, draft: Draft, statement: Statement) {
    this.catalog = draft.catalog;
    this.writer = draft.writer;
    this.#sql = sql;
    this.#draft = draft;
    this.#statement = statement;
  }

  catalogOf(schema: string): Catalog {
    return this.#sql.catalogOf(this.#draft, schema);
  }

  /** Plans are made for the scratch tables. */
  shapeOf(table: Table): TableShape {
    if (this.#sql.isOfTag(table)) return table.shape;
    const scratch = this.#sql.scratchOf(table);
    scratch.makeRoomFor(this.#draft.table(table).extremes);
    return scratch.shape;
  }

  /** If it fails, it has changed nothing. `invoke` runs a procedure as a savepoint of the transaction. */
  execute(params: readonly unknown[], options: ResultOptions, invoke: Invoke): QueryResult<unknown> {
    const [draft, statement] = [this.#draft, this.#statement];
    const { local } = this.#sql;
    if (statement.savepointCommand !== undefined) {
      statement.savepointCommand(draft);
      return { rows: [], fields: [], rowCount: 0 };
    }
    if (statement.kind === 'empty') return local.execute(statement, params, options);
    if (statement.kind === 'schema' || draft.isRehearsing) {
      const [kept, format] = [params.map(copyParameter), { ...options }];
      return draft.rehearse(() => local.execute(statement, kept, format));
    }
    if (statement.kind === 'call') {
      const prepared = statement.prepare(this, params);
      const [query] = this.#guarded(() => this.#select(prepared, params, AS_ARGUMENTS)).rows as unknown[][];
      return local.procedures.call(prepared.call as ProcedureCall, { params, query }, options, invoke);
    }
    const { compound } = statement;
    if (compound)
      return this.#guarded(() => draft.statement(() => runCompound(this.#host(), compound, params, options)));
    return this.#guarded(() => {
      const prepared = statement.prepare(this, params);
      if (statement.explains) return this.#explain(prepared, options);
      if (prepared.modification === undefined) return this.#select(prepared, params, options);
      return draft.statement(() => modify(this, statement, prepared, params, options));
    });
  }

  /** For a SELECT: its result if it is short, and otherwise the tables of this branch that it reads. */
  tryShort(params: readonly unknown[], options: ResultOptions): QueryResult<unknown> | Table[] {
    return this.#guarded(() => {
      const prepared = this.#statement.prepare(this, params);
      const emitted = this.#gatherShort(prepared.live, params);
      return emitted === undefined ? this.#ownTables(prepared) : resultOf(prepared, emitted, options);
    });
  }

  isLive(table: Table, row: number): boolean {
    return this.#draft.table(table).isLive(row);
  }

  datumOf(table: Table, row: number, position: number): Datum {
    const rows = this.#draft.table(table);
    rows.reads?.addRow(row);
    return rows.get(row, position);
  }

  readSource(prepared: Prepared, params: readonly unknown[], emit: Emit): void {
    const { modification } = prepared;
    const { rows, rowAt } = this.#gatherShort(prepared.source, params) ?? this.#scan(prepared, params);
    if (modification !== undefined && modification.kind !== 'insert') {
      const at = modification.positions.length;
      for (const datums of rows) datums[at] = rowAt(modification.table, datums[at] as number);
    }
    const write = this.#sql.local.deadline?.guard(emit) ?? emit;
    for (const datums of rows) write(...datums);
  }

  run(plan: Plan, values: unknown[], emit: Emit, givenRows?: readonly number[]): void {
    // Rows that the statement has written since it was planned may not fit, but no such plan reads them.
    const { rows } = this.#sql.gather(this.#draft, plan, values, Infinity, givenRows) as Emitted;
    for (const datums of rows) emit(...datums);
  }

  /** Inside a statement, whose end releases the savepoint. */
  #host(): CompoundHost {
    const savepoint = this.#draft.savepoint();
    return {
      session: this,
      sessionFor: (part) => new DraftSession(this.#sql, this.#draft, part),
      rollBack: () => this.#draft.rollbackTo(savepoint),
    };
  }

  #guarded<Result>(run: () => Result): Result {
    try {
      return run();
    } catch (error) {
      throw asStrobeError(error);
    } finally {
      this.#sql.trim(this.#draft.tables.keys());
    }
  }

  #select(prepared: Prepared, params: readonly unknown[], options: ResultOptions): QueryResult<unknown> {
    return resultOf(prepared, this.#gatherShort(prepared.live, params) ?? this.#scan(prepared, params), options);
  }

  #gatherShort(plan: Plan, params: readonly unknown[]): Emitted | undefined {
    return plan.isShort ? this.#sql.gather(this.#draft, plan, plan.valuesFor(params), LOCAL_ROW_BUDGET) : undefined;
  }

  #scan(prepared: Prepared, params: readonly unknown[]): Emitted {
    return this.#sql.scan(this.#draft, this.#statement, this.#ownTables(prepared), params);
  }

  #ownTables({ tables }: Prepared): Table[] {
    return tables.filter((table) => !this.#sql.isOfTag(table));
  }

  #explain(prepared: Prepared, options: ResultOptions): QueryResult<unknown> {
    const { modification } = prepared;
    const plan = modification ? prepared.source : prepared.live;
    const action = modification ? `${modification.kind} on ${modification.table.name}, ` : '';
    const place = `Run ${action}${plan.isShort || modification ? "on the caller's thread" : 'on the workers'}, in the transaction`;
    return explanation(this.#statement, plan.isShort ? plan : prepared.onSnapshot, place, options);
  }
}
