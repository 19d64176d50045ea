/**
 * The old and the new forms of a table's changed rows, in the columns that its cubes read.
 *
 * A commit saves only what would be lost: the cells that it has overwritten, and those of a row that it has deleted. The
 * other cells are fetched for a batch of rows at once, when the log is *settled*, so that their cache misses overlap.
 * A row that is appended costs a commit nothing, and one that changes often is logged once for each batch.
 *
 * Invariant: when the log is settled, the table as it was when the log began, plus the weighted forms, is the table now.
 */

import { type Changes, derivedTable } from '../../sql/views/stored.ts';
import type { Column } from '../../storage/column.ts';
import { BLOCK_ROWS, rowsLeftInBlock } from '../../storage/layout.ts';
import { StringColumn } from '../../storage/string-column.ts';
import type { Table } from '../../storage/table.ts';
import type { UndoVisitor } from '../../transaction/undo-log.ts';
import type { Exact } from '../../values/exact.ts';
import { SMALLINT } from '../../values/types.ts';
import { NO_FORM, TouchedRows, UNTOUCHED } from './touched-rows.ts';

const BATCH_ROWS = 1024;
const MIN_BLOCK_COPY_ROWS = 64;
/** A commit that changes more of a table costs more to follow than a scan of the table does. */
const MAX_BATCH_SHARE = 1 / 32;
const MIN_BATCH_LIMIT_ROWS = 1 << 14;

const picks = new Int32Array(BLOCK_ROWS);
/** Keeps the compiler from dropping the reads. */
const peeked = new Int32Array(1);

function copyCell(to: Column, slot: number, from: Column, row: number): void {
  if (from instanceof StringColumn) (to as StringColumn).setFrom(slot, from.strings, from.indexOf(row));
  else to.set(slot, from.get(row));
}

/** Sets new cells of one block, from `first` on, to those of some rows. */
function copyBlock(to: Column, first: number, from: Column, rows: Int32Array): void {
  const count = rows.length;
  let sum = 0;
  for (let at = 0; at < count; at++) sum += from.peek(rows[at]);
  peeked[0] = sum;
  if (!(from instanceof StringColumn)) for (let at = 0; at < count; at++) to.set(first + at, from.get(rows[at]));
  else if (count < MIN_BLOCK_COPY_ROWS) for (let at = 0; at < count; at++) copyCell(to, first + at, from, rows[at]);
  else {
    for (let at = 0; at < count; at++) picks[at] = from.indexOf(rows[at]);
    (to as StringColumn).setBlock(first, from.strings, picks.subarray(0, count));
  }
}

function copyCells(to: Column, first: number, from: Column, rows: Int32Array): void {
  for (let done = 0; done < rows.length; done += rowsLeftInBlock(first + done))
    copyBlock(to, first + done, from, rows.subarray(done, done + rowsLeftInBlock(first + done)));
}

export class ChangeLog implements Changes, UndoVisitor {
  readonly table: Table;
  readonly positions: readonly number[];
  /** Set once it has missed a change, for want of memory or because there were too many. No commit fails for that. */
  isLost = false;
  readonly #source: Table;
  /** For each column of the source, its place in the log, or -1. */
  readonly #places: Int32Array;
  readonly #touched = new TouchedRows();
  /** The rows whose old forms follow the settled ones, and for each of their cells whether it has been saved. */
  #oldRows = new Int32Array(2 * BATCH_ROWS);
  #isSaved: Uint8Array;
  #oldCount = 0;
  #settledForms = 0;
  /** Slots from this one on had no rows when it was last settled. */
  #firstNewSlot: number;
  #hasNewSlots = false;
  #limitRows = 0;

  constructor(source: Table, positions: readonly number[]) {
    const columns = [...positions.map((position) => source.schemas[position]), { name: 'weight', type: SMALLINT }];
    this.table = derivedTable(source.memory, `changes to ${source.name}`, columns);
    this.positions = positions;
    this.#source = source;
    this.#places = Int32Array.from(source.columns, (_, position) => positions.indexOf(position));
    this.#isSaved = new Uint8Array(this.#oldRows.length * positions.length);
    this.#firstNewSlot = source.slots.count;
    this.#startBatch();
  }

  get isSettled(): boolean {
    return this.#touched.count === 0 && !this.#hasNewSlots && !this.isLost;
  }

  get needsSettling(): boolean {
    return this.#batchRows >= BATCH_ROWS || this.isLost;
  }

  inserted(first: number, count: number): void {
    const end = Math.min(first + count, this.#firstNewSlot);
    if (end < first + count) this.#hasNewSlots = true;
    try {
      for (let row = first; row < end && !this.isLost; row++) {
        if (this.#touched.formOf(row) === UNTOUCHED) this.#touch(row, NO_FORM);
      }
    } catch {
      this.isLost = true;
    }
  }

  deleted(row: number): void {
    const { positions } = this;
    try {
      if (this.#oldFormOf(row) === NO_FORM) return;
      for (let place = 0; place < positions.length; place++) {
        const slot = this.#slotToSave(place, row);
        if (slot >= 0) copyCell(this.table.columns[place], slot, this.#source.columns[positions[place]], row);
      }
    } catch {
      this.isLost = true;
    }
  }

  rekeyed(): void {}

  overwrote(position: number, row: number, datum: Exact | null): void {
    const place = this.#places[position];
    try {
      const slot = this.#slotToSave(place, row);
      if (slot >= 0) this.table.columns[place].set(slot, datum);
    } catch {
      this.isLost = true;
    }
  }

  overwroteString(position: number, row: number, source: Buffer, start: number, length: number): void {
    const place = this.#places[position];
    try {
      const slot = this.#slotToSave(place, row);
      if (slot < 0) return;
      const column = this.table.columns[place] as StringColumn;
      column.setFrom(slot, column.probe.loadBytes(source, start, length), 0);
    } catch {
      this.isLost = true;
    }
  }

  /** Completes the old forms, and adds the new ones. The source must hold only committed values. */
  settle(): void {
    this.isLost ||= this.#batchRows > this.#limitRows || this.#source.isDropped;
    if (this.isLost) return;
    try {
      this.#completeBatch();
      this.#startBatch();
    } catch {
      this.isLost = true;
    }
  }

  get #batchRows(): number {
    return this.#touched.count + Math.max(0, this.#source.slots.count - this.#firstNewSlot);
  }

  #completeBatch(): void {
    const { table } = this;
    const newRows = this.#newRows();
    const firstNew = this.#settledForms + this.#oldCount;
    const end = firstNew + newRows.length;
    table.extendTo(end);
    this.positions.forEach((position, place) => {
      this.#completeOldForms(place);
      copyCells(table.columns[place], firstNew, this.#source.columns[position], newRows);
    });
    const weights = table.columns[this.positions.length];
    for (let slot = this.#settledForms; slot < end; slot++) weights.set(slot, slot < firstNew ? -1 : 1);
  }

  #startBatch(): void {
    if (this.#oldRows.length > 2 * BATCH_ROWS) this.#resize(2 * BATCH_ROWS);
    this.#isSaved.fill(0, 0, this.#oldCount * this.positions.length);
    this.#touched.clear();
    this.#oldCount = 0;
    this.#settledForms = this.table.slots.count;
    this.#firstNewSlot = this.#source.slots.count;
    this.#hasNewSlots = false;
    this.#limitRows = Math.max(MIN_BATCH_LIMIT_ROWS, this.#source.slots.rowCount * MAX_BATCH_SHARE);
  }

  #touch(row: number, form: number): void {
    this.#touched.add(row, form);
    if (this.#touched.count > this.#limitRows) this.isLost = true;
  }

  /** Its place among the batch's old forms. */
  #oldFormOf(row: number): number {
    const known = row >= this.#firstNewSlot || this.isLost ? NO_FORM : this.#touched.formOf(row);
    if (known !== UNTOUCHED) return known;
    const form = this.#oldCount++;
    this.#touch(row, form);
    if (form === this.#oldRows.length) this.#resize(2 * form);
    this.#oldRows[form] = row;
    this.table.extendTo(this.#settledForms + this.#oldCount);
    return form;
  }

  /** The slot for a cell's old value, or -1 if it is not wanted. Only the oldest value in a batch is. */
  #slotToSave(place: number, row: number): number {
    const form = place < 0 ? NO_FORM : this.#oldFormOf(row);
    const cell = form * this.positions.length + place;
    if (form === NO_FORM || this.#isSaved[cell] === 1) return -1;
    this.#isSaved[cell] = 1;
    return this.#settledForms + form;
  }

  /** A cell that has not been saved is as it was. */
  #completeOldForms(place: number): void {
    const [isSaved, width, count] = [this.#isSaved, this.positions.length, this.#oldCount];
    const [to, from] = [this.table.columns[place], this.#source.columns[this.positions[place]]];
    for (let form = 0; form < count; form++) {
      const start = form;
      while (form < count && isSaved[form * width + place] === 0) form++;
      if (form > start) copyCells(to, this.#settledForms + start, from, this.#oldRows.subarray(start, form));
    }
  }

  #newRows(): Int32Array {
    const { slots } = this.#source;
    const { rows: touched, count: touchedCount } = this.#touched;
    const rows = new Int32Array(this.#batchRows);
    let count = 0;
    for (let at = 0; at < touchedCount; at++) {
      if (touched[at] < slots.count && slots.isLive(touched[at])) rows[count++] = touched[at];
    }
    for (let row = this.#firstNewSlot; row < slots.count; row++) if (slots.isLive(row)) rows[count++] = row;
    return rows.subarray(0, count);
  }

  #resize(forms: number): void {
    const [rows, isSaved] = [this.#oldRows, this.#isSaved];
    this.#oldRows = new Int32Array(forms);
    this.#isSaved = new Uint8Array(forms * this.positions.length);
    this.#oldRows.set(rows.subarray(0, forms));
    this.#isSaved.set(isSaved.subarray(0, this.#isSaved.length));
  }
}
