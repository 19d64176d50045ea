import type { Column } from '../../storage/column.ts';
import { NULL_CODE } from '../../storage/dictionary.ts';
import { StringColumn } from '../../storage/string-column.ts';
import { copyBytes, NULL_LENGTH } from '../../storage/strings.ts';
import type { Exact } from '../../values/exact.ts';
import type { Cells } from './gather.ts';
import { KnownCodes } from './known-codes.ts';
import { MAX_FULL_RECORDS } from './limits.ts';

const INITIAL_RECORDS = 2048;
const INITIAL_STRING_BYTES = 1 << 15;
const MAX_STRING_BYTES = 1 << 24;

/** The kinds of record. The first five are of a cell, and the others of a whole row. */
const NUMBER = 0;
const CODE = 1;
const NULL = 2;
const BIGINT = 3;
const STRING = 4;
export const INSERTED = 5;
export const DELETED = 6;

export const KIND_BITS = 3;
export const KIND_MASK = (1 << KIND_BITS) - 1;

/** In place of a row's old form, if it was not there before. */
export const NO_FORM = -1;

/**
 * What a batch of commits has replaced, oldest first. A commit only appends here, and searches nothing.
 *
 * A record has a row, a head with the column's place above the kind, and a value: the number, the code, the string's
 * length, or which bigint it is. The strings lie one after another.
 */
export class SavedCells {
  count = 0;
  stringBytes = 0;
  /** It grows no further once it has this many records. */
  limit = 0;
  /** Set once it has had no room for a record. */
  isIncomplete = false;
  rows = new Int32Array(INITIAL_RECORDS);
  heads = new Int32Array(INITIAL_RECORDS);
  #values = new Float64Array(INITIAL_RECORDS);
  #strings = Buffer.alloc(INITIAL_STRING_BYTES);
  #bigints: bigint[] = [];
  readonly #columns: readonly Column[];
  readonly #codes: readonly (KnownCodes | undefined)[];

  /** A place is an index into these columns. */
  constructor(columns: readonly Column[]) {
    this.#columns = columns;
    this.#codes = columns.map((column) => (column instanceof StringColumn ? new KnownCodes(column) : undefined));
  }

  addEvent(row: number, kind: typeof INSERTED | typeof DELETED): void {
    this.#add(row, kind, 0);
  }

  addNumber(row: number, place: number, datum: Exact | null): void {
    const head = place << KIND_BITS;
    if (typeof datum === 'number') this.#add(row, head | NUMBER, datum);
    else if (datum === null) this.#add(row, head | (this.#codes[place]?.keep(NULL_CODE) ? CODE : NULL), NULL_CODE);
    else if (!this.isIncomplete) this.#add(row, head | BIGINT, this.#bigints.push(datum) - 1);
  }

  addString(row: number, place: number, source: Buffer, start: number, length: number, code: number): void {
    if ((this.#codes[place] as KnownCodes).keep(code)) this.#add(row, (place << KIND_BITS) | CODE, code);
    else this.#addBytes(row, place, source, start, length);
  }

  /** Saves each cell that the row has now. */
  addRow(row: number): void {
    for (let place = 0; place < this.#columns.length; place++) {
      const column = this.#columns[place];
      if (!(column instanceof StringColumn)) {
        this.addNumber(row, place, column.get(row) as Exact | null);
        continue;
      }
      const { strings } = column;
      const index = column.indexOf(row);
      if (strings.length(index) === NULL_LENGTH) this.addNumber(row, place, null);
      else this.addString(row, place, strings.bytes(index), strings.start(index), strings.length(index), index);
    }
  }

  /** Whether records of these kinds, each a bit, have their values as the column stores them now. */
  areAsStored(place: number, kinds: number): boolean {
    return kinds === 1 << NUMBER || (kinds === 1 << CODE && (this.#codes[place] as KnownCodes).areCurrent);
  }

  /** Puts each record's cell in its form, for the places that have a target. It goes backward, so the oldest stays. */
  putBack(targets: readonly (Cells | undefined)[], forms: Int32Array): void {
    const [heads, values] = [this.heads, this.#values];
    for (let record = this.count - 1; record >= 0; record--) {
      const head = heads[record];
      const form = forms[record];
      const cells = targets[head >>> KIND_BITS];
      if (cells !== undefined && (head & KIND_MASK) <= CODE && form !== NO_FORM) cells[form] = values[record];
    }
  }

  /** The same for records of any kind, and columns whose forms begin at `first`. */
  putBackOneByOne(targets: readonly (Column | undefined)[], first: number, forms: Int32Array): void {
    let stringStart = this.stringBytes;
    for (let record = this.count - 1; record >= 0; record--) {
      const kind = this.heads[record] & KIND_MASK;
      const place = this.heads[record] >>> KIND_BITS;
      const value = this.#values[record];
      const column = targets[place];
      if (kind === STRING) stringStart -= value;
      if (column === undefined || kind > STRING || forms[record] === NO_FORM) continue;
      const slot = first + forms[record];
      if (kind === NUMBER) column.set(slot, value);
      else if (kind === CODE) column.set(slot, (this.#codes[place] as KnownCodes).textOf(value));
      else if (kind === STRING) {
        const text = column as StringColumn;
        text.setFrom(slot, text.probe.loadBytes(this.#strings, stringStart, value), 0);
      } else column.set(slot, kind === NULL ? null : this.#bigints[value]);
    }
  }

  clear(): void {
    this.count = 0;
    this.stringBytes = 0;
    this.#bigints = [];
    for (const codes of this.#codes) codes?.restart();
    if (this.rows.length > 2 * MAX_FULL_RECORDS) this.#resize(INITIAL_RECORDS);
    if (this.#strings.length > 8 * INITIAL_STRING_BYTES) this.#strings = Buffer.alloc(INITIAL_STRING_BYTES);
  }

  #add(row: number, head: number, value: number): void {
    const record = this.count;
    if (record === this.rows.length && !this.#grow()) return;
    this.rows[record] = row;
    this.heads[record] = head;
    this.#values[record] = value;
    this.count = record + 1;
  }

  #addBytes(row: number, place: number, source: Buffer, start: number, length: number): void {
    const end = this.stringBytes + length;
    if (end > this.#strings.length && !this.#growStrings(end)) return;
    copyBytes(source, start, length, this.#strings, this.stringBytes);
    this.stringBytes = end;
    this.#add(row, (place << KIND_BITS) | STRING, length);
  }

  #grow(): boolean {
    this.isIncomplete ||= this.count >= this.limit;
    if (!this.isIncomplete) this.#resize(2 * this.count);
    return !this.isIncomplete;
  }

  #growStrings(bytes: number): boolean {
    this.isIncomplete ||= this.stringBytes > MAX_STRING_BYTES;
    if (!this.isIncomplete) this.#strings = Buffer.concat([this.#strings], 2 * bytes);
    return !this.isIncomplete;
  }

  #resize(records: number): void {
    const [rows, heads, values] = [new Int32Array(records), new Int32Array(records), new Float64Array(records)];
    rows.set(this.rows.subarray(0, this.count));
    heads.set(this.heads.subarray(0, this.count));
    values.set(this.#values.subarray(0, this.count));
    [this.rows, this.heads, this.#values] = [rows, heads, values];
  }
}
