/**
 * Answers an aggregate from the cube of a materialized view. A view's own query is bound like any other, so this is
 * also how an incremental view is read.
 */

import type { Target } from '../bind/context.ts';
import { attribute, type Expression, keyOf, onlyWhen, rewrite, substitute, usesOnly } from '../plan/expression.ts';
import { type Aggregate, extended, filtered, type Operator } from '../plan/operator.ts';
import { type Cells, countIn, currentCells, hasAny, storedCells } from './cells.ts';
import { type Cube, countOf, keyOfMeasure, type Question, questionOf, scanBelow } from './cube.ts';
import { cubesOver } from './definition.ts';
import { type Stored, tablesOf } from './stored.ts';

/** Gives a question's keys and further conditions, from the cube's keys. */
type Restatement = (cells: Cells) => Cells;

/** `undefined` unless the question has all of the cube's conditions, and can be answered from its cells. */
function restatement(question: Question, cube: Cube): Restatement | undefined {
  const [asked, given] = [question, cube].map(({ conjuncts }) => new Set(conjuncts.map(keyOf)));
  if (![...given].every((key) => asked.has(key))) return undefined;
  if (![...question.measures.keys()].every((key) => cube.measures.has(key))) return undefined;

  const marks = cube.keys.map(({ type }) => attribute('key', type));
  const byKey = new Map(cube.keys.map((key, at) => [keyOf(key), marks[at]]));
  const ofKeys = (expression: Expression): Expression => rewrite(expression, (part) => byKey.get(keyOf(part)));
  const conjuncts = question.conjuncts.filter((conjunct) => !given.has(keyOf(conjunct))).map(ofKeys);
  const keys = question.keys.map(ofKeys);
  if (![...conjuncts, ...keys].every((expression) => usesOnly(expression, new Set(marks)))) return undefined;
  return ({ root, keys: values, parts }) => {
    const meanings = new Map(marks.map((mark, at) => [mark, values[at]]));
    const restate = (expression: Expression): Expression => substitute(expression, meanings);
    return { root: filtered(root, conjuncts.map(restate)), keys: keys.map(restate), parts };
  };
}

interface Candidate {
  readonly question: Question;
  readonly cube: Cube;
  readonly stored: Stored;
  readonly restate: Restatement;
  /** The rows that it would read. */
  readonly cost: number;
}

function candidatesFor(aggregate: Aggregate, target: Target): Candidate[] {
  const table = scanBelow(aggregate)?.table;
  if (table === undefined) return [];
  return cubesOver(table, target.catalog).flatMap(([view, cube]) => {
    const question = questionOf(aggregate, cube.scan);
    const restate = question && restatement(question, cube);
    const stored = restate && target.views?.storedOf(view);
    if (question === undefined || restate === undefined || stored === undefined) return [];
    const cost = tablesOf(stored).reduce((rows, { slots }) => rows + slots.count, 0);
    return cost <= table.slots.count ? [{ question, cube, stored, restate, cost }] : [];
  });
}

/** The same rows as the aggregate's, from the cheapest view that has them. It is the aggregate itself if none does. */
export function fromCube(aggregate: Aggregate, target: Target): Operator {
  target.onAggregate?.(aggregate);
  if (target.views === undefined) return aggregate;
  const [best] = candidatesFor(aggregate, target).sort(
    (a, b) => a.cost - b.cost || a.cube.measures.size - b.cube.measures.size,
  );
  if (best === undefined) return aggregate;
  const { question, cube, stored, restate } = best;
  const earlier = restate(storedCells(cube, stored, target));
  const asked = new Set(question.keys.map(keyOf));
  const isReady = stored.changes.length === 0 && asked.size > 0 && cube.keys.every((key) => asked.has(keyOf(key)));
  const byForm = isReady && cube.keys.length > 0 ? earlier : currentCells(question, earlier, stored.changes, target);
  const keys = byForm.keys.slice(0, aggregate.keys.length);
  const cells = keys.length < byForm.keys.length ? currentCells(question, { ...byForm, keys }, [], target) : byForm;
  const results = question.calls.map((measure) => {
    if (measure.accumulator === 'count') return countIn(cells, measure);
    const [sum] = cells.parts.get(keyOfMeasure(measure)) as Expression[];
    return onlyWhen(hasAny(cells, countOf(measure.argument, question.scan)), sum);
  });
  const values = [...cells.keys, ...results];
  return extended(
    cells.root,
    [...aggregate.keys, ...aggregate.calls].map(({ output }, at) => ({ output, expression: values[at] })),
  );
}
