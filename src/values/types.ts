/**
 * SQL types, and the one form that a value of each has inside the engine: its *datum*.
 *
 * | Family   | Types                     | Datum                                            |
 * | -------- | ------------------------- | ------------------------------------------------ |
 * | exact    | boolean                   | 0 or 1                                           |
 * |          | smallint, integer, bigint | the integer                                      |
 * |          | decimal                   | the value × 10^scale                             |
 * |          | date, timestamp           | days, microseconds since 1970 in UTC             |
 * |          | time                      | microseconds since midnight                      |
 * | float    | real, double              | the number                                       |
 * | string   | text, json                | the text; canonical JSON text                    |
 * |          | uuid, bytes               | a string with one character per byte             |
 * |          | jsonText                  | JSON text as it was written: PostgreSQL's `json` |
 * |          | difftext                  | a string that `difftext.ts` packs                |
 * |          | array, record             | a string that `composite.ts` packs               |
 * | interval | interval                  | an `Interval`                                    |
 *
 * Tables hold only the types that `columnTypeFor` gives.
 */

import { SqlState, StrobeError, unsupported } from './errors.ts';
import type { Exact } from './exact.ts';

export interface DecimalType {
  readonly kind: 'decimal';
  /** Absent for a computed value and for plain `numeric`: no declared limit on the digits. */
  readonly precision?: number;
  readonly scale: number;
  /** The scale is the engine's choice, not the user's, so trailing zeros are not shown. */
  readonly trimmed?: boolean;
}

/** It has one dimension, and its first subscript is 1. */
export interface ArrayType {
  readonly kind: 'array';
  readonly element: SqlType;
}

export interface RecordType {
  readonly kind: 'record';
  readonly fields: readonly { readonly name: string; readonly type: SqlType }[];
}

export type IntegerKind = 'smallint' | 'integer' | 'bigint';

export type SqlType =
  | { readonly kind: 'boolean' | IntegerKind | 'real' | 'date' | 'uuid' | 'json' | 'bytes' | 'interval' }
  | { readonly kind: 'time' | 'jsonText' | 'difftext' }
  | DecimalType
  | ArrayType
  | RecordType
  /**
   * A *quotient* would be a `numeric` in PostgreSQL. So its halves are rounded away from zero, and its text has no
   * exponent, and at least the `places` that it has been rounded to.
   */
  | { readonly kind: 'double'; readonly isQuotient?: boolean; readonly places?: number }
  | { readonly kind: 'text'; readonly maxLength?: number }
  /** Only a column has a `precision`: the digits of a second that a write keeps, if fewer than 6. */
  | { readonly kind: 'timestamp'; readonly zoned: boolean; readonly precision?: number };

export type TypeKind = SqlType['kind'];
export type Family = 'exact' | 'float' | 'string' | 'interval';
export type StringEncoding = 'utf8' | 'latin1';

/** A value as a column holds it. */
export type Datum = Exact | string | null;

export const BOOLEAN: SqlType = { kind: 'boolean' };
export const SMALLINT: SqlType = { kind: 'smallint' };
export const INTEGER: SqlType = { kind: 'integer' };
export const BIGINT: SqlType = { kind: 'bigint' };
export const REAL: SqlType = { kind: 'real' };
export const DOUBLE: SqlType = { kind: 'double' };
export const QUOTIENT: SqlType = { kind: 'double', isQuotient: true };
export const TEXT: SqlType = { kind: 'text' };
export const DATE: SqlType = { kind: 'date' };
export const TIMESTAMP: SqlType = { kind: 'timestamp', zoned: false };
export const TIMESTAMPTZ: SqlType = { kind: 'timestamp', zoned: true };
export const TIME: SqlType = { kind: 'time' };
export const INTERVAL: SqlType = { kind: 'interval' };
export const UUID: SqlType = { kind: 'uuid' };
export const JSONB: SqlType = { kind: 'json' };
export const JSON_TEXT: SqlType = { kind: 'jsonText' };
export const BYTES: SqlType = { kind: 'bytes' };
export const DIFFTEXT: SqlType = { kind: 'difftext' };
export const TEXT_ARRAY = arrayOf(TEXT);

export const MAX_PRECISION = 38;

/** `numeric` with no precision: up to 38 digits before the point and 20 after it. */
export const NUMERIC: DecimalType = { kind: 'decimal', scale: 20, trimmed: true };

const TRAITS: Record<TypeKind, { readonly name: string; readonly family: Family }> = {
  boolean: { name: 'boolean', family: 'exact' },
  smallint: { name: 'smallint', family: 'exact' },
  integer: { name: 'integer', family: 'exact' },
  bigint: { name: 'bigint', family: 'exact' },
  decimal: { name: 'numeric', family: 'exact' },
  date: { name: 'date', family: 'exact' },
  timestamp: { name: 'timestamptz', family: 'exact' },
  real: { name: 'real', family: 'float' },
  double: { name: 'double precision', family: 'float' },
  text: { name: 'text', family: 'string' },
  json: { name: 'jsonb', family: 'string' },
  uuid: { name: 'uuid', family: 'string' },
  bytes: { name: 'bytea', family: 'string' },
  interval: { name: 'interval', family: 'interval' },
  time: { name: 'time', family: 'exact' },
  jsonText: { name: 'json', family: 'string' },
  difftext: { name: 'difftext', family: 'string' },
  array: { name: 'array', family: 'string' },
  record: { name: 'record', family: 'string' },
};

export function decimalType(precision: number, scale: number): DecimalType {
  const isValid = Number.isInteger(precision) && Number.isInteger(scale) && scale >= 0 && scale <= precision;
  if (!isValid || precision < 1 || precision > MAX_PRECISION) {
    throw new StrobeError(SqlState.invalidParameterValue, `numeric(${precision},${scale}) is not a valid type.`, {
      hint: `The precision is from 1 to ${MAX_PRECISION}, and the scale from 0 to the precision.`,
    });
  }
  return { kind: 'decimal', precision, scale };
}

export function arrayOf(element: SqlType): ArrayType {
  if (element.kind === 'array') throw unsupported('An array of more than one dimension');
  return { kind: 'array', element };
}

/** The type of a column that is to hold values of this type. */
export function columnTypeFor(type: SqlType): SqlType {
  if (type.kind === 'jsonText') return JSONB;
  if (type.kind === 'array') return arrayOf(columnTypeFor(type.element));
  if (type.kind !== 'interval' && type.kind !== 'record') return type;
  const hint = `Store it as ${type.kind === 'record' ? 'jsonb' : 'text or a number'}.`;
  throw unsupported(`A column of type ${baseTypeName(type)}`, { hint });
}

/** The type of what is read from a column. What is computed from that need not be rounded as the column is. */
export function withoutPrecision(type: SqlType): SqlType {
  return type.kind !== 'timestamp' || type.precision === undefined ? type : type.zoned ? TIMESTAMPTZ : TIMESTAMP;
}

export function familyOf(type: SqlType): Family {
  return TRAITS[type.kind].family;
}

export function encodingOf(type: SqlType): StringEncoding {
  return type.kind === 'uuid' || type.kind === 'bytes' ? 'latin1' : 'utf8';
}

export function isInteger(type: SqlType): type is SqlType & { kind: IntegerKind } {
  return type.kind === 'smallint' || type.kind === 'integer' || type.kind === 'bigint';
}

export function isExactNumber(type: SqlType): boolean {
  return type.kind === 'decimal' || isInteger(type);
}

export function isNumber(type: SqlType): boolean {
  return isExactNumber(type) || familyOf(type) === 'float';
}

export function isJson(type: SqlType): boolean {
  return type.kind === 'json' || type.kind === 'jsonText';
}

/** The types of an array's element or of a record's fields. */
export function partsOf(type: SqlType): SqlType[] {
  if (type.kind === 'array') return [type.element];
  return type.kind === 'record' ? type.fields.map((field) => field.type) : [];
}

export function isQuotient(type: SqlType): boolean {
  return type.kind === 'double' && type.isQuotient === true;
}

/** That of an array is its element's. */
export function scaleOf(type: SqlType): number {
  if (type.kind === 'array') return scaleOf(type.element);
  return type.kind === 'decimal' ? type.scale : 0;
}

/** The SQL name without modifiers, as a result's `fields` give it. */
export function baseTypeName(type: SqlType): string {
  if (type.kind === 'array') return `${baseTypeName(type.element)}[]`;
  return type.kind === 'timestamp' && !type.zoned ? 'timestamp' : TRAITS[type.kind].name;
}

export function typeName(type: SqlType): string {
  if (type.kind === 'array') return `${typeName(type.element)}[]`;
  if (type.kind === 'record') {
    const scale = (field: SqlType): string => (scaleOf(field) > 0 ? ` at scale ${scaleOf(field)}` : '');
    return `record(${type.fields.map((field) => `${JSON.stringify(field.name)} ${typeName(field.type)}${scale(field.type)}`).join(', ')})`;
  }
  if (type.kind === 'decimal' && type.precision !== undefined) return `numeric(${type.precision},${type.scale})`;
  if (type.kind === 'timestamp' && type.precision !== undefined) return `${baseTypeName(type)}(${type.precision})`;
  if (type.kind === 'text' && type.maxLength !== undefined) return `varchar(${type.maxLength})`;
  return baseTypeName(type);
}

/** Whether the datums of the two types mean the same, so that they can be compared as they are. */
export function sharesDatums(left: SqlType, right: SqlType): boolean {
  if (isExactNumber(left) && isExactNumber(right)) return scaleOf(left) === scaleOf(right);
  const [first, second] = [partsOf(left), partsOf(right)];
  return (
    left.kind === right.kind &&
    first.length === second.length &&
    first.every((part, at) => sharesDatums(part, second[at]))
  );
}
