/**
 * Finds the joins and groupings whose rows would leap about a table far larger than the cache. Their rows are first
 * sorted into partitions by a hash, so that each partition needs only a part of the table, which the cache can hold.
 */

import { bitsFor } from '../../values/hashing.ts';
import { tableRows } from './domains.ts';
import type { Estimator } from './estimate.ts';
import { type Attribute, attributesOf, type Expression } from './expression.ts';
import type { Aggregate, Join, Operator, Query, Scan } from './operator.ts';
import { bare } from './predicates.ts';
import { expressionsOf, inputsOf, isInRecursion, outputsOf, sharedOf } from './traversal.ts';

/** The number of partitions, as a power of two, for the operators that have any. */
export type Partitioning = ReadonlyMap<Operator, number>;

/** Below this many tuples in use at a time, reading ahead does as well. */
const MIN_TUPLES = { aggregate: 2 ** 18, join: 2 ** 19 };
const TUPLES_PER_PARTITION = 2 ** 15;
const MAX_BITS = 8;
/** Wider rows cost more to copy than their cache misses do. */
const MAX_ATTRIBUTES = 6;
const BYTES_PER_ATTRIBUTE = 8;
/** Rows that would otherwise stream by are stored, which must not be what makes a query run out of memory. */
const MAX_MEMORY_SHARE = 0.25;

/** `[build, probe]` */
function sidesOf({ method, left, right }: Join): [Operator, Operator] {
  return method === 'hashLeft' ? [left, right] : [right, left];
}

/** The input whose rows go on through an operator without being stored. */
function streamedInput(operator: Operator): Operator | undefined {
  if (operator.kind === 'join') return operator.method === 'hashLeft' ? undefined : operator.left;
  return ['filter', 'compute', 'expand'].includes(operator.kind) ? inputsOf(operator)[0] : undefined;
}

class Partitioner {
  readonly bits = new Map<Operator, number>();
  readonly #estimator: Estimator;

  constructor(estimator: Estimator) {
    this.#estimator = estimator;
  }

  /** `stopsEarly` says that a LIMIT may want only the first few of its rows. */
  visit(operator: Operator, above: Iterable<Attribute>, stopsEarly: boolean): void {
    const used = [...above, ...expressionsOf(operator).flatMap((expression) => [...attributesOf(expression)])];
    const neededFrom = (input: Operator): Set<Attribute> => new Set(used.filter((one) => outputsOf(input).has(one)));
    if (operator.kind === 'aggregate') this.#weighGrouping(operator, neededFrom(operator.input));
    if (operator.kind === 'join' && !stopsEarly) this.#weighJoin(operator, sidesOf(operator).map(neededFrom));
    const isLimit = operator.kind === 'sort' && operator.keys.length === 0;
    for (const input of inputsOf(operator))
      this.visit(input, neededFrom(input), isLimit || (stopsEarly && input === streamedInput(operator)));
  }

  #weighGrouping(aggregate: Aggregate, needed: ReadonlySet<Attribute>): void {
    const keys = aggregate.keys.map(({ expression }) => expression);
    this.#weigh(aggregate, aggregate.input, keys, needed, this.#estimator.rows(aggregate), 0);
  }

  #weighJoin(join: Join, [fromBuild, fromProbe]: readonly ReadonlySet<Attribute>[]): void {
    const [build, probe] = sidesOf(join);
    const keys = join.keys.map((key) => (probe === join.left ? key.left : key.right));
    const buildKeys = join.keys.map((key) => (probe === join.left ? key.right : key.left));
    const tuples = this.#estimator.rows(build);
    if (fromBuild.size <= MAX_ATTRIBUTES && buildKeys.every((key) => bare(key).kind === 'attribute'))
      this.#weigh(join, probe, keys, fromProbe, tuples, tuples * fromBuild.size);
  }

  #weigh(
    operator: Aggregate | Join,
    input: Operator,
    keys: readonly Expression[],
    needed: ReadonlySet<Attribute>,
    tuples: number,
    otherCells: number,
  ): void {
    const minTuples = MIN_TUPLES[operator.kind];
    if (tuples < minTuples || keys.length === 0 || needed.size > MAX_ATTRIBUTES || isInRecursion(operator)) return;
    const scan = this.#scanBelow(input, needed);
    if (scan === undefined || ![...needed].every((attribute) => this.#isCheapToCarry(attribute))) return;
    const bytes = (tableRows(scan) * needed.size + otherCells) * BYTES_PER_ATTRIBUTE;
    if (bytes > scan.table.memory.queryBytes * MAX_MEMORY_SHARE) return;
    if (keys.reduce((inUse, key) => inUse * this.#scatterOf(key), tuples) < minTuples) return;
    this.bits.set(operator, Math.min(bitsFor(tuples / TUPLES_PER_PARTITION), MAX_BITS));
  }

  /**
   * The scan that the rows stream from, if that bounds their number and no needed value is computed on the way. Storing
   * one would compute it, and perhaps fail, for rows that never use it.
   */
  #scanBelow(operator: Operator, needed: ReadonlySet<Attribute>): Scan | undefined {
    if (operator.kind === 'scan') return operator.access.kind === 'blocks' ? operator : undefined;
    const input = streamedInput(operator);
    if (input === undefined || operator.kind === 'expand') return undefined;
    if (operator.kind === 'compute' && operator.computed.some(({ output }) => needed.has(output))) return undefined;
    const multiplies = this.#estimator.rows(operator) > 2 * this.#estimator.rows(input);
    return multiplies ? undefined : this.#scanBelow(input, needed);
  }

  /** A plain string stays in its column, where it would then be read out of order. */
  #isCheapToCarry(attribute: Attribute): boolean {
    const origin = this.#estimator.domains.originOf(attribute);
    return origin !== undefined && origin.scan.shape.columns[origin.position].kind !== 'strings';
  }

  #scatterOf(key: Expression): number {
    const origin = bare(key).kind === 'attribute' ? this.#estimator.domains.originOf(key) : undefined;
    return origin === undefined ? 0 : origin.scan.table.statistics.scatter(origin.position);
  }
}

export function planPartitioning({ root, outputs }: Query, estimator: Estimator): Partitioning {
  const partitioner = new Partitioner(estimator);
  const returned = outputs.map(({ attribute }) => attribute);
  partitioner.visit(root, returned, false);
  for (const shared of sharedOf(root)) partitioner.visit(shared.root, outputsOf(shared.root), false);
  return partitioner.bits;
}
