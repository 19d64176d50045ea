import { type CancelOptions, watchForCancel } from '../../analytics/cancellation.ts';
import type { CopyFrom } from '../../sql/bind/copy.ts';
import { type ColumnSchema, findColumns } from '../../storage/schema.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { RunQuery } from '../export.ts';
import type { DeclaredTarget } from '../target.ts';

/** What a COPY reads and writes: a database, a snapshot or a transaction. */
export interface Site {
  readonly run: RunQuery;
  targetOf(table: string): DeclaredTarget;
}

/** The columns that the statement fills. It throws if one of them is missing. */
export function columnsFilled({ declared }: DeclaredTarget, { columns }: CopyFrom): readonly ColumnSchema[] {
  return columns ? findColumns(declared, columns).map((position) => declared.columns[position]) : declared.columns;
}

/** Gives `copy` one signal for both ways to cancel, and keeps the error that says which it was. */
export async function cancellable(
  options: CancelOptions,
  copy: (signal: AbortSignal) => Promise<number>,
): Promise<number> {
  const stop = new AbortController();
  const unwatch = watchForCancel(options, (error) => stop.abort(error));
  try {
    return await copy(stop.signal);
  } catch (error) {
    const isStopped = stop.signal.aborted && error instanceof StrobeError && error.code === SqlState.queryCanceled;
    throw isStopped ? stop.signal.reason : error;
  } finally {
    unwatch();
  }
}
