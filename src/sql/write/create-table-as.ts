/** CREATE TABLE AS, and SELECT INTO, which means the same. */

import type { IntoClause, Node, RangeVar, SelectStmt } from 'libpg-query';
import type { SchemaChanges } from '../../transaction/schema-changes.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { arrayOf, columnTypeFor, type Datum, DOUBLE, NUMERIC, type SqlType } from '../../values/types.ts';
import { assign } from '../bind/coercion.ts';
import { Parameters } from '../bind/parameters.ts';
import { bindSelect } from '../bind/select.ts';
import { queryOf } from '../bind/write/modification.ts';
import { expect, fieldsOf, namesOf, only, tableNameOf } from '../parse/tree.ts';
import { Plan } from '../plans.ts';
import type { Session } from './session.ts';

export interface TableFromQuery {
  readonly into: IntoClause;
  readonly select: SelectStmt;
  readonly mayExist: boolean;
}

/** In a set operation, INTO is written in the first SELECT. */
function withoutInto({ intoClause: into, ...select }: SelectStmt): TableFromQuery | undefined {
  if (into !== undefined) return { into, select, mayExist: false };
  const first = select.larg && withoutInto(select.larg);
  return first && { ...first, select: { ...select, larg: first.select } };
}

export function tableFromQueryOf(node: Node): TableFromQuery | undefined {
  if ('SelectStmt' in node) return withoutInto(node.SelectStmt);
  const create = fieldsOf(node, 'CreateTableAsStmt');
  if (create?.objtype !== 'OBJECT_TABLE') return undefined;
  const select = expect(create.query as Node, 'SelectStmt');
  return { into: create.into as IntoClause, select, mayExist: create.if_not_exists === true };
}

/** A computed decimal gets plain `numeric`, as in PostgreSQL: its own scale would round the rows that come later. */
function storedTypeOf(type: SqlType): SqlType {
  if (type.kind === 'array') return arrayOf(storedTypeOf(type.element));
  if (type.kind === 'decimal' && type.precision === undefined) return NUMERIC;
  return type.kind === 'double' ? DOUBLE : columnTypeFor(type);
}

/** Returns the number of rows that it has stored. */
export function createTableAs(
  session: Session,
  changes: SchemaChanges,
  { into, select, mayExist }: TableFromQuery,
  params: readonly unknown[],
): number {
  only(into, ['rel', 'colNames', 'onCommit', 'skipData']);
  const relation = into.rel as RangeVar;
  if (relation.relpersistence !== 'p' || into.onCommit !== 'ONCOMMIT_NOOP')
    throw unsupported('A temporary or unlogged table');
  const name = tableNameOf(relation);
  const parameters = new Parameters(params);
  const { root, outputs } = bindSelect(select, { target: session, parameters });
  if (mayExist && session.catalog.has(name)) return 0;

  const names = namesOf(into.colNames);
  if (names.length > outputs.length) {
    throw new StrobeError(
      SqlState.syntaxError,
      `The query has ${outputs.length} columns, but ${names.length} are named.`,
    );
  }
  const columns = outputs.map((output, at) => ({
    name: names[at] ?? output.name,
    type: storedTypeOf(output.attribute.type),
    nullable: true,
  }));
  const { writer } = session;
  const table = changes.createTable({ name, columns, indexes: [], foreignKeys: [] });
  if (into.skipData) return 0;

  const values = outputs.map(({ attribute }, at) => assign(attribute, columns[at].type, 'The column'));
  // The query cannot read the new table, so each row can be stored as it is found.
  const plan = new Plan(queryOf(root, values), parameters, 'live');
  session.run(plan, plan.valuesFor(params), (...datums) => writer.insert(table, datums as Datum[]));
  return table.slots.rowCount;
}
