/** Makes a replica's schema what a commit has made the primary's. */

import { isDeepStrictEqual } from 'node:util';
import type { ForeignKeySchema, IndexSchema } from '../../storage/schema.ts';
import type { ForeignKey, Table } from '../../storage/table.ts';
import type { SchemaChanges } from '../../transaction/schema-changes.ts';
import { bareTable, describeTable } from '../description.ts';
import type { NamedDescription, SchemaChange } from './entries.ts';

function foreignKeyOf({ name, columns, parent, parentIndex, onDelete, onUpdate }: ForeignKey): ForeignKeySchema {
  const parentColumns = parentIndex.schema.columns.map((position) => parent.schemas[position].name);
  return { name, columns, parentTable: parent.name, parentColumns, onDelete, onUpdate };
}

export function describeByName(table: Table): NamedDescription {
  return { ...describeTable(table), foreignKeys: table.references.map(foreignKeyOf) };
}

/** The list has come through JSON. */
function isAmong<Schema extends IndexSchema | ForeignKeySchema>(list: readonly Schema[], schema: Schema): boolean {
  const plain = JSON.parse(JSON.stringify(schema));
  return list.some((other) => isDeepStrictEqual(other, plain));
}

/**
 * What the commit has taken away goes before its rows are applied, and what it has added comes after them. So no rule
 * is checked that did not hold both before the commit and after it.
 */
export class SchemaApplier {
  readonly #changes: SchemaChanges;
  readonly #change: SchemaChange;
  readonly #wanted = new Map<Table, NamedDescription>();

  constructor(changes: SchemaChanges, change: SchemaChange) {
    this.#changes = changes;
    this.#change = change;
  }

  /** Returns the new tables, which are empty and have no indexes. */
  beforeRows(): Table[] {
    const changes = this.#changes;
    const { dropped, altered, created } = this.#change;
    const named = ({ name }: { readonly name: string }): Table => changes.catalog.exact(name) as Table;
    changes.dropTables(dropped.map(named), true);
    for (const description of altered) this.#wanted.set(named(description), description);
    for (const [table, description] of [...this.#wanted]) this.#strip(table, description);
    // A new table may take the name of a view.
    if (this.#change.views !== undefined) changes.setViews(this.#change.views);
    return created.map((description) => {
      const table = bareTable(changes, { ...description, foreignKeys: [] }, true);
      changes.addTable(table);
      this.#wanted.set(table, description);
      return table;
    });
  }

  afterRows(): void {
    const changes = this.#changes;
    for (const [table, { indexes, checks = [] }] of this.#wanted) {
      for (const index of indexes)
        if (!table.indexes.some(({ schema }) => schema.name === index.name)) changes.createIndex(table, index);
      changes.setChecks(table, checks);
    }
    for (const [table, { foreignKeys }] of this.#wanted) {
      for (const foreignKey of foreignKeys)
        if (!table.references.some(({ name }) => name === foreignKey.name)) changes.addForeignKey(table, foreignKey);
    }
  }

  #strip(table: Table, { indexes, foreignKeys }: NamedDescription): void {
    const changes = this.#changes;
    const leaving = table.indexes.filter(({ schema }) => !isAmong(indexes, schema));
    changes.setChecks(table, []);
    for (const foreignKey of table.references) {
      if (!isAmong(foreignKeys, foreignKeyOf(foreignKey)) || leaving.includes(foreignKey.childIndex))
        changes.dropForeignKey(foreignKey);
    }
    for (const foreignKey of table.referencedBy) {
      if (!leaving.includes(foreignKey.parentIndex)) continue;
      // Of two equal keys, the primary's foreign key may have used the other.
      if (!this.#wanted.has(foreignKey.child)) this.#wanted.set(foreignKey.child, describeByName(foreignKey.child));
      changes.dropForeignKey(foreignKey);
    }
    for (const index of leaving) if (table.indexes.includes(index)) changes.removeIndex(table, index);
  }
}
