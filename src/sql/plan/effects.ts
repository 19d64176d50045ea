/** What makes it matter for which rows, and how often, a subquery is worked out. */

import { familyOf } from '../../values/types.ts';
import { argsOf, attributesOf, type Expression, isVolatile } from './expression.ts';
import { isLimited, type Operator } from './operator.ts';
import { expressionsOf, inputsOf, remembered } from './traversal.ts';

export function countOf(clause: Expression | undefined): number | undefined {
  return clause?.kind === 'constant' && typeof clause.value === 'number' ? clause.value : undefined;
}

export function hasExactlyOneRow(operator: Operator): boolean {
  if (operator.kind === 'compute' || (operator.kind === 'sort' && !isLimited(operator)))
    return hasExactlyOneRow(operator.input);
  return operator.kind === 'values'
    ? operator.rows.length === 1
    : operator.kind === 'aggregate' && operator.keys.length === 0;
}

export function hasAtMostOneRow(root: Operator): boolean {
  if (root.kind === 'sort' && (countOf(root.limit) ?? Infinity) <= 1) return true;
  const keepsCount = root.kind === 'filter' || root.kind === 'compute' || root.kind === 'sort';
  return keepsCount ? hasAtMostOneRow(root.input) : hasExactlyOneRow(root);
}

/**
 * Whether it calls a function on the text, JSON or array that an aggregate makes of a whole table. Such a value may be
 * huge, so the call must not move above a join, where it would be made for each row.
 */
export function worksOnWholeResult(operator: Operator): boolean {
  if (operator.kind !== 'compute' || operator.input.kind !== 'aggregate' || !hasExactlyOneRow(operator)) return false;
  return operator.computed.some(
    ({ expression }) =>
      expression.kind !== 'attribute' && [...attributesOf(expression)].some(({ type }) => familyOf(type) === 'string'),
  );
}

interface Search {
  inExpression(expression: Expression): boolean;
  /** A shared query is run once whoever reads it, so it is not looked into. */
  inQuery(operator: Operator): boolean;
}

/** Looks for a part that passes the test, in subqueries too. */
function searchFor(test: (part: Expression) => boolean): Search {
  const known = new WeakMap<Expression, boolean>();
  const inExpression = (part: Expression): boolean => {
    if (!('args' in part)) return false;
    const isFound =
      known.get(part) ??
      (test(part) ||
        part.args.some(inExpression) ||
        (part.kind === 'subquery' && (inExpression(part.value) || inQuery(part.root))));
    known.set(part, isFound);
    return isFound;
  };
  const inQuery: Search['inQuery'] = remembered(
    (operator) =>
      expressionsOf(operator).some(inExpression) ||
      inputsOf(operator).some(inQuery) ||
      (operator.kind === 'lateral' && inQuery(operator.root)),
  );
  return { inExpression, inQuery };
}

/** The failures that people write a condition to avoid. An overflow is not one, or all arithmetic would count. */
export const FAILURES = searchFor((part) => {
  const [first, second] = argsOf(part);
  if (part.kind === 'cast') return first.type.kind === 'text' || first.type.kind === 'json';
  if (part.kind === 'arithmetic') return '/%'.includes(part.operator) && !countOf(second);
  return part.kind === 'subquery' ? part.quantifier === 'scalar' && !hasAtMostOneRow(part.root) : part.kind === 'call';
});

export const VOLATILE_CALLS = searchFor(isVolatile);
