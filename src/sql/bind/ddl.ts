/** Statements that change the schema. They have no plan: each is carried out straight from its tree. */

import type { CreateStmt, DropStmt, IndexStmt, Node, RangeVar, TruncateStmt, VacuumStmt } from 'libpg-query';
import type { Catalog } from '../../storage/catalog.ts';
import type { Index } from '../../storage/index/table-index.ts';
import { defaultIndexName, findColumn, findColumns, freeName } from '../../storage/schema.ts';
import type { Table } from '../../storage/table.ts';
import type { SchemaChanges } from '../../transaction/schema-changes.ts';
import { truncateTables } from '../../transaction/truncate.ts';
import { releaseRelations } from '../../transaction/view-dependencies.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { didYouMean, matchName } from '../../values/names.ts';
import { expect, itemsOf, located, namesOf, only, tableNameOf, unqualified } from '../parse/tree.ts';
import { RowProgram, type RowRunner } from '../row-program.ts';
import { alterTable, rename } from './alter-table.ts';
import { bindTableSchema } from './create-table.ts';
import { createMaterializedView, createView, dropViews, refreshView, VIEW_KINDS } from './create-view.ts';

export type SchemaChange = (changes: SchemaChanges, run: RowRunner) => void;

function allIndexes(catalog: Catalog): { table: Table; index: Index; name: string }[] {
  return catalog.tables.flatMap((table) => table.indexes.map((index) => ({ table, index, name: index.schema.name })));
}

function createTable(create: CreateStmt, sql: string, changes: SchemaChanges): void {
  const schema = bindTableSchema(create, sql);
  if (create.if_not_exists && changes.catalog.has(schema.name)) return;
  const table = changes.createTable(schema);
  for (const foreignKey of schema.foreignKeys) changes.addForeignKey(table, foreignKey);
}

function createIndex(create: IndexStmt, changes: SchemaChanges): void {
  only(create, [
    'idxname',
    'relation',
    'accessMethod',
    'indexParams',
    'unique',
    'if_not_exists',
    'concurrent',
    'whereClause',
  ]);
  // An ordered index finds all that a hash index would.
  if (create.accessMethod !== 'btree' && (create.accessMethod !== 'hash' || create.unique))
    throw unsupported(`An index USING ${create.accessMethod}`);
  const relation = create.relation as RangeVar;
  if (changes.catalog.findView(tableNameOf(relation))?.isMaterialized)
    throw unsupported('An index on a materialized view', { hint: 'Leave it out: REFRESH CONCURRENTLY needs none.' });
  const table = located(relation.location, () => changes.catalog.get(tableNameOf(relation)));
  const { whereClause } = create;
  if (whereClause !== undefined) {
    if (create.unique) throw unsupported('A partial unique index');
    // An index of all the rows serves the same queries, so the condition has only to be valid.
    new RowProgram(table, changes.catalog.functions, "an index's WHERE", (binder) => [binder.condition(whereClause)]);
  }
  const names = (create.indexParams ?? []).map((node) => {
    const element = expect(node, 'IndexElem');
    if (element.expr !== undefined) throw unsupported('An index on an expression');
    // An index is read in either direction, so the one that is asked for makes no difference.
    only(element, ['name', 'ordering', 'nulls_ordering']);
    return element.name ?? '';
  });
  const schema = { name: table.name, columns: table.schemas };
  const columns = findColumns(schema, names);

  const taken = new Set(allIndexes(changes.catalog).map(({ name }) => name));
  const name = create.idxname ?? freeName(defaultIndexName(schema, columns, 'idx'), taken);
  if (!taken.has(name))
    changes.createIndex(table, { name, columns, unique: create.unique ?? false, origin: 'declared' });
  else if (!create.if_not_exists)
    throw new StrobeError(SqlState.duplicateTable, `There is already an index "${name}".`);
}

function dropIndex(name: string, mayBeMissing: boolean, changes: SchemaChanges): void {
  const indexes = allIndexes(changes.catalog);
  const matches = matchName(indexes, name, (entry) => entry.name);
  if (matches.length > 1) {
    const tables = matches.map(({ table }) => `"${table.name}"`).join(' and ');
    throw new StrobeError(SqlState.objectNotInPrerequisiteState, `The tables ${tables} each have an index "${name}".`);
  }
  if (matches.length === 1) changes.dropIndex(matches[0].table, matches[0].index);
  else if (!mayBeMissing) {
    const hint = didYouMean(
      name,
      indexes.map((entry) => entry.name),
    );
    throw new StrobeError(SqlState.undefinedObject, `There is no index "${name}".`, { hint });
  }
}

function dropTables(names: readonly string[], cascade: boolean, changes: SchemaChanges): void {
  const tables = [...new Set(names.map((name) => changes.catalog.get(name)))];
  const exactNames = tables.map(({ name }) => name);
  releaseRelations(changes, exactNames, cascade);
  changes.dropTables(tables, cascade);
}

function drop(node: DropStmt, changes: SchemaChanges): void {
  const { removeType, objects = [], missing_ok = false, behavior } = node;
  const viewKind = VIEW_KINDS.get(removeType);
  if (removeType !== 'OBJECT_TABLE' && removeType !== 'OBJECT_INDEX' && viewKind === undefined) {
    throw unsupported(`DROP ${String(removeType).replace('OBJECT_', '')}`);
  }
  only(node, ['removeType', 'objects', 'missing_ok', 'behavior']);
  const names = objects.map((object) => unqualified(namesOf(itemsOf(object)), 'public'));
  const cascade = behavior === 'DROP_CASCADE';
  const present = names.filter((name) => !missing_ok || changes.catalog.has(name));
  if (removeType === 'OBJECT_INDEX') for (const name of names) dropIndex(name, missing_ok, changes);
  else if (viewKind !== undefined) dropViews(present, viewKind, cascade, changes);
  else dropTables(present, cascade, changes);
}

function truncate(node: TruncateStmt, changes: SchemaChanges): void {
  only(node, ['relations', 'restart_seqs', 'behavior']);
  const tables = (node.relations ?? []).map((item) => {
    const relation = expect(item, 'RangeVar');
    return located(relation.location, () => changes.catalog.get(tableNameOf(relation)));
  });
  truncateTables(changes, tables, { cascade: node.behavior === 'DROP_CASCADE', restart: node.restart_seqs === true });
}

/** ANALYZE and VACUUM have nothing to do: statistics keep themselves current, and space is reused at once. */
function checkTables({ rels = [] }: VacuumStmt, { catalog }: SchemaChanges): void {
  for (const item of rels) {
    const { relation, va_cols: columns } = expect(item, 'VacuumRelation');
    located(relation?.location, () => {
      const name = tableNameOf(relation as RangeVar);
      const view = catalog.findView(name);
      if (view?.isMaterialized) for (const column of namesOf(columns)) findColumn(view, column);
      else findColumns({ name, columns: catalog.get(name).schemas }, namesOf(columns));
    });
  }
}

/** `sql` is the text that the tree was parsed from. */
export function schemaChangeOf(node: Node, sql: string): SchemaChange | undefined {
  if ('CreateStmt' in node) return (changes) => createTable(node.CreateStmt, sql, changes);
  if ('AlterTableStmt' in node) return (changes, run) => alterTable(node.AlterTableStmt, { sql, changes, run });
  if ('ViewStmt' in node) return (changes) => createView(node.ViewStmt, sql, changes);
  if ('CreateTableAsStmt' in node && node.CreateTableAsStmt.objtype === 'OBJECT_MATVIEW')
    return (changes) => createMaterializedView(node.CreateTableAsStmt, sql, changes);
  if ('RefreshMatViewStmt' in node) return (changes) => refreshView(node.RefreshMatViewStmt, changes);
  if ('RenameStmt' in node) return (changes) => rename(node.RenameStmt, changes);
  if ('TruncateStmt' in node) return (changes) => truncate(node.TruncateStmt, changes);
  if ('VacuumStmt' in node) return (changes) => checkTables(node.VacuumStmt, changes);
  if ('IndexStmt' in node) return (changes) => createIndex(node.IndexStmt, changes);
  return 'DropStmt' in node ? (changes) => drop(node.DropStmt, changes) : undefined;
}
