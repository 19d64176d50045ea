import { isSameShape, type TableShape } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import { type Remark, reporting } from './analysis.ts';
import type { Parameters } from './bind/parameters.ts';
import { compile, type Delivery, type Program } from './codegen/program.ts';
import { explainPlan } from './plan/explain.ts';
import { isPointAccess, type Operator, type Query } from './plan/operator.ts';
import { Optimizer } from './plan/optimizer.ts';
import { type Partitioning, planPartitioning } from './plan/partitioning.ts';
import { scansOf } from './plan/traversal.ts';
import { workOf } from './plan/work.ts';
import { loadModule, type Module } from './runtime/module.ts';
import { samplerFor } from './sampler.ts';

/** A scan of a table this small costs less than a trip to a worker. */
export const MAX_SHORT_SCAN_ROWS = 1024;
/** So does a light scan of this many, and it holds the thread for about as long as a slice of a large result does. */
const MAX_SHORT_LIGHT_ROWS = 1 << 17;

/** Where a query runs: on the live tables and their indexes, to be read or to be written from, or on a snapshot. */
export type Placement = 'live' | 'writing' | 'snapshot';

/** Whether writing one of its rows cannot change the others. */
function isSafeToWriteFrom(operator: Operator): boolean {
  if (operator.kind === 'filter' || operator.kind === 'compute') return isSafeToWriteFrom(operator.input);
  return operator.kind === 'values' || (operator.kind === 'scan' && isPointAccess(operator.access));
}

function deliveryFor(root: Operator, placement: Placement): Delivery {
  if (placement === 'snapshot') return 'stored';
  return placement === 'live' || isSafeToWriteFrom(root) ? 'direct' : 'copied';
}

/** A query, optimised for one placement, and compiled when it is first run. */
export class Plan {
  readonly parameters: Parameters;
  readonly #readsLittle: boolean;
  readonly #lightTables: readonly Table[];
  readonly #query: Query;
  readonly #optimizer: Optimizer;
  readonly #delivery: Delivery;
  /** Where it runs, in words, if it is for EXPLAIN ANALYZE. */
  readonly #reportedPlace: string | undefined;
  readonly #partitioning: Partitioning;
  readonly #estimate: Remark = (operator) => {
    const bits = this.#partitioning.get(operator);
    return `rows≈${Math.round(this.#optimizer.estimator.rows(operator))}${bits ? `, ${2 ** bits} partitions` : ''}`;
  };
  #work: number | undefined;
  #program: Program | undefined;
  #module: Module | undefined;

  constructor(query: Query, parameters: Parameters, placement: Placement, isAnalysed = false) {
    this.parameters = parameters;
    this.#optimizer = new Optimizer(samplerFor(parameters), placement !== 'snapshot');
    this.#query = { ...query, root: this.#optimizer.optimize(query.root) };
    this.#delivery = isAnalysed ? 'copied' : deliveryFor(this.#query.root, placement);
    if (isAnalysed) this.#reportedPlace = placement === 'snapshot' ? 'Ran on a snapshot' : "Ran on the caller's thread";
    const scans = scansOf(this.#query.root);
    this.#lightTables = scans.filter(({ isLight }) => isLight).map(({ table }) => table);
    this.#readsLittle = scans.every(
      ({ access, shape, isLight }) => isLight || access.kind !== 'blocks' || shape.rowEstimate <= MAX_SHORT_SCAN_ROWS,
    );
    this.#partitioning = this.#readsLittle ? new Map() : planPartitioning(this.#query, this.#optimizer.estimator);
  }

  /** Whether it is worth trying on the caller's thread. */
  get isShort(): boolean {
    return this.#readsLittle && this.lightRows <= MAX_SHORT_LIGHT_ROWS;
  }

  /** The rows that its light scans have now. They do not count against a budget. */
  get lightRows(): number {
    let rows = 0;
    for (let at = 0; at < this.#lightTables.length; at++) rows += this.#lightTables[at].slots.count;
    return rows;
  }

  get root(): Operator {
    return this.#query.root;
  }

  /** A guess at the rows that its busiest operator handles. */
  get work(): number {
    this.#work ??= workOf(this.root, this.#optimizer.estimator);
    return this.#work;
  }

  get program(): Program {
    this.#program ??= compile(
      this.#query,
      this.#optimizer.estimator,
      this.parameters.slotCount,
      this.#delivery,
      this.#reportedPlace !== undefined,
      this.#partitioning,
    );
    return this.#program;
  }

  get module(): Module {
    if (this.#module === undefined) {
      const [module, place] = [loadModule(this.program.source), this.#reportedPlace];
      this.#module = place === undefined ? module : reporting(module, this.program, this.root, this.#estimate, place);
    }
    return this.#module;
  }

  /**
   * Whether it has been compiled, and stays right for a table that has gone from one shape to another. Of a column that
   * the code does not read, only the optimiser can have assumed something: that it has no NULL.
   */
  outlasts(table: Table, before: TableShape, after: TableShape): boolean {
    const requests = this.#program?.tables.filter((request) => request.table === table);
    if (requests === undefined || before.rowEstimate !== after.rowEstimate) return false;
    const read = new Set(requests.flatMap(({ columns }) => columns.map(({ position }) => position)));
    return before.columns.every((shape, at) =>
      read.has(at) ? isSameShape(shape, after.columns[at]) : shape.hasNulls === after.columns[at].hasNulls,
    );
  }

  /** What `lane.values` starts as. */
  valuesFor(params: readonly unknown[]): unknown[] {
    const values = this.program.values.slice();
    this.parameters.fill(params, values);
    if (this.#reportedPlace !== undefined) values.push(performance.now());
    return values;
  }

  explain(): string[] {
    return explainPlan(this.#query.root, this.#estimate);
  }
}
