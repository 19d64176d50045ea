/** GROUP BY as a list of sets of keys. */

import type { Node } from 'libpg-query';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { fieldsOf } from '../parse/tree.ts';
import { type Expression, keyOf } from '../plan/expression.ts';
import { withoutRepeats } from '../plan/predicates.ts';

const MAX_SETS = 4096;

type Sets = Expression[][];

function checkCount(count: number): void {
  if (count > MAX_SETS)
    throw new StrobeError(SqlState.statementTooComplex, `GROUP BY cannot have more than ${MAX_SETS} sets.`);
}

function product(left: Sets, right: Sets): Sets {
  checkCount(left.length * right.length);
  return left.flatMap((first) => right.map((second) => [...first, ...second]));
}

function setsOf(node: Node, bind: (node: Node) => Expression): Sets {
  // Brackets alone make a list of keys, while ROW makes one key.
  const keysOf = (item: Node): Expression[] => {
    const row = fieldsOf(item, 'RowExpr');
    return row?.row_format === 'COERCE_IMPLICIT_CAST' ? (row.args ?? []).flatMap(keysOf) : [bind(item)];
  };
  const set = fieldsOf(node, 'GroupingSet');
  if (set === undefined) return [keysOf(node)];
  const content = set.content ?? [];
  switch (set.kind) {
    case 'GROUPING_SET_ROLLUP': {
      const units = content.map(keysOf);
      return [...units.map((_, at) => units.slice(0, units.length - at).flat()), []];
    }
    case 'GROUPING_SET_CUBE':
      return content.map((item) => [keysOf(item), []]).reduce(product, [[]]);
    case 'GROUPING_SET_SETS':
      return content.flatMap((item) => setsOf(item, bind));
    default:
      return [content.flatMap(keysOf)];
  }
}

export function bindGroupBy(items: readonly Node[], isDistinct: boolean, bind: (node: Node) => Expression): Sets {
  const sets = items
    .map((item) => setsOf(item, bind))
    .reduce(product, [[]])
    .map(withoutRepeats);
  return isDistinct ? [...new Map(sets.map((set) => [set.map(keyOf).sort().join(), set])).values()] : sets;
}
