/** Relational operators. The binder builds a tree of them, and the optimiser rearranges it and fills in the methods. */

import type { Index } from '../../storage/index/table-index.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { Table } from '../../storage/table.ts';
import type { Exact } from '../../values/exact.ts';
import type { Collector, TableSignature } from '../functions/signature.ts';
import type { SumPart } from '../runtime/exact-sum.ts';
import type { Exclusion, FrameUnit } from '../runtime/frame.ts';
import type { RangeOperator } from '../runtime/ranges.ts';
import type { Finding, Numbering } from '../runtime/window.ts';
import type { Attribute, Expression } from './expression.ts';

/** `column × factor <operator> value`, where the value is the same for every row. */
export interface Restriction {
  readonly position: number;
  readonly factor: Exact;
  readonly operator: RangeOperator;
  readonly value: Expression;
  /** The conjunct that says so. */
  readonly source: Expression;
}

export interface IndexAccess {
  readonly kind: 'index';
  readonly index: Index;
  /** Equalities on the leading columns. */
  readonly prefix: readonly Restriction[];
  /** Bounds on the column after those. */
  readonly low: Restriction | undefined;
  readonly high: Restriction | undefined;
  readonly reverse: boolean;
}

export type Access =
  | { readonly kind: 'blocks'; readonly restrictions: readonly Restriction[] }
  | IndexAccess
  /** The rows that a statement has just written. */
  | { readonly kind: 'given' };

export interface Scan {
  readonly kind: 'scan';
  readonly table: Table;
  readonly shape: TableShape;
  readonly alias: string;
  /** One for each column. */
  readonly columns: readonly Attribute[];
  readonly rowNumber: Attribute;
  readonly access: Access;
  /** Set if each row only adds to the sums of a few groups, which takes a small part of the time of a usual row. */
  readonly isLight?: boolean;
}

export interface Values {
  readonly kind: 'values';
  readonly columns: readonly Attribute[];
  readonly rows: readonly (readonly Expression[])[];
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: Operator;
  readonly conjuncts: readonly Expression[];
}

export interface Computed {
  readonly output: Attribute;
  readonly expression: Expression;
}

/** Adds attributes to each row. */
export interface Compute {
  readonly kind: 'compute';
  readonly input: Operator;
  readonly computed: readonly Computed[];
}

export interface JoinKey {
  readonly left: Expression;
  readonly right: Expression;
  readonly nullsMatch: boolean;
}

/** A column of a scan below a join's probe side, whose rows are of no use unless the build side has their value. */
export interface KeyFilter {
  /** Its position among the join's keys. */
  readonly key: number;
  readonly scan: Scan;
  readonly position: number;
}

/**
 * | Type           | Gives                                                       |
 * | -------------- | ----------------------------------------------------------- |
 * | `inner`        | Each pair that matches                                      |
 * | `left`, `full` | Those, and the unmatched rows of the left side, or of both  |
 * | `single`       | As `left`, but a second match is an error                   |
 * | `semi`, `anti` | The left rows with a match, or without                      |
 * | `mark`         | Every left row, with a `marker` that says whether it has one |
 */
export type JoinType = 'inner' | 'left' | 'full' | 'single' | 'semi' | 'anti' | 'mark';

export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Operator;
  readonly right: Operator;
  readonly marker?: Attribute | undefined;
  /** The condition, apart from the keys. */
  readonly conjuncts: readonly Expression[];
  /** Which side goes into the hash table. With `index` the right side is a scan that each left row starts anew. */
  readonly method: 'hashRight' | 'hashLeft' | 'index';
  readonly keys: readonly JoinKey[];
  readonly keyFilters: readonly KeyFilter[];
  /** Whether NULLs were to match in a key, but one of its sides has none. */
  readonly assumesNoNulls?: boolean;
}

/** Joins each row with a query that depends on it, as a `Subquery` does. The optimiser makes a plain join of it. */
export interface Lateral {
  readonly kind: 'lateral';
  readonly type: 'inner' | 'left';
  readonly input: Operator;
  readonly root: Operator;
  readonly parameters: readonly Attribute[];
  readonly args: readonly Expression[];
  readonly conjuncts: readonly Expression[];
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Every aggregate is written in terms of these. Each passes over the rows in which its first argument is NULL. */
export interface AggregateCall {
  /**
   * `comoment` is the sum of the products of two arguments' deviations from their means. `exactSum` adds doubles without
   * loss: it takes a value and its weight, or the parts of another such sum after the first.
   */
  readonly accumulator: 'count' | 'sum' | 'min' | 'max' | 'comoment' | 'collect' | 'exactSum';
  /** For `exactSum`: which of its parts this is. */
  readonly part?: SumPart;
  readonly output: Attribute;
  readonly args: readonly Expression[];
  /** For `collect`: the function that is given the arguments after the first, and the order of their rows. */
  readonly collector?:
    | { readonly name: string; readonly form: Collector; readonly order: readonly SortKey[] }
    | undefined;
}

export interface Aggregate {
  readonly kind: 'aggregate';
  readonly input: Operator;
  /** Without keys there is always exactly one row. */
  readonly keys: readonly Computed[];
  readonly calls: readonly AggregateCall[];
}

export interface FrameEdge {
  /** -1 for PRECEDING, 0 for CURRENT ROW, 1 for FOLLOWING. */
  readonly direction: -1 | 0 | 1;
  /**
   * Nothing if it is unbounded or the current row. Otherwise the offset, and for RANGE also the sort key and the value
   * that lies so far from it, in one type.
   */
  readonly args: readonly Expression[];
}

export interface Frame {
  readonly unit: FrameUnit;
  readonly start: FrameEdge;
  readonly end: FrameEdge;
  readonly exclusion: Exclusion;
}

export type WindowCall = { readonly output: Attribute; readonly args: readonly Expression[] } & (
  | { readonly method: 'number'; readonly name: Numbering }
  /** The first argument, as it is in another row. The second says which. */
  | { readonly method: 'find'; readonly name: Finding; readonly frame: Frame }
  | ({ readonly method: 'aggregate'; readonly frame: Frame } & AggregateCall)
);

export interface Window {
  readonly kind: 'window';
  readonly input: Operator;
  readonly partition: readonly Expression[];
  readonly order: readonly SortKey[];
  readonly calls: readonly WindowCall[];
}

export interface TableCall {
  readonly name: string;
  readonly form: TableSignature;
  readonly args: readonly Expression[];
  readonly outputs: readonly Attribute[];
}

/** Repeats each row for the rows of some functions. They run side by side, and those that end early give NULLs. */
export interface Expand {
  readonly kind: 'expand';
  readonly input: Operator;
  readonly calls: readonly TableCall[];
  /** Counts the repeats from 1. */
  readonly ordinal: Attribute;
}

export interface Branch {
  readonly root: Operator;
  readonly values: readonly Expression[];
}

/** UNION ALL. It keeps the order of its branches. */
export interface Union {
  readonly kind: 'union';
  readonly columns: readonly Attribute[];
  readonly branches: readonly Branch[];
}

/** The first branch, and then the second for as long as it adds rows. */
export interface Recursion {
  readonly kind: 'recursion';
  readonly id: number;
  readonly columns: readonly Attribute[];
  readonly branches: readonly Branch[];
  readonly isDistinct: boolean;
  /** It may stop once it has as many rows as these add up to. */
  readonly enough: readonly Expression[];
}

/** The rows that the recursion with this id added last. */
export interface Working {
  readonly kind: 'working';
  readonly id: number;
  readonly columns: readonly Attribute[];
}

/** A query that is run once, however often it is read. It reads only others that have a lower id. */
export interface Shared {
  readonly id: number;
  readonly name: string;
  readonly root: Operator;
  /** Whether it has a single reader, which may just as well take it in. */
  readonly canBeInlined: boolean;
}

export interface Read {
  readonly kind: 'read';
  readonly shared: Shared;
  /** Each expression is an attribute of the shared query. The output may be that same one. */
  readonly columns: readonly Computed[];
}

/** ORDER BY, LIMIT and OFFSET: any of them may be absent. */
export interface Sort {
  readonly kind: 'sort';
  readonly input: Operator;
  readonly keys: readonly SortKey[];
  readonly limit: Expression | undefined;
  readonly offset: Expression | undefined;
}

export type Operator =
  | Scan
  | Values
  | Read
  | Working
  | Filter
  | Compute
  | Expand
  | Aggregate
  | Window
  | Sort
  | Lateral
  | Join
  | Union
  | Recursion;

export interface OutputColumn {
  readonly name: string;
  readonly attribute: Attribute;
}

export interface Query {
  readonly root: Operator;
  readonly outputs: readonly OutputColumn[];
}

export const ONE_ROW: Values = { kind: 'values', columns: [], rows: [[]] };

export function filtered(input: Operator, conjuncts: readonly Expression[]): Operator {
  return conjuncts.length === 0 ? input : { kind: 'filter', input, conjuncts };
}

export function extended(input: Operator, computed: readonly Computed[]): Operator {
  return computed.length === 0 ? input : { kind: 'compute', input, computed };
}

export function joined(
  type: JoinType,
  left: Operator,
  right: Operator,
  conjuncts: readonly Expression[],
  marker?: Attribute,
): Join {
  return { kind: 'join', type, left, right, marker, conjuncts, method: 'hashRight', keys: [], keyFilters: [] };
}

export function isLimited({ limit, offset }: Sort): boolean {
  return limit !== undefined || offset !== undefined;
}

/** Whether the scan finds one row at most. */
export function isPointAccess(access: Access): boolean {
  return access.kind === 'index' && access.index.schema.unique && access.prefix.length === access.index.columns.length;
}
