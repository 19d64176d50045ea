/** Datums to and from the text that SQL writes them as. */

import { joinArrayText, joinRecordText, splitArrayText } from './array-text.ts';
import { formatBytes, formatUuid, parseBytes, parseUuid } from './binary.ts';
import { fitTimestamp } from './calendar.ts';
import { packArray, unpackArray, unpackRecord } from './composite.ts';
import { formatClock, formatDate, formatTimestamp, parseDate, parseTime, parseTimestamp } from './datetime.ts';
import { fitDecimal, formatDecimal, parseDecimal, rescale, type ScaledDecimal } from './decimal.ts';
import { formatDifftext, parseDifftext } from './difftext.ts';
import { describe, SqlState, StrobeError, unsupported } from './errors.ts';
import { type Exact, INTEGER_RANGES } from './exact.ts';
import { formatFloat, parseDouble, toReal } from './floats.ts';
import type { Interval } from './interval.ts';
import { formatInterval, parseInterval } from './interval-text.ts';
import { checkJson, jsonbToText, parseJson } from './json.ts';
import { fitText } from './text.ts';
import type { Datum, IntegerKind, SqlType } from './types.ts';

/** A value as an expression computes it. */
export type Scalar = Datum | Interval;

const TRUE_TEXT = /^(t|tr|tru|true|y|ye|yes|on|1)$/i;
const FALSE_TEXT = /^(f|fa|fal|fals|false|n|no|of|off|0)$/i;

function notA(what: string, text: string): StrobeError {
  return new StrobeError(SqlState.invalidTextRepresentation, `${describe(text)} is not ${what}.`);
}

export function checkInteger(value: Exact, kind: IntegerKind): Exact {
  const range = INTEGER_RANGES[kind];
  if (value >= range[0] && value <= range[1]) return value;
  throw new StrobeError(SqlState.numericValueOutOfRange, `${value} is out of range for ${kind}.`, {
    hint: `Use ${kind === 'bigint' ? 'numeric' : 'bigint'} for values this large.`,
  });
}

export function parseNumeric(text: string): ScaledDecimal {
  const decimal = parseDecimal(text);
  if (decimal === undefined) throw notA('a number', text);
  return decimal;
}

export function fromText(text: string, type: SqlType): NonNullable<Scalar> {
  switch (type.kind) {
    case 'boolean':
      if (TRUE_TEXT.test(text.trim())) return 1;
      if (FALSE_TEXT.test(text.trim())) return 0;
      throw notA('a boolean', text);
    case 'smallint':
    case 'integer':
    case 'bigint':
      if (!/^\s*[+-]?\d+\s*$/.test(text)) throw notA('an integer', text);
      return checkInteger(parseNumeric(text).digits, type.kind);
    case 'decimal': {
      const { digits, scale } = parseNumeric(text);
      return fitDecimal(digits, scale, type);
    }
    case 'real':
      return toReal(parseDouble(text));
    case 'double':
      return parseDouble(text);
    case 'text':
      return fitText(text, type.maxLength);
    case 'date':
      return parseDate(text);
    case 'timestamp':
      return fitTimestamp(parseTimestamp(text, type.zoned), type.precision);
    case 'interval':
      return parseInterval(text);
    case 'uuid':
      return parseUuid(text);
    case 'json':
      return parseJson(text);
    case 'bytes':
      return parseBytes(text);
    case 'difftext':
      return parseDifftext(text);
    case 'time':
      return parseTime(text);
    case 'jsonText':
      return checkJson(text);
    case 'array':
      return packArray(
        splitArrayText(text).map((item) => (item === null ? null : fromText(item, type.element))),
        type.element,
      );
    case 'record':
      throw unsupported('Reading a record from text');
  }
}

function formatQuotient(value: number, places = 0): string {
  const { digits, scale } = parseNumeric(String(value));
  const shown = Math.max(scale, places);
  return formatDecimal(rescale(digits, scale, shown), { kind: 'decimal', scale: shown });
}

export function toText(value: NonNullable<Scalar>, type: SqlType): string {
  switch (type.kind) {
    case 'boolean':
      return value ? 'true' : 'false';
    case 'smallint':
    case 'integer':
    case 'bigint':
    case 'text':
    case 'jsonText':
      return String(value);
    case 'json':
      return jsonbToText(value as string);
    case 'decimal':
      return formatDecimal(value as Exact, type);
    case 'real':
      return formatFloat(value as number, true);
    case 'double':
      return type.isQuotient && Number.isFinite(value)
        ? formatQuotient(value as number, type.places)
        : formatFloat(value as number, false);
    case 'date':
      return formatDate(value as number);
    case 'timestamp':
      return formatTimestamp(value as Exact, type.zoned);
    case 'interval':
      return formatInterval(value as Interval);
    case 'uuid':
      return formatUuid(value as string);
    case 'bytes':
      return formatBytes(value as string);
    case 'difftext':
      return formatDifftext(value as string);
    case 'time':
      return formatClock(value as number);
    case 'array':
      return joinArrayText(unpackArray(value as string, type.element).map((item) => toOutput(item, type.element)));
    case 'record':
      return joinRecordText(
        unpackRecord(value as string, type).map((item, at) => toOutput(item, type.fields[at].type)),
      );
  }
}

/** As PostgreSQL prints a value, which differs from its cast to text in that a boolean is `t` or `f`. */
export function toOutput(value: Scalar, type: SqlType): string | null {
  if (value === null) return null;
  return type.kind === 'boolean' ? toText(value, type)[0] : toText(value, type);
}

/** A value as a SQL literal, for messages and plans. */
export function toLiteral(value: Scalar, type: SqlType): string {
  if (value === null) return 'NULL';
  const text = toText(value, type);
  const isQuoted = typeof value === 'string' || ['date', 'time', 'timestamp', 'interval'].includes(type.kind);
  return isQuoted ? `'${text.replaceAll("'", "''")}'` : text;
}
