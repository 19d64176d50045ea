/** The statements that create, refresh, rename and drop views, plain and materialized. */

import type {
  CreateTableAsStmt,
  IntoClause,
  Node,
  ObjectType,
  RangeVar,
  RefreshMatViewStmt,
  RenameStmt,
  SelectStmt,
  ViewStmt,
} from 'libpg-query';
import type { Catalog } from '../../storage/catalog.ts';
import { findColumn } from '../../storage/schema.ts';
import type { SqlView, ViewKind, ViewSource } from '../../storage/sql-view.ts';
import type { SchemaChanges } from '../../transaction/schema-changes.ts';
import { followRename, releaseRelations, withReaders } from '../../transaction/view-dependencies.ts';
import { reasonOf, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { typeName } from '../../values/types.ts';
import { expect, located, namesOf, only, tableNameOf } from '../parse/tree.ts';
import type { Query } from '../plan/operator.ts';
import { queryAfterAs, withoutWithData } from '../tokens.ts';
import { unsteadyPartOf } from '../views/definition.ts';
import type { BindContext } from './context.ts';
import { Parameters } from './parameters.ts';
import { bindSelect } from './select.ts';
import { bindViewQuery, contextWithin, type ViewNames } from './views.ts';

export const VIEW_KINDS: ReadonlyMap<ObjectType | undefined, ViewKind> = new Map([
  ['OBJECT_VIEW', 'view'],
  ['OBJECT_MATVIEW', 'materialized view'],
]);

function contextOf(catalog: Catalog): BindContext {
  return { target: { catalog, shapeOf: (table) => table.shape }, parameters: new Parameters([]) };
}

/** Notes what a new view's names stand for, as its query is bound. */
class SourceRecorder implements ViewNames {
  readonly sources: (ViewSource & { readonly columns: readonly { isUsed: boolean }[] })[] = [];
  readonly #catalog: Catalog;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  sourceOf(knownAs: string): ViewSource {
    const known = this.sources.find((source) => source.knownAs === knownAs);
    if (known !== undefined) return known;
    const relation = this.#catalog.findView(knownAs) ?? this.#catalog.get(knownAs);
    const present = 'schemas' in relation ? relation.schemas : relation.columns;
    const columns = present.map(({ name }) => ({ knownAs: name, name, isUsed: false }));
    return this.sources[this.sources.push({ knownAs, name: relation.name, columns }) - 1];
  }

  readonly noteUse = (source: ViewSource, position: number): void => {
    const recorded = this.sources.find((other) => other === source)?.columns[position] as { isUsed: boolean };
    recorded.isUsed = true;
  };
}

function checkColumnNames({ name, columns }: SqlView): void {
  const repeated = columns.find((column, at) => columns.findIndex((other) => other.name === column.name) !== at);
  if (repeated !== undefined)
    throw new StrobeError(SqlState.duplicateColumn, `The view "${name}" has two columns called "${repeated.name}".`);
}

/** The views that read the old one must find the same columns in the new. */
function checkReplacement(catalog: Catalog, old: SqlView, view: SqlView): void {
  const lost = old.columns.find(
    ({ name, type }, at) => view.columns[at]?.name !== name || view.columns[at].type !== type,
  );
  if (lost !== undefined) {
    const message = `The view "${old.name}" must keep its column "${lost.name}", as ${lost.type} and in its place.`;
    throw new StrobeError(SqlState.invalidTableDefinition, message, {
      hint: 'Add columns at the end, or drop the view first.',
    });
  }
  const readers = [...withReaders(catalog, [old])];
  if (view.sources.some((source) => readers.some(({ name }) => name === source.name)))
    throw new StrobeError(SqlState.invalidObjectDefinition, `The view "${old.name}" would read itself.`);
}

/** `aliases` name the first columns. */
function bindView(
  relation: RangeVar,
  aliases: Node[] | undefined,
  select: SelectStmt,
  sql: string,
  context: BindContext,
): [SqlView, Query] {
  if (relation.relpersistence !== 'p') throw unsupported('A temporary or unlogged view');
  const recorder = new SourceRecorder(context.target.catalog);
  const query = bindSelect(select, contextWithin(recorder, context));
  const { outputs } = query;
  const names = namesOf(aliases);
  if (names.length > outputs.length)
    throw new StrobeError(
      SqlState.syntaxError,
      `The query has ${outputs.length} columns, but ${names.length} are named.`,
    );
  const view: SqlView = {
    name: tableNameOf(relation),
    sql: queryAfterAs(sql, relation.location ?? 0),
    columns: outputs.map(({ name, attribute }, at) => ({ name: names[at] ?? name, type: typeName(attribute.type) })),
    sources: recorder.sources,
  };
  checkColumnNames(view);
  return [view, query];
}

/** `sql` is the text that the tree was parsed from. */
export function createView(node: ViewStmt, sql: string, changes: SchemaChanges): void {
  only(node, ['view', 'aliases', 'query', 'replace', 'withCheckOption']);
  if (node.withCheckOption !== 'NO_CHECK_OPTION') throw unsupported('WITH CHECK OPTION');
  const select = expect(node.query as Node, 'SelectStmt');
  // The grammar wraps the query of CREATE RECURSIVE VIEW in a WITH that is not in the text.
  if (select.withClause?.location === -1) throw unsupported('CREATE RECURSIVE VIEW', { hint: 'Use WITH RECURSIVE.' });

  const { catalog } = changes;
  const [view] = bindView(node.view as RangeVar, node.aliases, select, sql, contextOf(catalog));
  const old = node.replace && catalog.has(view.name) ? catalog.getView(view.name, 'view') : undefined;
  if (old === undefined) changes.checkNameIsFree(view.name);
  else checkReplacement(catalog, old, view);
  changes.setViews([...catalog.views.filter((other) => other !== old), { ...view, name: old?.name ?? view.name }]);
}

function withNoData(): StrobeError {
  return unsupported('WITH NO DATA', { hint: 'Leave it out: a materialized view is always current.' });
}

export function createMaterializedView(node: CreateTableAsStmt, sql: string, changes: SchemaChanges): void {
  const into = node.into as IntoClause;
  if (into.skipData) throw withNoData();
  only(into, ['rel', 'colNames', 'onCommit']);
  const { catalog } = changes;
  const relation = into.rel as RangeVar;
  if (node.if_not_exists && catalog.has(tableNameOf(relation))) return;

  const context = contextOf(catalog);
  const [plain, { root }] = bindView(relation, into.colNames, expect(node.query as Node, 'SelectStmt'), sql, context);
  const unsteady = unsteadyPartOf(root, context.parameters);
  if (unsteady !== undefined) {
    const message = `A materialized view is always current, so it cannot use ${unsteady}.`;
    throw new StrobeError(SqlState.featureNotSupported, message, {
      hint: 'Put that in the query that reads the view, or use CREATE TABLE AS to keep one result.',
    });
  }
  const view: SqlView = { ...plain, sql: withoutWithData(plain.sql), isMaterialized: true };
  changes.checkNameIsFree(view.name);
  changes.setViews([...catalog.views, view]);
  changes.requestRefresh(view);
}

/** It changes no answer, and only does now what would be done in the background. */
export function refreshView({ relation, skipData }: RefreshMatViewStmt, changes: SchemaChanges): void {
  if (skipData) throw withNoData();
  const name = tableNameOf(relation as RangeVar);
  changes.requestRefresh(located(relation?.location, () => changes.catalog.getView(name, 'materialized view')));
}

export function dropViews(names: readonly string[], kind: ViewKind, cascade: boolean, changes: SchemaChanges): void {
  const exactNames = names.map((name) => changes.catalog.getView(name, kind).name);
  releaseRelations(changes, exactNames, cascade);
}

export function renameView(
  { renameType, subname = '', newname = '' }: RenameStmt,
  old: SqlView,
  changes: SchemaChanges,
): void {
  const position = renameType === 'OBJECT_COLUMN' ? findColumn(old, subname) : undefined;
  if (position === undefined) changes.checkNameIsFree(newname);
  const view =
    position === undefined
      ? { ...old, name: newname }
      : { ...old, columns: old.columns.with(position, { ...old.columns[position], name: newname }) };
  checkColumnNames(view);
  changes.setViews(changes.catalog.views.map((other) => (other === old ? view : other)));
  followRename(changes, old.name, view.name, new Map(old.columns.map(({ name }, at) => [name, view.columns[at].name])));
}

/** A query can rest on more than columns: grouping by a primary key lets it select the rest of the row. */
export function checkViewsOf(table: string, catalog: Catalog): void {
  for (const view of catalog.views) {
    if (!view.sources.some(({ name }) => name === table)) continue;
    try {
      bindViewQuery(view, contextOf(catalog), bindSelect);
    } catch (error) {
      if (!(error instanceof StrobeError)) throw error;
      throw new StrobeError(SqlState.dependentObjectsStillExist, `The change would break a view. ${reasonOf(error)}`, {
        hint: `Drop "${view.name}" first.`,
      });
    }
  }
}
