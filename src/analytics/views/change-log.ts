/**
 * The old and the new forms of a table's changed rows, in the columns that its cubes read.
 *
 * A commit saves only what would be lost: the cells that it has overwritten, and those of a row that it has deleted. The
 * other cells are fetched for a batch of rows at once, when the log is *settled*, so that their cache misses overlap.
 * A row that is appended costs a commit nothing, and one that changes often is logged once for each batch.
 *
 * Invariant: when the log is settled, the table as it was when the log began, plus the weighted forms, is the table now.
 */

import { MAX_SHORT_SCAN_ROWS } from '../../sql/plans.ts';
import { DerivedTable } from '../../sql/views/derived-table.ts';
import type { Changes } from '../../sql/views/stored.ts';
import type { Column } from '../../storage/column.ts';
import type { ExactColumn } from '../../storage/exact-column.ts';
import { StringColumn } from '../../storage/string-column.ts';
import type { Table } from '../../storage/table.ts';
import type { UndoVisitor } from '../../transaction/undo-log.ts';
import type { Exact } from '../../values/exact.ts';
import { SMALLINT } from '../../values/types.ts';
import { byBlocks, gatherCells } from './gather.ts';
import { SavedCells } from './saved-cells.ts';
import { NO_FORM, TouchedRows } from './touched-rows.ts';

const BATCH_ROWS = 1024;
const BATCH_CELLS = 4096;
const BATCH_STRING_BYTES = 1 << 16;
/** A commit that changes more of a table costs more to follow than a scan of the table does. */
const MAX_BATCH_SHARE = 1 / 32;
const MIN_BATCH_LIMIT_ROWS = 1 << 14;
const MAX_BATCH_LIMIT_ROWS = 1 << 19;
const MAX_BATCH_STRING_BYTES = 1 << 24;

/** Plans are made for a log that is read on the caller's thread, or else for one of this size. */
const LONG_LOG_FORMS = 1 << 17;
/** A log is not used again once it is larger, nor once its dictionaries may hold much that is stale. */
const MAX_REUSED_FORMS = 1 << 19;
const MAX_REUSED_STRINGS = 1 << 12;
/** A dictionary's counts of uses are never taken back, and must not overflow. */
const MAX_LIFETIME_FORMS = 1 << 28;

function shortOrLong(forms: number): number {
  return forms <= MAX_SHORT_SCAN_ROWS ? MAX_SHORT_SCAN_ROWS : LONG_LOG_FORMS;
}

export class ChangeLog implements Changes, UndoVisitor {
  readonly table: DerivedTable;
  readonly positions: readonly number[];
  /** Set once it has missed a change, for want of memory or because there were too many. No commit fails for that. */
  isLost = false;
  readonly #source: Table;
  /** For each column of the source, its place in the log, or -1. */
  readonly #places: Int32Array;
  readonly #touched = new TouchedRows();
  readonly #saved = new SavedCells();
  /** Slots from this one on had no rows when it was last settled. */
  #firstNewSlot = 0;
  #hasNewSlots = false;
  #limitRows = 0;
  #earlierForms = 0;

  constructor(source: Table, positions: readonly number[]) {
    const columns = [...positions.map((position) => source.schemas[position]), { name: 'weight', type: SMALLINT }];
    this.table = DerivedTable.create(source.memory, `changes to ${source.name}`, columns, shortOrLong);
    this.positions = positions;
    this.#source = source;
    this.#places = Int32Array.from(source.columns, (_, position) => positions.indexOf(position));
    this.#startBatch();
  }

  get isSettled(): boolean {
    return this.#touched.count === 0 && !this.#hasNewSlots && !this.isLost;
  }

  get needsSettling(): boolean {
    const { count, stringBytes } = this.#saved;
    return this.#batchRows >= BATCH_ROWS || count >= BATCH_CELLS || stringBytes >= BATCH_STRING_BYTES || this.isLost;
  }

  get canRestart(): boolean {
    const { slots, columns } = this.table;
    const isLean = (column: Column): boolean =>
      !(column instanceof StringColumn) || (column.dictionary?.size ?? Infinity) <= MAX_REUSED_STRINGS;
    return (
      !this.isLost &&
      slots.count <= MAX_REUSED_FORMS &&
      this.#earlierForms < MAX_LIFETIME_FORMS &&
      columns.every(isLean)
    );
  }

  /** Makes it an empty log that begins now. */
  restart(): void {
    this.#earlierForms += this.table.slots.count;
    this.table.empty();
    this.#startBatch();
  }

  inserted(first: number, count: number): void {
    const end = Math.min(first + count, this.#firstNewSlot);
    if (end < first + count) this.#hasNewSlots = true;
    for (let row = first; row < end && !this.isLost; row++) this.#touch(row, false);
  }

  deleted(row: number): void {
    const { positions } = this;
    const form = this.#touch(row, true);
    for (let place = 0; form !== NO_FORM && place < positions.length; place++)
      this.#saved.addCell(form, place, this.#source.columns[positions[place]], row);
  }

  rekeyed(): void {}

  overwrote(position: number, row: number, datum: Exact | null): void {
    const place = this.#places[position];
    const form = place < 0 ? NO_FORM : this.#touch(row, true);
    if (form !== NO_FORM) this.#saved.addNumber(form, place, datum);
  }

  overwroteString(position: number, row: number, source: Buffer, start: number, length: number): void {
    const place = this.#places[position];
    const form = place < 0 ? NO_FORM : this.#touch(row, true);
    if (form !== NO_FORM) this.#saved.addString(form, place, source, start, length);
  }

  /** Adds the batch's forms to the table. The source must hold only committed values. */
  settle(): void {
    this.isLost ||= this.#batchRows > this.#limitRows || this.#source.isDropped;
    if (this.isLost) return;
    try {
      this.#source.memory.wake();
      this.#writeBatch();
      this.#startBatch();
    } catch {
      this.isLost = true;
    }
  }

  get #batchRows(): number {
    return this.#touched.count + Math.max(0, this.#source.slots.count - this.#firstNewSlot);
  }

  #startBatch(): void {
    const { count, rowCount } = this.#source.slots;
    this.#touched.clear();
    this.#firstNewSlot = count;
    this.#hasNewSlots = false;
    this.#limitRows = Math.min(Math.max(rowCount * MAX_BATCH_SHARE, MIN_BATCH_LIMIT_ROWS), MAX_BATCH_LIMIT_ROWS);
  }

  /** Gives the row's old form, if that has to be saved. */
  #touch(row: number, wasThere: boolean): number {
    if (row >= this.#firstNewSlot || this.isLost) return NO_FORM;
    const limit = this.#limitRows;
    const saved = this.#saved;
    if (
      this.#touched.count > limit ||
      saved.count > limit * (this.positions.length + 1) ||
      saved.stringBytes > MAX_BATCH_STRING_BYTES
    )
      this.isLost = true;
    return this.#touched.touch(row, wasThere);
  }

  /** An old form is the row's present one, with the saved cells put back. */
  #writeBatch(): void {
    const { table, positions } = this;
    const rows = this.#rowsOfForms();
    const first = table.slots.count;
    table.extendTo(first + rows.length);
    for (const [place, position] of positions.entries())
      gatherCells(table.columns[place], first, this.#source.columns[position], rows);
    this.#saved.moveInto(table.columns, first);
    const weights = new Int8Array(rows.length).fill(1).fill(-1, 0, this.#touched.formCount);
    const column = table.columns[positions.length] as ExactColumn;
    byBlocks(first, rows.length, (slot, start, end) => column.setBlock(slot, weights.subarray(start, end)));
  }

  /** Those of the old forms, in their order, and then those of the new ones. */
  #rowsOfForms(): Int32Array {
    const { slots } = this.#source;
    const { rows: touched, forms, count, formCount } = this.#touched;
    const rows = new Int32Array(formCount + this.#batchRows);
    let end = formCount;
    for (let at = 0; at < count; at++) {
      const row = touched[at];
      if (forms[at] !== NO_FORM) rows[forms[at]] = row;
      if (row < slots.count && slots.isLive(row)) rows[end++] = row;
    }
    for (let row = this.#firstNewSlot; row < slots.count; row++) if (slots.isLive(row)) rows[end++] = row;
    return rows.subarray(0, end);
  }
}
