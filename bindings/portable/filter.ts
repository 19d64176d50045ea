/**
 * The filter kernels, as `Addon` describes them. Each works out 32 rows at a time, with no branch on their values.
 * Integers and floats have separate loops, because V8 stops inlining a load that has seen over four kinds of array.
 */
import type { FilterColumn } from '../addon.ts';

type IntegerColumn = Int8Array | Int16Array | Int32Array;

const WORD_ROWS = 32;
const MAX_INT32 = 2 ** 31 - 1;
const MIN_INT32 = -(2 ** 31);

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** A mask has whole 64-bit words, at any alignment. */
function wordsOf(mask: Uint8Array, count: number): DataView {
  return new DataView(mask.buffer, mask.byteOffset, Math.ceil(count / 64) * 8);
}

/** `match` gives the bits of the rows in [from, to), which are at most 32. */
function fillMask(
  begin: number,
  count: number,
  mask: Uint8Array,
  intersect: boolean,
  match: (from: number, to: number) => number,
): number {
  const words = wordsOf(mask, count);
  const end = begin + count;
  let matches = 0;
  for (let at = 0, from = begin; at < words.byteLength; at += 4, from += WORD_ROWS) {
    const before = intersect ? words.getInt32(at, true) : -1;
    const word = before === 0 ? 0 : before & match(from, Math.min(from + WORD_ROWS, end));
    words.setInt32(at, word, true);
    matches += bitCount(word);
  }
  return matches;
}

/** Modulo 2^32, a value below `low` lies further above it than any in the range. */
function matchIntegers(column: IntegerColumn, from: number, to: number, low: number, span: number): number {
  let word = 0;
  for (let row = to - 1; row >= from; row--) word = (word << 1) | +((column[row] - low) >>> 0 <= span >>> 0);
  return word;
}

function matchFloats(column: Float32Array | Float64Array, from: number, to: number, low: number, high: number): number {
  let word = 0;
  for (let row = to - 1; row >= from; row--) word = (word << 1) | (+(column[row] >= low) & +(column[row] <= high));
  return word;
}

function matchMembers(column: IntegerColumn, from: number, to: number, bits: Int32Array, min: number): number {
  let word = 0;
  for (let row = to - 1; row >= from; row--) {
    const bit = (column[row] - min) | 0;
    word = (word << 1) | (column[row] >= min && bit >>> 5 < bits.length ? (bits[bit >>> 5] >>> bit) & 1 : 0);
  }
  return word;
}

export function maskRange(
  column: FilterColumn,
  begin: number,
  count: number,
  low: number,
  high: number,
  mask: Uint8Array,
  intersect: boolean,
): number {
  if (column instanceof Float64Array || column instanceof Float32Array)
    return fillMask(begin, count, mask, intersect, (from, to) => matchFloats(column, from, to, low, high));
  const least = Math.max(Math.ceil(low), MIN_INT32);
  const span = Math.min(Math.floor(high), MAX_INT32) - least;
  if (!(span >= 0)) return fillMask(begin, count, mask, false, () => 0);
  return fillMask(begin, count, mask, intersect, (from, to) => matchIntegers(column, from, to, least | 0, span | 0));
}

export function maskMembers(
  column: IntegerColumn,
  begin: number,
  count: number,
  bits: Int32Array,
  min: number,
  mask: Uint8Array,
  intersect: boolean,
): number {
  return fillMask(begin, count, mask, intersect, (from, to) => matchMembers(column, from, to, bits, min | 0));
}

export function selectMasked(mask: Uint8Array, begin: number, count: number, selection: Int32Array): number {
  const words = wordsOf(mask, count);
  let selected = 0;
  for (let row = 0; row < count; row += WORD_ROWS) {
    let word = words.getInt32(row >>> 3, true);
    if (count - row < WORD_ROWS) word &= ~(-1 << (count - row));
    for (; word !== 0; word &= word - 1) selection[selected++] = begin + row + 31 - Math.clz32(word & -word);
  }
  return selected;
}
