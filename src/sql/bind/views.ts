/** Names in FROM that are views, or that stand in a view's query. A view is bound afresh at each use. */

import type { RangeVar, SelectStmt } from 'libpg-query';
import type { SqlView, ViewSource } from '../../storage/sql-view.ts';
import { reasonOf, StrobeError } from '../../values/errors.ts';
import { TEXT } from '../../values/types.ts';
import { parse } from '../parse/parser.ts';
import { expect, located, otherSchemaOf, tableNameOf } from '../parse/tree.ts';
import { constant } from '../plan/expression.ts';
import type { Operator, Query } from '../plan/operator.ts';
import { definitionOf } from '../views/definition.ts';
import { readStored } from '../views/stored.ts';
import type { BindContext, Target } from './context.ts';
import { bindTable, type Source, scopeOf, sourceOf } from './from.ts';
import { bindKnownRows } from './known-rows.ts';
import { type NamedColumn, Scope } from './scope.ts';
import { project } from './targets.ts';

type SelectBinder = (select: SelectStmt, context: BindContext) => Query;

/** What the names in a view's query stand for. */
export interface ViewNames {
  sourceOf(knownAs: string): ViewSource;
  /** Present while the view is being made. */
  readonly noteUse?: (source: ViewSource, position: number) => void;
}

const trees = new WeakMap<SqlView, SelectStmt>();

/** A view's query sees nothing of the statement around it. */
export function contextWithin(view: ViewNames, { target, parameters }: BindContext): BindContext {
  const { catalog, views, onAggregate } = target;
  const inner: Target = { catalog, shapeOf: (table) => target.shapeOf(table), view, views, onAggregate };
  return { target: inner, parameters };
}

export function bindViewQuery(view: SqlView, context: BindContext, bindSelect: SelectBinder): Query {
  const named = (name: string): ViewSource => view.sources.find(({ knownAs }) => knownAs === name) as ViewSource;
  try {
    const select = trees.get(view) ?? expect(parse(view.sql)[0], 'SelectStmt');
    trees.set(view, select);
    return bindSelect(select, contextWithin({ sourceOf: named }, context));
  } catch (error) {
    // Its position is in a text that the user has not sent.
    if (!(error instanceof StrobeError) || error.position === undefined) throw error;
    const place = context.target.view ? '' : `In the view "${view.name}": `;
    throw new StrobeError(error.code, `${place}${reasonOf(error)}`, { hint: error.hint });
  }
}

/** The result of a materialized view that is not incremental, if it is stored and still right. */
function bindStoredResult(view: SqlView, target: Target): Query | undefined {
  const definition = target.views && definitionOf(view, target.catalog);
  const stored = definition && definition.cube === undefined ? target.views?.storedOf(view) : undefined;
  if (definition === undefined || stored === undefined) return undefined;
  // The statement still depends on them, and a target notes the tables that it is asked about.
  for (const table of definition.tables) target.shapeOf(table);
  const [root, attributes] = project(...readStored(stored.rows, definition.types, target));
  return { root, outputs: attributes.map((attribute) => ({ name: attribute.name, attribute })) };
}

/** The rows of a table or a view, under its own columns' present names. */
function bindRows(node: RangeVar, context: BindContext, bindSelect: SelectBinder): [Operator, readonly NamedColumn[]] {
  const view = context.target.catalog.findView(tableNameOf(node));
  if (view === undefined) {
    const { operator, scope } = bindTable(node, context);
    return [operator, scope.columns];
  }
  const { root, outputs } = bindStoredResult(view, context.target) ?? bindViewQuery(view, context, bindSelect);
  return [root, view.columns.map(({ name }, at) => ({ name, expression: outputs[at].attribute }))];
}

/** No column can be used without reading its expression. */
function watched({ relations, columns }: Scope, onUse: (position: number) => void): Scope {
  const spies = columns.map((column, position) => ({
    name: column.name,
    get expression() {
      onUse(position);
      return column.expression;
    },
  }));
  return new Scope([{ name: relations[0].name, columns: spies }], spies);
}

function bindSource(node: RangeVar, names: ViewNames, context: BindContext, bindSelect: SelectBinder): Source {
  const source = names.sourceOf(tableNameOf(node));
  const alias = { aliasname: node.alias?.aliasname ?? source.knownAs };
  const [operator, present] = bindRows({ relname: source.name, alias }, context, bindSelect);
  const byName = new Map<string | null, NamedColumn>(present.map((column) => [column.name, column]));
  const columns = source.columns.map(({ knownAs, name }) => ({
    name: knownAs,
    expression: byName.get(name)?.expression ?? constant(null, TEXT),
  }));
  const scope = scopeOf(source.knownAs, columns, node.alias);
  const { noteUse } = names;
  return { operator, scope: noteUse ? watched(scope, (position) => noteUse(source, position)) : scope };
}

/** A table, a view, or what an earlier part of the statement has returned. */
export function bindRelation(node: RangeVar, context: BindContext, bindSelect: SelectBinder): Source {
  return located(node.location, () => {
    const known = bindKnownRows(node);
    if (known !== undefined) return sourceOf(known);
    const { catalog, view: names } = context.target;
    if (names !== undefined) return bindSource(node, names, context, bindSelect);
    const schema = otherSchemaOf(node);
    const other = schema === undefined ? undefined : context.target.catalogOf?.(schema);
    if (other !== undefined) {
      const target: Target = { catalog: other, shapeOf: (table) => context.target.shapeOf(table) };
      const { operator, scope } = bindRelation({ ...node, schemaname: undefined }, { ...context, target }, bindSelect);
      return { operator, scope: node.alias ? scope : new Scope([{ ...scope.relations[0], schema }], scope.columns) };
    }
    const view = catalog.findView(tableNameOf(node));
    if (view === undefined) return bindTable(node, context);
    const [operator, columns] = bindRows(node, context, bindSelect);
    return { operator, scope: scopeOf(view.name, columns, node.alias) };
  });
}
