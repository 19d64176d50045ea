/** The list of values that a SELECT or a RETURNING gives. */

import type { Node } from 'libpg-query';
import { MAX_COLUMNS } from '../../storage/schema.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { expect, fieldsOf, located, namesOf, only } from '../parse/tree.ts';
import { type Attribute, type Expression, keyOf } from '../plan/expression.ts';
import { type Computed, extended, type Operator } from '../plan/operator.ts';
import { computed } from '../plan/rewrites.ts';
import { outputsOf } from '../plan/traversal.ts';
import { adopt, type Bound } from './coercion.ts';
import { expandRecord } from './composites.ts';
import type { ExpressionBinder } from './expressions.ts';
import { type NamedColumn, Scope } from './scope.ts';
import { nameOfSubquery } from './subquery.ts';
import { simpleNameOf } from './type-names.ts';

/** Gives the value at a position its final type. */
export type Settle = (value: Bound, position: number) => Expression;

export interface TargetColumn extends NamedColumn {
  readonly location?: number | undefined;
  /** What it was bound from. */
  readonly node?: Node;
}

/** The name that PostgreSQL would give. A cast or a CASE passes on a name from inside it, and otherwise makes one. */
function nameOf(node: Node, binder: ExpressionBinder): string {
  const made =
    'TypeCast' in node ? simpleNameOf(node.TypeCast.typeName ?? {}) : 'CaseExpr' in node ? 'case' : '?column?';
  return innerNameOf(node, binder) ?? made;
}

/** A column keeps the case that it was declared with. */
function innerNameOf(node: Node, binder: ExpressionBinder): string | undefined {
  if ('ColumnRef' in node) return binder.column(node.ColumnRef).name;
  if ('FuncCall' in node) return namesOf(node.FuncCall.funcname).at(-1);
  if ('TypeCast' in node) return innerNameOf(node.TypeCast.arg as Node, binder);
  if ('CaseExpr' in node) return node.CaseExpr.defresult && innerNameOf(node.CaseExpr.defresult, binder);
  if ('SubLink' in node) return nameOfSubquery(node.SubLink);
  if ('GroupingFunc' in node) return 'grouping';
  if ('CoalesceExpr' in node) return 'coalesce';
  if ('MinMaxExpr' in node) return node.MinMaxExpr.op === 'IS_GREATEST' ? 'greatest' : 'least';
  if ('SQLValueFunction' in node) return node.SQLValueFunction.op?.replace(/^SVFOP_|_N$/g, '').toLowerCase();
  if ('A_ArrayExpr' in node) return 'array';
  if ('RowExpr' in node) return 'row';
  if ('CollateClause' in node) return innerNameOf(node.CollateClause.arg as Node, binder);
  if ('A_Indirection' in node) {
    const { arg, indirection = [] } = node.A_Indirection;
    const name = namesOf(indirection.filter((step) => 'String' in step)).at(-1) ?? nameOf(arg as Node, binder);
    return name === '?column?' ? undefined : name;
  }
  return fieldsOf(node, 'A_Expr')?.kind === 'AEXPR_NULLIF' ? 'nullif' : undefined;
}

function expandStar(qualifier: readonly Node[], scope: Scope): readonly NamedColumn[] {
  if (qualifier.length > 0) return scope.relation(namesOf(qualifier)).columns;
  if (scope === Scope.EMPTY) throw new StrobeError(SqlState.syntaxError, 'SELECT * needs a FROM.');
  return scope.columns;
}

export function bindTargets(
  nodes: readonly Node[],
  scope: Scope,
  binder: ExpressionBinder,
  settle: Settle = (value) => adopt(value),
): TargetColumn[] {
  const columns: TargetColumn[] = [];
  for (const node of nodes) {
    const target = expect(node, 'ResTarget');
    only(target, ['name', 'val']);
    const { location } = target;
    const value = target.val as Node;
    const add = (name: string, bound: Bound): number =>
      columns.push({ name, location, node: value, expression: settle(bound, columns.length) });
    located(location, () => {
      const fields = fieldsOf(value, 'ColumnRef')?.fields ?? [];
      const { arg, indirection = [] } = fieldsOf(value, 'A_Indirection') ?? {};
      if (fields.some((field) => 'A_Star' in field)) {
        for (const { name, expression } of expandStar(fields.slice(0, -1), scope)) add(name, expression);
      } else if (indirection.some((step) => 'A_Star' in step)) {
        const record = binder.typed({ A_Indirection: { arg, indirection: indirection.slice(0, -1) } });
        for (const { name, expression } of expandRecord(record)) add(name, expression);
      } else {
        const bound = binder.bind(value);
        add(target.name ?? nameOf(value, binder), bound);
      }
    });
    if (columns.length > MAX_COLUMNS) {
      throw new StrobeError(SqlState.tooManyColumns, `A result cannot have more than ${MAX_COLUMNS} columns.`);
    }
  }
  return columns;
}

/** An operator that has an attribute for each of the expressions, and those attributes. */
export function project(input: Operator, expressions: readonly Expression[]): [Operator, Attribute[]] {
  const added = new Map<string, Computed>();
  const attributes = expressions.map((expression) => {
    if (expression.kind === 'attribute' && outputsOf(input).has(expression)) return expression;
    const entry = added.get(keyOf(expression)) ?? computed(expression);
    added.set(keyOf(expression), entry);
    return entry.output;
  });
  return [extended(input, [...added.values()]), attributes];
}
