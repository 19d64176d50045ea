/**
 * Appends a batch's forms to a log's table. An old form is the row's present one, with the saved cells put back.
 *
 * A *summand* is a column that the cubes only add up or count. If a batch has changed summands alone, every row has
 * stayed in its groups, and the other summands would be taken away and added again. They are written as zeros instead.
 */

import type { Column } from '../../storage/column.ts';
import type { ExactColumn } from '../../storage/exact-column.ts';
import type { Slots } from '../../storage/slots.ts';
import type { Table } from '../../storage/table.ts';
import type { Summary } from '../../storage/zones.ts';
import type { Forms } from './forms.ts';
import { byBlocks, type Cells, copyOneByOne, gatherCells, storeCells, storeZeros } from './gather.ts';
import type { SavedCells } from './saved-cells.ts';

const WEIGHTS: Summary = { low: -1, high: 1, hasNulls: false };

export class FormWriter {
  /** By place. It may be set whenever the log is empty. */
  isSummand: readonly boolean[] = [];
  readonly #log: Table;
  /** The columns of the table that changes, by their places in the log. */
  readonly #columns: readonly Column[];

  constructor(log: Table, columns: readonly Column[]) {
    this.#log = log;
    this.#columns = columns;
  }

  writeChanged(saved: SavedCells, { rows, oldCount, arePairs, oldForms, kinds }: Forms): void {
    const { isSummand } = this;
    const isInPlace = arePairs && kinds.every((some, place) => some === 0 || isSummand[place]);
    const cancels = (place: number): boolean => isInPlace && isSummand[place] && kinds[place] === 0;
    const sources = this.#columns.map((column, place) => (cancels(place) ? undefined : column));
    const cells = gatherCells(sources, rows, arePairs);
    const patched = cells.map((some, place) => (saved.areAsStored(place, kinds[place]) ? some : undefined));
    saved.putBack(patched, oldForms);
    const first = this.#write(rows, oldCount, sources, cells);
    const others = patched.map((some, place) => (some || kinds[place] === 0 ? undefined : this.#log.columns[place]));
    if (others.some(Boolean)) saved.putBackOneByOne(others, first, oldForms);
  }

  /** The rows from slot `first` on, which have only a new form. */
  writeAppended(slots: Slots, first: number): void {
    const all = new Int32Array(Math.max(0, slots.count - first));
    let count = 0;
    for (let row = first; row < slots.count; row++) if (slots.isLive(row)) all[count++] = row;
    const rows = all.subarray(0, count);
    this.#write(rows, 0, this.#columns, gatherCells(this.#columns, rows, false));
  }

  /** Adds a form for each row, and returns the slot of the first. A column with no source gets zeros. */
  #write(
    rows: Int32Array,
    oldCount: number,
    sources: readonly (Column | undefined)[],
    cells: readonly (Cells | undefined)[],
  ): number {
    const log = this.#log;
    const first = log.slots.count;
    if (rows.length === 0) return first;
    log.extendTo(first + rows.length);
    for (const [place, source] of sources.entries()) {
      const [column, some] = [log.columns[place], cells[place]];
      if (source === undefined) storeZeros(column, first, rows.length);
      else if (some === undefined) copyOneByOne(column, first, source, rows);
      else storeCells(column, first, source, some);
    }
    const weights = new Int8Array(rows.length).fill(-1, 0, oldCount).fill(1, oldCount);
    const column = log.columns[sources.length] as ExactColumn;
    byBlocks(first, rows.length, (slot, start, end) => column.setBlock(slot, weights.subarray(start, end), WEIGHTS));
    return first;
  }
}
