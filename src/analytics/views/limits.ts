/** How much of a table's changes is gathered and kept. Each limit follows the number of rows that the table has. */

export const MAX_FULL_RECORDS = 1 << 14;

/** To settle so many takes about 50 ms. */
const MAX_POSTPONED_RECORDS = 1 << 19;

/** When a batch is full. */
export interface BatchSize {
  /** Saved cells and appended rows. */
  readonly records: number;
  readonly stringBytes: number;
}

function clamp(count: number, least: number, most: number): number {
  return Math.min(Math.max(count, least), most) | 0;
}

/** A batch has a fixed cost, and a reader has to settle the last one. At this size neither counts for much. */
export function usualBatch(rowCount: number): BatchSize {
  return { records: clamp(rowCount / 1024, 1024, MAX_FULL_RECORDS), stringBytes: 1 << 16 };
}

/** A commit that changes more rows costs more to follow than a scan of the table does. */
export function maxBatchRows(rowCount: number): number {
  return clamp(rowCount / 32, 1 << 14, 1 << 19);
}

/** For a batch that no reader is waiting for. A large table has none: to settle it would hold the thread too long. */
export function postponedBatch(rowCount: number): BatchSize | undefined {
  const records = 2 * maxBatchRows(rowCount);
  return records > MAX_POSTPONED_RECORDS ? undefined : { records, stringBytes: 1 << 22 };
}

/** For all the logs of a table. To read more would be no cheaper than a scan. */
export function maxLoggedForms(rowCount: number): number {
  return clamp(rowCount / 2, 1 << 16, 1 << 22);
}
