/** Matches the rows of two versions of a table by their primary keys. It needs no index of theirs. */

import { Memory } from '../memory/memory.ts';
import { Key } from '../storage/index/key.ts';
import { NO_ROW } from '../storage/index/radix-tree.ts';
import { Index } from '../storage/index/table-index.ts';
import type { Table } from '../storage/table.ts';
import { IndexBatches } from '../transaction/cursor.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { Steps } from '../values/steps.ts';
import { sharesDatums } from '../values/types.ts';
import { differingSlots, hasRow, haveSameColumns, isSameCell } from './slot-differences.ts';

const STEP_ROWS = 1024;

/** Row numbers, in the order of their keys. One of each pair may be `NO_ROW`. */
export interface RowPairs {
  readonly before: number[];
  readonly after: number[];
}

interface Sorted {
  readonly rows: readonly number[];
  /** The key of one of the rows, or `undefined` after the last. It lasts until the next call. */
  keyAt(at: number): Key | undefined;
}

export function haveSameKey(left: Table, right: Table): boolean {
  const [one, other] = [left, right].map(({ primaryKey = [], schemas }) => primaryKey.map((at) => schemas[at]));
  return (
    one.length === other.length &&
    one.every(({ name, type }, at) => name === other[at].name && sharesDatums(type, other[at].type))
  );
}

/** `verb` is what was to be done with them. */
function checkKeys(tables: readonly Table[], verb: string): void {
  const { name } = tables[0];
  if (tables.some(({ primaryKey }) => primaryKey === undefined)) {
    const message = `Cannot ${verb} "${name}": it has no primary key, so its rows cannot be matched.`;
    throw new StrobeError(SqlState.objectNotInPrerequisiteState, message, {
      hint: 'Give it a key, or compare it in SQL with EXCEPT ALL.',
    });
  }
  if (tables.length > 1 && !haveSameKey(tables[0], tables[1])) {
    const message = `Cannot ${verb} "${name}": its primary key has changed, so its rows cannot be matched.`;
    throw new StrobeError(SqlState.objectNotInPrerequisiteState, message);
  }
}

/** Without `slots`, all of the rows. */
function* sorted(table: Table | undefined, slots: readonly number[] | undefined): Steps<Sorted> {
  const rows: number[] = [];
  if (table === undefined) return { rows, keyAt: () => undefined };
  const schema = { name: '', columns: table.primaryKey ?? [], unique: true, origin: 'primary' } as const;
  // The garbage collector frees it, however the work ends.
  const index = new Index(new Memory('copy', 0), schema, table.columns, table.slots);
  for (let at = 0; at < (slots?.length ?? table.slots.count); at++) {
    const row = slots?.[at] ?? at;
    if (hasRow(table, row)) index.add(row);
    if (at % STEP_ROWS === 0) yield;
  }
  const [batches, batch, key] = [new IndexBatches(index, false), new Int32Array(STEP_ROWS), new Key()];
  index.loadBounds({ prefix: [] }, batches.low, batches.high);
  for (let count = STEP_ROWS; count === STEP_ROWS; yield) {
    count = batches.fetch(batch, STEP_ROWS);
    rows.push(...batch.subarray(0, count));
  }
  return { rows, keyAt: (at) => (at < rows.length ? index.loadKey(rows[at], key) : undefined) };
}

/** The rows that differ. If the columns do, that is all of them. A version may lack the table. */
export function* changedRows(before: Table | undefined, after: Table | undefined, verb: string): Steps<RowPairs> {
  const pairs: RowPairs = { before: [], after: [] };
  const isAlike = before !== undefined && after !== undefined && haveSameColumns(before, after);
  const slots = isAlike ? yield* differingSlots(before, after) : undefined;
  if (slots?.length === 0) return pairs;
  checkKeys([before ?? [], after ?? []].flat(), verb);
  const [left, right] = [yield* sorted(before, slots), yield* sorted(after, slots)];
  const hasOnlyMoved = (from: number, to: number): boolean =>
    isAlike && before.columns.every((column, at) => isSameCell(column, from, after.columns[at], to));
  for (let [leftAt, rightAt, count] = [0, 0, 0]; leftAt < left.rows.length || rightAt < right.rows.length; count++) {
    const [leftKey, rightKey] = [left.keyAt(leftAt), right.keyAt(rightAt)];
    const order = leftKey === undefined ? 1 : rightKey === undefined ? -1 : leftKey.compare(rightKey);
    const from = order <= 0 ? left.rows[leftAt++] : NO_ROW;
    const to = order >= 0 ? right.rows[rightAt++] : NO_ROW;
    if (count % STEP_ROWS === 0) yield;
    if (order === 0 && hasOnlyMoved(from, to)) continue;
    pairs.before.push(from);
    pairs.after.push(to);
  }
  return pairs;
}
