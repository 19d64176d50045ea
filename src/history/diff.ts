import { setImmediate as nextTurn } from 'node:timers/promises';
import { NO_ROW } from '../storage/index/radix-tree.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { type Modes, RowReader } from '../transaction/row-reader.ts';
import { inSlices } from '../values/steps.ts';
import { changedRows } from './row-pairs.ts';
import type { Version } from './version.ts';

/** `key` is as a handle takes it. */
export type RowDifference<Row = PlainRow, Key = unknown> =
  | { readonly op: 'insert'; readonly key: Key; readonly before: null; readonly after: Row }
  | { readonly op: 'update'; readonly key: Key; readonly before: Row; readonly after: Row }
  | { readonly op: 'delete'; readonly key: Key; readonly before: Row; readonly after: null };

const ROWS_PER_TURN = 512;

/** What has to be done to a table of one version to make it that of the other, in the order of its key. */
export async function* differences(
  versions: readonly [from: Version, to: Version],
  name: string,
  modes: Modes,
): AsyncGenerator<RowDifference, void> {
  const wake = (): void => {
    for (const version of versions) version.wake();
  };
  for (const version of versions) await version.load([name]);
  const tables = versions.map(({ catalog }) => catalog.find(name));
  if (tables.every((table) => table === undefined)) versions[1].catalog.get(name);
  const pairs = await inSlices(changedRows(tables[0], tables[1], 'compare'), wake);
  const [old, now] = tables.map((table) => table && new RowReader(table, modes));
  for (const [at, from] of pairs.before.entries()) {
    if (at % ROWS_PER_TURN === 0) await nextTurn();
    wake();
    const to = pairs.after[at];
    const [reader, row] = (to === NO_ROW ? [old, from] : [now, to]) as [RowReader, number];
    const op = from === NO_ROW ? 'insert' : to === NO_ROW ? 'delete' : 'update';
    const [before, after] = [old?.row(from) ?? null, now?.row(to) ?? null];
    yield { op, key: reader.key(reader.datums(row)), before, after } as RowDifference;
  }
}
