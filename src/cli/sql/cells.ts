/** The values of a result, as text and as JSON. */

import { joinArrayText } from '../../values/array-text.ts';
import { formatFloat } from '../../values/floats.ts';
import type { Decoder } from '../../values/js-form.ts';
import { toText } from '../../values/text-form.ts';
import { type SqlType, TIMESTAMP } from '../../values/types.ts';

const NUMERIC_TYPES = new Set(['smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision']);

const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

/** A document that has not been parsed. */
class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text.replace(STRING_OR_SPACE, '$1');
  }
}

/** As `toISOString` writes it, with three more digits where there are microseconds. */
function isoText(timestamp: string): string {
  const [seconds, fraction = ''] = timestamp.replace(' ', 'T').split('.');
  return `${seconds}.${fraction.padEnd(fraction.length > 3 ? 6 : 3, '0')}Z`;
}

/** For the types whose JavaScript values would lose digits on their way to the output. */
export function losslessDecoder(type: SqlType): Decoder | undefined {
  if (type.kind === 'timestamp') return (datum) => isoText(toText(datum, TIMESTAMP));
  return type.kind === 'json' || type.kind === 'jsonText' ? (datum) => new JsonText(datum as string) : undefined;
}

export function isNumeric(type: string): boolean {
  return NUMERIC_TYPES.has(type);
}

function isJson(type: string): boolean {
  return type === 'jsonb' || type === 'json' || type === 'difftext';
}

function elementsAs<Result>(array: unknown, type: string, show: (value: unknown, type: string) => Result): Result[] {
  return (array as unknown[]).map((element) => show(element, type.slice(0, -'[]'.length)));
}

/** Text that a cast to `type` reads back. NULL is each format's own business. */
export function cellText(value: unknown, type: string): string {
  if (isJson(type)) return value instanceof JsonText ? value.text : JSON.stringify(value);
  if (type.endsWith('[]')) {
    return joinArrayText(elementsAs(value, type, (element, own) => (element === null ? null : cellText(element, own))));
  }
  if (type === 'real' || type === 'double precision') return formatFloat(value as number, type === 'real');
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  return String(value);
}

/** Whatever a JSON number cannot carry through `JSON.parse` unharmed is a string. */
export function cellJson(value: unknown, type: string): string {
  if (value === null) return 'null';
  if (type.endsWith('[]')) return `[${elementsAs(value, type, cellJson)}]`;
  const text = cellText(value, type);
  const isBare = isJson(type) || typeof value === 'boolean' || Number.isFinite(value);
  return isBare ? text : JSON.stringify(text);
}
