import type { Table } from '../../../storage/table.ts';
import { argsOf, type Expression } from '../../plan/expression.ts';
import type { Operator } from '../../plan/operator.ts';
import { expressionsOf, inputsOf } from '../../plan/traversal.ts';

/** All that a tree, as it is bound, is made of: in its subqueries and common tables too. */
export function partsOfQuery(root: Operator): { operators: Set<Operator>; expressions: Set<Expression> } {
  const operators = new Set([root]);
  const expressions = new Set<Expression>();
  // Each loop also reaches what it adds.
  for (const operator of operators) {
    for (const input of operator.kind === 'read' ? [operator.shared.root] : inputsOf(operator)) operators.add(input);
    if (operator.kind === 'lateral') operators.add(operator.root);
    const parts = new Set(expressionsOf(operator));
    for (const part of parts) {
      expressions.add(part);
      if (part.kind === 'subquery') {
        operators.add(part.root);
        parts.add(part.value);
      }
      for (const arg of argsOf(part)) parts.add(arg);
    }
  }
  return { operators, expressions };
}

/** The tables that it searches. */
export function tablesReadBy(root: Operator): Set<Table> {
  const scans = [...partsOfQuery(root).operators].filter((operator) => operator.kind === 'scan');
  return new Set(scans.filter(({ access }) => access.kind !== 'given').map(({ table }) => table));
}
