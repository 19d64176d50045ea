/** Datums to and from the JavaScript values that users see. NULL is the caller's business. */

import { types } from 'node:util';
import { bytesToDatum, datumToBytes, formatUuid } from './binary.ts';
import { checkDate, checkTimestamp, fitTimestamp, MICROS_PER_DAY } from './calendar.ts';
import { packArray, unpackArray } from './composite.ts';
import { formatDate } from './datetime.ts';
import { decimalToNumber, fitDecimal, formatDecimal, numberToDecimal } from './decimal.ts';
import { DiffText } from './difftext.ts';
import { describe, SqlState, StrobeError } from './errors.ts';
import { divideRounding, type Exact, multiply, toExact } from './exact.ts';
import { toReal } from './floats.ts';
import { valueToJson } from './json.ts';
import { checkWellFormed, fitText } from './text.ts';
import { checkInteger, fromText, type Scalar, toText } from './text-form.ts';
import { type Datum, type DecimalType, type IntegerKind, type SqlType, typeName } from './types.ts';

/** An alternative to a type's default JavaScript form: decimals as numbers, bigints always as bigints. */
export type ValueMode = 'default' | 'number' | 'bigint';

export type Encoder = (value: unknown) => NonNullable<Datum>;
export type Decoder = (datum: NonNullable<Scalar>) => unknown;

const MILLIS_PER_DAY = MICROS_PER_DAY / 1000;

function wrongType(value: unknown, type: SqlType, expected: string): StrobeError {
  const message = `The type ${typeName(type)} takes ${expected}, not ${describe(value)}.`;
  return new StrobeError(SqlState.invalidTextRepresentation, message);
}

function encodeInteger(value: unknown, type: SqlType & { kind: IntegerKind }): Exact {
  if (typeof value === 'bigint') return checkInteger(toExact(value), type.kind);
  if (typeof value !== 'number' || !Number.isFinite(value)) throw wrongType(value, type, 'a whole number');
  if (!Number.isInteger(value)) {
    throw new StrobeError(SqlState.invalidTextRepresentation, `${value} is not an integer.`, {
      hint: 'Round it, or declare the column t.decimal().',
    });
  }
  checkInteger(value, type.kind);
  if (Number.isSafeInteger(value)) return value + 0;
  throw new StrobeError(SqlState.numericValueOutOfRange, `${value} is beyond 2^53, so it may have lost digits.`, {
    hint: 'Pass a bigint.',
  });
}

function encodeDecimal(value: unknown, type: DecimalType): Exact {
  if (typeof value === 'number' && Number.isFinite(value)) return numberToDecimal(value, type);
  if (typeof value === 'string') return fromText(value, type) as Exact;
  if (typeof value === 'bigint') return fitDecimal(toExact(value), 0, type);
  throw wrongType(value, type, 'a string of digits or a finite number');
}

/** NaN for anything but a `Date`. Asking Node whether it is one would take longer than storing it. */
function timeOf(value: unknown): number {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    return NaN;
  }
}

function millisOf(value: unknown, type: SqlType, expected: string): number {
  const millis = timeOf(value);
  if (Number.isNaN(millis)) throw wrongType(value, type, expected);
  return millis;
}

function encodeDate(value: unknown, type: SqlType): number {
  if (typeof value === 'string') return fromText(value, type) as number;
  // Any other moment falls on two dates, depending on the time zone.
  const expected = "'YYYY-MM-DD' or a Date at midnight UTC";
  const days = millisOf(value, type, expected) / MILLIS_PER_DAY;
  if (!Number.isInteger(days)) throw wrongType(value, type, expected);
  return checkDate(days);
}

function refuse(value: unknown, type: SqlType, expected: string): never {
  throw wrongType(value, type, expected);
}

function difftextOf(value: unknown, type: SqlType): DiffText {
  if (value instanceof DiffText) return value;
  if (typeof value === 'string') return DiffText.build(value);
  if (!Array.isArray(value) || value.length === 0) refuse(value, type, 'a DiffText, a string or an array of versions');
  return DiffText.build(value[0], ...value.slice(1));
}

export function encoderFor(type: SqlType): Encoder {
  switch (type.kind) {
    case 'boolean':
      return (value) => (value === true ? 1 : value === false ? 0 : refuse(value, type, 'true or false'));
    case 'smallint':
    case 'integer':
    case 'bigint': {
      const integerType = { kind: type.kind };
      const shift = type.kind === 'smallint' ? 16 : 0;
      return (value) =>
        typeof value === 'number' && (value << shift) >> shift === value
          ? value | 0
          : encodeInteger(value, integerType);
    }
    case 'decimal':
      return (value) => encodeDecimal(value, type);
    case 'real':
      return (value) => (typeof value === 'number' ? toReal(value) : refuse(value, type, 'a number'));
    case 'double':
      return (value) => (typeof value === 'number' ? value : refuse(value, type, 'a number'));
    case 'text':
      return (value) =>
        typeof value === 'string' ? fitText(checkWellFormed(value), type.maxLength) : refuse(value, type, 'a string');
    case 'date':
      return (value) => encodeDate(value, type);
    case 'timestamp':
      return (value) =>
        typeof value === 'string'
          ? (fromText(value, type) as Exact)
          : fitTimestamp(
              checkTimestamp(multiply(millisOf(value, type, 'a Date or an ISO string'), 1000)),
              type.precision,
            );
    case 'time':
    case 'uuid':
      return (value) =>
        typeof value === 'string' ? (fromText(value, type) as NonNullable<Datum>) : refuse(value, type, 'a string');
    case 'json':
    case 'jsonText':
      return valueToJson;
    case 'bytes':
      return (value) => (types.isUint8Array(value) ? bytesToDatum(value) : refuse(value, type, 'a Uint8Array'));
    case 'difftext':
      return (value) => difftextOf(value, type).datum;
    case 'array': {
      const encode = encoderFor(type.element);
      const encodeElement = (element: unknown): Datum => (element === null ? null : encode(element));
      return (value) =>
        Array.isArray(value)
          ? packArray(Array.from(value, encodeElement), type.element)
          : refuse(value, type, 'an array');
    }
    case 'interval':
    case 'record':
      return (value) => refuse(value, type, 'a string');
  }
}

export function decoderFor(type: SqlType, mode: ValueMode = 'default'): Decoder {
  switch (type.kind) {
    case 'boolean':
      return (datum) => datum === 1;
    case 'smallint':
    case 'integer':
    case 'bigint':
      if (mode === 'bigint') return (datum) => BigInt(datum as Exact);
      // Arithmetic on doubles can leave -0, which no integer is.
      return (datum) => (datum === 0 ? 0 : datum);
    case 'decimal':
      if (mode === 'number') return (datum) => decimalToNumber(datum as Exact, type.scale);
      return (datum) => formatDecimal(datum as Exact, type);
    case 'real':
    case 'double':
    case 'text':
      return (datum) => datum;
    case 'date':
      return (datum) => formatDate(datum as number);
    case 'timestamp':
      return (datum) =>
        new Date(
          typeof datum === 'number' ? Math.floor(datum / 1000) : Number(divideRounding(datum as Exact, 1000, 'floor')),
        );
    case 'interval':
    case 'time':
    case 'record':
      return (datum) => toText(datum, type);
    case 'uuid':
      return (datum) => formatUuid(datum as string);
    case 'json':
    case 'jsonText':
      return (datum) => JSON.parse(datum as string);
    case 'bytes':
      return (datum) => datumToBytes(datum as string);
    case 'difftext':
      return (datum) => new DiffText(datum as string);
    case 'array': {
      const decode = decoderFor(type.element, mode);
      return (datum) => unpackArray(datum as string, type.element).map((item) => (item === null ? null : decode(item)));
    }
  }
}
