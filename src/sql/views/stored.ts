/**
 * What is kept of a materialized view. It is in tables that no catalog has, so plans scan it and snapshots freeze it
 * like any other data. Nothing of it is logged: it can always be worked out again.
 */

import type { Memory } from '../../memory/memory.ts';
import type { SqlView } from '../../storage/sql-view.ts';
import { Table } from '../../storage/table.ts';
import { type SqlType, TEXT } from '../../values/types.ts';
import { cast } from '../bind/coercion.ts';
import type { Target } from '../bind/context.ts';
import { scanOf } from '../bind/scan.ts';
import type { Expression } from '../plan/expression.ts';
import type { Operator, Query } from '../plan/operator.ts';
import { extended } from '../plan/operator.ts';
import { computed } from '../plan/rewrites.ts';

/** Forms that rows of a table have had. Its last column is their weight: -1 for a form that went, 1 for one that came. */
export interface Changes {
  readonly table: Table;
  /** Where its other columns are in the table that changed. */
  readonly positions: readonly number[];
}

/** The same object for as long as it has the same tables. */
export interface Stored {
  /** The cells of a cube, or else the view's result. They never change. */
  readonly rows: Table;
  /** All that has happened to a cube's table since its cells were worked out. */
  readonly changes: readonly Changes[];
}

/** The materialized views, at the moment that a statement reads. */
export interface StoredViews {
  /** `undefined` if the view has to be worked out from its tables. */
  storedOf(view: SqlView): Stored | undefined;
}

export interface PresentViews extends StoredViews {
  /** Is told, once for each query, of the views that it has use for. */
  noteRead(views: readonly SqlView[]): void;
}

const DERIVED_ID = -1;

export function derivedTable(
  memory: Memory,
  name: string,
  columns: readonly { readonly name: string; readonly type: SqlType }[],
): Table {
  const schemas = columns.map(({ name, type }) => ({ name, type, nullable: true }));
  // As with any table, one that met the limit half made could not be freed.
  memory.admit(0, 1);
  return memory.beyondLimit(
    () => new Table(memory, DERIVED_ID, { name, columns: schemas, indexes: [], foreignKeys: [] }),
  );
}

export function isDerived({ id }: Table): boolean {
  return id === DERIVED_ID;
}

/** A query for some values, each in a form that a column can hold. No column holds an interval, so that goes as text. */
export function toStore(root: Operator, values: readonly Expression[], names: readonly string[] = []): Query {
  const columns = values.map((value) => computed(value.type.kind === 'interval' ? cast(value, TEXT, true) : value));
  const outputs = columns.map(({ output }, at) => ({ name: names[at] ?? output.name, attribute: output }));
  return { root: extended(root, columns), outputs };
}

/** Reads back what `toStore` gave, for values of these types. */
export function readStored(table: Table, types: readonly SqlType[], target: Target): [Operator, Expression[]] {
  const scan = scanOf(table, target);
  return [
    scan,
    types.map((type, at) => (type.kind === 'interval' ? cast(scan.columns[at], type, true) : scan.columns[at])),
  ];
}
