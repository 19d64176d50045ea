import type { Column } from '../storage/column.ts';
import { rowsLeftInBlock } from '../storage/layout.ts';
import type { ColumnSchema, TableSchema } from '../storage/schema.ts';
import { StringColumn } from '../storage/string-column.ts';
import { Table } from '../storage/table.ts';
import type { Datum } from '../values/types.ts';
import { checkNotDropped } from './accessors.ts';
import { defaultDatum } from './defaults.ts';
import type { Executor } from './executor.ts';
import { nullViolation } from './violations.ts';

/** A table, or the schema of one that is to be created along with its rows. */
export type Destination = Table | TableSchema;

/** May say which row an error is about. */
export type Explain = (error: unknown, row: number) => unknown;

interface Insertion {
  readonly target: Table;
  readonly plain: { readonly from: Column; readonly to: Column }[];
  /** Columns that are left out, or have a NULL that they do not take. */
  readonly checked: { readonly from: Column | undefined; readonly to: Column; readonly position: number }[];
  readonly explain: Explain;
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
    if (this.#executor.isClosed) throw this.#executor.closedError();
    return this.table.addRow();
  }

  /** Makes the rows a table of the database as they are. */
  commitAsTable(): void {
    const executor = this.#executor;
    executor.transact(() => executor.schema.addTable(this.table));
    executor.detachedTables.delete(this.table);
  }

  /** `insertInto` as a transaction of its own. The staged rows can afterwards only be freed. */
  commitInto(destination: Destination, positions: readonly number[], explain: Explain): void {
    this.#executor.transact(() => {
      const target = destination instanceof Table ? destination : this.#create(destination);
      if (target.isUnused && this.rowCount > 0) this.#handOver(this.#insertionInto(target, positions, explain));
      else this.insertInto(target, positions, explain);
    });
  }

  /**
   * Inserts the rows into a table, in the running procedure. `positions` says where each staged column goes, and the
   * types must agree. The other columns, and an identity that is NULL, get their defaults.
   */
  insertInto(target: Table, positions: readonly number[], explain: Explain): void {
    const insertion = this.#insertionInto(target, positions, explain);
    const { slots } = target;
    for (let staged = 0; staged < this.rowCount; ) {
      // The slots of deleted rows are used first, and lie anywhere.
      const isAppending = slots.rowCount === slots.count;
      const count = isAppending ? Math.min(this.rowCount - staged, rowsLeftInBlock(slots.count)) : 1;
      this.#copy(insertion, staged, count);
      staged += count;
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

  #insertionInto(target: Table, positions: readonly number[], explain: Explain): Insertion {
    checkNotDropped(target);
    const insertion: Insertion = { target, plain: [], checked: [], explain };
    for (const [position, to] of target.columns.entries()) {
      const from: Column | undefined = this.table.columns[positions.indexOf(position)];
      if (from === undefined || (from.shape().hasNulls && !target.schemas[position].nullable)) {
        insertion.checked.push({ from, to, position });
      } else insertion.plain.push({ from, to });
    }
    return insertion;
  }

  /** Gives the staged columns to a table that has never had a row, so that they are not in memory twice. */
  #handOver(insertion: Insertion): void {
    insertion.target.extendTo(this.rowCount);
    this.#fillAndAdmit(insertion, 0, 0, this.rowCount, () => {
      for (const { from, to } of insertion.plain) to.takeOver(from);
    });
  }

  /** Copies rows whose slots will follow each other in one block. */
  #copy(insertion: Insertion, start: number, count: number): void {
    const { target, plain } = insertion;
    const first = count === 1 ? target.addRow() : target.slots.count;
    if (count > 1) target.extendTo(first + count);
    this.#fillAndAdmit(insertion, start, first, count, () => {
      for (const { from, to } of plain) {
        if (count > 1) to.copyBlock(first, from, start, count);
        else copyCell(to, first, from, start);
      }
    });
  }

  /** For slots that have been taken. `fill` sets their plain columns. If it throws, those not admitted are gone. */
  #fillAndAdmit(
    { target, checked, explain }: Insertion,
    start: number,
    first: number,
    count: number,
    fill: () => void,
  ): void {
    const { undo, writer } = this.#executor;
    // A row may refer to a later one of its own table. Otherwise a broken reference can be blamed on its row.
    const settlesEachRow = target.references.length > 0 && target.references.every(({ parent }) => parent !== target);
    let row = first;
    let staged = start;
    try {
      fill();
      for (; row < first + count; staged++) {
        for (const { from, to, position } of checked) to.set(row, datumToInsert(from, staged, target, position));
        writer.admit(target, row);
        row++;
        if (settlesEachRow) writer.settle();
      }
    } catch (error) {
      undo.abandon(target, row, first + count - row);
      throw explain(error, staged);
    }
  }
}

function copyCell(to: Column, row: number, from: Column, staged: number): void {
  if (from instanceof StringColumn) (to as StringColumn).setFrom(row, from.strings, from.indexOf(staged));
  else to.set(row, from.get(staged));
}
