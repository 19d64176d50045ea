/** Which types convert to which, and how. */

import { dayOf, fitTimestamp, MICROS_PER_DAY, timeOf, timestampAt } from '../../values/calendar.ts';
import { packArray, packRecord, unpackArray, unpackRecord } from '../../values/composite.ts';
import { decimalToNumber, fitDecimal, rescale } from '../../values/decimal.ts';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { type Exact, powerOfTen, toExact } from '../../values/exact.ts';
import { floatOutOfRange, roundToWhole, toReal } from '../../values/floats.ts';
import type { Interval } from '../../values/interval.ts';
import { canonicalJson, jsonbToText } from '../../values/json.ts';
import { jsonKind } from '../../values/json-parts.ts';
import { fitText, sliceCharacters } from '../../values/text.ts';
import { checkInteger, fromText, parseNumeric, type Scalar, toText } from '../../values/text-form.ts';
import {
  familyOf,
  isExactNumber,
  isInteger,
  isJson,
  isNumber,
  isQuotient,
  partsOf,
  type SqlType,
  scaleOf,
  type TypeKind,
  typeName,
} from '../../values/types.ts';

/** Where a conversion may happen: anywhere, when a value is stored, or only when it is asked for. */
export type CastContext = 'implicit' | 'assignment' | 'explicit';

type Value = NonNullable<Scalar>;
/** Only JSON's null becomes NULL. */
export type Converter = (value: Value) => Scalar;

/** Each type converts implicitly to those after it. */
const WIDENINGS: readonly (readonly TypeKind[])[] = [
  ['smallint', 'integer', 'bigint', 'decimal', 'real', 'double'],
  ['date', 'timestamp'],
];

/** A longer text has too many digits in any base. */
const MAX_NUMBER_LENGTH = 1 << 13;

const CONTEXTS: readonly (CastContext | undefined)[] = ['implicit', 'assignment', 'explicit', undefined];

/** The parts of two arrays, or of two records of one length, side by side. */
function pairedParts(from: SqlType, to: SqlType): [SqlType, SqlType][] | undefined {
  const [first, second] = [partsOf(from), partsOf(to)];
  const arePaired = from.kind === to.kind && first.length > 0 && first.length === second.length;
  return arePaired ? first.map((part, at) => [part, second[at]]) : undefined;
}

/** The least that a conversion needs, or `undefined` if there is none. */
export function castContext(from: SqlType, to: SqlType): CastContext | undefined {
  const parts = pairedParts(from, to);
  if (parts !== undefined) return CONTEXTS[Math.max(...parts.map((pair) => CONTEXTS.indexOf(castContext(...pair))))];
  if (from.kind === to.kind) return from.kind === 'record' ? undefined : 'implicit';
  // A column that is declared json is jsonb, so each must do wherever the other is wanted.
  if (isJson(from) && isJson(to)) return 'implicit';
  if (from.kind === 'json' && (isNumber(to) || to.kind === 'boolean')) return 'explicit';
  if (from.kind === 'time' && to.kind === 'interval') return 'implicit';
  if (to.kind === 'time' && (from.kind === 'timestamp' || from.kind === 'interval')) return 'assignment';
  const chain = WIDENINGS.find((kinds) => kinds.includes(from.kind) && kinds.includes(to.kind));
  if (chain !== undefined) return chain.indexOf(from.kind) < chain.indexOf(to.kind) ? 'implicit' : 'assignment';
  if (to.kind === 'text') return 'assignment';
  const kinds = [from.kind, to.kind];
  return from.kind === 'text' || (kinds.includes('boolean') && kinds.includes('integer')) ? 'explicit' : undefined;
}

/** How many widenings lie between two types: the cost of a conversion, when choosing among a function's forms. */
export function castDistance(from: SqlType, to: SqlType): number {
  if (from.kind === 'array' && to.kind === 'array') return castDistance(from.element, to.element);
  if (from.kind === 'timestamp' && to.kind === 'timestamp' && from.zoned !== to.zoned) return to.zoned ? 0.25 : 0.75;
  const chain = WIDENINGS.find((kinds) => kinds.includes(from.kind));
  if (chain === undefined) return Number(from.kind !== to.kind);
  return chain.indexOf(to.kind) - chain.indexOf(from.kind);
}

/** If a conversion only multiplies a datum, and cannot fail, the number that it multiplies by. */
export function castFactor(from: SqlType, to: SqlType): Exact | undefined {
  if (castContext(from, to) !== 'implicit') return undefined;
  if (to.kind === 'timestamp' && to.precision !== undefined && from.kind === 'timestamp') return undefined;
  const parts = pairedParts(from, to);
  if (parts !== undefined) return parts.every((pair) => castFactor(...pair) === 1) ? 1 : undefined;
  if (from.kind !== to.kind && (isJson(from) || from.kind === 'time')) return undefined;
  if (from.kind === 'date') return to.kind === 'date' ? 1 : MICROS_PER_DAY;
  if (isExactNumber(from)) {
    const isUnlimited = isInteger(to) || (to.kind === 'decimal' && to.precision === undefined);
    return isUnlimited && scaleOf(to) >= scaleOf(from) ? powerOfTen(scaleOf(to) - scaleOf(from)) : undefined;
  }
  return to.kind === 'text' && to.maxLength !== undefined ? undefined : 1;
}

function finite(value: number, to: SqlType): number {
  if (Number.isFinite(value)) return value;
  if (to.kind === 'decimal' && (Number.isNaN(value) || to.precision === undefined))
    throw unsupported(`The numeric ${value}`);
  throw new StrobeError(SqlState.numericValueOutOfRange, `${value} is out of range for ${typeName(to)}.`);
}

function numberConverter(from: SqlType, to: SqlType): Converter {
  const scale = scaleOf(from);
  const isFloat = familyOf(from) === 'float';
  if (isInteger(to)) {
    if (!isFloat) return (value) => checkInteger(rescale(value as Exact, scale, 0), to.kind);
    return (value) =>
      checkInteger(toExact(BigInt(roundToWhole(finite(value as number, to), isQuotient(from)))), to.kind);
  }
  if (to.kind === 'decimal') {
    if (!isFloat) return (value) => fitDecimal(value as Exact, scale, to);
    // As many digits as the float is sure to hold.
    const digits = from.kind === 'real' ? 6 : 15;
    return (value) => {
      const decimal = parseNumeric(finite(value as number, to).toPrecision(digits));
      return fitDecimal(rescale(decimal.digits, decimal.scale, to.scale), to.scale, to);
    };
  }
  return (value) => {
    const number = isFloat ? (value as number) : decimalToNumber(value as Exact, scale);
    if (!isFloat && !Number.isFinite(number)) throw floatOutOfRange();
    return to.kind === 'real' ? toReal(number) : number;
  };
}

/** `1_000` and `0x1f` in plain digits. */
export function plainDigits(text: string): string {
  if (text.length > MAX_NUMBER_LENGTH || !/[_xob]/i.test(text)) return text;
  const [, sign, prefixed] = /^\s*([+-]?)(0x(?:_?[\da-f])+|0o(?:_?[0-7])+|0b(?:_?[01])+)\s*$/i.exec(text) ?? [];
  return prefixed === undefined ? text.replace(/(?<=\d)_(?=\d)/g, '') : sign + BigInt(prefixed.replaceAll('_', ''));
}

/** SQL reads more than a file or a table handle does. In `1/2/2024` the month comes first, as PostgreSQL's default is. */
export function castText(text: string, to: SqlType): Value {
  if (isExactNumber(to)) return fromText(plainDigits(text), to);
  const hasDate = to.kind === 'date' || to.kind === 'timestamp';
  const [written, month, day, year] = (hasDate && /^\s*(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b/.exec(text)) || [];
  if (written === undefined) return fromText(text, to);
  const century = year.length === 4 ? '' : Number(year) < 70 ? '20' : '19';
  return fromText(`${century}${year}-${month}-${day}${text.slice(written.length)}`, to);
}

function fromJsonb(to: SqlType): Converter {
  return (value) => {
    const kind = jsonKind(value as string);
    if (kind === 'null') return null;
    if (kind !== (to.kind === 'boolean' ? 'boolean' : 'number')) {
      throw invalidArgument(
        `Cannot cast a jsonb ${kind} to ${typeName(to)}.`,
        'Take it out as text with ->>, and cast that.',
      );
    }
    if (!isInteger(to)) return fromText(value as string, to);
    const { digits, scale } = parseNumeric(value as string);
    return checkInteger(rescale(digits, scale, 0), to.kind);
  };
}

function partwise(from: SqlType, to: SqlType, isExplicit: boolean): Converter | undefined {
  const converters = pairedParts(from, to)?.map((pair) => converter(...pair, isExplicit)) ?? [];
  const convert = (item: Scalar, at: number): Scalar =>
    item === null ? null : converters[at % converters.length](item);
  if (from.kind === 'array' && to.kind === 'array') {
    return (value) => packArray(unpackArray(value as string, from.element).map(convert), to.element);
  }
  if (from.kind !== 'record' || to.kind !== 'record') return undefined;
  return (value) => packRecord(unpackRecord(value as string, from).map(convert), to);
}

/** The conversion must exist. Only an explicit one cuts text down to size. */
export function converter(from: SqlType, to: SqlType, isExplicit: boolean): Converter {
  if (to.kind === 'text') {
    const { maxLength } = to;
    if (isExplicit && maxLength !== undefined) return (value) => sliceCharacters(toText(value, from), 0, maxLength);
    return (value) => fitText(toText(value, from), maxLength);
  }
  if (from.kind === 'text') return (value) => castText(value as string, to);
  if (isExactNumber(from) && to.kind === 'decimal' && castFactor(from, to) !== undefined) {
    return (value) => rescale(value as Exact, scaleOf(from), to.scale);
  }
  if (isNumber(from) && isNumber(to)) return numberConverter(from, to);
  if (from.kind === 'date' && to.kind === 'timestamp') return (value) => timestampAt(value as number, 0);
  if (from.kind === 'timestamp' && to.kind === 'timestamp')
    return (value) => fitTimestamp(value as Exact, to.precision);
  if (from.kind === 'timestamp' && to.kind === 'date') return (value) => dayOf(value as Exact);
  if (from.kind === 'timestamp' && to.kind === 'time') return (value) => timeOf(value as Exact);
  if (from.kind === 'interval' && to.kind === 'time') return (value) => timeOf((value as Interval).micros);
  if (from.kind === 'time' && to.kind === 'interval')
    return (value) => ({ months: 0, days: 0, micros: value as number });
  if (from.kind === 'jsonText' && to.kind === 'json') return (value) => canonicalJson(value as string);
  if (from.kind === 'json' && to.kind === 'jsonText') return (value) => jsonbToText(value as string);
  if (from.kind === 'json' && !isJson(to)) return fromJsonb(to);
  if (to.kind === 'boolean') return (value) => Number(value !== 0);
  return partwise(from, to, isExplicit) ?? ((value) => value);
}
