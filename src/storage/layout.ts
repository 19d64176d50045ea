/**
 * How a table's columns are represented, for code that reads their bytes directly.
 *
 * A *shape* holds what generated code is specialised for. It changes seldom: bounds are rounded outward to powers of
 * two, and flags only ever turn on. A *layout* adds where the bytes are.
 */

/** Rows are summarised, skipped and scheduled in blocks. */
export const BLOCK_SHIFT = 13;
export const BLOCK_ROWS = 1 << BLOCK_SHIFT;

/** This row, and those after it in its block. */
export function rowsLeftInBlock(row: number): number {
  return BLOCK_ROWS - (row % BLOCK_ROWS);
}

export type NarrowWidth = 'int8' | 'int16' | 'int32' | 'float64';
export type FloatWidth = 'float32' | 'float64';

/**
 * Integers, scaled decimals, dates and booleans. NULL is the width's most negative pattern, or NaN in a `float64`.
 * Beyond 2^53 a value takes `limbs` 64-bit words, and the bound on that side is infinite.
 */
export interface ExactShape {
  readonly kind: 'exact';
  readonly width: NarrowWidth | 'int64';
  readonly limbs: number;
  readonly min: number;
  readonly max: number;
  readonly hasNulls: boolean;
}

/** NULL is a NaN whose most significant 32 bits are `FLOAT_NULL_TAG`. */
export interface FloatShape {
  readonly kind: 'float';
  readonly width: FloatWidth;
  readonly hasNulls: boolean;
  readonly hasNaN: boolean;
}

/** Codes from 1 to `maxCode` that index an array of strings. Code 0 is NULL. */
export interface DictionaryShape {
  readonly kind: 'dictionary';
  readonly width: NarrowWidth;
  readonly maxCode: number;
  readonly hasNulls: boolean;
}

/** One string for each row. */
export interface StringShape {
  readonly kind: 'strings';
  readonly hasNulls: boolean;
}

export type ColumnShape = ExactShape | FloatShape | DictionaryShape | StringShape;

export function isSameShape(shape: ColumnShape, known: ColumnShape | undefined): boolean {
  return known !== undefined && Object.entries(shape).every(([key, value]) => Reflect.get(known, key) === value);
}

export const FLOAT_NULL_TAG = 0x7ffc0001;
export const NULL_PATTERNS = { int8: -(2 ** 7), int16: -(2 ** 15), int32: -(2 ** 31) } as const;
export const NULL_TOP_LIMB = -(2n ** 63n);

export interface TableShape {
  readonly columns: readonly ColumnShape[];
  /** Within a small factor of the number of rows. */
  readonly rowEstimate: number;
}

/** `Bytes` is a segment in the table itself, and a buffer or a handle to one for a reader. */
export interface ColumnLayout<Bytes> {
  /** Values or codes. */
  readonly values?: Bytes | undefined;
  /**
   * A lower and an upper bound for each block of `values`. They only ever widen, so they hold for every earlier
   * state too, and are shared with readers as they are.
   */
  readonly zones?: Float64Array | undefined;
  /** The rows' strings, or the dictionary's. */
  readonly headers?: Bytes | undefined;
  readonly heap?: Bytes | undefined;
  /** The number of strings in the dictionary. */
  readonly entryCount?: number | undefined;
}

export interface TableLayout<Bytes> {
  /** Deleted rows are counted too. */
  readonly slotCount: number;
  readonly columns: readonly ColumnLayout<Bytes>[];
  /** An `int8` for each slot, 1 where there is no row. Absent while every slot has one. */
  readonly tombstones: ColumnLayout<Bytes> | undefined;
}
