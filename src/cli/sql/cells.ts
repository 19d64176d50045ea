/** The values of a result, as text and as JSON. */

import { joinArrayText } from '../../values/array-text.ts';
import { formatFloat } from '../../values/floats.ts';

const NUMERIC_TYPES = new Set(['smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision']);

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
  if (isJson(type)) return JSON.stringify(value);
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
