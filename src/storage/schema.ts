/** What a table is declared to be. A schema is plain data, and refers to columns by position. */

import { SqlState, StrobeError } from '../values/errors.ts';
import { didYouMean, matchName } from '../values/names.ts';
import { type Datum, isInteger, type SqlType } from '../values/types.ts';

export type ColumnDefault =
  | { readonly kind: 'value'; readonly datum: Datum }
  | { readonly kind: 'identity'; readonly always: boolean; readonly start?: number }
  | { readonly kind: 'now' }
  | { readonly kind: 'randomUuid' };

export interface ColumnSchema {
  readonly name: string;
  readonly type: SqlType;
  readonly nullable: boolean;
  readonly default?: ColumnDefault | undefined;
  /** What SQL called the type, where that makes no difference here. A tool that compares schemas must find it again. */
  readonly alias?: 'serial' | 'varchar' | 'bpchar' | 'json' | undefined;
}

export interface IndexSchema {
  readonly name: string;
  readonly columns: readonly number[];
  readonly unique: boolean;
  /** Why the index exists. Only a `declared` one can be dropped by itself. */
  readonly origin: 'primary' | 'constraint' | 'declared' | 'foreignKey';
}

export type DeleteAction = 'restrict' | 'cascade' | 'setNull';
export type UpdateAction = Exclude<DeleteAction, 'restrict'>;

export interface ForeignKeySchema {
  /** Absent for the name that PostgreSQL would choose. */
  readonly name?: string | undefined;
  readonly columns: readonly number[];
  readonly parentTable: string;
  /** Absent for the parent's primary key. */
  readonly parentColumns?: readonly string[] | undefined;
  readonly onDelete: DeleteAction;
  /** Absent if a key that is referred to cannot change. */
  readonly onUpdate?: UpdateAction | undefined;
}

export interface CheckSchema {
  /** Absent for the name that PostgreSQL would choose. */
  readonly name?: string | undefined;
  /** A condition on one row, in SQL. */
  readonly sql: string;
}

export interface TableSchema {
  readonly name: string;
  readonly columns: readonly ColumnSchema[];
  readonly indexes: readonly IndexSchema[];
  readonly foreignKeys: readonly ForeignKeySchema[];
  readonly checks?: readonly CheckSchema[] | undefined;
}

export const MAX_COLUMNS = 1600;

export function findColumn(
  table: { readonly name: string; readonly columns: readonly { readonly name: string }[] },
  name: string,
): number {
  const matches = matchName(table.columns, name, (column) => column.name);
  if (matches.length === 1) return table.columns.indexOf(matches[0]);
  if (matches.length > 1) {
    throw new StrobeError(SqlState.ambiguousColumn, `Several columns of "${table.name}" are called "${name}".`, {
      hint: 'Write the name in its exact case, in double quotes.',
    });
  }
  throw new StrobeError(SqlState.undefinedColumn, `Table "${table.name}" has no column "${name}".`, {
    hint: didYouMean(
      name,
      table.columns.map((column) => column.name),
    ),
  });
}

export function findColumns(table: Pick<TableSchema, 'name' | 'columns'>, names: readonly string[]): number[] {
  const positions = names.map((name) => findColumn(table, name));
  const repeated = positions.findIndex((position, index) => positions.indexOf(position) !== index);
  if (repeated < 0) return positions;
  throw new StrobeError(SqlState.duplicateColumn, `Column "${names[repeated]}" of "${table.name}" is listed twice.`);
}

/** The name that PostgreSQL would choose. */
export function defaultIndexName(
  table: Pick<TableSchema, 'name' | 'columns'>,
  columns: readonly number[],
  suffix: 'key' | 'idx' | 'fkey' | 'check',
): string {
  return [table.name, ...columns.map((position) => table.columns[position].name), suffix].join('_');
}

/** The name, with a number after it if it is taken. */
export function freeName(base: string, taken: ReadonlySet<string>): string {
  let name = base;
  for (let suffix = 1; taken.has(name); suffix++) name = `${base}${suffix}`;
  return name;
}

/** A name as SQL reads it, whatever its case and even if it is a keyword. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function invalidTable(message: string, hint?: string): StrobeError {
  return new StrobeError(SqlState.invalidTableDefinition, message, { hint });
}

export function checkSchema({ name, columns, indexes }: TableSchema): void {
  if (name === '') throw invalidTable('A table needs a name.');
  if (columns.length === 0) throw invalidTable(`Table "${name}" needs at least one column.`);
  if (columns.length > MAX_COLUMNS) {
    throw new StrobeError(SqlState.tooManyColumns, `Table "${name}" has more than ${MAX_COLUMNS} columns.`);
  }
  const seen = new Set<string>();
  for (const column of columns) {
    if (column.name === '') throw invalidTable(`A column of "${name}" has no name.`);
    if (seen.has(column.name)) {
      throw new StrobeError(SqlState.duplicateColumn, `Table "${name}" has two columns called "${column.name}".`);
    }
    seen.add(column.name);
    if (column.default?.kind === 'identity' && (!isInteger(column.type) || column.nullable)) {
      throw invalidTable(`${name}.${column.name} cannot be an identity: it must be an integer that is not nullable.`);
    }
  }
  const primaries = indexes.filter((index) => index.origin === 'primary');
  if (primaries.length > 1) {
    throw invalidTable(`Table "${name}" has more than one primary key.`, 'Declare one key that lists all its columns.');
  }
  const nullable = primaries[0]?.columns.find((position) => columns[position].nullable);
  if (nullable !== undefined) {
    throw invalidTable(`${name}.${columns[nullable].name} is in the primary key, so it cannot be nullable.`);
  }
}
