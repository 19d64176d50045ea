/** What `\d` shows, as results that any format can print. */

import { defaultTextOf, type Relation, SchemaObjects } from '../../../server/catalog/objects.ts';
import { Variables } from '../../../server/session/variables.ts';
import type { Catalog } from '../../../storage/catalog.ts';
import { typeName } from '../../../values/types.ts';
import type { Result } from '../formats.ts';

const KINDS = { r: 'table', v: 'view', m: 'materialized view', i: 'index' };

function resultOf(types: Record<string, string>, rows: unknown[][]): Result {
  return { fields: Object.entries(types).map(([name, type]) => ({ name, type })), rows, rowCount: rows.length };
}

function objectsOf(catalog: Catalog): SchemaObjects {
  return new SchemaObjects(catalog, new Variables(new Map()));
}

function sorted(catalog: Catalog, kinds: readonly Relation['kind'][]): Relation[] {
  const relations = objectsOf(catalog).relations.filter(({ kind }) => kinds.includes(kind));
  return relations.sort((left, right) => (left.name < right.name ? -1 : 1));
}

export function listRelations(catalog: Catalog, kinds: readonly ('r' | 'v' | 'm')[]): Result {
  const rows = sorted(catalog, kinds).map(({ name, kind, columns }) => [name, KINDS[kind], columns.length]);
  return resultOf({ name: 'text', kind: 'text', columns: 'integer' }, rows);
}

export function listIndexes(catalog: Catalog): Result {
  const rows = sorted(catalog, ['i']).map(({ name, index, columns }) => [
    name,
    index?.table.name,
    columns.map((column) => column.name).join(', '),
    index?.unique,
  ]);
  return resultOf({ name: 'text', table: 'text', columns: 'text', unique: 'boolean' }, rows);
}

/** A table's or a view's columns, and then what else defines it. */
export function describeRelation(catalog: Catalog, written: string): Result[] {
  const { name } = catalog.findView(written) ?? catalog.get(written);
  const { relations, constraints } = objectsOf(catalog);
  const relation = relations.find((other) => other.name === name && other.kind !== 'i') as Relation;
  const columns = relation.columns.map((column) => [
    column.name,
    typeName(column.type),
    column.nullable,
    column.default?.kind === 'identity' ? 'identity' : (defaultTextOf({ relation, column }) ?? ''),
  ]);
  const parts = [
    ...constraints.filter(({ table }) => table === relation),
    ...relations.filter(({ index }) => index?.table === relation && index.origin === 'declared'),
    ...(relation.kind !== 'r' ? [relation] : []),
  ].map((part) => [part.name, part.definition]);
  return [
    resultOf({ column: 'text', type: 'text', nullable: 'boolean', default: 'text' }, columns),
    ...(parts.length > 0 ? [resultOf({ name: 'text', definition: 'text' }, parts)] : []),
  ];
}
