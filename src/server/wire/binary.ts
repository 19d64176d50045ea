/** PostgreSQL's binary formats, to and from its text formats. The text is exact, so nothing is lost on the way. */

import { joinArrayText, multidimensional, splitArrayText } from '../../values/array-text.ts';
import { formatBytes, formatUuid, parseBytes, parseUuid } from '../../values/binary.ts';
import { checkDate, checkTimestamp, MICROS_PER_DAY } from '../../values/calendar.ts';
import {
  formatClock,
  formatDate,
  formatTimestamp,
  parseDate,
  parseTime,
  parseTimestamp,
} from '../../values/datetime.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { toExact } from '../../values/exact.ts';
import { formatFloat, parseDouble } from '../../values/floats.ts';
import { interval } from '../../values/interval.ts';
import { formatInterval, parseInterval } from '../../values/interval-text.ts';
import { Fields, textOf, violation } from './fields.ts';
import type { WireType } from './types.ts';

interface Codec {
  write(text: string): Buffer;
  read(fields: Fields): string;
}

/** PostgreSQL counts from the start of 2000, and the engine from that of 1970. */
const EPOCH_DAYS = 10_957;
const EPOCH_MICROS = BigInt(EPOCH_DAYS * MICROS_PER_DAY);
const JSONB_VERSION = '\x01';
/** A numeric's digits are in base 10,000. */
const GROUP_DIGITS = 4;
const NEGATIVE = 0x4000;
const MAX_SCALE = 0x3fff;

export function integers(width: 2 | 4, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length);
  for (const [at, value] of values.entries()) bytes.writeIntBE(value, at * width, width);
  return bytes;
}

export function lengthAndBytes(bytes: Buffer | null): Buffer[] {
  return bytes === null ? [integers(4, -1)] : [integers(4, bytes.length), bytes];
}

function filled(length: number, fill: (bytes: Buffer) => void): Buffer {
  const bytes = Buffer.alloc(length);
  fill(bytes);
  return bytes;
}

function int64(value: bigint): Buffer {
  return filled(8, (bytes) => bytes.writeBigInt64BE(value));
}

function writeNumeric(text: string): Buffer {
  const [whole, fraction = ''] = text.replace('-', '').split('.');
  const [before, after] = [whole, fraction].map(({ length }) => Math.ceil(length / GROUP_DIGITS));
  const digits = whole.padStart(before * GROUP_DIGITS, '0') + fraction.padEnd(after * GROUP_DIGITS, '0');
  const groups = Array.from(digits.match(/\d{4}/g) ?? [], Number);
  const first = groups.findIndex((group) => group !== 0);
  if (first < 0) return integers(2, 0, 0, 0, fraction.length);
  while (groups.at(-1) === 0) groups.pop();
  const sign = text.startsWith('-') ? NEGATIVE : 0;
  return integers(2, groups.length - first, before - first - 1, sign, fraction.length, ...groups.slice(first));
}

function readNumeric(fields: Fields): string {
  const [count, weight, sign, scale] = fields.list(() => fields.int16(), 4);
  if (sign !== 0 && sign !== NEGATIVE) throw unsupported('A numeric that is NaN or infinite');
  const groups = fields.list(() => fields.int16(), count);
  if (scale < 0 || scale > MAX_SCALE || groups.some((group) => group < 0 || group > 9999))
    throw violation('A digit is out of range.');
  // Without this, ten bytes could stand for a hundred thousand zeros.
  if (Math.max(Math.abs(weight) * GROUP_DIGITS, scale) > 1000)
    throw new StrobeError(SqlState.numericValueOutOfRange, 'A numeric has more than 1,000 digits.');
  const digits = (from: number, length: number): string =>
    Array.from({ length }, (_, at) => String(groups[from + at] ?? 0).padStart(GROUP_DIGITS, '0')).join('');
  const whole = digits(0, Math.max(weight + 1, 0)).replace(/^0+/, '') || '0';
  const fraction = digits(weight + 1, Math.ceil(scale / GROUP_DIGITS)).slice(0, scale);
  return `${sign === NEGATIVE ? '-' : ''}${whole}${scale > 0 ? '.' : ''}${fraction}`;
}

function timestampCodec(isZoned: boolean): Codec {
  return {
    write: (text) => int64(BigInt(parseTimestamp(text, isZoned)) - EPOCH_MICROS),
    read: (fields) => formatTimestamp(checkTimestamp(toExact(fields.int64() + EPOCH_MICROS)), isZoned),
  };
}

function arrayCodec(element: WireType): Codec {
  return {
    write(text) {
      const items = splitArrayText(text);
      if (items.length === 0) return integers(4, 0, 0, element.oid);
      const values = items.flatMap((item) => lengthAndBytes(item === null ? null : toBinary(item, element)));
      return Buffer.concat([integers(4, 1, Number(items.includes(null)), element.oid, items.length, 1), ...values]);
    },
    read(fields) {
      const [dimensions, , oid] = fields.list(() => fields.int32(), 3);
      if (oid !== element.oid || dimensions < 0) throw violation('The header is wrong.');
      if (dimensions > 1) throw multidimensional();
      if (dimensions === 0) return '{}';
      const [count, lowerBound] = [fields.int32(), fields.int32()];
      if (lowerBound !== 1 && count > 0) throw unsupported('An array with bounds of its own');
      return joinArrayText(fields.list(() => fields.value(), count).map((item) => item && fromBinary(item, element)));
    },
  };
}

const TEXT: Codec = { write: (text) => Buffer.from(text), read: (fields) => textOf(fields.rest()) };

const CODECS: Readonly<Record<string, Codec>> = {
  bool: {
    write: (text) => Buffer.of(Number(text === 't')),
    read: (fields) => (fields.character() === '\0' ? 'f' : 't'),
  },
  int2: { write: (text) => integers(2, Number(text)), read: (fields) => String(fields.int16()) },
  int4: { write: (text) => integers(4, Number(text)), read: (fields) => String(fields.int32()) },
  int8: { write: (text) => int64(BigInt(text)), read: (fields) => String(fields.int64()) },
  float4: {
    write: (text) => filled(4, (bytes) => bytes.writeFloatBE(parseDouble(text))),
    read: (fields) => formatFloat(fields.bytes(4).readFloatBE(), true),
  },
  float8: {
    write: (text) => filled(8, (bytes) => bytes.writeDoubleBE(parseDouble(text))),
    read: (fields) => formatFloat(fields.bytes(8).readDoubleBE(), false),
  },
  numeric: { write: writeNumeric, read: readNumeric },
  date: {
    write: (text) => integers(4, parseDate(text) - EPOCH_DAYS),
    read: (fields) => formatDate(checkDate(fields.int32() + EPOCH_DAYS)),
  },
  time: {
    write: (text) => int64(BigInt(parseTime(text))),
    read(fields) {
      const micros = Number(fields.int64());
      if (micros < 0 || micros > MICROS_PER_DAY) throw violation('The time is out of range.');
      return formatClock(micros);
    },
  },
  timestamp: timestampCodec(false),
  timestamptz: timestampCodec(true),
  interval: {
    write(text) {
      const { months, days, micros } = parseInterval(text);
      return Buffer.concat([int64(BigInt(micros)), integers(4, days, months)]);
    },
    read(fields) {
      const [micros, days, months] = [Number(fields.int64()), fields.int32(), fields.int32()];
      return formatInterval(interval(months, days, micros));
    },
  },
  uuid: {
    write: (text) => Buffer.from(parseUuid(text), 'latin1'),
    read: (fields) => formatUuid(fields.bytes(16).toString('latin1')),
  },
  bytea: {
    write: (text) => Buffer.from(parseBytes(text), 'latin1'),
    read: (fields) => formatBytes(fields.rest().toString('latin1')),
  },
  jsonb: {
    write: (text) => Buffer.from(JSONB_VERSION + text),
    read(fields) {
      if (fields.character() !== JSONB_VERSION) throw violation('The version is unknown.');
      return TEXT.read(fields);
    },
  },
};

function codecOf({ name, element }: WireType): Codec {
  if (name === 'record') throw unsupported('A record in binary format');
  return element === undefined ? (CODECS[name === 'oid' ? 'int4' : name] ?? TEXT) : arrayCodec(element);
}

export function toBinary(text: string, type: WireType): Buffer {
  return codecOf(type).write(text);
}

export function fromBinary(bytes: Buffer, type: WireType): string {
  const fields = new Fields(bytes);
  try {
    const text = codecOf(type).read(fields);
    fields.end();
    return text;
  } catch (cause) {
    if (!(cause instanceof StrobeError) || cause.code !== SqlState.protocolViolation) throw cause;
    throw new StrobeError(
      SqlState.invalidBinaryRepresentation,
      `These ${bytes.length} bytes are not a binary ${type.longName}.`,
      { cause },
    );
  }
}
