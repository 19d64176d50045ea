/** Offsets are rows of an ordinary table, so they are logged, tagged, branched and backed up with the rows they count. */

import type { Procedures, Transaction } from '../../transaction/transaction.ts';
import { describe, SqlState, StrobeError } from '../../values/errors.ts';
import type { FeedOffset } from './batch.ts';

const OFFSETS = 'strobedb_feeds';

/** Inside a procedure. It makes the table if that is missing. */
export function storedOffset({ executor }: Procedures, tx: Transaction, name: string): FeedOffset | undefined {
  if (executor.catalog.exact(OFFSETS) === undefined) {
    tx.query(`create table ${OFFSETS} (name text primary key, source_offset jsonb not null)`);
  }
  const offset = tx.table(OFFSETS).get(name)?.source_offset;
  if (offset === undefined || typeof offset === 'number' || typeof offset === 'string') return offset;
  const message = `The offset of "${name}" in ${OFFSETS} must be a number or a string, not ${describe(offset)}.`;
  throw new StrobeError(SqlState.objectNotInPrerequisiteState, message);
}

export function storeOffset(tx: Transaction, name: string, offset: FeedOffset): void {
  tx.table(OFFSETS).upsert({ name, source_offset: offset });
}

export function offsetMoved(found: FeedOffset | undefined): StrobeError {
  const what = found === undefined ? 'deleted' : `set to ${describe(found)}`;
  const message = `Its offset in ${OFFSETS} was ${what} while it ran, by a restore, a merge or a write.`;
  return new StrobeError(SqlState.objectNotInPrerequisiteState, message, {
    hint: 'Start it again to go on from there.',
  });
}
