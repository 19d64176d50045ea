import type { Memory } from '../../memory/memory.ts';
import type { Exact } from '../../values/exact.ts';
import type { Datum } from '../../values/types.ts';
import type { Column } from '../column.ts';
import { ExactColumn } from '../exact-column.ts';
import type { IndexSchema } from '../schema.ts';
import type { Slots } from '../slots.ts';
import { StringColumn } from '../string-column.ts';
import { Distances, mixPrefix } from './distances.ts';
import { Key, type KeySource } from './key.ts';
import { NO_ROW, RadixTree } from './radix-tree.ts';

export interface Bound {
  /** Values for the columns that follow the prefix. */
  readonly datums: readonly Datum[];
  readonly inclusive: boolean;
}

/** The rows that start with `prefix`, between two bounds. NULL sorts after every value. */
export interface IndexRange {
  readonly prefix: readonly Datum[];
  readonly low?: Bound | undefined;
  readonly high?: Bound | undefined;
}

const probe = new Key();
const found = new Key();
const oneRow = new Int32Array(1);

function appendCell(key: Key, column: Column, row: number): void {
  if (column instanceof ExactColumn) key.appendExact(column.get(row));
  else if (column instanceof StringColumn) key.appendString(column.strings, column.indexOf(row));
  else key.appendFloat(column.get(row) as number | null);
}

function appendDatum(key: Key, column: Column, datum: Datum): void {
  if (column instanceof ExactColumn) key.appendExact(datum as Exact | null);
  else if (column instanceof StringColumn) key.appendString(column.probe.load(datum as string | null), 0);
  else key.appendFloat(datum as number | null);
}

function loadCells(key: Key, columns: readonly Column[], row: number): Key {
  key.reset();
  for (let index = 0; index < columns.length; index++) appendCell(key, columns[index], row);
  return key;
}

function hasValues(columns: readonly ExactColumn[], row: number, datums: readonly Datum[]): boolean {
  for (let at = 0; at < columns.length; at++) if (columns[at].get(row) !== datums[at]) return false;
  return true;
}

/** Of all but the last value. */
function hashOfPrefix(datums: readonly Datum[]): number {
  let hash = 0;
  for (let at = 0; at < datums.length - 1; at++) {
    const datum = datums[at];
    hash = mixPrefix(hash, typeof datum === 'number' ? datum : 0);
  }
  return hash;
}

/** What is needed to find rows by an index. A transaction has its own, which answers as of its snapshot. */
export interface IndexReader extends KeySource {
  readonly schema: IndexSchema;
  find(datums: readonly Datum[]): number;
  findExact(datum: Exact): number;
  loadBounds(range: IndexRange, low: Key, high: Key): void;
  collect(low: Key, high: Key, step: number, rows: Int32Array, limit: number): number;
}

/**
 * A table's rows in the order of some of its columns. Keys that may repeat end in their row's number.
 *
 * A lookup may go straight to a live row that has the key, so such a row must be in the index, or be on its way in.
 */
export class Index implements IndexReader {
  readonly schema: IndexSchema;
  readonly columns: readonly Column[];
  readonly #tree: RadixTree;
  readonly #slots: Slots;
  /** `columns` again, if they are all exact. Such keys are compared as numbers, and their rows can be guessed. */
  readonly #exactColumns: readonly ExactColumn[] | undefined;
  #distances: Distances | undefined;

  constructor(memory: Memory, schema: IndexSchema, tableColumns: readonly Column[], slots: Slots) {
    this.#slots = slots;
    this.schema = schema;
    this.columns = schema.columns.map((position) => tableColumns[position]);
    this.#exactColumns = this.columns.every((column) => column instanceof ExactColumn) ? this.columns : undefined;
    this.#tree = new RadixTree(memory, this);
  }

  loadKey(row: number, key: Key): Key {
    const exact = this.#exactColumns;
    if (exact === undefined) loadCells(key, this.columns, row);
    else {
      key.reset();
      for (let at = 0; at < exact.length; at++) key.appendExact(exact[at].get(row));
    }
    if (!this.schema.unique || key.hasNull) key.appendExact(row);
    return key;
  }

  /** Replaces the key with the one that these values make, without a row's number. */
  loadValues(datums: readonly Datum[], key: Key): Key {
    return this.#appendDatums(key.reset(), datums, 0);
  }

  /** Returns whether it did: not if another row has the same unique key. */
  add(row: number): boolean {
    return this.#tree.insert(this.loadKey(row, probe), row) === NO_ROW;
  }

  /** Adds all of the table's rows to a new index. Returns the first that repeats a unique key, or `NO_ROW`. */
  fill(): number {
    return this.#tree.fill(this.#slots);
  }

  /** Stands in for `fill`, in a table that has imitated that of `source`. */
  imitate(source: Index): void {
    this.#tree.imitate(source.#tree);
  }

  /** The row need not be in the index. */
  remove(row: number): void {
    this.#tree.remove(this.loadKey(row, probe), row);
  }

  /** For a unique index: the row with these values, none of them NULL, or `NO_ROW`. */
  find(datums: readonly Datum[]): number {
    const columns = this.#exactColumns;
    const last = datums[datums.length - 1];
    if (columns === undefined || typeof last !== 'number' || datums.length !== columns.length) {
      return this.#findKey(this.#appendDatums(probe.reset(), datums, 0));
    }
    const prefixHash = hashOfPrefix(datums);
    this.#distances ??= new Distances(columns.length > 1);
    const guess = this.guess(prefixHash, last);
    if (guess !== NO_ROW && hasValues(columns, guess, datums)) return guess;
    probe.reset();
    for (let at = 0; at < datums.length; at++) probe.appendExact(datums[at] as Exact | null);
    const row = this.#tree.candidate(probe);
    if (row === NO_ROW || !hasValues(columns, row, datums)) return NO_ROW;
    this.#distances.learn(prefixHash, last, row);
    return row;
  }

  /** `find` for a key of one exact column, without the array. */
  findExact(datum: Exact): number {
    if (typeof datum !== 'number') return this.find([datum]);
    const column = this.columns[0] as ExactColumn;
    this.#distances ??= new Distances(false);
    const guess = this.guess(0, datum);
    if (guess !== NO_ROW && column.get(guess) === datum) return guess;
    probe.reset().appendExact(datum);
    const row = this.#tree.candidate(probe);
    if (row === NO_ROW || column.get(row) !== datum) return NO_ROW;
    this.#distances.learn(0, datum, row);
    return row;
  }

  /** A live row that is likely to have a key of exact values, or `NO_ROW`. The caller must check that it does. */
  guess(prefixHash: number, last: number): number {
    const row = this.#distances?.guess(prefixHash, last) ?? NO_ROW;
    return row >= 0 && row < this.#slots.count && this.#slots.isLive(row) ? row : NO_ROW;
  }

  /** Some row that starts with these values, or `NO_ROW`. */
  findFirst(prefix: readonly Datum[]): number {
    this.loadBounds({ prefix }, probe, found);
    return this.#tree.collect(probe, found, 1, oneRow, 1) === 0 ? NO_ROW : oneRow[0];
  }

  /** Every row that starts with these values. */
  findAll(prefix: readonly Datum[]): number[] {
    for (let limit = 16; ; limit *= 8) {
      const rows = new Int32Array(limit);
      this.loadBounds({ prefix }, probe, found);
      const count = this.#tree.collect(probe, found, 1, rows, limit);
      if (count < limit) return Array.from(rows.subarray(0, count));
    }
  }

  /** Sets `low` and `high` to the keys `[low, high)` of the range. */
  loadBounds({ prefix, low: from, high: to }: IndexRange, low: Key, high: Key): void {
    high.copyFrom(this.#appendDatums(low.reset(), prefix, 0));
    if (from !== undefined) this.#appendDatums(low, from.datums, prefix.length);
    if (from?.inclusive === false) low.appendAfterAll();
    if (to !== undefined) this.#appendDatums(high, to.datums, prefix.length);
    if (to?.inclusive !== false) high.appendAfterAll();
  }

  collect(low: Key, high: Key, step: number, rows: Int32Array, limit: number): number {
    return this.#tree.collect(low, high, step, rows, limit);
  }

  free(): void {
    this.#tree.free();
  }

  #findKey(key: Key): number {
    const row = this.#tree.candidate(key);
    return row !== NO_ROW && key.mismatch(loadCells(found, this.columns, row)) < 0 ? row : NO_ROW;
  }

  #appendDatums(key: Key, datums: readonly Datum[], firstColumn: number): Key {
    for (let index = 0; index < datums.length; index++)
      appendDatum(key, this.columns[firstColumn + index], datums[index]);
    return key;
  }
}
