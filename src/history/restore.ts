/** Makes a branch what a version is, in one transaction. */

import { isDeepStrictEqual } from 'node:util';
import { type DescribedTable, describeTable, installTables } from '../durability/description.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import { finish } from '../values/steps.ts';
import { cloneTable, freeDetached } from './cloning.ts';
import { definitionsOf } from './definitions.ts';
import { applyEdits, Edits } from './edits.ts';
import { changedPositions, differingSlots, hasRow } from './slot-differences.ts';
import type { Version } from './version.ts';

/** A table that differs in more slots than both of these is quicker to replace than to edit. */
const MAX_EDITED_ROWS = 100_000;
const MAX_EDITED_SHARE = 0.1;

function editsFor(table: Table, wanted: Table): Edits | undefined {
  const rows = finish(differingSlots(table, wanted));
  if (rows.length > Math.max(MAX_EDITED_ROWS, table.slots.count * MAX_EDITED_SHARE)) return undefined;
  const edits = new Edits(table);
  const key = table.primaryKey ?? [];
  for (const row of rows) {
    const datums = hasRow(wanted, row) ? wanted.columns.map((column) => column.get(row)) : undefined;
    const positions = datums && hasRow(table, row) ? changedPositions(table, wanted, row) : undefined;
    if (datums && positions && !key.some((at) => positions.includes(at))) edits.update(row, positions, datums);
    else {
      if (hasRow(table, row)) edits.deleted.push(row);
      if (datums) edits.inserted.push(datums);
    }
  }
  return edits;
}

/** Values that an identity has handed out may have left the database, so it never counts back. */
function keepCounters(table: Table, old: Table | undefined): void {
  for (const position of table.identityColumns) {
    const before = old?.identities[old.schemas.findIndex(({ name }) => name === table.schemas[position].name)];
    table.identities[position] = Math.max(table.identities[position], before ?? 0);
  }
}

export function restore(executor: Executor, version: Version): void {
  const clones: Table[] = [];
  const replace = (source: DescribedTable, old: Table | undefined): Table => {
    const clone = cloneTable(executor, source, true);
    clones.push(clone);
    keepCounters(clone, old);
    return clone;
  };
  try {
    executor.transact(() => {
      const { schema, catalog } = executor;
      const { views } = version.catalog;
      const present = definitionsOf(catalog.tables.map(describeTable), []);
      const wanted = definitionsOf(version.descriptions, []);
      const edits: Edits[] = [];
      const tables = version.tables.map((source) => {
        const { name } = source.table;
        const old = catalog.exact(name);
        const own = old && isDeepStrictEqual(present.get(name), wanted.get(name)) && editsFor(old, source.table);
        if (own) edits.push(own);
        return { description: source.description, table: own ? own.table : replace(source, old) };
      });
      const leaving = catalog.tables.filter((table) => !edits.some((own) => own.table === table));
      if (!isDeepStrictEqual(catalog.views, views)) schema.setViews(views);
      schema.dropTables(leaving, true);
      installTables(schema, tables);
      applyEdits(executor, edits);
    });
  } finally {
    for (const clone of clones) {
      if (executor.tableWithId(clone.id) === clone) executor.detachedTables.delete(clone);
      else freeDetached(executor, clone);
    }
  }
}
