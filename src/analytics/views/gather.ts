/** Fetches the cells of scattered rows, many at a time so that their cache misses overlap, and stores them in a log. */

import { addon } from '../../../bindings/addon.ts';
import type { Segment } from '../../memory/segment.ts';
import type { Column } from '../../storage/column.ts';
import type { Dictionary } from '../../storage/dictionary.ts';
import type { ExactColumn } from '../../storage/exact-column.ts';
import { FloatColumn } from '../../storage/float-column.ts';
import { BLOCK_ROWS, rowsLeftInBlock } from '../../storage/layout.ts';
import { StringColumn } from '../../storage/string-column.ts';
import type { Summary } from '../../storage/zones.ts';

/** Values or codes, as a column stores them. */
export type Cells = Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

/** Fewer cells are not worth what it costs to set a block. */
const MIN_BLOCK_ROWS = 64;
/** With this many it is cheaper to look up every string of a dictionary than to find out which are used. */
const MIN_CELLS_PER_STRING = 16;

const ARRAYS = { int8: Int8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array, float64: Float64Array };
const ALL_ZERO: Summary = { low: 0, high: 0, hasNulls: false };

const scratch = new ArrayBuffer(128 * BLOCK_ROWS);
const picks = new Int32Array(BLOCK_ROWS);
const zeros = new Int32Array(2 * BLOCK_ROWS);

/** Calls `set` for each part of some new slots that lies in one block. `start` and `end` count from the first of them. */
export function byBlocks(first: number, count: number, set: (slot: number, start: number, end: number) => void): void {
  for (let done = 0; done < count; done += rowsLeftInBlock(first + done))
    set(first + done, done, Math.min(count, done + rowsLeftInBlock(first + done)));
}

/**
 * For each column the cells of some rows, which last until the next call, or nothing if they have to go one by one.
 * `isRepeated` says that the second half of the rows is the same as the first.
 */
export function gatherCells(
  columns: readonly (Column | undefined)[],
  rows: Int32Array,
  isRepeated: boolean,
): (Cells | undefined)[] {
  let usedBytes = 0;
  return columns.map((column) => {
    if (column === undefined || rows.length < MIN_BLOCK_ROWS) return undefined;
    const shape = column.shape();
    if (shape.kind === 'strings' || shape.width === 'int64') return undefined;
    const Type = ARRAYS[shape.width];
    const bytes = rows.length * Type.BYTES_PER_ELEMENT;
    const room =
      usedBytes + bytes <= scratch.byteLength ? new Uint8Array(scratch, usedBytes, bytes) : new Uint8Array(bytes);
    usedBytes += Math.ceil(bytes / 8) * 8;
    addon.gatherCells(
      (column.layout().values as Segment).bytes,
      room,
      isRepeated ? rows.subarray(0, rows.length / 2) : rows,
      Type.BYTES_PER_ELEMENT,
    );
    if (isRepeated) room.copyWithin(bytes / 2, 0, bytes / 2);
    return new Type(room.buffer, room.byteOffset, rows.length);
  });
}

function storeCodes(to: StringColumn, first: number, from: StringColumn, codes: Cells): void {
  const some = picks.subarray(0, codes.length);
  some.set(codes);
  const areFew = (from.dictionary as Dictionary).size * MIN_CELLS_PER_STRING <= codes.length;
  if (!areFew || !to.setBlockUncounted(first, from, some)) to.setBlock(first, from.strings, some);
}

/** The cells must be ones that `from` has held. A log has no use for close zones, so its bounds serve for them all. */
export function storeCells(to: Column, first: number, from: Column, cells: Cells): void {
  const shape = from.shape();
  byBlocks(first, cells.length, (slot, start, end) => {
    const block = cells.subarray(start, end);
    if (shape.kind === 'float') {
      const words = new Int32Array(block.buffer, block.byteOffset, block.byteLength / 4);
      const summary = { low: -Infinity, high: Infinity, hasNulls: shape.hasNulls || shape.hasNaN };
      (to as FloatColumn).setBlock(slot, words, summary);
    } else if (shape.kind === 'exact') {
      const summary = { low: shape.min, high: shape.max, hasNulls: shape.hasNulls };
      (to as ExactColumn).setBlock(slot, block as Exclude<Cells, Float32Array>, summary);
    } else storeCodes(to as StringColumn, slot, from as StringColumn, block);
  });
}

export function copyOneByOne(to: Column, first: number, from: Column, rows: Int32Array): void {
  rows.forEach((row, at) => {
    if (from instanceof StringColumn) (to as StringColumn).setFrom(first + at, from.strings, from.indexOf(row));
    else to.set(first + at, from.get(row));
  });
}

/** For a column of numbers. */
export function storeZeros(to: Column, first: number, count: number): void {
  const words = to instanceof FloatColumn && to.shape().width === 'float64' ? 2 : 1;
  byBlocks(first, count, (slot, start, end) =>
    (to as FloatColumn | ExactColumn).setBlock(slot, zeros.subarray(0, (end - start) * words), ALL_ZERO),
  );
}
