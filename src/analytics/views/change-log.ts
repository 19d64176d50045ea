/**
 * The old and the new forms of a table's changed rows, in the columns that its cubes read.
 *
 * A commit saves only what would be lost: the cells that it has overwritten, and those of a row that it has deleted. The
 * other cells are fetched for a batch of rows at once, when the log is *settled*, so that their cache misses overlap.
 * A row that is appended costs a commit nothing, and one that changes often is logged once for each batch.
 *
 * Invariant: when the log is settled, a cube of the table as it was when the log began, plus that of the weighted forms,
 * is the cube of the table now.
 */

import { MAX_SHORT_SCAN_ROWS } from '../../sql/plans.ts';
import { DerivedTable } from '../../sql/views/derived-table.ts';
import type { Changes } from '../../sql/views/stored.ts';
import type { Column } from '../../storage/column.ts';
import { StringColumn } from '../../storage/string-column.ts';
import type { Table } from '../../storage/table.ts';
import type { UndoVisitor } from '../../transaction/undo-log.ts';
import type { Exact } from '../../values/exact.ts';
import { SMALLINT } from '../../values/types.ts';
import { FormWriter } from './form-writer.ts';
import { formsOf } from './forms.ts';
import { type BatchSize, maxBatchRows, postponedBatch, usualBatch } from './limits.ts';
import { DELETED, INSERTED, SavedCells } from './saved-cells.ts';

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
  readonly #source: Table;
  /** For each column of the source, its place in the log, or -1. */
  readonly #places: Int32Array;
  readonly #writer: FormWriter;
  readonly #saved: SavedCells;
  /** Slots from this one on had no rows when it was last settled. */
  #firstNewSlot = 0;
  /** How often a row has been put in one of those. */
  #appends = 0;
  /** Each of these has saved a cell of every column, but counts as one write. */
  #deletes = 0;
  #full: BatchSize = usualBatch(0);
  #isPostponed = false;
  #limitRows = 0;
  #earlierForms = 0;

  constructor(source: Table, positions: readonly number[]) {
    const columns = [...positions.map((position) => source.schemas[position]), { name: 'weight', type: SMALLINT }];
    this.table = DerivedTable.create(source.memory, `changes to ${source.name}`, columns, shortOrLong);
    this.positions = positions;
    this.#source = source;
    this.#places = Int32Array.from(source.columns, (_, position) => positions.indexOf(position));
    const logged = positions.map((position) => source.columns[position]);
    this.#writer = new FormWriter(this.table, logged);
    this.#saved = new SavedCells(logged);
    this.#startBatch();
  }

  /** Whether it has missed a change, for want of memory or because there were too many. No commit fails for that. */
  get isLost(): boolean {
    return this.#saved.isIncomplete;
  }

  get isSettled(): boolean {
    return this.#saved.count === 0 && this.#appends === 0 && !this.isLost;
  }

  /** The saved cells and the appended rows that wait to be settled. */
  get batchRecords(): number {
    return this.#saved.count + this.#appends;
  }

  get needsSettling(): boolean {
    return this.batchRecords >= this.#full.records || this.#saved.stringBytes >= this.#full.stringBytes || this.isLost;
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

  /** Says which columns its cubes only add up or count. It must be empty. */
  setSummands(isSummand: (position: number) => boolean): void {
    this.#writer.isSummand = this.positions.map(isSummand);
  }

  /** Lets the batch grow far larger, once. If the writes fill even that, to follow them is not worth what it costs. */
  postpone(): void {
    if (this.#isPostponed) {
      if (this.batchRecords - this.#deletes * this.positions.length >= this.#full.records) this.lose();
      return;
    }
    const larger = postponedBatch(this.#source.slots.rowCount);
    if (larger === undefined || this.batchRecords >= larger.records) return;
    [this.#full, this.#isPostponed] = [larger, true];
    this.#allowRows(larger.records);
  }

  lose(): void {
    this.#saved.isIncomplete = true;
  }

  inserted(first: number, count: number): void {
    const end = Math.max(first, Math.min(first + count, this.#firstNewSlot));
    this.#appends += first + count - end;
    for (let row = first; row < end && !this.isLost; row++) this.#saved.addEvent(row, INSERTED);
  }

  deleted(row: number): void {
    if (row >= this.#firstNewSlot || this.isLost) return;
    this.#deletes++;
    this.#saved.addRow(row);
    this.#saved.addEvent(row, DELETED);
  }

  rekeyed(): void {}

  overwrote(position: number, row: number, datum: Exact | null): void {
    const place = this.#places[position];
    if (place >= 0 && row < this.#firstNewSlot) this.#saved.addNumber(row, place, datum);
  }

  overwroteString(position: number, row: number, source: Buffer, start: number, length: number, code: number): void {
    const place = this.#places[position];
    if (place >= 0 && row < this.#firstNewSlot) this.#saved.addString(row, place, source, start, length, code);
  }

  /** Adds the batch's forms to the table, unless there are too many. The source must hold only committed values. */
  settle(maxForms: number): void {
    if (this.#source.isDropped) this.lose();
    if (this.isLost) return;
    try {
      const forms = formsOf(this.#saved, this.positions.length);
      const newSlots = Math.max(0, this.#source.slots.count - this.#firstNewSlot);
      if (forms.rowCount + newSlots > this.#limitRows || forms.rows.length + newSlots > maxForms) this.lose();
      if (this.isLost) return;
      this.#source.memory.wake();
      this.#writer.writeChanged(this.#saved, forms);
      this.#writer.writeAppended(this.#source.slots, this.#firstNewSlot);
      this.#startBatch();
    } catch {
      // Not by a call: the stack may have overflowed.
      this.#saved.isIncomplete = true;
    }
  }

  #startBatch(): void {
    const { count, rowCount } = this.#source.slots;
    this.#firstNewSlot = count;
    this.#appends = 0;
    this.#deletes = 0;
    this.#full = usualBatch(rowCount);
    this.#isPostponed = false;
    this.#saved.clear();
    this.#allowRows(maxBatchRows(rowCount));
  }

  #allowRows(rows: number): void {
    this.#limitRows = rows;
    this.#saved.limit = rows * (this.positions.length + 1);
  }
}
