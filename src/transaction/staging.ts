import type { Column } from '../storage/column.ts';
import type { ExactColumn } from '../storage/exact-column.ts';
import { FloatColumn } from '../storage/float-column.ts';
import type { ColumnSchema, TableSchema } from '../storage/schema.ts';
import { StringColumn } from '../storage/string-column.ts';
import { Table } from '../storage/table.ts';
import type { Datum } from '../values/types.ts';
import { checkNotDropped } from './accessors.ts';
import { defaultDatum } from './defaults.ts';
import { databaseClosed, type Executor } from './executor.ts';
import { nullViolation } from './violations.ts';

/** A table, or the schema of one that is to be created along with its rows. */
export type Destination = Table | TableSchema;

/** May say which row an error is about. */
export type Explain = (error: unknown, row: number) => unknown;

interface Copy<Kind> {
  readonly from: Kind;
  readonly to: Kind;
}

/** Columns by class, so that each call in the loop over the rows has one target and can be inlined. */
interface CopyPlan {
  readonly exact: Copy<ExactColumn>[];
  readonly floats: Copy<FloatColumn>[];
  readonly strings: Copy<StringColumn>[];
  /** Those that are left out, or have a NULL that their column does not take. */
  readonly checked: { readonly from: Column | undefined; readonly to: Column; readonly position: number }[];
}

/** What a staged row gives one column of its target. `from` is absent if that column is left out. */
export function datumToInsert(from: Column | undefined, staged: number, target: Table, position: number): Datum {
  const datum = from?.get(staged) ?? null;
  if (datum !== null) return datum;
  const { nullable, default: fallback } = target.schemas[position];
  if (from !== undefined && nullable) return null;
  if (from !== undefined && fallback?.kind !== 'identity') throw nullViolation(target, position);
  return defaultDatum(target, position);
}

/**
 * Rows that arrive over time, gathered in a table that nobody else can see and then added in one transaction. Other
 * transactions run in the meantime, and a load that fails has touched nothing.
 */
export class Staging {
  /** Its columns take datums directly. NULL is checked only when the rows are added. */
  readonly table: Table;
  readonly #executor: Executor;
  #holders = 1;

  constructor(executor: Executor, name: string, columns: readonly ColumnSchema[]) {
    executor.checkIdle();
    this.#executor = executor;
    this.table = executor.schema.detachedTable({ name, columns, indexes: [], foreignKeys: [] });
    executor.detachedTables.add(this.table);
  }

  get rowCount(): number {
    return this.table.slots.count;
  }

  /** The number of a new row, whose every column must be set before anything is awaited. */
  addRow(): number {
    if (this.#executor.isClosed) throw databaseClosed();
    return this.table.addRow();
  }

  /** Makes the rows a table of the database as they are. */
  commitAsTable(): void {
    const executor = this.#executor;
    executor.transact(() => executor.schema.addTable(this.table));
    executor.detachedTables.delete(this.table);
  }

  /** `insertInto` as a transaction of its own. */
  commitInto(destination: Destination, positions: readonly number[], explain: Explain): void {
    this.#executor.transact(() =>
      this.insertInto(destination instanceof Table ? destination : this.#create(destination), positions, explain),
    );
  }

  /**
   * Inserts the rows into a table, in the running procedure. `positions` says where each staged column goes, and the
   * types must agree. The other columns, and an identity that is NULL, get their defaults.
   */
  insertInto(target: Table, positions: readonly number[], explain: Explain): void {
    checkNotDropped(target);
    // A row may refer to a later one of its own table. Otherwise a broken reference can be blamed on its row.
    const settlesEachRow = target.references.length > 0 && target.references.every(({ parent }) => parent !== target);
    const plan = this.#copyPlan(target, positions);
    for (let staged = 0; staged < this.rowCount; staged++) {
      try {
        this.#copyRow(staged, target, plan);
        if (settlesEachRow) this.#executor.writer.settle();
      } catch (error) {
        throw explain(error, staged);
      }
    }
  }

  /** Keeps the rows until one more call of `free`. */
  hold(): void {
    this.#holders++;
  }

  /** Must be called in the end, whatever has happened. */
  free(): void {
    if (--this.#holders === 0 && this.#executor.detachedTables.delete(this.table)) this.table.free();
  }

  #create(schema: TableSchema): Table {
    const table = this.#executor.schema.createTable(schema);
    for (const foreignKey of schema.foreignKeys) this.#executor.schema.addForeignKey(table, foreignKey);
    return table;
  }

  #copyPlan(target: Table, positions: readonly number[]): CopyPlan {
    const plan: CopyPlan = { exact: [], floats: [], strings: [], checked: [] };
    for (const [position, to] of target.columns.entries()) {
      const from: Column | undefined = this.table.columns[positions.indexOf(position)];
      if (from === undefined || (from.shape().hasNulls && !target.schemas[position].nullable)) {
        plan.checked.push({ from, to, position });
      } else if (from instanceof StringColumn) plan.strings.push({ from, to: to as StringColumn });
      else if (from instanceof FloatColumn) plan.floats.push({ from, to: to as FloatColumn });
      else plan.exact.push({ from: from as ExactColumn, to: to as ExactColumn });
    }
    return plan;
  }

  #copyRow(staged: number, target: Table, { exact, floats, strings, checked }: CopyPlan): void {
    const { undo, writer } = this.#executor;
    const row = target.addRow();
    try {
      for (const { from, to } of exact) to.set(row, from.get(staged));
      for (const { from, to } of floats) to.set(row, from.get(staged));
      for (const { from, to } of strings) to.setFrom(row, from.strings, from.indexOf(staged));
      for (const { from, to, position } of checked) {
        to.set(row, datumToInsert(from, staged, target, position));
      }
    } catch (error) {
      undo.abandon(target, row, 1);
      throw error;
    }
    writer.finishInsert(target, row);
  }
}
