import type { Memory } from '../../memory/memory.ts';
import type { TableShape } from '../../storage/layout.ts';
import { Table } from '../../storage/table.ts';
import type { SqlType } from '../../values/types.ts';

const NO_ID = -1;

type Columns = readonly { readonly name: string; readonly type: SqlType }[];

/** Rounds a number of rows to one of a few. */
type Rounding = (rows: number) => number;

const toPowerOfFour: Rounding = (rows) => 4 ** Math.ceil(Math.log2(Math.max(rows, 16)) / 2);

/**
 * A table that no catalog has. Plans scan it and snapshots freeze it like any other, but nothing of it is logged.
 *
 * To plan a read of a view takes longer than the read, and so does the first touch of fresh memory. So such a table is
 * emptied and filled again, and comes back to the shapes that plans have been made for.
 */
export class DerivedTable extends Table {
  readonly #round: Rounding;
  readonly #shapes = new Map<number, TableShape>();

  /** As with any table, one that met the limit half made could not be freed. */
  static create(memory: Memory, name: string, columns: Columns, round = toPowerOfFour): DerivedTable {
    memory.admit(0, 1);
    return memory.beyondLimit(() => new DerivedTable(memory, name, columns, round));
  }

  private constructor(memory: Memory, name: string, columns: Columns, round: Rounding) {
    const schemas = columns.map(({ name, type }) => ({ name, type, nullable: true }));
    super(memory, NO_ID, { name, columns: schemas, indexes: [], foreignKeys: [] });
    this.#round = round;
  }

  override get shape(): TableShape {
    const { columns } = super.shape;
    const rowEstimate = this.#round(this.slots.count);
    if (this.#shapes.get(rowEstimate)?.columns !== columns) this.#shapes.set(rowEstimate, { columns, rowEstimate });
    return this.#shapes.get(rowEstimate) as TableShape;
  }

  /** The cells keep their values, and their strings, until they are set again. */
  empty(): void {
    this.beforeRowsChange();
    this.slots.count = 0;
    this.slots.rowCount = 0;
  }
}
