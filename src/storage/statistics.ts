/**
 * What the optimiser knows of a table's values. Writes pay nothing for it: it is gathered when it is asked for, and
 * gathered again once a spot check finds that the table has moved on.
 */

import type { Exact } from '../values/exact.ts';
import { digestExact, digestFloat } from '../values/hashing.ts';
import { addChore } from './chores.ts';
import type { Column } from './column.ts';
import { ExactColumn } from './exact-column.ts';
import { HyperLogLog } from './hyperloglog.ts';
import { StringColumn } from './string-column.ts';
import type { Table } from './table.ts';

const SAMPLE_ROWS = 1024;
const WITNESS_ROWS = 32;
const NEIGHBOUR_ROWS = 1021;
/** A table has moved on when this share of its size, or of the witnesses' values, has changed. */
const MAX_DRIFT = 0.3;
/** A sketch takes in this many rows at a time, between other events. */
const SKETCH_SLICE_ROWS = 1 << 14;
/** Plans are made again if a count turns out to be off by more than this factor. */
const MAX_ERROR_FACTOR = 2;

function isNear(count: number, other: number): boolean {
  return Math.max(count / other, other / count) <= MAX_ERROR_FACTOR;
}

function digestAt(column: Column, row: number): number {
  if (column instanceof StringColumn) return column.strings.hash(column.indexOf(row));
  const datum = column.get(row);
  if (datum === null) return -1;
  return column instanceof ExactColumn ? digestExact(datum as Exact) : digestFloat(datum as number);
}

/** Rows from all over the table: one from each of as many equal stretches, so that no period in the data can skew it. */
export function sampleRows({ slots, memory }: Table, size = SAMPLE_ROWS): number[] {
  memory.wake();
  const stride = Math.max(1, slots.count / size);
  const rows: number[] = [];
  for (let at = 0; at < Math.min(size, slots.count); at++) {
    const row = Math.floor((at + ((at * at * Math.SQRT2) % 1)) * stride);
    if (row < slots.count && slots.isLive(row)) rows.push(row);
  }
  return rows;
}

/** The number of distinct values in one column. A sample gives it at once, and a sketch of every row then corrects it. */
class DistinctCount {
  value: number;
  readonly #table: Table;
  readonly #column: Column;
  readonly #rowCount: number;
  readonly #guess: number;
  readonly #witnesses: readonly (readonly [row: number, digest: number])[];
  #isWanted = true;

  /** `onChange` is called if the value is, or comes to be, far from what plans may have been made with. */
  constructor(table: Table, column: Column, previous: DistinctCount | undefined, onChange: () => void) {
    this.#table = table;
    this.#column = column;
    this.#rowCount = table.slots.rowCount;
    this.#witnesses = sampleRows(table, WITNESS_ROWS).map((row) => [row, digestAt(column, row)]);
    const { guess, isSure } = this.#fromSample();
    const isAsBefore = previous !== undefined && isNear(guess, previous.#guess);
    this.#guess = isAsBefore ? previous.#guess : guess;
    // A sample that looks as the last one did will be as far off as that was.
    this.value = isAsBefore && !isSure ? previous.value : guess;
    if (previous !== undefined && !isAsBefore) onChange();
    if (isSure) return;
    this.#sketch((count) => {
      if (!isNear(count, this.value)) onChange();
      this.value = count;
    });
  }

  /** Once it is not, it does no more work. */
  isCurrent(): boolean {
    const { slots, memory } = this.#table;
    memory.wake();
    const changed = this.#witnesses.filter(
      ([row, digest]) => row >= slots.count || !slots.isLive(row) || digestAt(this.#column, row) !== digest,
    );
    this.#isWanted &&=
      Math.abs(slots.rowCount - this.#rowCount) <= MAX_DRIFT * this.#rowCount &&
      changed.length <= MAX_DRIFT * this.#witnesses.length;
    return this.#isWanted;
  }

  /** Chao's estimator, capped by the number of runs of equal values, which tells much about a column that is in order. */
  #fromSample(): { guess: number; isSure: boolean } {
    const { slots } = this.#table;
    const rows = sampleRows(this.#table);
    const counts = new Map<number, number>();
    let runStarts = 0;
    for (const row of rows) {
      const digest = digestAt(this.#column, row);
      counts.set(digest, (counts.get(digest) ?? 0) + 1);
      if (row === 0 || !slots.isLive(row - 1) || digestAt(this.#column, row - 1) !== digest) runStarts++;
    }
    const frequencies = [...counts.values()];
    const [once, twice] = [1, 2].map((times) => frequencies.filter((count) => count === times).length);
    if (slots.count <= SAMPLE_ROWS || once === 0) return { guess: Math.max(counts.size, 1), isSure: true };
    const unseen = twice === 0 && once > rows.length / 2 ? Infinity : (once * once) / (2 * twice + 2);
    const runs = (this.#rowCount * (runStarts + 1)) / (rows.length + 1);
    const shape = this.#column.shape();
    const span = shape.kind === 'exact' ? shape.max - shape.min + 1 : Infinity;
    return { guess: Math.max(counts.size, Math.min(counts.size + unseen, runs, span)), isSure: false };
  }

  #sketch(finish: (count: number) => void): void {
    const sketch = new HyperLogLog();
    let row = 0;
    addChore(() => {
      const { slots, memory, isDropped } = this.#table;
      if (isDropped || !this.#isWanted) return false;
      memory.wake();
      const end = Math.min(row + SKETCH_SLICE_ROWS, slots.count);
      for (; row < end; row++) if (slots.isLive(row)) sketch.add(digestAt(this.#column, row));
      if (end < slots.count) return true;
      finish(Math.max(1, Math.min(sketch.count, slots.rowCount)));
      return false;
    });
  }
}

export class Statistics {
  readonly #table: Table;
  readonly #counts = new Map<number, DistinctCount>();
  #version = 0;

  constructor(table: Table) {
    this.#table = table;
  }

  /** It changes when plans that were made from these statistics should be made again. */
  checkVersion(): number {
    for (const position of this.#counts.keys()) this.distinctValues(position);
    return this.#version;
  }

  /** The share of a column's range that the values of neighbouring rows are spread over: about 0 if it is in order. */
  scatter(position: number): number {
    const { columns, slots, isDropped } = this.#table;
    const column = columns[position];
    if (isDropped || column instanceof StringColumn) return 1;
    const rows = sampleRows(this.#table, WITNESS_ROWS).filter((row) => row + NEIGHBOUR_ROWS < slots.count);
    const values = rows.map((row) => Number(column.get(row)));
    const steps = rows.map((row, at) => Math.abs(Number(column.get(row + NEIGHBOUR_ROWS)) - values[at]));
    const medianStep = steps.sort((a, b) => a - b)[steps.length >> 1];
    // Two random points of a range lie about a quarter of it apart, or more.
    return Math.min(1, (4 * medianStep + 1) / (Math.max(...values) - Math.min(...values) + 1)) || 0;
  }

  /** `undefined` for a table that lives on only in snapshots. */
  distinctValues(position: number): number | undefined {
    const table = this.#table;
    if (table.isDropped) return undefined;
    const isKey = table.indexes.some(({ schema }) => schema.unique && schema.columns.every((own) => own === position));
    if (isKey && !table.schemas[position].nullable) return Math.max(1, table.slots.rowCount);
    let count = this.#counts.get(position);
    if (count === undefined || !count.isCurrent()) {
      count = new DistinctCount(table, table.columns[position], count, () => this.#version++);
      this.#counts.set(position, count);
    }
    return count.value;
  }
}
