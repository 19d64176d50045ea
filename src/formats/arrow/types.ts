/** From Arrow's types to ours, for values as flechette gives them without rounding. */

import { type DataType, type Field, IntervalUnit, Precision, Type } from '@uwdata/flechette';
import { bytesToDatum } from '../../values/binary.ts';
import { checkDate, MICROS_PER_DAY } from '../../values/calendar.ts';
import { formatDecimal } from '../../values/decimal.ts';
import { SqlState } from '../../values/errors.ts';
import type { Exact } from '../../values/exact.ts';
import { jsonbArray, parseJson } from '../../values/json.ts';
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
import { FileError } from '../file-error.ts';
import { mapToJsonb, type PartReader, partReaderOf, type Struct, structToJsonb } from '../nested.ts';
import { decimalReader, exactOf, readerOf, timeReader, timestampReader, type ValueReader } from '../typed-file.ts';

export const EXTENSION_KEY = 'ARROW:extension:name';

/** By the number that Arrow gives each. */
const UNITS = ['seconds', 'millis', 'micros', 'nanos'] as const;
const UINT64_DIGITS = 20;

function seconds(count: Exact, scale: number): string {
  return `${formatDecimal(exactOf(count), { kind: 'decimal', scale, trimmed: true })} secs`;
}

function intervalReader(unit: number): ValueReader {
  if (unit === IntervalUnit.YEAR_MONTH) return readerOf(TEXT, (months: number) => `${months} mons`);
  return readerOf(TEXT, (parts: number[]) =>
    unit === IntervalUnit.DAY_TIME
      ? `${parts[0]} days ${seconds(parts[1], 3)}`
      : `${parts[0]} mons ${parts[1]} days ${seconds(parts[2], 9)}`,
  );
}

function partReader(field: Field, column: string): PartReader {
  return partReaderOf(readerOfField(field, column));
}

function readerOfType(type: DataType, extension: string | undefined, column: string): ValueReader {
  switch (type.typeId) {
    case Type.Dictionary:
      return readerOfType(type.dictionary, extension, column);
    case Type.RunEndEncoded:
      return readerOfField(type.children[1], column);
    case Type.Bool:
      return readerOf(BOOLEAN, Number);
    case Type.Int: {
      const bits = type.bitWidth + Number(!type.signed);
      if (bits > 64) return decimalReader(UINT64_DIGITS, 0, exactOf);
      return readerOf(bits <= 16 ? SMALLINT : bits <= 32 ? INTEGER : BIGINT, exactOf);
    }
    case Type.Float:
      return readerOf(type.precision === Precision.DOUBLE ? DOUBLE : REAL, Number);
    case Type.Decimal:
      return decimalReader(type.precision, type.scale, exactOf);
    case Type.Date:
      return readerOf(DATE, (millis: number) => checkDate(Math.floor(millis / (MICROS_PER_DAY / 1000))));
    case Type.Time:
      return timeReader(UNITS[type.unit]);
    case Type.Timestamp:
      return timestampReader(UNITS[type.unit], Boolean(type.timezone));
    case Type.Duration:
      return readerOf(TEXT, (count: bigint) => seconds(count, 3 * type.unit));
    case Type.Interval:
      return intervalReader(type.unit);
    case Type.Null:
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return extension === 'arrow.json' ? readerOf(JSONB, parseJson) : readerOf(TEXT, String);
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
      return readerOf(BYTES, bytesToDatum);
    case Type.FixedSizeBinary:
      return readerOf(extension === 'arrow.uuid' && type.stride === 16 ? UUID : BYTES, bytesToDatum);
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
    case Type.ListView:
    case Type.LargeListView: {
      const element = partReader(type.children[0], column);
      return readerOf(JSONB, (list: ArrayLike<unknown>) => jsonbArray(Array.from(list, element)));
    }
    case Type.Struct: {
      const members = type.children.map((field) => [field.name, partReader(field, column)] as const);
      return readerOf(JSONB, (struct: Struct) => structToJsonb(struct, members));
    }
    case Type.Map: {
      const { children } = type.children[0].type as { children: Field[] };
      const [key, value] = children.map((field) => partReader(field, column));
      return readerOf(JSONB, (entries: [unknown, unknown][]) =>
        mapToJsonb(entries.map((entry) => [key(entry[0]), value(entry[1])])),
      );
    }
    default:
      throw new FileError(SqlState.featureNotSupported, "Arrow's union type is not supported yet.", { column });
  }
}

export function readerOfField({ name, type, metadata }: Field, column = name): ValueReader {
  return readerOfType(type, metadata?.get(EXTENSION_KEY), column);
}
