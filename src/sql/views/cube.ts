/** The one kind of query that can be kept up from changes alone: counts and sums over groups of one table's rows. */

import { BIGINT, type SqlType } from '../../values/types.ts';
import {
  attributesOf,
  type Expression,
  hasSubquery,
  isVolatile,
  keyOf,
  type Substitution,
  substitute,
  TRUE,
  usesOnly,
} from '../plan/expression.ts';
import type { Aggregate, AggregateCall, Operator, Scan } from '../plan/operator.ts';

export interface Measure {
  readonly accumulator: 'count' | 'sum';
  readonly argument: Expression;
  readonly type: SqlType;
}

/** Its expressions use only the columns of its scan. */
export interface Cube {
  readonly scan: Scan;
  readonly conjuncts: readonly Expression[];
  readonly keys: readonly Expression[];
  /** By `keyOfMeasure`. The count of rows tells when a group has gone, and each sum has a count that tells if it is NULL. */
  readonly measures: ReadonlyMap<string, Measure>;
}

/** A cube that stands for an aggregate, and the measure that each of its calls asks for. */
export interface Question extends Cube {
  readonly calls: readonly Measure[];
}

export const ROW_COUNT: Measure = { accumulator: 'count', argument: TRUE, type: BIGINT };

export function keyOfMeasure({ accumulator, argument }: Measure): string {
  return `${accumulator}(${keyOf(argument)})`;
}

/** To count a value that is never NULL is to count the rows. */
export function countOf(argument: Expression, { columns, table }: Scan): Measure {
  const isPresent =
    argument.kind === 'constant'
      ? argument.value !== null
      : argument.kind === 'attribute' && !table.schemas[columns.indexOf(argument)].nullable;
  return isPresent ? ROW_COUNT : { ...ROW_COUNT, argument };
}

/** The positions of the columns that it reads. */
export function positionsOf({ scan, conjuncts, keys, measures }: Cube): number[] {
  const expressions = [...conjuncts, ...keys, ...Array.from(measures.values(), ({ argument }) => argument)];
  const used = new Set(expressions.flatMap((expression) => [...attributesOf(expression)]));
  return scan.columns.flatMap((column, position) => (used.has(column) ? [position] : []));
}

interface Rows {
  readonly scan: Scan;
  readonly conjuncts: readonly Expression[];
  /** What the computed attributes stand for. */
  readonly meanings: Substitution;
}

function rowsOf(operator: Operator): Rows | undefined {
  if (operator.kind === 'scan') return { scan: operator, conjuncts: [], meanings: new Map() };
  if (operator.kind !== 'filter' && operator.kind !== 'compute') return undefined;
  const below = rowsOf(operator.input);
  if (below === undefined) return undefined;
  const restate = (expression: Expression): Expression => substitute(expression, below.meanings);
  if (operator.kind === 'filter')
    return { ...below, conjuncts: [...below.conjuncts, ...operator.conjuncts.map(restate)] };
  const added = operator.computed.map(({ output, expression }) => [output, restate(expression)] as const);
  return { ...below, meanings: new Map([...below.meanings, ...added]) };
}

function isAdditive(call: AggregateCall): call is AggregateCall & Pick<Measure, 'accumulator'> {
  return call.accumulator === 'count' || call.accumulator === 'sum';
}

/** The table whose rows it groups, if it reads nothing else. */
export function scanBelow({ input }: Aggregate): Scan | undefined {
  return rowsOf(input)?.scan;
}

/** `undefined` if the aggregate is of another kind. With `like` it is stated for that scan of the same table. */
export function questionOf(aggregate: Aggregate, like?: Scan): Question | undefined {
  const rows = rowsOf(aggregate.input);
  if (rows === undefined || !aggregate.calls.every(isAdditive)) return undefined;
  const scan = like ?? rows.scan;
  const renamed = new Map(rows.scan.columns.map((column, position) => [column, scan.columns[position]]));
  const restate = (expression: Expression): Expression => substitute(substitute(expression, rows.meanings), renamed);
  const conjuncts = rows.conjuncts.map(restate);
  const keys = aggregate.keys.map(({ expression }) => restate(expression));
  const args = aggregate.calls.map(({ args: [argument] }) => restate(argument));
  const columns = new Set(scan.columns);
  const isOfRow = (part: Expression): boolean => usesOnly(part, columns) && !isVolatile(part) && !hasSubquery(part);
  if (![...conjuncts, ...keys, ...args].every(isOfRow)) return undefined;

  const calls = aggregate.calls.map(({ accumulator, output }, at) =>
    accumulator === 'count' ? countOf(args[at], scan) : { accumulator, argument: args[at], type: output.type },
  );
  const all = [ROW_COUNT, ...args.map((argument) => countOf(argument, scan)), ...calls];
  return { scan, conjuncts, keys, calls, measures: new Map(all.map((measure) => [keyOfMeasure(measure), measure])) };
}
