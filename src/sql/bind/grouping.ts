import { SqlState, StrobeError } from '../../values/errors.ts';
import { INTEGER } from '../../values/types.ts';
import { aggregateOf, type GroupedCall, groupingSetsOf, type Shortcut } from '../plan/aggregation.ts';
import {
  type Attribute,
  attribute,
  constant,
  type Expression,
  hasSubquery,
  isInvariant,
  isVolatile,
  keyOf,
  rewrite,
} from '../plan/expression.ts';
import { formatList } from '../plan/format.ts';
import { type AggregateCall, type Computed, extended, type Operator } from '../plan/operator.ts';
import { computed } from '../plan/rewrites.ts';
import { mapCall, operatorsOf, outputsOf } from '../plan/traversal.ts';
import { keyOfCall } from './aggregate-call.ts';

/** Collects the aggregates and the keys of one SELECT, and restates its expressions in terms of them. */
export class Grouping {
  /** The rows to be grouped. */
  input: Operator;
  readonly #keys = new Map<string, Computed>();
  readonly #calls = new Map<string, GroupedCall>();
  /** The uses of `grouping()`. */
  readonly #masks: { readonly output: Attribute; readonly args: readonly Expression[] }[] = [];
  /** Absent for a plain GROUP BY. */
  #sets: (readonly Attribute[])[] | undefined;

  constructor(input: Operator) {
    this.input = input;
  }

  /** What is known only once the rows have been grouped. */
  get results(): Set<Attribute> {
    return new Set([...this.#calls.values(), ...this.#masks].map(({ output }) => output));
  }

  addCall(call: AggregateCall, isDistinct: boolean): Attribute {
    const key = `${isDistinct} ${keyOfCall(call)}`;
    if (!this.#calls.has(key)) this.#calls.set(key, { ...call, isDistinct });
    return (this.#calls.get(key) as GroupedCall).output;
  }

  addMask(args: readonly Expression[]): Attribute {
    const known = this.#masks.find((mask) => mask.args.map(keyOf).join() === args.map(keyOf).join());
    if (known !== undefined) return known.output;
    const output = attribute(`grouping(${formatList(args)})`, INTEGER);
    this.#masks.push({ output, args });
    return output;
  }

  addKey(expression: Expression): Attribute {
    const key = this.#keys.get(keyOf(expression)) ?? computed(expression);
    this.#keys.set(keyOf(expression), key);
    return key.output;
  }

  groupBy(sets: readonly (readonly Expression[])[]): void {
    const keys = sets.map((set) => set.map((expression) => this.addKey(expression)));
    if (keys.length > 1) this.#sets = keys;
  }

  /** The same value, computed from a group's keys and aggregates. */
  restate(expression: Expression): Expression {
    return rewrite(expression, (part) => {
      // A constant key is NULL in the sets that leave it out.
      if (isInvariant(part))
        return part === expression && this.#sets ? (this.#keys.get(keyOf(part))?.output ?? part) : part;
      const key = this.#keys.get(keyOf(part));
      if (key !== undefined || part.kind !== 'attribute') return key?.output;
      if (!outputsOf(this.input).has(part)) return part;
      if (this.#followsFromKeys(part)) return this.addKey(part);
      const message = `The column "${part.name}" must be in GROUP BY, or inside an aggregate.`;
      throw new StrobeError(SqlState.groupingError, message);
    });
  }

  build(shortcut?: Shortcut): Operator {
    // An expression may come to be in the plan several times, so one that must be evaluated only once goes ahead.
    const ahead = new Map<string, Computed>();
    const settle = (expression: Expression): Expression => {
      if (!hasSubquery(expression) && !isVolatile(expression)) return expression;
      if (!ahead.has(keyOf(expression))) ahead.set(keyOf(expression), computed(expression));
      return (ahead.get(keyOf(expression)) as Computed).output;
    };
    const keys = Array.from(this.#keys.values(), ({ output, expression }) => ({
      output,
      expression: settle(expression),
    }));
    const calls = Array.from(this.#calls.values(), (call) => mapCall(call, settle));
    const input = extended(this.input, [...ahead.values()]);
    const masksFor = (set: readonly Attribute[]): Computed[] =>
      this.#masks.map(({ output, args }) => ({ output, expression: constant(this.#maskOf(args, set), INTEGER) }));
    if (this.#sets !== undefined) return groupingSetsOf(input, keys, calls, this.#sets, masksFor, shortcut);
    return extended(aggregateOf(input, keys, calls, shortcut), masksFor(keys.map(({ output }) => output)));
  }

  #maskOf(args: readonly Expression[], set: readonly Attribute[]): number {
    return args.reduce((mask, arg) => {
      const key = this.#keys.get(keyOf(arg));
      if (key === undefined)
        throw new StrobeError(SqlState.groupingError, 'The arguments of grouping() must be in GROUP BY.');
      return 2 * mask + Number(!set.includes(key.output));
    }, 0);
  }

  /** A table's primary key settles its other columns, if every set has it. */
  #followsFromKeys(column: Attribute): boolean {
    const scan = operatorsOf(this.input)
      .filter((operator) => operator.kind === 'scan')
      .find(({ columns }) => columns.includes(column));
    const primary = scan?.table.primaryKey?.map((position) => this.#keys.get(keyOf(scan.columns[position])));
    const follows = primary?.every(
      (key) => key !== undefined && (this.#sets ?? []).every((set) => set.includes(key.output)),
    );
    if (follows) this.#sets = this.#sets?.map((set) => [...set, this.addKey(column)]);
    return follows ?? false;
  }
}
