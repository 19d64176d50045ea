/** From Parquet's types to ours. */

import type { ParquetParsers, SchemaElement } from 'hyparquet';
import { bytesToDatum } from '../../values/binary.ts';
import { checkDate } from '../../values/calendar.ts';
import { formatDate } from '../../values/datetime.ts';
import { type Exact, toExact } from '../../values/exact.ts';
import { parseJson } from '../../values/json.ts';
import {
  BIGINT,
  BOOLEAN,
  BYTES,
  DATE,
  DOUBLE,
  INTEGER,
  JSONB,
  REAL,
  SMALLINT,
  TEXT,
  UUID,
} from '../../values/types.ts';
import {
  type Decode,
  decimalReader,
  exactOf,
  readerOf,
  type TimeUnit,
  timeReader,
  timestampReader,
  type ValueReader,
} from '../typed-file.ts';

const UNITS = { MILLIS: 'millis', MICROS: 'micros', NANOS: 'nanos' } as const;
const UINT64_DIGITS = 20;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function timestampText(unit: TimeUnit): (count: bigint) => string {
  const decode = timestampReader(unit, false).decoderFor(TEXT) as Decode<bigint>;
  return (count) => (decode(count) as string).replace(' ', 'T');
}

/** Apart from strings, these see only the values inside a variant. */
export const PARSERS: Partial<ParquetParsers> = {
  stringFromBytes: (bytes) => bytes && utf8.decode(bytes),
  dateFromDays: (days) => formatDate(checkDate(days)),
  timestampFromMilliseconds: timestampText('millis'),
  timestampFromMicroseconds: timestampText('micros'),
  timestampFromNanoseconds: timestampText('nanos'),
};

function digitsOf(value: Exact | Uint8Array): Exact {
  if (typeof value !== 'object') return exactOf(value);
  const unsigned = BigInt(`0x0${Buffer.from(value).toString('hex')}`);
  return toExact(BigInt.asIntN(value.length * 8, unsigned));
}

function intervalText(bytes: Uint8Array): string {
  const [months, days, millis] = [0, 4, 8].map((offset) => Buffer.from(bytes).readUInt32LE(offset));
  return `${months} mons ${days} days ${millis / 1000} secs`;
}

/** The reader of a type that hyparquet would round, refuse or turn into a `Date`. It takes the physical values. */
function physicalReader({
  converted_type: old,
  logical_type: logical,
  ...element
}: SchemaElement): ValueReader | undefined {
  if (logical?.type === 'DECIMAL') return decimalReader(logical.precision, logical.scale, digitsOf);
  if (old === 'DECIMAL') return decimalReader(element.precision ?? 0, element.scale ?? 0, digitsOf);
  if (logical?.type === 'DATE' || old === 'DATE') return readerOf(DATE, checkDate);
  if (logical?.type === 'TIMESTAMP') return timestampReader(UNITS[logical.unit], logical.isAdjustedToUTC);
  if (logical?.type === 'TIME') return timeReader(UNITS[logical.unit]);
  if (logical?.type === 'UUID') return readerOf(UUID, bytesToDatum);
  if (old === 'INTERVAL') return readerOf(TEXT, intervalText);
  const [, what, unit] = /^(TIME|TIMESTAMP)_(MILLIS|MICROS)$/.exec(old ?? '') ?? [];
  if (what === 'TIME') return timeReader(UNITS[unit as keyof typeof UNITS]);
  if (what === 'TIMESTAMP') return timestampReader(UNITS[unit as keyof typeof UNITS], true);
  if (logical?.type === 'GEOMETRY' || logical?.type === 'GEOGRAPHY' || old === 'BSON')
    return readerOf(BYTES, bytesToDatum);
  return undefined;
}

function integerReader({ type, converted_type: old, logical_type: logical }: SchemaElement): ValueReader {
  const [, unsigned, width = type === 'INT64' ? 64 : 32] = /^(U?)INT_(\d+)$/.exec(old ?? '') ?? [];
  const bits =
    logical?.type === 'INTEGER' ? logical.bitWidth + Number(!logical.isSigned) : Number(width) + (unsigned ? 1 : 0);
  if (bits > 64) return decimalReader(UINT64_DIGITS, 0, exactOf);
  return readerOf(bits <= 16 ? SMALLINT : bits <= 32 ? INTEGER : BIGINT, exactOf);
}

/** It edits the column's annotations, so that hyparquet gives what the reader takes. */
export function takeOverScalar(element: SchemaElement): ValueReader {
  const physical = physicalReader(element);
  const annotation = element.logical_type?.type ?? element.converted_type ?? '';
  const isString = ['STRING', 'UTF8', 'ENUM', 'JSON'].includes(annotation);
  if (physical || isString) {
    element.converted_type = isString ? 'UTF8' : undefined;
    element.logical_type = undefined;
    return physical || (annotation === 'JSON' ? readerOf(JSONB, parseJson) : readerOf(TEXT, String));
  }
  switch (element.type) {
    case 'BOOLEAN':
      return readerOf(BOOLEAN, Number);
    case 'INT32':
    case 'INT64':
      return integerReader(element);
    case 'INT96': {
      // With any annotation, hyparquet leaves the twelve bytes alone: a Julian day, above its nanoseconds.
      element.converted_type = 'INT_64';
      const { type, decoderFor } = timestampReader('nanos', false);
      const nanosOf = (bits: bigint): bigint =>
        ((bits >> 64n) - 2_440_588n) * 86_400_000_000_000n + BigInt.asUintN(64, bits);
      return {
        type,
        decoderFor(declared) {
          const decode = decoderFor(declared) as Decode<bigint>;
          return (bits: bigint) => decode(nanosOf(bits));
        },
      };
    }
    case 'FLOAT':
      return readerOf(REAL, Number);
    case 'DOUBLE':
      return readerOf(DOUBLE, Number);
    default:
      return annotation === 'FLOAT16' ? readerOf(REAL, Number) : readerOf(BYTES, bytesToDatum);
  }
}
