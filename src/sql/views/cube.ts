/** The one kind of query that can be kept up from changes alone: counts and sums over groups of one table's rows. */

import { BIGINT, familyOf, isNumber, type SqlType, TEXT } from '../../values/types.ts';
import { cast } from '../bind/coercion.ts';
import {
  argsOf,
  attributesOf,
  comparison,
  constant,
  type Expression,
  hasSubquery,
  isVolatile,
  keyOf,
  onlyWhen,
  type Substitution,
  substitute,
  TRUE,
  usesOnly,
} from '../plan/expression.ts';
import type { Aggregate, AggregateCall, Operator, Scan } from '../plan/operator.ts';

const MAX_LIGHT_PARTS = 24;

export interface Measure {
  readonly accumulator: 'count' | 'sum';
  readonly argument: Expression;
  readonly type: SqlType;
}

/** Its expressions use only the columns of its scan. */
export interface Cube {
  readonly scan: Scan;
  readonly conjuncts: readonly Expression[];
  /** Those that it was asked for, and then their `formOf`. So all the rows of a cell have the very same keys. */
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

/**
 * What tells a key's equal values apart, as 0 and -0, or a day and 24 hours. Without it a group could show one that no
 * row has any more. Arrays, records and JSON need none, since they are grouped by their text.
 */
function formOf(key: Expression): Expression[] {
  const family = familyOf(key.type);
  if (family === 'float') return [onlyWhen(comparison('=', key, constant(0, key.type)), cast(key, TEXT, true))];
  return family === 'interval' ? [cast(key, TEXT, true)] : [];
}

function expressionsIn({ conjuncts, keys, measures }: Cube): Expression[] {
  return [...conjuncts, ...keys, ...Array.from(measures.values(), ({ argument }) => argument)];
}

/** Whether it does so little for each row that a long run of them takes no time to speak of. */
export function isLight(cube: Cube): boolean {
  const parts = new Set(expressionsIn(cube));
  for (const part of parts) for (const arg of argsOf(part)) parts.add(arg);
  const isCostly = (part: Expression): boolean =>
    part.kind === 'call' ||
    part.kind === 'like' ||
    (part.kind === 'cast' && ![part, ...part.args].every(({ type }) => isNumber(type)));
  return parts.size <= MAX_LIGHT_PARTS && ![...parts].some(isCostly);
}

/** The positions of the columns that it reads. */
export function positionsOf(cube: Cube): number[] {
  const used = new Set(expressionsIn(cube).flatMap((expression) => [...attributesOf(expression)]));
  return cube.scan.columns.flatMap((column, position) => (used.has(column) ? [position] : []));
}

/** Whether a column has numbers that it sums or counts as they are, if it reads them at all. */
export function onlyAddsUp(cube: Cube, position: number): boolean {
  const column = cube.scan.columns[position];
  const isPlain = (part: Expression): boolean =>
    isNumber(part.type) && (part === column || (part.kind === 'cast' && part.args[0] === column));
  const args = Array.from(cube.measures.values(), ({ argument }) => argument);
  const others = [...cube.conjuncts, ...cube.keys, ...args.filter((argument) => !isPlain(argument))];
  return isNumber(column.type) && !others.some((expression) => attributesOf(expression).has(column));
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
  const measures = new Map(all.map((measure) => [keyOfMeasure(measure), measure]));
  return { scan, conjuncts, keys: [...keys, ...keys.flatMap(formOf)], calls, measures };
}
