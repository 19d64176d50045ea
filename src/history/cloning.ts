/** Makes the tables of a new branch, so that they share memory with those of another. */

import { isDeepStrictEqual } from 'node:util';
import { bareTable, type DescribedTable, describeTable, installTables } from '../durability/description.ts';
import type { Catalog } from '../storage/catalog.ts';
import { Index } from '../storage/index/table-index.ts';
import type { SqlView } from '../storage/sql-view.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import { finish } from '../values/steps.ts';
import { changedPositions, differingSlots, hasRow, haveSameColumns } from './slot-differences.ts';

/** A table that differs from another in more of its slots gains little from sharing. */
const MAX_PATCHED_SHARE = 0.25;

export function described({ tables }: Catalog): DescribedTable[] {
  return tables.map((table) => ({ table, description: describeTable(table) }));
}

/** A table as described, with the rows of the given one and no indexes. Until it is installed it is detached. */
export function cloneTable(executor: Executor, { table, description }: DescribedTable, hasNewId = false): Table {
  const clone = bareTable(executor.schema, description, hasNewId);
  executor.detachedTables.add(clone);
  clone.imitate(table);
  return clone;
}

export function freeDetached(executor: Executor, table: Table): void {
  if (executor.detachedTables.delete(table)) table.free();
}

/** It gets those of the table's indexes that the description has. */
function cloneWithIndexes(executor: Executor, source: DescribedTable): Table {
  const clone = cloneTable(executor, source);
  for (const index of source.table.indexes) {
    if (!source.description.indexes.some((schema) => isDeepStrictEqual({ ...schema }, { ...index.schema }))) continue;
    const copy = new Index(clone.memory, index.schema, clone.columns, clone.slots);
    clone.setIndexes([...clone.indexes, copy]);
    copy.imitate(index);
  }
  return clone;
}

/** Makes some slots of a table what they are in `wanted`, and keeps its indexes in step. The rest must be alike. */
function patch(table: Table, wanted: Table, rows: readonly number[]): void {
  const { slots, columns } = table;
  const oldCount = slots.count;
  table.extendTo(wanted.slots.count);
  for (let row = oldCount; row < slots.count; row++) slots.delete(row);
  const placed: [Index, number][] = [];
  for (const row of rows) {
    const [wasLive, isLive] = [slots.isLive(row), hasRow(wanted, row)];
    const positions = wasLive && isLive ? changedPositions(table, wanted, row) : [...columns.keys()];
    for (const index of table.indexes) {
      if (!index.schema.columns.some((position) => positions.includes(position))) continue;
      if (wasLive) index.remove(row);
      if (isLive) placed.push([index, row]);
    }
    for (const position of positions) {
      if (isLive) columns[position].set(row, wanted.columns[position].get(row));
      else columns[position].clear(row);
    }
    if (!isLive) slots.delete(row);
    else if (!wasLive) slots.restore(row);
  }
  slots.recount(wanted.slots.count);
  for (const [index, row] of placed) index.add(row);
  table.identities.set(wanted.identities);
}

/** The same rows in the same slots: as a patched clone of a relative's table, if that saves memory. */
function shared(executor: Executor, { table, description }: DescribedTable, relative: Catalog): Table {
  const donor = relative.exact(table.name);
  if (donor === undefined || !table.memory.canShare || !haveSameColumns(table, donor)) return table;
  donor.memory.wake();
  const rows = finish(differingSlots(donor, table));
  if (rows.length > table.slots.count * MAX_PATCHED_SHARE) return table;
  const clone = cloneWithIndexes(executor, { table: donor, description });
  patch(clone, table, rows);
  freeDetached(executor, table);
  return clone;
}

/** Outside a transaction, which would wake the branch. If it fails, the whole branch is given up. */
function install(executor: Executor, tables: readonly DescribedTable[], views: readonly SqlView[]): void {
  installTables(executor.schema, tables);
  executor.schema.setViews(views);
  executor.undo.finish();
  executor.detachedTables.clear();
  executor.commits = 0;
}

/** Fills an empty executor with a copy of a branch. */
export function fork(executor: Executor, source: Catalog): void {
  const tables = described(source).map((one) => ({ ...one, table: cloneWithIndexes(executor, one) }));
  install(executor, tables, source.views);
}

/** Fills an empty executor with tables that are detached in it. They may be replaced by clones of a relative's. */
export function adopt(
  executor: Executor,
  tables: readonly DescribedTable[],
  views: readonly SqlView[],
  relative: Catalog,
): void {
  executor.memory.wake();
  const chosen = tables.map((one) => ({ description: one.description, table: shared(executor, one, relative) }));
  install(executor, chosen, views);
}
