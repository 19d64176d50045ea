/** What is kept of a materialized view. It is in derived tables, and can always be worked out again. */

import type { SqlView } from '../../storage/sql-view.ts';
import type { Table } from '../../storage/table.ts';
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

export interface Stored {
  /** The cells of a cube, or else the view's result. */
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

export function tablesOf({ rows, changes }: Stored): Table[] {
  return [rows, ...changes.map(({ table }) => table)];
}

/** Whether a plan that reads the one would read the other. */
export function hasSameTables(left: Stored | undefined, right: Stored | undefined): boolean {
  if (left === undefined || right === undefined) return left === right;
  const { length } = left.changes;
  return (
    left.rows === right.rows &&
    length === right.changes.length &&
    left.changes.every(({ table }, at) => table === right.changes[at].table)
  );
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
