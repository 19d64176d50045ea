import type { Target } from '../sql/bind/context.ts';
import type { LocalSql } from '../sql/local.ts';
import type { Statement } from '../sql/statement.ts';
import type { Table } from '../storage/table.ts';

/**
 * The tables behind a SELECT or a modification, through its views, subqueries and WITH. Some may be those of a tag or
 * of another branch. It throws what binding the statement does.
 */
export function tablesRead(local: LocalSql, statement: Statement, params: readonly unknown[], asOf?: string): Table[] {
  const target: Target =
    asOf === undefined
      ? local
      : { catalog: local.catalogOf(asOf), shapeOf: (table) => table.shape, catalogOf: (name) => local.catalogOf(name) };
  return statement.prepare(target, params, 'snapshot').tables;
}
