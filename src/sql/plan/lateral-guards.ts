/**
 * A lateral subquery is worked out for all of its outer rows at once, before conditions are pushed down. So one that may
 * fail needs the conditions on those rows moved below it first: people write them to avoid the failure.
 */

import { FAILURES } from './effects.ts';
import { type Expression, hasSubquery, isVolatile, usesOnly } from './expression.ts';
import { filtered, type Operator } from './operator.ts';
import { inputsOf, mapInputs, outputsOf, remembered } from './traversal.ts';

/** The inputs that a condition on the operator's rows may be tested on instead. */
function openInputsOf(operator: Operator): readonly Operator[] {
  if (operator.kind === 'filter' || operator.kind === 'compute' || operator.kind === 'lateral') return [operator.input];
  if (operator.kind !== 'join' || operator.type === 'full') return [];
  return operator.type === 'inner' ? inputsOf(operator) : [operator.left];
}

const leadsToFailure: (operator: Operator) => boolean = remembered(
  (operator) =>
    (operator.kind === 'lateral' && FAILURES.inQuery(operator.root)) || openInputsOf(operator).some(leadsToFailure),
);

function movedIntoInputs(operator: Operator, conjuncts: readonly Expression[]): [Operator, Expression[]] {
  const left = new Set(conjuncts);
  const result = mapInputs(operator, (input) => {
    if (!openInputsOf(operator).includes(input)) return input;
    const moved = [...left].filter((one) => !hasSubquery(one) && !isVolatile(one) && usesOnly(one, outputsOf(input)));
    for (const conjunct of moved) left.delete(conjunct);
    return filtered(input, moved);
  });
  return [result, [...left]];
}

/** Moves its conditions one step down, if such a subquery lies that way. */
export function withGuardsLowered(operator: Operator): Operator {
  if (!leadsToFailure(operator)) return operator;
  if (operator.kind === 'filter')
    return filtered(...movedIntoInputs(withGuardsLowered(operator.input), operator.conjuncts));
  if ((operator.kind !== 'lateral' && operator.kind !== 'join') || operator.type !== 'inner') return operator;
  const [result, conjuncts] = movedIntoInputs(operator, operator.conjuncts);
  return { ...(result as typeof operator), conjuncts };
}
