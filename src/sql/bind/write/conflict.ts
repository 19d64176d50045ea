/** ON CONFLICT. */

import type { InferClause, OnConflictClause } from 'libpg-query';
import type { Index } from '../../../storage/index/table-index.ts';
import { findColumn } from '../../../storage/schema.ts';
import type { Table } from '../../../storage/table.ts';
import { getConstraint } from '../../../transaction/constraints.ts';
import { SqlState, StrobeError } from '../../../values/errors.ts';
import { withoutPrecision } from '../../../values/types.ts';
import { expect, located, only } from '../../parse/tree.ts';
import { type Attribute, attribute, attributesOf, conjunctsOf, type Expression } from '../../plan/expression.ts';
import { filtered, type Scan } from '../../plan/operator.ts';
import { binderFor } from '../clause.ts';
import type { BindContext } from '../context.ts';
import type { Source } from '../from.ts';
import { Scope } from '../scope.ts';
import { bindSet } from './assignments.ts';
import { type ConflictUpdate, type Input, type OnConflict, queryOf, withComputed } from './modification.ts';

function namedArbiter(table: Table, name: string): Index {
  const constraint = getConstraint(table, name);
  if (constraint.kind === 'key') return constraint.index;
  throw new StrobeError(SqlState.wrongObjectType, `ON CONFLICT needs a primary or unique key, which "${name}" is not.`);
}

function inferArbiters(
  infer: InferClause,
  { operator: { table }, scope }: Source<Scan>,
  context: BindContext,
): Index[] {
  if (infer.conname !== undefined) return [namedArbiter(table, infer.conname)];
  const binder = binderFor(scope, context, 'ON CONFLICT');
  const positions = (infer.indexElems ?? []).map((node) => {
    const element = expect(node, 'IndexElem');
    only(element, ['name', 'expr', 'ordering', 'nulls_ordering']);
    if (element.ordering !== 'SORTBY_DEFAULT' || element.nulls_ordering !== 'SORTBY_NULLS_DEFAULT')
      throw new StrobeError(SqlState.invalidColumnReference, 'The columns of ON CONFLICT cannot have an order.');
    if (element.expr === undefined) return findColumn({ name: table.name, columns: table.schemas }, element.name ?? '');
    const value = binder.typed(element.expr);
    return scope.columns.findIndex(({ expression }) => expression === value);
  });
  // It would choose among partial indexes. An index of the whole table suits any condition.
  if (infer.whereClause !== undefined) binder.condition(infer.whereClause);

  const wanted = new Set(positions);
  const arbiters = table.indexes.filter(
    ({ schema: { unique, columns } }) =>
      unique && columns.length === wanted.size && columns.every((at) => wanted.has(at)),
  );
  if (arbiters.length > 0) return arbiters;
  const message = `"${table.name}" has no primary key, unique key or unique index on just the columns of ON CONFLICT.`;
  throw new StrobeError(SqlState.invalidColumnReference, message);
}

/** Both rows come in as parameters. A scan of the existing one would need new code whenever a write widened a column. */
function bindConflictUpdate(clause: OnConflictClause, { table, alias }: Scan, context: BindContext): ConflictUpdate {
  const [existing, excluded] = [alias, 'excluded'].map((relation) => ({
    name: relation,
    columns: table.schemas.map(({ name, type }) => ({
      name,
      expression: attribute(`${relation}.${name}`, withoutPrecision(type)),
    })),
  }));
  const scope = new Scope([existing, excluded], [...existing.columns, ...excluded.columns]);
  const { positions, values, subqueries } = bindSet(clause.targetList ?? [], table, scope, context);
  const { whereClause } = clause;
  const conjuncts = whereClause ? conjunctsOf(binderFor(scope, context, 'WHERE').condition(whereClause)) : [];

  const used = new Set(
    [...values, ...conjuncts, ...subqueries.map(({ expression }) => expression)].flatMap((expression) => [
      ...attributesOf(expression),
    ]),
  );
  const columns: Attribute[] = [];
  const cells: Expression[] = [];
  const inputsOf = (row: typeof existing): Input[] =>
    row.columns.flatMap(({ expression }, position) => {
      if (!used.has(expression)) return [];
      const cell = context.parameters.reserve(expression.name, expression.type);
      columns.push(expression);
      cells.push(cell);
      return { position, slot: cell.slot };
    });
  const inputs = { existing: inputsOf(existing), excluded: inputsOf(excluded) };
  const source = queryOf(
    withComputed(filtered({ kind: 'values', columns, rows: [cells] }, conjuncts), subqueries),
    values,
  );
  return { table, positions, source, ...inputs };
}

export function bindOnConflict(clause: OnConflictClause, written: Source<Scan>, context: BindContext): OnConflict {
  const { action, infer, location } = clause;
  const updates = action === 'ONCONFLICT_UPDATE';
  return located(infer?.location ?? location, () => {
    if (updates && infer === undefined) {
      throw new StrobeError(SqlState.syntaxError, 'ON CONFLICT DO UPDATE must say which key it is for.', {
        hint: 'Write ON CONFLICT (columns).',
      });
    }
    const { operator } = written;
    return {
      arbiters: infer
        ? inferArbiters(infer, written, context)
        : operator.table.indexes.filter(({ schema }) => schema.unique),
      update: updates ? bindConflictUpdate(clause, operator, context) : undefined,
    };
  });
}
