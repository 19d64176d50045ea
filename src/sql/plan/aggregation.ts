/** DISTINCT aggregates and grouping sets, in terms of plain aggregates. */

import { SqlState, StrobeError } from '../../values/errors.ts';
import { BIGINT, INTEGER } from '../../values/types.ts';
import {
  type Attribute,
  attribute,
  coalesce,
  comparison,
  constant,
  type Expression,
  FALSE,
  isVolatile,
  keyOf,
  onlyWhen,
  substitute,
  TRUE,
  usesOnly,
} from './expression.ts';
import {
  type Aggregate,
  type AggregateCall,
  type Branch,
  type Computed,
  extended,
  filtered,
  type Join,
  joined,
  type Operator,
  type Union,
  type Values,
} from './operator.ts';
import { partition, splitKeys } from './predicates.ts';
import { computed, distinctOf, numbered, share } from './rewrites.ts';
import { freeIn, mapExpressions, operatorsOf, outputsOf } from './traversal.ts';

/** More sets than this share one aggregate, over a copy of the rows for each, so that the code does not grow with them. */
const MAX_SEPARATE_SETS = 8;
const MAX_COPIED_OPERATORS = 2000;

export type GroupedCall = AggregateCall & { readonly isDistinct: boolean };

/** Whether its result for some rows can be had from its results for parts of them. */
function hasParts({ accumulator }: AggregateCall): boolean {
  return accumulator !== 'comoment' && accumulator !== 'collect' && accumulator !== 'exactSum';
}

function renamed<Item extends { readonly output: Attribute }>(item: Item): Item {
  return { ...item, output: attribute(item.output.name, item.output.type) };
}

/** An aggregate in which each call that has a part in `parts` is put together from that. */
function fromParts(
  input: Operator,
  keys: readonly Computed[],
  calls: readonly AggregateCall[],
  parts: readonly (Attribute | undefined)[],
): Operator {
  const counts: Computed[] = [];
  const merging = calls.map((call, at): AggregateCall => {
    const { accumulator, output } = call;
    const part = parts[at];
    if (part === undefined) return call;
    if (accumulator !== 'count') return { accumulator, output, args: [part] };
    // The sum of no counts is NULL, where a count is 0.
    const sum = attribute(`sum(${output.name})`, output.type);
    counts.push({ output, expression: coalesce(sum, constant(0, sum.type)) });
    return { accumulator: 'sum', output: sum, args: [part] };
  });
  return extended({ kind: 'aggregate', input, keys, calls: merging }, counts);
}

/**
 * A first level groups by the keys and the argument, which leaves each value once, and works out the other aggregates in
 * parts. With several arguments each row is repeated, once for each, and the others are NULL.
 */
function inTwoLevels(source: Operator, keys: readonly Computed[], calls: readonly GroupedCall[]): Operator {
  const distinct = new Map(
    calls.filter(({ isDistinct }) => isDistinct).map(({ args: [value] }) => [keyOf(value), value]),
  );
  const copy = attribute('copy', INTEGER);
  const copies: Operator = {
    kind: 'values',
    columns: [copy],
    rows: [...distinct].map((_, at) => [constant(at, INTEGER)]),
  };
  const input = distinct.size === 1 ? source : joined('inner', source, copies, []);
  const inCopy = (at: number, value: Expression): Expression =>
    distinct.size === 1 ? value : onlyWhen(comparison('=', copy, constant(at, INTEGER)), value);

  const innerKeys = keys.map(renamed);
  const values = new Map([...distinct].map(([key, value], at) => [key, computed(inCopy(at, value))]));
  const parts = calls.map((call) =>
    call.isDistinct ? undefined : renamed({ ...call, args: [inCopy(0, call.args[0])] }),
  );
  return fromParts(
    {
      kind: 'aggregate',
      input,
      keys: [...innerKeys, ...values.values()],
      calls: parts.filter((part) => part !== undefined),
    },
    keys.map(({ output }, at) => ({ output, expression: innerKeys[at].output })),
    calls.map((call) =>
      call.isDistinct ? { ...call, args: [(values.get(keyOf(call.args[0])) as Computed).output] } : call,
    ),
    parts.map((part) => part?.output),
  );
}

/** Rows with the same keys and arguments are numbered, and a DISTINCT call takes only the first. */
function onFirstRows(source: Operator, keys: readonly Computed[], calls: readonly GroupedCall[]): Operator {
  let input = source;
  const places = new Map<string, Attribute>();
  const guarded = calls.map((call) => {
    if (!call.isDistinct) return call;
    const [first, ...others] = call.args;
    const key = [...new Set(call.args.map(keyOf))].join();
    if (!places.has(key)) {
      const [window, place] = numbered(input, [...keys.map(({ expression }) => expression), ...call.args], []);
      input = window;
      places.set(key, place);
    }
    return {
      ...call,
      args: [onlyWhen(comparison('=', places.get(key) as Attribute, constant(1, BIGINT)), first), ...others],
    };
  });
  return { kind: 'aggregate', input, keys, calls: guarded };
}

/** May give a cheaper way to the rows of an aggregate that reads the input itself. */
export type Shortcut = (aggregate: Aggregate) => Operator;

export function aggregateOf(
  input: Operator,
  keys: readonly Computed[],
  calls: readonly GroupedCall[],
  shortcut: Shortcut = (aggregate) => aggregate,
): Operator {
  if (!calls.some(({ isDistinct }) => isDistinct)) return shortcut({ kind: 'aggregate', input, keys, calls });
  return (calls.every(hasParts) ? inTwoLevels : onFirstRows)(input, keys, calls);
}

function tableOf(rows: readonly (readonly Expression[])[]): Values {
  return { kind: 'values', columns: rows[0].map(({ type }) => attribute('set', type)), rows };
}

/**
 * The union of an aggregate for each set, with `extrasFor` it. Where they can, the sets are worked out from one grouping
 * by all of the keys, so that the rows themselves are read only once and not stored.
 */
export function groupingSetsOf(
  input: Operator,
  keys: readonly Computed[],
  calls: readonly GroupedCall[],
  sets: readonly (readonly Attribute[])[],
  extrasFor: (set: readonly Attribute[]) => Computed[],
  shortcut?: Shortcut,
): Operator {
  const isInParts = calls.every((call) => hasParts(call) && !call.isDistinct);
  const [finest, parts] = [keys.map(renamed), calls.map(renamed)];
  const source = isInParts ? aggregateOf(input, finest, parts, shortcut) : input;
  // What depends on an outer query cannot be shared, and is worked out for each set.
  const rows = freeIn(source).size > 0 ? source : share(source, 'rows to group');
  const keyValues = isInParts ? finest.map(({ output }) => output) : keys.map(({ expression }) => expression);
  const branchOf = (from: Operator, own: readonly (Computed | undefined)[], extras: readonly Expression[]): Branch => {
    const [present, results] = [own.filter((key) => key !== undefined), calls.map(renamed)];
    const partOutputs = parts.map(({ output }) => output);
    return {
      root: isInParts ? fromParts(from, present, results, partOutputs) : aggregateOf(from, present, results),
      values: [
        ...keys.map(({ output }, at) => own[at]?.output ?? constant(null, output.type)),
        ...results.map(({ output }) => output),
        ...extras,
      ],
    };
  };
  const keyAt = (at: number, expression = keyValues[at]): Computed => renamed({ ...keys[at], expression });
  const extrasOf = (set: readonly Attribute[]): Expression[] => extrasFor(set).map(({ expression }) => expression);

  // An empty set has a row even if the input has none, so it always needs an aggregate of its own.
  const isSeparate = (set: readonly Attribute[]): boolean => sets.length <= MAX_SEPARATE_SETS || set.length === 0;
  const branches = sets.filter(isSeparate).map((set) => {
    const own = keys.map((key, at) => (set.includes(key.output) ? keyAt(at) : undefined));
    return branchOf(rows, own, extrasOf(set));
  });
  const others = sets.filter((set) => !isSeparate(set));
  if (others.length > 0) {
    const table = tableOf(
      others.map((set, number) => [
        ...keys.map(({ output }) => (set.includes(output) ? TRUE : FALSE)),
        constant(number, INTEGER),
        ...extrasOf(set),
      ]),
    );
    const own = keys.map((_, at) => keyAt(at, onlyWhen(table.columns[at], keyValues[at])));
    const labels = table.columns.slice(keys.length).map(computed);
    const extras = labels.slice(1).map(({ output }) => output);
    branches.unshift(branchOf(joined('inner', rows, table, []), [...own, ...labels], extras));
  }
  if (rows === source && branches.length * operatorsOf(source).length > MAX_COPIED_OPERATORS)
    throw new StrobeError(
      SqlState.statementTooComplex,
      'The grouping sets of a correlated subquery are nested too deeply.',
    );
  return { kind: 'union', columns: [...keys, ...calls, ...extrasFor(sets[0])].map(({ output }) => output), branches };
}

/** The same aggregate, with each branch of the union below it aggregated first, so that the union has less to store. */
export function throughUnion({ keys, calls }: Aggregate, union: Union): Operator | undefined {
  if (!calls.every(hasParts) || union.branches.some(({ values }) => values.some(isVolatile))) return undefined;
  const branches = union.branches.map(({ root: input, values }) => {
    const own = new Map(union.columns.map((column, at) => [column, values[at]]));
    const partial: Aggregate = { kind: 'aggregate', input, keys: keys.map(renamed), calls: calls.map(renamed) };
    return {
      root: mapExpressions(partial, (expression) => substitute(expression, own)),
      values: [...outputsOf(partial)],
    };
  });
  const columns = [...keys, ...calls].map((made) => renamed(made).output);
  const outerKeys = keys.map(({ output }, at) => ({ output, expression: columns[at] }));
  return fromParts({ kind: 'union', columns, branches }, outerKeys, calls, columns.slice(keys.length));
}

/**
 * The same aggregate, with the right side of the left join below it aggregated first, by the join's keys. The calls must
 * use only that side, and pass over the rows that the join pads.
 */
export function throughLeftJoin(
  { keys, calls }: Aggregate,
  join: Join,
): [whole: Operator, early: Aggregate] | undefined {
  const [onLeft, onRight] = [outputsOf(join.left), outputsOf(join.right)];
  const [own, between] = partition(join.conjuncts, onRight);
  const split = splitKeys(between, onLeft, onRight);
  const isOfRight = (call: AggregateCall): boolean =>
    hasParts(call) && call.args[0].kind === 'attribute' && onRight.has(call.args[0]);
  const isPlain =
    split.conjuncts.length === 0 && split.keys.length > 0 && split.keys.every(({ nullsMatch }) => !nullsMatch);
  if (!isPlain || !calls.every(isOfRight) || !keys.every(({ expression }) => usesOnly(expression, onLeft)))
    return undefined;
  const early = {
    ...distinctOf(
      filtered(join.right, own),
      split.keys.map(({ right }) => right),
    ),
    calls: calls.map(renamed),
  };
  const condition = split.keys.map(({ left }, at) => comparison('=', left, early.keys[at].output));
  return [
    fromParts(
      joined('left', join.left, early, condition),
      keys,
      calls,
      early.calls.map(({ output }) => output),
    ),
    early,
  ];
}
