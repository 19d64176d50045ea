import type { Table } from '../../storage/table.ts';
import type { UndoVisitor } from '../../transaction/undo-log.ts';
import type { Exact } from '../../values/exact.ts';
import { columnBit, DELETE, INSERT, OLD, UPDATE } from './entries.ts';
import type { EntryBuffer } from './entry-buffer.ts';
import { RowMarks } from './row-marks.ts';

const IS_NEW = 1;
const IS_DELETED = 2;

/** Works out the net effect of a commit on one table from the undo log, and writes its records. */
export class TableChanges implements UndoVisitor {
  readonly table: Table;
  readonly name: Buffer;
  /** As they were before the commit. */
  readonly indexes: Table['indexes'];
  readonly references: Table['references'];
  /** The number of the chunk that last gave its form. */
  describedIn = -1;
  isTouched = false;
  /** An identity column may have had a value during the commit that no row has after it. */
  hidesIdentity = false;
  readonly #out: EntryBuffer;
  readonly #select: (changes: TableChanges) => void;
  /** `IS_NEW`, or `IS_DELETED` and the bits of the columns that were written. */
  readonly #marks = new RowMarks();
  /** Rows that were there before. */
  readonly #changed: number[] = [];
  /** Runs of new rows: a first, and a count. */
  readonly #runs: number[] = [];
  /** How far into `#runs` the rows have their marks. */
  #markedRuns = 0;

  /** `select` is called before each `OLD` record. */
  constructor(table: Table, out: EntryBuffer, select: (changes: TableChanges) => void) {
    this.table = table;
    this.name = Buffer.from(table.name);
    this.indexes = table.indexes;
    this.references = table.references;
    this.#out = out;
    this.#select = select;
  }

  inserted(first: number, count: number): void {
    this.#runs.push(first, count);
  }

  deleted(row: number): void {
    const isOld = this.#mark(row, IS_DELETED);
    if (!isOld && this.table.identityColumns.length > 0) this.hidesIdentity = true;
  }

  rekeyed(): void {}

  overwrote(position: number, row: number, datum: Exact | null): void {
    if (this.table.identityColumns.includes(position)) this.hidesIdentity = true;
    if (this.#startOld(position, row)) this.#out.number(datum);
  }

  overwroteString(position: number, row: number, source: Buffer, start: number, length: number): void {
    if (this.#startOld(position, row)) this.#out.string(source, start, length);
  }

  /** For a table that was there before the commit, and stays. */
  writeChanges(): void {
    const runs = this.#runs;
    for (const row of this.#changed) {
      const mark = this.#marks.get(row);
      this.#write((mark & IS_DELETED) === 0 ? UPDATE : DELETE, row, mark);
    }
    for (let at = 0; at < runs.length; at += 2) this.writeInserts(runs[at], runs[at + 1]);
  }

  writeInserts(first: number, count: number): void {
    for (let row = first; row < first + count; row++) if (this.table.slots.isLive(row)) this.#write(INSERT, row);
  }

  /** Deletes each row that it had before the commit. */
  writeDrop(): void {
    const { slots } = this.table;
    this.#markRuns();
    for (let row = 0; row < slots.count; row++) {
      const mark = this.#marks.get(row);
      if (mark !== IS_NEW && (slots.isLive(row) || (mark & IS_DELETED) !== 0)) this.#write(DELETE, row);
    }
  }

  /** Forgets the commit. */
  clear(): void {
    const runs = this.#runs;
    // Popping keeps an array's room, which setting its length to 0 gives up.
    while (this.#changed.length > 0) this.#marks.set(this.#changed.pop() as number, 0);
    for (let at = 0; at < this.#markedRuns; at += 2) this.#marks.fill(runs[at], runs[at + 1], 0);
    while (runs.length > 0) runs.pop();
    this.#markedRuns = 0;
    this.isTouched = false;
    this.hidesIdentity = false;
  }

  /** Only when a row is looked up, so that a table which is only appended to needs no marks. */
  #markRuns(): void {
    const runs = this.#runs;
    for (; this.#markedRuns < runs.length; this.#markedRuns += 2)
      this.#marks.fill(runs[this.#markedRuns], runs[this.#markedRuns + 1], IS_NEW);
  }

  /** Returns whether the row was there before the commit. */
  #mark(row: number, bit: number): boolean {
    if (this.#markedRuns < this.#runs.length) this.#markRuns();
    const mark = this.#marks.get(row);
    if (mark === IS_NEW) return false;
    if (mark === 0) this.#changed.push(row);
    this.#marks.set(row, mark | bit);
    return true;
  }

  #startOld(position: number, row: number): boolean {
    if (!this.#mark(row, columnBit(position))) return false;
    this.#select(this);
    this.#out.tag(OLD);
    this.#out.int32(row);
    this.#out.uint16(position);
    return true;
  }

  #write(tag: number, row: number, mask = 0): void {
    this.#out.tag(tag);
    this.#out.int32(row);
    if (tag === UPDATE) this.#out.int32(mask);
    this.#out.row(this.table, row);
  }
}
