/** Keeps views whole while what they read is renamed or dropped. Names here are exact. */

import type { Catalog } from '../storage/catalog.ts';
import { kindOfView, type SqlView } from '../storage/sql-view.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { SchemaChanges } from './schema-changes.ts';

function readersOf({ views }: Catalog, name: string): SqlView[] {
  return views.filter(({ sources }) => sources.some((source) => source.name === name));
}

function usersOf({ views }: Catalog, name: string, column: string): SqlView[] {
  return views.filter(({ sources }) =>
    sources.some((source) => source.name === name && source.columns.some((it) => it.isUsed && it.name === column)),
  );
}

/** The views, and all that read them, directly or not. */
export function withReaders(catalog: Catalog, views: readonly SqlView[]): Set<SqlView> {
  const found = new Set(views);
  // The loop also reaches the views that it adds.
  for (const { name } of found) for (const reader of readersOf(catalog, name)) found.add(reader);
  return found;
}

function dropViews(changes: SchemaChanges, views: readonly SqlView[]): void {
  if (views.length === 0) return;
  const dropped = withReaders(changes.catalog, views);
  changes.setViews(changes.catalog.views.filter((view) => !dropped.has(view)));
}

function inUse(subject: string, view: SqlView): StrobeError {
  return new StrobeError(
    SqlState.dependentObjectsStillExist,
    `Cannot drop ${subject}: the ${kindOfView(view)} "${view.name}" uses it.`,
    {
      hint: 'Drop that view first, or add CASCADE.',
    },
  );
}

/** Drops the views among the names and, with `cascade`, those that read any of the named tables or views. */
export function releaseRelations(changes: SchemaChanges, names: readonly string[], cascade: boolean): void {
  const { catalog } = changes;
  const views = catalog.views.filter(({ name }) => names.includes(name));
  for (const name of names) {
    const readers = readersOf(catalog, name).filter((reader) => !views.includes(reader));
    if (readers.length > 0 && !cascade) throw inUse(`"${name}"`, readers[0]);
    views.push(...readers);
  }
  dropViews(changes, views);
}

export function releaseViewedColumn(changes: SchemaChanges, table: string, column: string, cascade: boolean): void {
  const users = usersOf(changes.catalog, table, column);
  if (users.length > 0 && !cascade) throw inUse(`the column ${table}.${column}`, users[0]);
  dropViews(changes, users);
}

export function checkMayRetype(catalog: Catalog, table: string, column: string): void {
  const [view] = usersOf(catalog, table, column);
  if (view === undefined) return;
  const message = `Cannot change the type of ${table}.${column}: the ${kindOfView(view)} "${view.name}" uses it.`;
  throw new StrobeError(SqlState.featureNotSupported, message, {
    hint: 'Drop the view, and create it again afterwards.',
  });
}

/** `columns` has the new name for the old name of each column that is left. */
export function followRename(
  changes: SchemaChanges,
  from: string,
  to: string,
  columns: ReadonlyMap<string, string>,
): void {
  const readers = readersOf(changes.catalog, from);
  if (readers.length === 0) return;
  const follow = (view: SqlView): SqlView => ({
    ...view,
    sources: view.sources.map((source) => {
      if (source.name !== from) return source;
      const renamed = source.columns.map((it) => ({ ...it, name: (it.name && columns.get(it.name)) ?? null }));
      return { ...source, name: to, columns: renamed };
    }),
  });
  changes.setViews(changes.catalog.views.map((view) => (readers.includes(view) ? follow(view) : view)));
}
