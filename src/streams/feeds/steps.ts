/** The two ways to write a feed's steps: a list, and a chain that carries the types along and makes such a list. */

import type { PlainRow } from '../../transaction/accessors.ts';
import type { TableDefinition } from '../../transaction/definition.ts';
import { describe, invalidArgument } from '../../values/errors.ts';
import { checkOptions } from '../../values/names.ts';
import { checkFunction } from '../failures.ts';

/** As a method's type, it admits a function whose parameter is declared to be more than `unknown`. */
type Callback<Value, Result = unknown> = { call(record: Value): Result }['call'];

/** The name of one of the record's fields, or a function of the record. */
export type Selector<Value, Result = unknown> =
  (unknown extends Value ? string : keyof Value & string) | Callback<Value, Result>;

export interface CallOptions {
  /** How many calls of an async function may be under way at once. The records keep their order. 1 by default. */
  readonly concurrency?: number | undefined;
}

export interface Lookup<Value = unknown, Found = unknown, Name extends string = string> {
  readonly table: TableDefinition<Found> | string;
  /** The primary key to look for. */
  readonly key: Selector<Value>;
  /** The field that gets the row, or `null` if there is none. */
  readonly as: Name;
}

export interface Aggregate<Value = unknown, Row = PlainRow> {
  /** The primary key of the row that the record counts toward. */
  readonly key: Selector<Value>;
  /** The other fields of a row that is not in the table yet. */
  readonly initial?: Partial<Row> | undefined;
  /** Gives the fields that change. It runs inside the commit, so it must be synchronous. */
  reduce(row: Row, record: Value): Partial<Row>;
}

/** A function by itself is a `map`. */
export type FeedStep<Row = PlainRow> =
  | Callback<unknown>
  | ({ readonly map: Callback<unknown> } & CallOptions)
  | ({ readonly filter: Callback<unknown> } & CallOptions)
  | { readonly lookup: Lookup }
  | { readonly aggregate: Aggregate<unknown, Row> };

export type CheckedStep = Exclude<FeedStep, Callback<unknown>>;

declare const OUTPUT: unique symbol;

/** Steps that end in records of this type. */
export interface Producing<Value> {
  /** Never present at run time. */
  readonly [OUTPUT]: Value;
}

/** The steps so far, which give records of the type `Value`, toward a table whose rows are `Row`. */
export interface FeedSteps<Value, Row = PlainRow> extends Producing<Value> {
  map<Next>(map: (record: Value) => Next, options?: CallOptions): FeedSteps<Awaited<Next>, Row>;
  filter<Kept extends Value>(filter: (record: Value) => record is Kept): FeedSteps<Kept, Row>;
  filter(filter: (record: Value) => unknown, options?: CallOptions): FeedSteps<Value, Row>;
  lookup<Name extends string, Found = PlainRow>(
    lookup: Lookup<Value, Found, Name>,
  ): FeedSteps<Omit<Value, Name> & Record<Name, Found | null>, Row>;
  aggregate(aggregate: Aggregate<Value, Row>): Producing<never>;
}

class Chain {
  readonly steps: readonly unknown[];

  constructor(steps: readonly unknown[]) {
    this.steps = steps;
  }

  map(map: unknown, options?: CallOptions): Chain {
    return new Chain([...this.steps, { map, ...options }]);
  }

  filter(filter: unknown, options?: CallOptions): Chain {
    return new Chain([...this.steps, { filter, ...options }]);
  }

  lookup(lookup: unknown): Chain {
    return new Chain([...this.steps, { lookup }]);
  }

  aggregate(aggregate: unknown): Chain {
    return new Chain([...this.steps, { aggregate }]);
  }
}

export function checkCount(value: unknown, what: string): void {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) > 0)) return;
  throw invalidArgument(`${what} must be a whole number above 0, not ${describe(value)}.`);
}

export function selectorOf(selector: unknown, what: string): (record: unknown) => unknown {
  if (typeof selector === 'function') return selector as (record: unknown) => unknown;
  if (typeof selector === 'string') return (record) => (record as PlainRow)[selector];
  throw invalidArgument(`${what} must be the name of a field or a function, not ${describe(selector)}.`);
}

const KINDS = ['map', 'filter', 'lookup', 'aggregate'];

function checkStep(given: unknown, at: number, all: readonly unknown[]): CheckedStep {
  if (typeof given === 'function') return { map: given as Callback<unknown> };
  const owner = `step ${at + 1}`;
  checkOptions(given, [...KINDS, 'concurrency'], owner);
  const step = given as CheckedStep;
  if (KINDS.filter((kind) => kind in step).length !== 1) {
    throw invalidArgument(`Step ${at + 1} must have exactly one of ${KINDS.join(', ')}.`);
  }
  if ('map' in step || 'filter' in step) {
    checkFunction('map' in step ? step.map : step.filter, `Step ${at + 1}`);
    checkCount(step.concurrency, `The concurrency of ${owner}`);
  } else if ('concurrency' in step) throw invalidArgument(`Only a map or a filter has a concurrency, not ${owner}.`);
  else if ('lookup' in step) {
    checkOptions(step.lookup, ['table', 'key', 'as'], 'a lookup');
    const name = step.lookup.as;
    if (typeof name !== 'string') throw invalidArgument(`A lookup's "as" must name a field, not ${describe(name)}.`);
  } else {
    checkOptions(step.aggregate, ['key', 'initial', 'reduce'], 'an aggregate');
    const { reduce, initial = {} } = step.aggregate;
    checkFunction(reduce, `An aggregate's "reduce"`);
    if (typeof initial !== 'object' || initial === null) {
      throw invalidArgument(`An aggregate's "initial" must be an object, not ${describe(initial)}.`);
    }
    if (at < all.length - 1)
      throw invalidArgument("An aggregate must be the last step: its totals are the table's rows.");
  }
  return step;
}

export function stepsOf(option: unknown = []): CheckedStep[] {
  const given: unknown = typeof option === 'function' ? option(new Chain([])) : option;
  const steps = given instanceof Chain ? given.steps : given;
  if (Array.isArray(steps)) return Array.from(steps, (step, at) => checkStep(step, at, steps));
  const hint = 'Write [{ map: … }, { filter: … }], or (steps) => steps.map(…).filter(…).';
  throw invalidArgument(`The steps of a feed must be a list or a chain, not ${describe(steps)}.`, hint);
}
