/** Operators that are said in terms of others. */

import { BIGINT, BOOLEAN, type SqlType } from '../../values/types.ts';
import { type CountClause, ROW_COUNT_CHECKS } from '../functions/row-counts.ts';
import { countOf } from './effects.ts';
import {
  type Attribute,
  attribute,
  coalesce,
  comparison,
  constant,
  type Expression,
  nextId,
  not,
  TRUE,
} from './expression.ts';
import { formatExpression } from './format.ts';
import {
  type Aggregate,
  type Computed,
  extended,
  filtered,
  type Join,
  joined,
  ONE_ROW,
  type Operator,
  type Read,
  type Sort,
  type SortKey,
  type Values,
  type Window,
} from './operator.ts';
import { freeIn, outputsOf } from './traversal.ts';

const WHOLE_NUMBER: SqlType = { kind: 'decimal', scale: 0 };

/** A new attribute for an expression. */
export function computed(expression: Expression): Computed {
  return { output: attribute(formatExpression(expression), expression.type), expression };
}

export function distinctOf(input: Operator, expressions: readonly Expression[]): Aggregate {
  return { kind: 'aggregate', input, keys: expressions.map(computed), calls: [] };
}

/** Stands for the operator, with the same attributes, in any number of places. It is run only once. */
export function share(root: Operator, name: string): Read {
  if (root.kind === 'read' && !root.shared.canBeInlined) return root;
  const columns = Array.from(outputsOf(root), (output) => ({ output, expression: output }));
  return { kind: 'read', shared: { id: nextId(), name, root, canBeInlined: false }, columns };
}

/** The rows with a number each, which starts again with each partition. */
export function numbered(
  input: Operator,
  partition: readonly Expression[],
  order: readonly SortKey[],
  name: 'row_number' | 'rank' = 'row_number',
): [Window, Attribute] {
  const output = attribute(`${name}()`, BIGINT);
  return [{ kind: 'window', input, partition, order, calls: [{ method: 'number', name, output, args: [] }] }, output];
}

/** The same count, but an error where it is negative. */
export function checkedCount(count: Expression, clause: CountClause): Expression {
  const name = `(${clause})` as const;
  if ((countOf(count) ?? -1) >= 0 || (count.kind === 'call' && count.name === name)) return count;
  return { kind: 'call', type: BIGINT, name, signature: ROW_COUNT_CHECKS[name][0], serial: 0, args: [count] };
}

/** The rows whose place, counted from 1, is past the offset and whose rank is within the limit. */
export function withinLimit(
  input: Operator,
  { limit, offset }: Pick<Sort, 'limit' | 'offset'>,
  place: Attribute,
  rank = place,
): Operator {
  const skipped = offset && coalesce(checkedCount(offset, 'OFFSET'), constant(0, BIGINT));
  const conjuncts = skipped ? [comparison('>', place, skipped)] : [];
  if (limit === undefined) return filtered(input, conjuncts);
  const count = checkedCount(limit, 'LIMIT');
  const last: Expression = skipped
    ? { kind: 'arithmetic', type: WHOLE_NUMBER, operator: '+', args: [skipped, count] }
    : count;
  return filtered(input, [...conjuncts, comparison('<=', rank, coalesce(last, rank))]);
}

/** For a limit that holds for each partition, or that is not known before the query runs. It keeps the order. */
export function limitAsWindow(sort: Sort, partition: readonly Expression[]): Operator {
  const [window, place] = numbered(sort.input, partition, sort.keys);
  return withinLimit(window, sort, place);
}

/** For rows that are more than data. */
export function valuesAsQuery({ columns, rows }: Values): Operator {
  if (rows.length > 1) return { kind: 'union', columns, branches: rows.map((values) => ({ root: ONE_ROW, values })) };
  return extended(
    ONE_ROW,
    columns.map((output, at) => ({ output, expression: rows[0][at] })),
  );
}

/**
 * For an aggregate whose rows an outer join may stand in for. Such a row is all NULL, but a count of nothing is 0. So
 * the counts get other attributes, and what is returned beside the aggregate makes the old ones from them.
 */
export function withNullableCounts(aggregate: Aggregate): [Aggregate, Computed[]] {
  const counts: Computed[] = [];
  const calls = aggregate.calls.map((call) => {
    if (call.accumulator !== 'count') return call;
    const output = attribute(call.output.name, call.output.type);
    counts.push({ output: call.output, expression: coalesce(output, constant(0, output.type)) });
    return { ...call, output };
  });
  return [{ ...aggregate, calls }, counts];
}

/** For a condition that a full join cannot test: the left join, and then the right rows that it has left out. */
export function fullJoinAsUnion(join: Join): Operator {
  const [left, right] = [share(join.left, 'left side'), share(join.right, 'right side')];
  const columns = [...outputsOf(join)];
  const root = filtered(left, join.conjuncts);
  const parameters = [...freeIn(root)];
  const exists: Expression = {
    kind: 'subquery',
    type: BOOLEAN,
    serial: nextId(),
    quantifier: 'exists',
    root,
    value: TRUE,
    parameters,
    args: parameters,
  };
  const padded = columns.map((column) => (outputsOf(right).has(column) ? column : constant(null, column.type)));
  const branches = [
    { root: joined('left', left, right, join.conjuncts), values: columns },
    { root: filtered(right, [not(exists)]), values: padded },
  ];
  return { kind: 'union', columns, branches };
}
