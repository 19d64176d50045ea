/** What the readers of JSON, Parquet and Arrow have in common: columns whose types are known before the rows come. */

import { checkTimestamp } from '../values/calendar.ts';
import { formatClock, formatTimestamp } from '../values/datetime.ts';
import { fitDecimal, formatDecimal } from '../values/decimal.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { divideRounding, type Exact, multiply, toExact } from '../values/exact.ts';
import { arrayFromJson, jsonAsText } from '../values/json-form.ts';
import { fromText, toText } from '../values/text-form.ts';
import { type Datum, decimalType, MAX_PRECISION, type SqlType, TEXT, typeName } from '../values/types.ts';

/** From a value, never NULL, in whatever form its reader gives it. */
export type Decode<Value = never> = (value: Value) => Datum;

export interface ValueReader {
  /** That of a new table's column. */
  readonly type: SqlType;
  /** Gives datums of a declared type, or else of its own. */
  decoderFor(declared: SqlType | undefined): Decode;
}

export interface Piece {
  readonly count: number;
  /** For each column, its values. `null` and `undefined` are NULL. */
  readonly values: readonly ArrayLike<unknown>[];
  readonly bytesRead: number;
  /** The line that each row starts on, in a format that has lines. */
  readonly lines?: readonly number[];
}

export interface TypedFile {
  readonly columns: readonly { readonly name: string; readonly reader: ValueReader }[];
  pieces(): AsyncIterable<Piece>;
}

export type TimeUnit = 'seconds' | 'millis' | 'micros' | 'nanos';

const MICROS_PER_UNIT = { seconds: 1_000_000, millis: 1000, micros: 1 };

export function exactOf(value: Exact): Exact {
  return typeof value === 'bigint' ? toExact(value) : value;
}

/** A value goes to a column of another type as its text would. */
export function readerOf<Value>(type: SqlType, decode: Decode<Value>): ValueReader {
  return {
    type,
    decoderFor(declared) {
      if (declared === undefined || typeName(declared) === typeName(type)) return decode;
      return (value: Value) => {
        const datum = decode(value) as NonNullable<Datum>;
        if (declared.kind === 'array' && type.kind === 'json' && (datum as string)[0] === '[')
          return arrayFromJson(datum as string, declared);
        const text = type.kind === 'json' ? jsonAsText(datum as string, false) : toText(datum, type);
        return text === null ? null : (fromText(text, declared) as Datum);
      };
    },
  };
}

/** One with more digits than `numeric` holds is read as text. */
export function decimalReader<Value>(precision: number, scale: number, digitsOf: (value: Value) => Exact): ValueReader {
  const shownScale = Math.max(scale, 0);
  const shownPrecision = Math.max(precision + shownScale - scale, shownScale);
  if (shownPrecision > MAX_PRECISION) {
    const zeros = '0'.repeat(shownScale - scale);
    const type = { kind: 'decimal', scale: shownScale } as const;
    return readerOf(TEXT, (value: Value) => formatDecimal(digitsOf(value), type) + zeros);
  }
  const type = decimalType(shownPrecision, shownScale);
  return readerOf(type, (value: Value) => fitDecimal(digitsOf(value), scale, type));
}

/** With every digit of its fraction. */
function nanosText(nanos: bigint, format: (micros: Exact) => string): string {
  const micros = divideRounding(toExact(nanos), 1000, 'floor');
  const rest = nanos - BigInt(micros) * 1000n;
  if (rest === 0n) return format(micros);
  return format(micros).replace(/(:\d\d:\d\d)(?:\.(\d+))?/, (_, clock, fraction = '') => {
    return `${clock}.${fraction.padEnd(6, '0')}${String(rest).padStart(3, '0')}`;
  });
}

export function timestampReader(unit: TimeUnit, zoned: boolean): ValueReader {
  const type: SqlType = { kind: 'timestamp', zoned };
  if (unit !== 'nanos') {
    const factor = MICROS_PER_UNIT[unit];
    return readerOf(type, (count: bigint) => checkTimestamp(multiply(toExact(count), factor)));
  }
  const textOf = (nanos: bigint): string => nanosText(nanos, (micros) => formatTimestamp(micros, zoned));
  const unrounded = (nanos: bigint): Datum => {
    if (nanos % 1000n === 0n) return toExact(nanos / 1000n);
    throw new StrobeError(SqlState.datetimeFieldOverflow, `${textOf(nanos)} has nanoseconds, which would be lost.`, {
      hint: 'Create the table first: a timestamp column rounds them, and a text column keeps them.',
    });
  };
  return { type, decoderFor: (declared) => (declared ? readerOf(TEXT, textOf).decoderFor(declared) : unrounded) };
}

/** No column holds a time of day, so it is read as text. */
export function timeReader(unit: TimeUnit): ValueReader {
  return readerOf(TEXT, (count: Exact) =>
    unit === 'nanos'
      ? nanosText(BigInt(count), (micros) => formatClock(Number(micros)))
      : formatClock(Number(count) * MICROS_PER_UNIT[unit]),
  );
}
