/** Results in the forms that Drizzle's columns expect, which are those that its other drivers give. */

import type { QueryResult } from '../transaction/transaction.ts';
import { type Decoder, decoderFor } from '../values/js-form.ts';
import { toText } from '../values/text-form.ts';
import type { SqlType } from '../values/types.ts';
import { Decoding } from './decoding.ts';
import type { Scope } from './scope.ts';

function decoderOf(type: SqlType): Decoder | undefined {
  switch (type.kind) {
    // A column in string mode shows the microseconds, which a Date has lost.
    case 'timestamp':
      return (datum) => toText(datum, type);
    // The 4.7 that was stored, and not 4.699999809265137.
    case 'real':
      return (datum) => Number(toText(datum, type));
    case 'bytes':
      return (datum) => Buffer.from(decoderFor(type)(datum) as Uint8Array);
    default:
      return undefined;
  }
}

export async function queryForDrizzle(
  scope: Scope,
  sql: string,
  params: readonly unknown[],
  rowMode: 'array' | 'object',
): Promise<QueryResult<unknown>> {
  const decoding = new Decoding(decoderOf);
  const result = decoding.apply(await scope.query(sql, params, decoding.options));
  if (rowMode === 'array') return result;
  const rows = result.rows.map((values) => Object.fromEntries(result.fields.map(({ name }, at) => [name, values[at]])));
  return { ...result, rows };
}
