/** Copies the cells of scattered rows. Nearly each misses the cache, so the loops do nothing else, and the misses overlap. */

import type { Segment } from '../../memory/segment.ts';
import type { Column } from '../../storage/column.ts';
import type { ExactColumn } from '../../storage/exact-column.ts';
import type { FloatColumn } from '../../storage/float-column.ts';
import { BLOCK_ROWS, type FloatWidth, type NarrowWidth, rowsLeftInBlock } from '../../storage/layout.ts';
import { StringColumn } from '../../storage/string-column.ts';

/** Fewer cells are not worth what it costs to set a block. */
const MIN_BLOCK_ROWS = 64;

type Integers = Int8Array | Int16Array | Int32Array;

const scratch = new ArrayBuffer(8 * BLOCK_ROWS);
const picks = new Int32Array(BLOCK_ROWS);

function gather<Values extends Integers>(into: Values, values: Values, rows: Int32Array): Values {
  for (let at = 0; at < rows.length; at++) into[at] = values[rows[at]];
  return into;
}

/** A double goes as two words, so that a NaN keeps its tag. */
function gatherPairs(into: Int32Array, words: Int32Array, rows: Int32Array): Int32Array {
  for (let at = 0; at < rows.length; at++) {
    into[2 * at] = words[2 * rows[at]];
    into[2 * at + 1] = words[2 * rows[at] + 1];
  }
  return into;
}

function gatherBits(values: Segment, width: NarrowWidth | FloatWidth, rows: Int32Array): Integers {
  const { length } = rows;
  if (width === 'int8') return gather(new Int8Array(scratch, 0, length), values.int8, rows);
  if (width === 'int16') return gather(new Int16Array(scratch, 0, length), values.int16, rows);
  if (width === 'float64') return gatherPairs(new Int32Array(scratch, 0, 2 * length), values.int32, rows);
  return gather(new Int32Array(scratch, 0, length), values.int32, rows);
}

function gatherBlock(to: Column, first: number, from: Column, rows: Int32Array): void {
  const shape = from.shape();
  if (rows.length < MIN_BLOCK_ROWS || shape.kind === 'strings' || shape.width === 'int64') {
    rows.forEach((row, at) => {
      if (from instanceof StringColumn) (to as StringColumn).setFrom(first + at, from.strings, from.indexOf(row));
      else to.set(first + at, from.get(row));
    });
    return;
  }
  const bits = gatherBits(from.layout().values as Segment, shape.width, rows);
  if (shape.kind === 'float') (to as FloatColumn).setBlock(first, bits as Int32Array);
  else if (shape.kind === 'exact')
    (to as ExactColumn).setBlock(first, shape.width === 'float64' ? new Float64Array(scratch, 0, rows.length) : bits);
  else {
    picks.set(bits);
    (to as StringColumn).setBlock(first, (from as StringColumn).strings, picks.subarray(0, rows.length));
  }
}

/** Calls `set` for each part of some new slots that lies in one block. `start` and `end` count from the first of them. */
export function byBlocks(first: number, count: number, set: (slot: number, start: number, end: number) => void): void {
  for (let done = 0; done < count; done += rowsLeftInBlock(first + done))
    set(first + done, done, Math.min(count, done + rowsLeftInBlock(first + done)));
}

/** Sets new cells, from `first` on, to those of some rows in a column of the same type. */
export function gatherCells(to: Column, first: number, from: Column, rows: Int32Array): void {
  byBlocks(first, rows.length, (slot, start, end) => gatherBlock(to, slot, from, rows.subarray(start, end)));
}
