import { bytesToDatum, formatBytes } from '../values/binary.ts';
import { jsonbArray, jsonbObject } from '../values/json.ts';
import { toJsonb } from '../values/json-form.ts';
import { DOUBLE } from '../values/types.ts';

/** A list, a struct or a map as `jsonb`. Integers keep every digit. */
export function nestedToJsonb(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'number') return toJsonb(value, DOUBLE);
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value instanceof Date) return JSON.stringify(value);
  if (value instanceof Uint8Array) return JSON.stringify(formatBytes(bytesToDatum(value)));
  if (Symbol.iterator in value) return jsonbArray(Array.from(value as Iterable<unknown>, nestedToJsonb));
  return jsonbObject(Object.entries(value).map(([key, member]) => [key, nestedToJsonb(member)]));
}
