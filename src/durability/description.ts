/** A table's schema as the log and the manifest hold it: JSON, in which a column is known by an id that never changes. */

import type { ColumnDefault, ColumnSchema, DeleteAction, IndexSchema, UpdateAction } from '../storage/schema.ts';
import type { Check, Table } from '../storage/table.ts';
import type { SchemaChanges } from '../transaction/schema-changes.ts';
import { fromText, toText } from '../values/text-form.ts';
import { arrayOf, type Datum, NUMERIC, type SqlType } from '../values/types.ts';

interface ColumnDescription {
  readonly id: number;
  readonly name: string;
  readonly type: SqlType;
  readonly nullable: boolean;
  readonly alias?: ColumnSchema['alias'];
  /** A value is in its SQL text form. */
  readonly default?:
    | Exclude<ColumnDefault, { kind: 'value' }>
    | { readonly kind: 'value'; readonly text: string | null };
}

interface ForeignKeyDescription {
  readonly name: string;
  readonly columns: readonly number[];
  readonly parent: number;
  readonly parentColumns: readonly number[];
  readonly onDelete: DeleteAction;
  readonly onUpdate?: UpdateAction | undefined;
}

/** Indexes, foreign keys and checks give columns by position. */
export interface TableDescription {
  readonly id: number;
  readonly name: string;
  readonly columns: readonly ColumnDescription[];
  readonly indexes: readonly IndexSchema[];
  readonly foreignKeys: readonly ForeignKeyDescription[];
  /** Absent if there are none. */
  readonly checks?: readonly Check[] | undefined;
  /** Each column's counter, if there is an identity. The rows cannot tell it once the highest have been deleted. */
  readonly identities?: readonly number[] | undefined;
}

function describeColumn(
  { name, type, nullable, default: fallback, alias }: ColumnSchema,
  id: number,
): ColumnDescription {
  if (fallback?.kind !== 'value') return { id, name, type, nullable, default: fallback, alias };
  const text = fallback.datum === null ? null : toText(fallback.datum, type);
  return { id, name, type, nullable, default: { kind: 'value', text }, alias };
}

/** The binder knows plain `numeric` by its identity. */
function typeOf(stored: SqlType): SqlType {
  if (stored.kind === 'array') return arrayOf(typeOf(stored.element));
  return stored.kind === 'decimal' && stored.trimmed && stored.precision === undefined ? NUMERIC : stored;
}

function columnOf({ name, type: stored, nullable, default: fallback, alias }: ColumnDescription): ColumnSchema {
  const type = typeOf(stored);
  if (fallback?.kind !== 'value') return { name, type, nullable, default: fallback, alias };
  const datum = fallback.text === null ? null : (fromText(fallback.text, type) as Datum);
  return { name, type, nullable, default: { kind: 'value', datum }, alias };
}

export function describeTable(table: Table): TableDescription {
  const { id, name, schemas, indexes, references, checks } = table;
  return {
    id,
    name,
    columns: schemas.map(describeColumn),
    indexes: indexes.map(({ schema }) => schema),
    foreignKeys: references.map(({ name, columns, parent, parentIndex, onDelete, onUpdate }) => ({
      name,
      columns,
      parent: parent.id,
      parentColumns: parentIndex.schema.columns,
      onDelete,
      onUpdate,
    })),
    checks: checks.length === 0 ? undefined : checks,
    identities: table.identityColumns.length === 0 ? undefined : [...table.identities],
  };
}

/** Empty, without indexes, and in no catalog. With `hasNewId` it gets an id that the branch has not used. */
export function bareTable(changes: SchemaChanges, description: TableDescription, hasNewId = false): Table {
  const { id, name, columns, indexes, identities = [] } = description;
  const schema = { name, columns: columns.map(columnOf), indexes, foreignKeys: [] };
  const table = changes.detachedTable(schema, hasNewId ? undefined : id);
  table.identities.set(identities);
  return table;
}

export interface DescribedTable {
  readonly table: Table;
  readonly description: TableDescription;
}

/** Puts filled tables in the catalog, and gives them the indexes and constraints that they lack. */
export function installTables(changes: SchemaChanges, tables: readonly DescribedTable[]): void {
  for (const { table, description } of tables) {
    if (changes.catalog.exact(table.name) === table) continue;
    changes.addTable(table);
    for (const index of description.indexes)
      if (!table.indexes.some(({ schema }) => schema.name === index.name)) changes.createIndex(table, index);
    if (description.checks !== undefined) changes.setChecks(table, description.checks);
  }
  for (const { table, description } of tables) {
    for (const { parent: parentId, parentColumns, ...rest } of description.foreignKeys) {
      if (table.references.some(({ name }) => name === rest.name)) continue;
      const parent = tables.find((other) => other.description.id === parentId)?.table as Table;
      const names = parentColumns.map((position) => parent.schemas[position].name);
      changes.addForeignKey(table, { ...rest, parentTable: parent.name, parentColumns: names });
    }
  }
}
