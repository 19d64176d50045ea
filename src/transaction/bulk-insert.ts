import { setImmediate } from 'node:timers/promises';
import { describe, invalidArgument, reasonOf, StrobeError } from '../values/errors.ts';
import type { TableAccess } from './handle.ts';
import { Staging } from './staging.ts';

/** An async iterable that never really waits would otherwise starve the event loop. */
const ROWS_PER_TURN = 2048;

function aboutRow(error: unknown, index: number): unknown {
  if (!(error instanceof StrobeError)) return error;
  return new StrobeError(error.code, `Row ${index + 1}: ${reasonOf(error)}`, {
    hint: error.hint,
    cause: error.cause,
    violation: error.violation,
  });
}

function insertAtOnce({ executor, accessors }: TableAccess, rows: Iterable<unknown>): number {
  return executor.transact(() => {
    let count = 0;
    for (const values of rows) {
      try {
        accessors.insert(values);
      } catch (error) {
        throw aboutRow(error, count);
      }
      count++;
    }
    return count;
  });
}

async function insertAsTheyCome(
  { executor, table, codec }: TableAccess,
  rows: AsyncIterable<unknown>,
): Promise<number> {
  const staging = new Staging(executor, table.name, table.schemas);
  const { columns } = staging.table;
  try {
    for await (const values of rows) {
      const row = staging.addRow();
      try {
        const { positions, datums } = codec.encodePatch(values);
        columns.forEach((column, position) => {
          const given = positions.indexOf(position);
          // An identity is given out only when the rows go in, as others may take values before then.
          const isLater = table.identityColumns.includes(position);
          column.set(row, given >= 0 ? datums[given] : isLater ? null : codec.fallback(position, {}));
        });
      } catch (error) {
        throw aboutRow(error, row);
      }
      if (staging.rowCount % ROWS_PER_TURN === 0) await setImmediate();
    }
    staging.commitInto(table, [...columns.keys()], aboutRow);
    return staging.rowCount;
  } finally {
    staging.free();
  }
}

/** Inserts all of the rows or none, and gives their number. */
export function insertMany(access: TableAccess, rows: unknown): number | Promise<number> {
  if (typeof rows === 'object' && rows !== null) {
    if (Symbol.iterator in rows) return insertAtOnce(access, rows as Iterable<unknown>);
    if (Symbol.asyncIterator in rows) return insertAsTheyCome(access, rows as AsyncIterable<unknown>);
  }
  throw invalidArgument(
    `insertMany takes an iterable of rows, not ${describe(rows)}.`,
    'Put a single row in an array.',
  );
}
