/** Guesses at the sizes of intermediate results, from samples of the tables and counts of their distinct values. */

import { familyOf } from '../../values/types.ts';
import { restrictionOf } from './access-path.ts';
import { Domains, MAX_UNSAMPLED_ROWS, type Sampler, tableRows } from './domains.ts';
import { type Expression, hasSubquery, isInvariant, isVolatile, keyOf, usesOnly } from './expression.ts';
import {
  type Aggregate,
  type Expand,
  type Filter,
  isPointAccess,
  type Join,
  type JoinKey,
  type Operator,
  type Scan,
} from './operator.ts';
import { splitKeys, withoutRepeats } from './predicates.ts';
import { inputsOf, outputsOf } from './traversal.ts';

const RANGE_SELECTIVITY = 0.35;
const PATTERN_SELECTIVITY = 0.1;
const UNKNOWN_SELECTIVITY = 0.5;
const MIN_ANTI_SELECTIVITY = 0.1;
const ROWS_PER_EXPANSION = 10;
const ROUNDS_PER_RECURSION = 10;
const MAX_ROWS = 1e30;
/** Fewer hits than this give only an upper bound. */
const MIN_SURE_HITS = 4;

/** How many of some values turn up in this many random draws. */
function valuesDrawn(values: number, draws: number): number {
  return Math.max(1, Math.min(draws, -values * Math.expm1(-draws / values)));
}

function numberIn(expression: Expression | undefined): number | undefined {
  return expression?.kind === 'constant' && typeof expression.value === 'number' ? expression.value : undefined;
}

export class Estimator {
  readonly domains: Domains;
  readonly #sampler: Sampler;
  readonly #rows = new WeakMap<Operator, number>();
  readonly #alike = new WeakMap<Operator, Operator>();
  readonly #pinned = new Set<string>();
  readonly #sampled = new Map<string, number>();
  readonly #assumed = new Map<string, number>();

  constructor(sampler: Sampler) {
    this.#sampler = sampler;
    this.domains = new Domains(sampler);
  }

  rows(operator: Operator): number {
    const alike = this.#alike.get(operator);
    if (alike !== undefined) return this.rows(alike);
    let rows = this.#rows.get(operator);
    if (rows === undefined) {
      for (const input of operator.kind === 'read' ? [operator.shared.root] : inputsOf(operator)) this.rows(input);
      this.domains.learn(operator);
      rows = Math.min(Math.max(1, this.#count(operator)), MAX_ROWS);
      this.#rows.set(operator, rows);
    }
    return rows;
  }

  /** For another way to get the same rows. */
  treatAlike(operator: Operator, other: Operator): void {
    if (operator !== other) this.#alike.set(operator, other);
  }

  /** For a condition whose effect has, for the most part or the whole, been counted somewhere else. */
  assume(conjunct: Expression, selectivity: number): void {
    this.#assumed.set(keyOf(conjunct), selectivity);
  }

  /** For an expression that a filter has left with a single value. */
  pin(expression: Expression): void {
    this.#pinned.add(keyOf(expression));
  }

  /** The pairs whose keys are equal. Each key of the side with fewer values is taken to be among those of the other. */
  pairs(left: Operator, right: Operator, all: readonly JoinKey[]): number {
    const { domains } = this;
    const keys = all.filter((key) => !this.#pinned.has(keyOf(key.left)) || !this.#pinned.has(keyOf(key.right)));
    const sides = [
      { rows: this.rows(left), values: keys.map((key) => key.left) },
      { rows: this.rows(right), values: keys.map((key) => key.right) },
    ];
    const fewerRows = Math.min(sides[0].rows, sides[1].rows);
    const sizes = keys.map(
      (key) => Math.max(domains.sizeOf(key.left) ?? 0, domains.sizeOf(key.right) ?? 0) || fewerRows,
    );
    // Between two tables a composite key is taken to be a reference, whose columns go together. Otherwise they do not.
    const isReference = sides.every(
      ({ values }) => new Set(values.map((value) => domains.originOf(value)?.scan.rowNumber)).size === 1,
    );
    const counts = keys.length > 1 ? sides.map(({ rows, values }) => domains.combinations(values, rows)) : [1];
    const combinations = isReference ? Math.min(...counts) : Math.max(...counts);
    return (sides[0].rows * sides[1].rows) / Math.max(combinations, ...sizes);
  }

  /** The share of a side's rows whose value for a key is likely to be on the other side. */
  shareFound(value: Expression, other: Operator, otherValue: Expression): number {
    const otherRows = this.rows(other);
    const otherSize = this.domains.sizeOf(otherValue) ?? otherRows;
    const origin = this.domains.originOf(otherValue);
    const isKey = origin !== undefined && otherSize >= tableRows(origin.scan);
    const found = isKey ? Math.min(otherRows, otherSize) : valuesDrawn(otherSize, otherRows);
    return Math.min(1, found / Math.max(this.domains.sizeOf(value) ?? otherSize, otherSize));
  }

  #count(operator: Operator): number {
    switch (operator.kind) {
      case 'scan':
        return this.#scanRows(operator, []);
      case 'values':
        return operator.rows.length;
      case 'read':
        return this.rows(operator.shared.root);
      case 'working':
        return ROWS_PER_EXPANSION;
      case 'filter':
        return this.#filterRows(operator);
      case 'compute':
      case 'window':
      case 'lateral':
        return this.rows(operator.input);
      case 'expand':
        return this.rows(operator.input) * expansionOf(operator);
      case 'join':
        return this.#joinRows(operator);
      case 'aggregate':
        return this.#groupCount(operator);
      case 'sort':
        return Math.min(this.rows(operator.input), numberIn(operator.limit) ?? Infinity);
      case 'union':
      case 'recursion': {
        const rows = operator.branches.reduce((sum, { root }) => sum + this.rows(root), 0);
        return operator.kind === 'union' ? rows : rows * ROUNDS_PER_RECURSION;
      }
    }
  }

  #filterRows({ input, conjuncts }: Filter): number {
    if (input.kind === 'scan') return this.#scanRows(input, conjuncts);
    return this.rows(input) * this.#selectivityOfAll(conjuncts);
  }

  #scanRows(scan: Scan, others: readonly Expression[]): number {
    const { access } = scan;
    if (access.kind === 'given' || isPointAccess(access)) return 1;
    const enforced = (access.kind === 'index' ? access.prefix : access.restrictions).map(({ source }) => source);
    const conjuncts = withoutRepeats([...enforced, ...others]);
    const canBeTried = (conjunct: Expression): boolean =>
      usesOnly(conjunct, outputsOf(scan)) && !isVolatile(conjunct) && !hasSubquery(conjunct);
    const untried = conjuncts.filter((conjunct) => !canBeTried(conjunct));
    return tableRows(scan) * this.#sampledShare(scan, conjuncts.filter(canBeTried)) * this.#selectivityOfAll(untried);
  }

  /** The conjuncts are tried together, so it does not matter how they depend on each other. */
  #sampledShare(scan: Scan, conjuncts: readonly Expression[]): number {
    if (conjuncts.length === 0 || tableRows(scan) <= MAX_UNSAMPLED_ROWS) return this.#selectivityOfAll(conjuncts);
    const key = conjuncts.map(keyOf).sort().join();
    let share = this.#sampled.get(key);
    if (share === undefined) {
      const sample = this.#sampler(scan, conjuncts);
      const [hits, size] = [sample?.hits.length ?? 0, sample?.size ?? 0];
      const guess = (): number =>
        Math.max(
          hits / Math.max(size, 1),
          Math.min(this.#selectivityOfAll(conjuncts), (hits + 1) / size, this.#narrowestRange(scan, conjuncts)),
        );
      share = hits >= MIN_SURE_HITS ? hits / size : guess();
      this.#sampled.set(key, share);
    }
    return share;
  }

  /** A range with room for only a few of a column's values is rarer than a sample can show. */
  #narrowestRange(scan: Scan, conjuncts: readonly Expression[]): number {
    const bounds = conjuncts
      .flatMap((conjunct) => restrictionOf(scan, conjunct) ?? [])
      .filter(({ factor, value }) => factor === 1 && familyOf(value.type) === 'exact');
    let share = 1;
    for (const low of bounds.filter(({ operator }) => operator[0] === '>')) {
      const high = bounds.find(({ operator, position }) => operator[0] === '<' && position === low.position);
      const room = (numberIn(high?.value) ?? Infinity) - (numberIn(low.value) ?? -Infinity) + 1;
      if (room === Infinity) continue;
      share = Math.min(share, Math.max(room, 1) / (this.domains.sizeOf(scan.columns[low.position]) ?? 1));
    }
    return share;
  }

  #joinRows(join: Join): number {
    const { type, left, right } = join;
    const [leftRows, rightRows] = [this.rows(left), this.rows(right)];
    if (type === 'single' || type === 'mark') return leftRows;
    const { keys, conjuncts } =
      join.keys.length > 0 ? join : splitKeys(join.conjuncts, outputsOf(left), outputsOf(right));
    const matches = this.pairs(left, right, keys) * this.#selectivityOfAll(conjuncts);
    if (type === 'inner') return matches;
    if (type === 'left' || type === 'full') return Math.max(matches, leftRows, type === 'full' ? rightRows : 0);
    const shares = keys.map((key) => this.shareFound(key.left, right, key.right));
    const matched = Math.min(conjuncts.length > 0 ? 0.9 : 1, matches / leftRows, ...shares);
    return leftRows * (type === 'semi' ? matched : Math.max(1 - matched, MIN_ANTI_SELECTIVITY));
  }

  #groupCount({ input, keys }: Aggregate): number {
    const rows = this.rows(input);
    const values = keys.map(({ expression }) => expression);
    return valuesDrawn(Math.min(this.domains.combinations(values, Math.max(1, rows / 4)), MAX_ROWS), rows);
  }

  #selectivityOfAll(conjuncts: readonly Expression[]): number {
    return conjuncts.reduce((product, conjunct) => product * this.#selectivity(conjunct), 1);
  }

  #selectivity(condition: Expression, depth = 0): number {
    const assumed = this.#assumed.get(keyOf(condition));
    if (assumed !== undefined || isInvariant(condition)) return assumed ?? 1;
    const args = (): number[] =>
      'args' in condition && depth < 8
        ? condition.args.map((arg) => this.#selectivity(arg, depth + 1))
        : [UNKNOWN_SELECTIVITY];
    const equal = (values: readonly Expression[]): number =>
      1 / Math.max(...values.map((value) => this.domains.sizeOf(value) ?? 1 / PATTERN_SELECTIVITY));
    switch (condition.kind) {
      case 'and':
        return args().reduce((product, share) => product * share, 1);
      case 'or':
        return 1 - args().reduce((product, share) => product * (1 - share), 1);
      case 'not':
        return Math.max(1 - args()[0], PATTERN_SELECTIVITY);
      case 'same':
        return equal(condition.args);
      case 'comparison':
        if (condition.operator === '<>') return 1 - equal(condition.args) / 2;
        return condition.operator === '=' ? equal(condition.args) : RANGE_SELECTIVITY;
      case 'in':
        return Math.min(1, (condition.args.length - 1) * equal([condition.args[0]]));
      case 'like':
      case 'isNull':
        return PATTERN_SELECTIVITY;
      default:
        return UNKNOWN_SELECTIVITY;
    }
  }
}

/** A series between two literals says how long it is. */
function expansionOf({ calls: [{ name, args }] }: Expand): number {
  const [first, last, step = 1] = args.map(numberIn);
  const isKnown = name === 'generate_series' && first !== undefined && last !== undefined;
  return isKnown ? Math.abs((last - first) / (step || 1)) + 1 : ROWS_PER_EXPANSION;
}
