/** Results in the forms that Drizzle's columns expect, which are those that its other drivers give. */

import { AS_DATUMS, type DatumOptions, type ResultColumn } from '../sql/results.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { unpackArray } from '../values/composite.ts';
import { type Decoder, decoderFor } from '../values/js-form.ts';
import { type Scalar, toText } from '../values/text-form.ts';
import type { SqlType } from '../values/types.ts';
import type { Scope } from './scope.ts';

function decoderOf(type: SqlType): Decoder {
  switch (type.kind) {
    // A column in string mode shows the microseconds, which a Date has lost.
    case 'timestamp':
      return (datum) => toText(datum, type);
    // The 4.7 that was stored, and not 4.699999809265137.
    case 'real':
      return (datum) => Number(toText(datum, type));
    case 'bytes':
      return (datum) => Buffer.from(decoderFor(type)(datum) as Uint8Array);
    case 'array': {
      const decode = decoderOf(type.element);
      return (datum) => unpackArray(datum as string, type.element).map((item) => (item === null ? null : decode(item)));
    }
    default:
      return decoderFor(type);
  }
}

export async function queryForDrizzle(
  scope: Scope,
  sql: string,
  params: readonly unknown[],
  rowMode: 'array' | 'object',
): Promise<QueryResult<unknown>> {
  let columns: readonly ResultColumn[] = [];
  const options: DatumOptions = { [AS_DATUMS]: (told) => (columns = told) };
  const result = await scope.query(sql, params, options);
  const decoders = columns.map(({ type }) => decoderOf(type));
  const rows = (result.rows as Scalar[][]).map((datums) => {
    const values = datums.map((datum, at) => (datum === null ? null : decoders[at](datum)));
    return rowMode === 'array' ? values : Object.fromEntries(columns.map(({ name }, at) => [name, values[at]]));
  });
  return { ...result, rows };
}
