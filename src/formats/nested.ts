/** The parts of lists, structs and maps as `jsonb`, each with all that it would have as a column of its own. */

import { jsonbObject } from '../values/json.ts';
import { jsonAsText, toJsonb } from '../values/json-form.ts';
import { TEXT } from '../values/types.ts';
import type { Decode, ValueReader } from './typed-file.ts';

/** Takes NULL too. */
export type PartReader = (value: unknown) => string;
export type Struct = Readonly<Record<string, unknown>>;

export function partReaderOf({ type, decoderFor }: ValueReader): PartReader {
  // As text, a timestamp keeps its nanoseconds.
  const isTimestamp = type.kind === 'timestamp';
  const decode = decoderFor(isTimestamp ? TEXT : undefined) as Decode<unknown>;
  return (value) => {
    if (value === null || value === undefined) return 'null';
    const datum = decode(value);
    return isTimestamp ? `"${(datum as string).replace(' ', 'T').replace(/\+00$/, '+00:00')}"` : toJsonb(datum, type);
  };
}

export function structToJsonb(struct: Struct, members: readonly (readonly [name: string, read: PartReader])[]): string {
  return jsonbObject(members.map(([name, read]) => [name, read(struct[name])]));
}

/** From keys and values that are `jsonb` already. */
export function mapToJsonb(pairs: readonly (readonly [key: string, value: string])[]): string {
  return jsonbObject(pairs.map(([key, value]) => [jsonAsText(key, false) ?? '', value]));
}
