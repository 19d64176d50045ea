/** What comes last in a SELECT: DISTINCT, ORDER BY and LIMIT. */

import type { Node, SelectStmt } from 'libpg-query';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { BIGINT } from '../../values/types.ts';
import type { CountClause } from '../functions/row-counts.ts';
import { located, locationOf } from '../parse/tree.ts';
import {
  attributesOf,
  comparison,
  constant,
  type Expression,
  isInvariant,
  isVolatile,
  keyOf,
} from '../plan/expression.ts';
import { filtered, type Operator, type SortKey } from '../plan/operator.ts';
import { checkedCount, numbered, withinLimit } from '../plan/rewrites.ts';
import { binderFor } from './clause.ts';
import { assign } from './coercion.ts';
import type { BindContext } from './context.ts';
import type { Scope } from './scope.ts';

function bindRowCount(node: Node, clause: CountClause, scope: Scope, context: BindContext): Expression {
  return located(locationOf(node), () => {
    const count = assign(binderFor(scope, context, clause).bind(node), BIGINT, clause);
    // Each worker computes it for itself, and they must agree.
    if (isVolatile(count)) throw unsupported(`A random ${clause}`);
    if ([...attributesOf(count)].some((used) => scope.owns(used)))
      throw new StrobeError(SqlState.invalidColumnReference, `${clause} cannot depend on a column.`);
    // The optimiser has to see that it may fail, so as to try it only for the outer rows that reach it.
    return isInvariant(count) ? count : checkedCount(count, clause);
  });
}

export function bindLimit(
  select: SelectStmt,
  input: Operator,
  keys: readonly SortKey[],
  scope: Scope,
  context: BindContext,
): Operator {
  const limit = select.limitCount && bindRowCount(select.limitCount, 'LIMIT', scope, context);
  const offset = select.limitOffset && bindRowCount(select.limitOffset, 'OFFSET', scope, context);
  if (select.limitOption !== 'LIMIT_OPTION_WITH_TIES')
    return keys.length > 0 || limit || offset ? { kind: 'sort', input, keys, limit, offset } : input;
  const [placed, place] = numbered(input, [], keys);
  const [{ calls }, rank] = numbered(input, [], keys, 'rank');
  return withinLimit({ ...placed, calls: [...placed.calls, ...calls] }, { limit, offset }, place, rank);
}

/** DISTINCT ON: the first row, in the order of the keys, for each combination of values. */
export function firstOfEach(input: Operator, values: readonly Expression[], keys: readonly SortKey[]): Operator {
  const distinct = new Set(values.map(keyOf));
  const others = keys.filter(({ expression }) => !distinct.has(keyOf(expression)));
  const leading = new Set(
    keys.slice(0, others.length > 0 ? keys.indexOf(others[0]) : undefined).map(({ expression }) => keyOf(expression)),
  );
  if (others.length > 0 && leading.size < distinct.size)
    throw new StrobeError(SqlState.invalidColumnReference, 'ORDER BY must start with the expressions of DISTINCT ON.');
  const [window, place] = numbered(input, values, others);
  return filtered(window, [comparison('=', place, constant(1, BIGINT))]);
}
