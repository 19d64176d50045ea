/**
 * Plans that work out the cells of a cube: from its table, or from stored cells and the changes since.
 *
 * A measure is kept as *parts* that can be added and taken away without loss. A count or an exact sum is its own one
 * part. A sum of doubles has those of `SUM_PARTS`, and its first is only for reading.
 */

import { DOUBLE, familyOf, INTEGER, type SqlType, scaleOf, TEXT } from '../../values/types.ts';
import { keyOfCall } from '../bind/aggregate-call.ts';
import type { Target } from '../bind/context.ts';
import { scanOf } from '../bind/scan.ts';
import {
  attribute,
  coalesce,
  comparison,
  constant,
  type Expression,
  not,
  onlyWhen,
  predicate,
  substitute,
} from '../plan/expression.ts';
import { formatExpression } from '../plan/format.ts';
import { type AggregateCall, filtered, type Operator, type Query } from '../plan/operator.ts';
import { computed } from '../plan/rewrites.ts';
import { SUM_PARTS } from '../runtime/exact-sum.ts';
import { type Cube, isLight, keyOfMeasure, type Measure, ROW_COUNT } from './cube.ts';
import { type Changes, readStored, type Stored, toStore } from './stored.ts';

/** Rows with keys and, for each measure by its key, parts. */
export interface Cells {
  readonly root: Operator;
  readonly keys: readonly Expression[];
  readonly parts: ReadonlyMap<string, readonly Expression[]>;
}

const ONE = constant(1, INTEGER);
const ZERO = constant(0, ROW_COUNT.type);

function isFloat({ type }: Measure): boolean {
  return familyOf(type) === 'float';
}

function typesOf(measure: Measure): SqlType[] {
  return isFloat(measure) ? SUM_PARTS.map((part) => (part === 'rest' ? TEXT : DOUBLE)) : [measure.type];
}

function labelOf(measure: Measure): string {
  return `${measure.accumulator}(${measure === ROW_COUNT ? '*' : formatExpression(measure.argument)})`;
}

function callsFor(measure: Measure, accumulator: Measure['accumulator'], args: readonly Expression[]): AggregateCall[] {
  return typesOf(measure).map((type, at) => {
    const output = attribute(labelOf(measure), type);
    return isFloat(measure)
      ? { accumulator: 'exactSum', part: SUM_PARTS[at], args, output }
      : { accumulator, args, output };
  });
}

function grouped(
  input: Operator,
  by: readonly Expression[],
  { measures }: Cube,
  callsOf: (measure: Measure, key: string) => AggregateCall[],
): Cells {
  const keys = by.map(computed);
  const calls = new Map<string, AggregateCall>();
  const outputOf = (call: AggregateCall): Expression => {
    const key = `${call.part} ${keyOfCall(call)}`;
    if (!calls.has(key)) calls.set(key, call);
    return (calls.get(key) as AggregateCall).output;
  };
  const parts = new Map(Array.from(measures, ([key, measure]) => [key, callsOf(measure, key).map(outputOf)]));
  return {
    root: { kind: 'aggregate', input, keys, calls: [...calls.values()] },
    keys: keys.map(({ output }) => output),
    parts,
  };
}

/** What a row of some weight adds to a count or an exact sum. */
function weighted(measure: Measure, argument: Expression, weight: Expression): Expression {
  if (measure === ROW_COUNT) return weight;
  if (measure.accumulator === 'count') return onlyWhen(not(predicate('isNull', argument)), weight);
  const type: SqlType = { kind: 'decimal', scale: scaleOf(argument.type) };
  return { kind: 'arithmetic', type, operator: '*', args: [argument, weight] };
}

function callsOfRows(measure: Measure, argument: Expression, weight: Expression | undefined): AggregateCall[] {
  if (isFloat(measure)) return callsFor(measure, 'sum', [argument, weight ?? ONE]);
  if (weight === undefined) return callsFor(measure, measure.accumulator, [argument]);
  return callsFor(measure, 'sum', [weighted(measure, argument, weight)]);
}

/** Of the cube's own table, or of changes to it. An old and a new form are filtered and grouped each by itself. */
function cellsOfRows(cube: Cube, target: Target, changes?: Changes): Cells {
  const scan = changes ? { ...scanOf(changes.table, target), isLight: isLight(cube) } : scanOf(cube.scan.table, target);
  const positions = changes?.positions ?? [...scan.columns.keys()];
  const columns = new Map(positions.map((position, at) => [cube.scan.columns[position], scan.columns[at]]));
  const restate = (expression: Expression): Expression => substitute(expression, columns);
  const weight = changes && scan.columns[positions.length];
  return grouped(filtered(scan, cube.conjuncts.map(restate)), cube.keys.map(restate), cube, (measure) => {
    const argument = restate(measure.argument);
    const shape = argument.kind === 'attribute' ? scan.shape.columns[scan.columns.indexOf(argument)] : undefined;
    if (measure.accumulator === 'count' && shape?.hasNulls === false)
      return callsOfRows(ROW_COUNT, ROW_COUNT.argument, weight);
    return callsOfRows(measure, argument, weight);
  });
}

function valuesOf({ keys, parts }: Cells, { measures }: Cube): Expression[] {
  return [...keys, ...[...measures.keys()].flatMap((key) => parts.get(key) as Expression[])];
}

/** The inverse of `valuesOf`. */
function cellsOf(root: Operator, values: readonly Expression[], cube: Cube): Cells {
  const rest = [...values];
  const keys = rest.splice(0, cube.keys.length);
  const parts = Array.from(cube.measures, ([key, measure]) => [key, rest.splice(0, typesOf(measure).length)] as const);
  return { root, keys, parts: new Map(parts) };
}

function unionOf(all: readonly Cells[], cube: Cube): Cells {
  const branches = all.map((cells) => ({ root: cells.root, values: valuesOf(cells, cube) }));
  const columns = branches[0].values.map((value) => computed(value).output);
  return cellsOf({ kind: 'union', columns, branches }, columns, cube);
}

/** Counts that have been added up are NULL if there were none. */
export function countIn({ parts }: Cells, count: Measure): Expression {
  return coalesce((parts.get(keyOfMeasure(count)) as Expression[])[0], ZERO);
}

export function hasAny(cells: Cells, count: Measure): Expression {
  return comparison('>', countIn(cells, count), ZERO);
}

export function storedCells(cube: Cube, { rows }: Stored, target: Target): Cells {
  const types = [...cube.keys.map(({ type }) => type), ...[...cube.measures.values()].flatMap(typesOf)];
  return cellsOf(...readStored(rows, types, target), cube);
}

/** One cell for each group that has rows. `earlier` has the cube's keys and measures, but may repeat a group. */
export function currentCells(cube: Cube, earlier: Cells, changes: readonly Changes[], target: Target): Cells {
  const since = changes.map((some) => cellsOfRows(cube, target, some));
  const { root, keys, parts } = since.length === 0 ? earlier : unionOf([earlier, ...since], cube);
  const cells = grouped(root, keys, cube, (measure, key) =>
    callsFor(measure, 'sum', (parts.get(key) as Expression[]).slice(Number(isFloat(measure)))),
  );
  if (keys.length === 0 || since.length === 0) return cells;
  return { ...cells, root: filtered(cells.root, [hasAny(cells, ROW_COUNT)]) };
}

/** The cells to store: those that were stored with their changes folded in or, without any, those of the table. */
export function cellsToStore(cube: Cube, stored: Stored | undefined, target: Target): Query {
  const cells = stored
    ? currentCells(cube, storedCells(cube, stored, target), stored.changes, target)
    : cellsOfRows(cube, target);
  const measures = [...cube.measures.values()].flatMap((measure) => typesOf(measure).map(() => labelOf(measure)));
  return toStore(cells.root, valuesOf(cells, cube), [...cube.keys.map(formatExpression), ...measures]);
}
