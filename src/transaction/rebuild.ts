/**
 * Changes a table's name or columns by making a new table from its rows, and dropping it.
 *
 * Invariant: the name and the columns of a `Table` never change. So snapshots, plans and generated code that hold the
 * old table stay right, a rollback only has to put it back, and the redo log sees a drop and a creation.
 */

import { type ColumnSchema, type ForeignKeySchema, findColumn } from '../storage/schema.ts';
import { StringColumn } from '../storage/string-column.ts';
import type { ForeignKey, Table } from '../storage/table.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { Datum } from '../values/types.ts';
import { releaseColumn, rowBatches, validateChecks, validateForeignKey } from './constraints.ts';
import { defaultDatum, fixedDefault, randomUuid } from './defaults.ts';
import type { SchemaChanges } from './schema-changes.ts';
import { checkMayRetype, followRename, releaseViewedColumn } from './view-dependencies.ts';
import { columnLabel } from './violations.ts';
import { raiseIdentity } from './writer.ts';

/** Gives `take` a datum for each of these rows of the old table, in order. */
export type Conversion = (rows: readonly number[], take: (datum: Datum) => void) => void;

export interface PlannedColumn {
  schema: ColumnSchema;
  /** Its position in the old table. Absent for a new column. */
  readonly origin?: number;
  /** Absent if the old values are kept or, in a new identity, counted. */
  conversion?: Conversion | undefined;
}

/** A new column starts with the default that it is added with, whatever becomes of that default afterwards. */
function initialValues(schema: ColumnSchema): Conversion | undefined {
  const { default: fallback, type } = schema;
  if (fallback?.kind === 'identity') return undefined;
  const datum = fixedDefault(schema);
  return (rows, take) => {
    for (const _ of rows) take(fallback?.kind === 'randomUuid' ? randomUuid(type) : datum);
  };
}

function hasNulls(table: Table, position: number): StrobeError {
  const message = `${columnLabel(table, position)} cannot be NOT NULL: some rows would have NULL in it.`;
  return new StrobeError(SqlState.notNullViolation, message, {
    hint: 'Give those rows a value first, or a new column a default.',
  });
}

/** Gathers changes to one table, so that it is copied once for all of them. */
export class Rebuild {
  /** The old table's, or one that no table has. */
  name: string;
  readonly columns: PlannedColumn[];
  readonly #changes: SchemaChanges;
  readonly #old: Table;

  constructor(changes: SchemaChanges, table: Table) {
    this.#changes = changes;
    this.#old = table;
    this.name = table.name;
    this.columns = table.schemas.map((schema, origin) => ({ schema, origin }));
  }

  get schemas(): ColumnSchema[] {
    return this.columns.map(({ schema }) => schema);
  }

  column(name: string): PlannedColumn {
    return this.columns[findColumn({ name: this.name, columns: this.schemas }, name)];
  }

  add(schema: ColumnSchema): void {
    this.columns.push({ schema, conversion: initialValues(schema) });
  }

  drop(column: PlannedColumn, cascade: boolean): void {
    if (column.origin !== undefined) {
      releaseViewedColumn(this.#changes, this.#old.name, this.#old.schemas[column.origin].name, cascade);
      releaseColumn(this.#changes, this.#old, column.origin, cascade);
    }
    this.columns.splice(this.columns.indexOf(column), 1);
  }

  setNullable(column: PlannedColumn, nullable: boolean): void {
    if (column.schema.nullable !== nullable) column.schema = { ...column.schema, nullable };
  }

  /** Returns the table as it is now, which is the old one if nothing was changed. */
  finish(): Table {
    const { name, schemas } = this.#old;
    const isSame = this.columns.every(
      ({ schema, conversion }, at) => schema === schemas[at] && conversion === undefined,
    );
    if (isSame && this.name === name && this.columns.length === schemas.length) return this.#old;
    this.#carryViews();
    return this.#replace((table) => {
      for (const rows of rowBatches(this.#old)) this.#copy(rows, table);
    });
  }

  /** Leaves the rows behind. The caller must see to those that refer to them. */
  finishEmpty(restartsIdentities: boolean): Table {
    return this.#replace((table) => {
      if (restartsIdentities) table.identities.fill(0);
    });
  }

  #carryViews(): void {
    const { name, schemas } = this.#old;
    const names = new Map<string, string>();
    for (const { schema, origin, conversion } of this.columns) {
      if (origin === undefined) continue;
      if (conversion !== undefined) checkMayRetype(this.#changes.catalog, name, schemas[origin].name);
      names.set(schemas[origin].name, schema.name);
    }
    followRename(this.#changes, name, this.name, names);
  }

  #replace(fill: (table: Table) => void): Table {
    const [changes, old] = [this.#changes, this.#old];
    const foreignKeys = new Set([...old.references, ...old.referencedBy]);
    const indexes = old.indexes.map(({ schema }) => ({ ...schema, columns: this.#moved(schema.columns) }));
    // The old table's memory stays until the transaction ends.
    changes.dropTables([old], true);
    const table = changes.detachedTable({ name: this.name, columns: this.schemas, indexes, foreignKeys: [] });
    changes.addTable(table);
    for (const position of table.identityColumns) {
      const { origin } = this.columns[position];
      if (origin !== undefined) table.identities[position] = old.identities[origin];
    }
    fill(table);

    const checks = old.checks.map(({ name, tokens }) => ({
      name,
      tokens: tokens.map((token) => (typeof token === 'number' ? this.#moved([token])[0] : token)),
    }));
    changes.setChecks(table, checks);
    const isConverted = this.columns.some(({ origin, conversion }) => origin !== undefined && conversion !== undefined);
    if (isConverted) validateChecks(table);
    for (const index of indexes) changes.createIndex(table, index);
    for (const foreignKey of foreignKeys) {
      const child = foreignKey.child === old ? table : foreignKey.child;
      const carried = changes.addForeignKey(child, this.#carry(foreignKey, table));
      if (isConverted) validateForeignKey(carried);
    }
    return table;
  }

  /** Where the old table's columns are in the new one. */
  #moved(positions: readonly number[]): number[] {
    return positions.map((position) => this.columns.findIndex(({ origin }) => origin === position));
  }

  #carry(
    { name, child, columns, parent, parentIndex, onDelete, onUpdate }: ForeignKey,
    table: Table,
  ): ForeignKeySchema {
    const key = parentIndex.schema.columns;
    const [target, targets] = parent === this.#old ? [table, this.#moved(key)] : [parent, key];
    return {
      name,
      columns: child === this.#old ? this.#moved(columns) : columns,
      parentTable: target.name,
      parentColumns: targets.map((position) => target.schemas[position].name),
      onDelete,
      onUpdate,
    };
  }

  /** The new rows need no undo records: a rollback discards their table. */
  #copy(rows: readonly number[], table: Table): void {
    const first = table.slots.count;
    for (let count = 0; count < rows.length; count++) table.addRow();
    this.columns.forEach(({ schema, origin, conversion }, position) => {
      const to = table.columns[position];
      const from = origin === undefined ? undefined : this.#old.columns[origin];
      const isIdentity = table.identityColumns.includes(position);
      let next = first;
      const take = (datum: Datum): void => {
        if (datum === null && !schema.nullable) throw hasNulls(table, position);
        to.set(next, datum);
        if (isIdentity) raiseIdentity(table, position, next);
        next++;
      };
      if (conversion !== undefined) conversion(rows, take);
      else if (from === undefined) for (const _ of rows) take(defaultDatum(table, position));
      else if (from instanceof StringColumn && (schema.nullable || !from.shape().hasNulls)) {
        for (const row of rows) (to as StringColumn).setFrom(next++, from.strings, from.indexOf(row));
      } else for (const row of rows) take(from.get(row));
    });
  }
}
