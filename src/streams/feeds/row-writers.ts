/** How a record that has come through the steps reaches the table. */

import type { PlainRow } from '../../transaction/accessors.ts';
import type { TableAccess } from '../../transaction/handle.ts';
import { checkResult } from '../../transaction/procedure.ts';
import type { Procedures } from '../../transaction/transaction.ts';
import type { FeedSettings } from './options.ts';
import { keyedAccess } from './stages.ts';
import { type Aggregate, selectorOf } from './steps.ts';

/**
 * Called in each transaction, as the table may have been altered, and throws if it cannot be written. What it returns
 * writes one record, or throws and has changed nothing.
 */
export type RowWriter = () => (value: unknown) => void;

/** Each record meets the row as it is stored, so the totals do not depend on where the batches end. */
function aggregating(procedures: Procedures, into: unknown, aggregate: Aggregate): RowWriter {
  const keyOf = selectorOf(aggregate.key, `An aggregate's "key"`);
  const { reduce, initial } = aggregate;
  return () => {
    const access: TableAccess = keyedAccess(procedures, into);
    const handle = access.accessors.handle();
    const keyNames = (access.table.primaryKey ?? []).map((position) => access.codec.names[position]);
    const newRow = (key: unknown): PlainRow => {
      const parts = Array.isArray(key) && key.length === keyNames.length ? key : [key];
      return { ...structuredClone(initial), ...Object.fromEntries(keyNames.map((name, at) => [name, parts[at]])) };
    };
    return (value) => {
      const key = keyOf(value);
      const stored = handle.get(key);
      const row = stored ?? newRow(key);
      const changes = checkResult(reduce(row, value));
      access.codec.checkIsRow(changes);
      if (stored === undefined) handle.insert({ ...row, ...changes });
      else handle.update(key, changes);
    };
  };
}

export function rowWriterOf(procedures: Procedures, { into, steps, upsert }: FeedSettings): RowWriter {
  const last = steps.at(-1);
  if (last !== undefined && 'aggregate' in last) return aggregating(procedures, into, last.aggregate);
  return () => {
    const handle = (upsert ? keyedAccess(procedures, into) : procedures.access(into)).accessors.handle();
    return upsert ? (value) => handle.upsert(value as PlainRow) : (value) => handle.insert(value as PlainRow);
  };
}
