/** What the writers of all formats have in common. */

import type { ResultColumn } from '../sql/results.ts';
import { formatDecimal } from '../values/decimal.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { absolute, type Exact, powerOfTen } from '../values/exact.ts';
import type { Scalar } from '../values/text-form.ts';
import { type DecimalType, MAX_PRECISION } from '../values/types.ts';

export type Row = readonly Scalar[];
export type Value = NonNullable<Scalar>;

/** Turns rows of datums into a file's bytes. What it gives is never changed afterwards. */
export interface Encoder {
  begin(): Uint8Array;
  /** It may hold rows back, and give nothing. */
  write(rows: readonly Row[]): Uint8Array;
  end(): Uint8Array;
}

export const NOTHING = new Uint8Array(0);

/** Readers keep only one of two columns with a name, so a repeated one gets a number. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, at) => {
    if (names.indexOf(name) === at) return name;
    let number = 2;
    while (taken.has(`${name}_${number}`)) number++;
    taken.add(`${name}_${number}`);
    return `${name}_${number}`;
  });
}

/** Parquet and Arrow need a precision, which a computed decimal does not have. It gets the most that readers take. */
export function boundedDecimal(name: string, type: DecimalType): { precision: number; encode(value: Value): bigint } {
  const { precision = MAX_PRECISION, scale } = type;
  const tooLong = (what: string): StrobeError =>
    new StrobeError(SqlState.numericValueOutOfRange, `${what} in column "${name}" has more than ${precision} digits.`, {
      hint: 'Cast it to a numeric with fewer digits after the point, or to text.',
    });
  if (scale > precision) throw tooLong('The type');
  const limit = powerOfTen(precision);
  const encode = (value: Value): bigint => {
    if (absolute(value as Exact) < limit) return BigInt(value as Exact);
    throw tooLong(formatDecimal(value as Exact, { kind: 'decimal', scale }));
  };
  return { precision, encode };
}

/** Gathers rows into columns, for the formats that store groups of rows column by column. */
export class RowGroup {
  static readonly #MAX_ROWS = 1 << 16;
  /** A group is encoded in one go, so this bounds the pause as well as the memory. */
  static readonly #MAX_BYTES = 1 << 21;
  rowCount = 0;
  readonly #encoders: readonly ((value: Value) => unknown)[];
  #columns: unknown[][];
  #bytes = 0;

  constructor(columns: readonly { readonly encode: (value: Value) => unknown }[]) {
    this.#encoders = columns.map(({ encode }) => encode);
    this.#columns = columns.map(() => []);
  }

  get isFull(): boolean {
    return this.rowCount >= RowGroup.#MAX_ROWS || this.#bytes >= RowGroup.#MAX_BYTES;
  }

  add(rows: readonly Row[]): void {
    for (const [at, encode] of this.#encoders.entries()) {
      const values = this.#columns[at];
      for (const row of rows) {
        const value = row[at];
        values.push(value === null ? null : encode(value));
        this.#bytes += typeof value === 'string' ? value.length + 8 : 8;
      }
    }
    this.rowCount += rows.length;
  }

  take(): unknown[][] {
    const columns = this.#columns;
    this.#columns = columns.map(() => []);
    this.rowCount = this.#bytes = 0;
    return columns;
  }
}

export function namesOf(columns: readonly ResultColumn[]): string[] {
  return distinctNames(columns.map(({ name }) => name));
}
