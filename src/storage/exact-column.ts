import { Segment } from '../memory/segment.ts';
import { type Exact, limbsFor, readLimbs, writeLimbs } from '../values/exact.ts';
import type { Datum } from '../values/types.ts';
import type { Column, ColumnOwner } from './column.ts';
import { BLOCK_SHIFT, type ColumnLayout, type ExactShape, NULL_PATTERNS, NULL_TOP_LIMB } from './layout.ts';
import { copyOfZones, type Summary, summarize, zonesFor } from './zones.ts';

/** By width. */
export const NARROW_ARRAYS = [Int8Array, Int16Array, Int32Array, Float64Array];
type NarrowArray = Int8Array | Int16Array | Int32Array | Float64Array;

/** A width is the base 2 logarithm of a value's bytes, except for `LIMBS`. */
const INT8 = 0;
const INT16 = 1;
const INT32 = 2;
const FLOAT64 = 3;
const LIMBS = 4;
const WIDTH_NAMES = ['int8', 'int16', 'int32', 'float64', 'int64'] as const;
const MAX_MAGNITUDES = [2 ** 7 - 1, 2 ** 15 - 1, 2 ** 31 - 1, Number.MAX_SAFE_INTEGER, Infinity];
const { int8: NULL_INT8, int16: NULL_INT16, int32: NULL_INT32 } = NULL_PATTERNS;

const NO_CELLS = new Float64Array(0);

/** The smallest 2^k - 1 that is not below the magnitude. */
function boundFor(magnitude: number): number {
  if (magnitude > Number.MAX_SAFE_INTEGER) return Infinity;
  let bound = 0;
  while (bound < magnitude) bound = bound * 2 + 1;
  return bound;
}

/**
 * Integers at the narrowest width that has held all of them so far.
 *
 * Invariant: a value lies within its block's zone, a zone within `[min, max]`, and those within the width. So a write
 * that is inside its zone needs no other check.
 */
export class ExactColumn implements Column {
  isKeyed = false;
  /** The values as they are stored, with NULL as its pattern. It is empty if they are limbs, and is often replaced. */
  cells: NarrowArray = NO_CELLS;
  readonly #owner: ColumnOwner;
  #values: Segment;
  #zones = zonesFor(0);
  #width = INT8;
  #limbs = 1;
  #min = 0;
  #max = 0;
  #hasNulls = false;
  #reservedRows = 0;

  constructor(owner: ColumnOwner) {
    this.#owner = owner;
    this.#values = new Segment(owner.memory);
    this.#exposeCells();
  }

  get(row: number): Exact | null {
    const values = this.#values;
    switch (this.#width) {
      case INT8: {
        const value = values.int8[row];
        return value === NULL_INT8 ? null : value;
      }
      case INT16: {
        const value = values.int16[row];
        return value === NULL_INT16 ? null : value;
      }
      case INT32: {
        const value = values.int32[row];
        return value === NULL_INT32 ? null : value;
      }
      case FLOAT64: {
        const value = values.float64[row];
        return Number.isNaN(value) ? null : value;
      }
      default:
        return this.#getLimbs(row);
    }
  }

  peek(row: number): number {
    return this.#width === LIMBS ? 0 : this.#values.int8[row << this.#width];
  }

  set(row: number, datum: Datum): void {
    if (typeof datum !== 'number') {
      this.#setUnusual(row, datum as bigint | null);
      return;
    }
    const zones = this.#zones;
    const zone = (row >>> BLOCK_SHIFT) << 1;
    if (datum < zones[zone] || datum > zones[zone + 1]) this.#cover(zone, datum, datum);
    this.#write(row, datum);
  }

  /** Sets rows of one block, from `first` on, to the safe integers from `start` on. It suits short runs too. */
  setRun(first: number, source: Float64Array, start: number, count: number): void {
    if (count === 0) return;
    let low = source[start];
    let high = low;
    for (let at = start + 1; at < start + count; at++) {
      if (source[at] < low) low = source[at];
      if (source[at] > high) high = source[at];
    }
    this.#cover((first >>> BLOCK_SHIFT) << 1, low, high);
    const width = this.#width;
    if (width === LIMBS) {
      for (let at = 0; at < count; at++) this.#writeLimbs(first + at, source[start + at]);
      return;
    }
    this.#values.touchRange(first * 2 ** width, count << width);
    const { int8, int16, int32, float64 } = this.#values;
    if (width === INT32) for (let at = 0; at < count; at++) int32[first + at] = source[start + at];
    else if (width === INT16) for (let at = 0; at < count; at++) int16[first + at] = source[start + at];
    else if (width === INT8) for (let at = 0; at < count; at++) int8[first + at] = source[start + at];
    else for (let at = 0; at < count; at++) float64[first + at] = source[start + at];
  }

  /** Sets rows of one block, from `first` on. NULL is the pattern of the array's own width. */
  setBlock(first: number, source: NarrowArray, summary?: Summary): void {
    const width = Math.log2(source.BYTES_PER_ELEMENT);
    const nullPattern = nullPatternOf(width);
    const { low, high, hasNulls } = summary ?? summarize(source, nullPattern);
    if (low <= high) this.#cover((first >>> BLOCK_SHIFT) << 1, low, high);
    if (hasNulls) this.#allowNulls();
    if (this.#width !== LIMBS) this.#copyIn(first, source);
    if (this.#width === width || (this.#width !== LIMBS && !hasNulls)) return;
    for (let at = 0; at < source.length; at++) {
      if (source[at] === nullPattern || Number.isNaN(source[at])) this.#writeNull(first + at);
      else this.#write(first + at, source[at]);
    }
  }

  /** The same for values of `limbs` words each. */
  setWideBlock(first: number, source: BigInt64Array, limbs: number): void {
    const rows = source.length / limbs;
    if (this.#width !== LIMBS || this.#limbs > 1 || limbs > 1) {
      for (let at = 0; at < rows; at++) this.set(first + at, readNullable(source, at, limbs));
      return;
    }
    const halves = new Int32Array(source.buffer, source.byteOffset, 2 * rows);
    const zone = (first >>> BLOCK_SHIFT) << 1;
    for (let at = 0; at < rows; at++) {
      // Rounded only beyond the safe integers, where the side is all that counts.
      const value = halves[2 * at + 1] * 2 ** 32 + (halves[2 * at] >>> 0);
      if (halves[2 * at + 1] === NULL_INT32 && halves[2 * at] === 0) this.#allowNulls();
      else if (Number.isSafeInteger(value)) this.#cover(zone, value, value);
      else this.#coverUnsafe(zone, value > 0);
    }
    this.#values.write(first * 8, source);
  }

  copyBlock(first: number, source: this, start: number, count: number): void {
    const { int8, int16, int32, float64, int64 } = source.#values;
    const limbs = source.#limbs;
    if (source.#width === LIMBS)
      this.setWideBlock(first, int64.subarray(start * limbs, (start + count) * limbs), limbs);
    else this.setBlock(first, [int8, int16, int32, float64][source.#width].subarray(start, start + count));
  }

  takeOver(source: this): void {
    this.#owner.beforeChange();
    [this.#values, source.#values] = [source.#values, this.#values];
    this.#zones = source.#zones;
    this.#takeShape(source);
    this.#exposeCells();
  }

  imitate(source: this): void {
    this.#values.imitate(source.#values);
    this.#zones = copyOfZones(source.#zones);
    this.#reservedRows = source.#reservedRows;
    this.#takeShape(source);
    this.#owner.memory.whenAwake(() => this.#exposeCells());
  }

  clear(): void {}

  reserve(rows: number): void {
    try {
      this.#values.reserve(rows * bytesPerValue(this.#width, this.#limbs));
    } finally {
      // The segment may have moved before it ran out of memory.
      this.#exposeCells();
    }
    this.#zones = zonesFor(rows, this.#zones);
    this.#reservedRows = rows;
  }

  shape(): ExactShape {
    const width = WIDTH_NAMES[this.#width];
    return { kind: 'exact', width, limbs: this.#limbs, min: this.#min, max: this.#max, hasNulls: this.#hasNulls };
  }

  layout(): ColumnLayout<Segment> {
    return { values: this.#values, zones: this.#zones };
  }

  free(): void {
    this.#values.free();
    this.cells = NO_CELLS;
  }

  #exposeCells(): void {
    const { int8, int16, int32, float64 } = this.#values;
    this.cells = [int8, int16, int32, float64, NO_CELLS][this.#width];
  }

  #takeShape(source: this): void {
    this.#width = source.#width;
    this.#limbs = source.#limbs;
    this.#min = source.#min;
    this.#max = source.#max;
    this.#hasNulls = source.#hasNulls;
  }

  #write(row: number, value: number): void {
    const values = this.#values;
    const width = this.#width;
    if (width === LIMBS) {
      this.#writeLimbs(row, value);
      return;
    }
    values.touch(row << width, 1 << width);
    if (width === INT32) values.int32[row] = value;
    else if (width === INT16) values.int16[row] = value;
    else if (width === INT8) values.int8[row] = value;
    else values.float64[row] = value;
  }

  #getLimbs(row: number): Exact | null {
    return readNullable(this.#values.int64, row, this.#limbs);
  }

  #copyIn(first: number, source: NarrowArray): void {
    const Type = NARROW_ARRAYS[this.#width];
    this.#values.write(first * Type.BYTES_PER_ELEMENT, source instanceof Type ? source : new Type(source));
  }

  #allowNulls(): void {
    if (!this.#hasNulls) this.#owner.beforeChange();
    this.#hasNulls = true;
  }

  #writeLimbs(row: number, value: Exact): void {
    const limbs = this.#limbs;
    this.#values.touchRange(row * limbs * 8, limbs * 8);
    writeLimbs(this.#values.int64, row * limbs, limbs, value);
  }

  #setUnusual(row: number, datum: bigint | null): void {
    if (datum === null) {
      this.#allowNulls();
      this.#writeNull(row);
      return;
    }
    const limbs = limbsFor(datum);
    if (limbs > this.#limbs) this.#widen(LIMBS, limbs);
    this.#coverUnsafe((row >>> BLOCK_SHIFT) << 1, datum > 0);
    this.#writeLimbs(row, datum);
  }

  /** Doubles cannot bound a bigint closely, but can tell which side of the safe integers it is on. */
  #coverUnsafe(zone: number, isPositive: boolean): void {
    if (isPositive) this.#cover(zone, Number.MAX_SAFE_INTEGER, Infinity);
    else this.#cover(zone, -Infinity, -Number.MAX_SAFE_INTEGER);
  }

  #writeNull(row: number): void {
    if (this.#width === LIMBS) this.#writeLimbs(row, NULL_TOP_LIMB << BigInt(64 * (this.#limbs - 1)));
    else this.#write(row, nullPatternOf(this.#width));
  }

  #cover(zone: number, low: number, high: number): void {
    if (low < this.#min || high > this.#max) this.#extendBounds(low, high);
    const zones = this.#zones;
    if (low < zones[zone]) zones[zone] = low;
    if (high > zones[zone + 1]) zones[zone + 1] = high;
  }

  #extendBounds(low: number, high: number): void {
    const min = Math.min(this.#min, 0 - boundFor(-low));
    const max = Math.max(this.#max, boundFor(high));
    const width = MAX_MAGNITUDES.findIndex((magnitude) => magnitude >= Math.max(-min, max));
    this.#owner.beforeChange();
    if (width > this.#width) this.#widen(width, this.#limbs);
    this.#min = min;
    this.#max = max;
  }

  #widen(width: number, limbs: number): void {
    this.#owner.beforeChange();
    const wider = new ExactColumn(this.#owner);
    wider.#width = width;
    wider.#limbs = limbs;
    try {
      wider.#values.reserve(this.#reservedRows * bytesPerValue(width, limbs));
    } catch (error) {
      wider.free();
      throw error;
    }
    const writtenRows = Math.ceil(this.#values.writtenBytes / bytesPerValue(this.#width, this.#limbs));
    for (let row = 0, end = Math.min(writtenRows, this.#reservedRows); row < end; row++) {
      const value = this.get(row);
      if (value === null) wider.#writeNull(row);
      else if (typeof value === 'number') wider.#write(row, value);
      else wider.#writeLimbs(row, value);
    }
    this.#values.free();
    this.#values = wider.#values;
    this.#width = width;
    this.#limbs = limbs;
    this.#exposeCells();
  }
}

function nullPatternOf(width: number): number {
  return width === FLOAT64 ? NaN : -MAX_MAGNITUDES[width] - 1;
}

function readNullable(words: BigInt64Array, row: number, limbs: number): Exact | null {
  return words[(row + 1) * limbs - 1] === NULL_TOP_LIMB ? null : readLimbs(words, row * limbs, limbs);
}

function bytesPerValue(width: number, limbs: number): number {
  return width === LIMBS ? limbs * 8 : 1 << width;
}
