import type { Catalog } from '../../storage/catalog.ts';
import { liveInput } from '../../storage/inputs.ts';
import type { Table } from '../../storage/table.ts';
import type { Draft } from '../../transaction/interactive/draft.ts';
import { Overlay } from '../../transaction/interactive/overlay.ts';
import { type Interest, KEYS_ONLY } from '../../transaction/interactive/read-set.ts';
import { ScratchTable } from '../../transaction/interactive/scratch-table.ts';
import { catalogAtMoment } from '../../transaction/snapshots.ts';
import type { Scalar } from '../../values/text-form.ts';
import type { Target } from '../bind/context.ts';
import type { TableRequest } from '../codegen/generator.ts';
import type { LocalSql } from '../local.ts';
import type { Plan } from '../plans.ts';
import type { Prepared } from '../prepared.ts';
import { Tally } from '../results.ts';
import { type Emit, OVER_BUDGET } from '../runtime/lane.ts';
import type { Statement } from '../statement.ts';
import { Gathering } from './gathering.ts';
import { Predicate } from './predicates.ts';

/** A scratch table that one statement has grown beyond this is not kept for the next. */
const MAX_KEPT_ROWS = 1 << 14;

/** The rows that a program has emitted, and the transaction's number for a row of a table that it has read. */
export interface Emitted {
  readonly rows: Scalar[][];
  rowAt(table: Table, slot: number): number;
}

/** Rough sizes on the JavaScript heap. */
const ROW_BYTES = 64;
const DATUM_BYTES = 16;

/** It gives up before the heap runs out. */
function collectInto(rows: Scalar[][]): Emit {
  const tally = new Tally();
  return (...datums) => {
    let bytes = ROW_BYTES;
    for (const datum of datums) bytes += DATUM_BYTES + (typeof datum === 'string' ? 2 * datum.length : 0);
    tally.add(bytes, rows.push(datums));
  };
}

/** The two ways to run a program over what a transaction sees. All of a database's transactions share this. */
export class DraftSql {
  readonly local: LocalSql;
  readonly #scratches = new WeakMap<Table, ScratchTable>();
  readonly #predicates = new WeakMap<TableRequest, Predicate>();

  constructor(local: LocalSql) {
    this.local = local;
  }

  catalogOf(draft: Draft, schema: string): Catalog {
    return catalogAtMoment(this.local.executor, draft.catalog, schema);
  }

  /** Such a table never changes, so it is read as it is, and its reads need no validating. */
  isOfTag(table: Table): boolean {
    return table.memory !== this.local.executor.memory;
  }

  scratchOf(table: Table): ScratchTable {
    let scratch = this.#scratches.get(table);
    if (scratch === undefined) {
      scratch = new ScratchTable(table);
      this.#scratches.set(table, scratch);
    }
    return scratch;
  }

  /** To be called between statements, as it retires the plans for those tables. */
  trim(tables: Iterable<Table>): void {
    for (const table of tables) {
      if ((this.#scratches.get(table)?.capacity ?? 0) > MAX_KEPT_ROWS) this.#scratches.delete(table);
    }
  }

  /** Runs a plan that was made for the scratch tables. Gives up, with `undefined`, after about `budget` rows. */
  gather(
    draft: Draft,
    plan: Plan,
    values: unknown[],
    budget: number,
    givenRows?: readonly number[],
  ): Emitted | undefined {
    const requests = plan.program.tables;
    const interests = requests.map((request) => this.#interestOf(draft, plan, request, values));
    for (;;) {
      const gatherings = new Map<Table, Gathering>();
      const of = (table: Table): Gathering => {
        const gathering =
          gatherings.get(table) ?? new Gathering(draft.table(table), this.scratchOf(table), requests, budget);
        gatherings.set(table, gathering);
        return gathering;
      };
      const rows: Scalar[][] = [];
      try {
        for (const [at, { table, scan }] of requests.entries()) {
          if (scan.access.kind !== 'blocks' || this.isOfTag(table)) continue;
          of(table).gatherAll();
          draft.table(table).reads?.addScan(interests[at]);
        }
        const given = requests.find(({ scan }) => scan.access.kind === 'given');
        const slots = given && givenRows?.map((row) => of(given.table).slotOf(row));
        const inputs = requests.map((request, at) =>
          this.isOfTag(request.table)
            ? liveInput(request.table, request.columns)
            : of(request.table).input(request, interests[at]),
        );
        this.local.runWithin(plan, values.slice(), collectInto(rows), budget, slots, inputs);
        return { rows, rowAt: (table, slot) => of(table).rows[slot] };
      } catch (error) {
        if (error !== OVER_BUDGET) throw error;
        if (![...gatherings.values()].some(({ hasOutgrown }) => hasOutgrown)) return undefined;
      }
    }
  }

  /** Runs a SELECT, or a modification's source, without indexes and on this thread. */
  scan(draft: Draft, statement: Statement, tables: readonly Table[], params: readonly unknown[]): Emitted {
    return this.overlay(draft, statement, tables, params, ({ onSnapshot: plan }, overlays) => {
      const rows: Scalar[][] = [];
      const values = plan.valuesFor(params);
      this.lock(draft, plan, values);
      this.local.run(plan, values, collectInto(rows));
      return { rows, rowAt: (table, slot) => overlays.get(table)?.rowAt(slot) ?? slot };
    });
  }

  /** Calls `use` while these live tables show what the transaction sees, in the columns that the statement reads. */
  overlay<Result>(
    draft: Draft,
    statement: Statement,
    tables: readonly Table[],
    params: readonly unknown[],
    use: (prepared: Prepared, overlays: ReadonlyMap<Table, Overlay>) => Result,
  ): Result {
    const { executor } = this.local;
    const differing = tables.map((table) => draft.table(table)).filter(({ isCurrent }) => !isCurrent);
    const target: Target = {
      catalog: draft.catalog,
      shapeOf: (table) => table.shape,
      catalogOf: (schema) => this.catalogOf(draft, schema),
    };
    return executor.rehearse(() => {
      const overlays = new Map(differing.map((rows) => [rows.table, new Overlay(executor, rows)]));
      for (;;) {
        // Filling a column may widen it, and the code for the new shape need not read the same ones.
        const prepared = statement.prepare(target, params, 'snapshot');
        const filled = statement
          .binding(() => prepared.onSnapshot.program.tables)
          .flatMap(({ table, columns }) => columns.map(({ position }) => overlays.get(table)?.fill(position)));
        if (!filled.includes(true)) return use(prepared, overlays);
      }
    });
  }

  /** Counts each scan of a plan without indexes as read. */
  lock(draft: Draft, plan: Plan, values: readonly unknown[]): void {
    for (const request of plan.program.tables) {
      if (this.isOfTag(request.table)) continue;
      draft.table(request.table).reads?.addScan(this.#interestOf(draft, plan, request, values));
    }
  }

  #interestOf(draft: Draft, plan: Plan, request: TableRequest, values: readonly unknown[]): Interest {
    if ((draft.isolation !== 'serializable' && !draft.isLocking) || this.isOfTag(request.table)) return KEYS_ONLY;
    const predicate = this.#predicates.get(request) ?? new Predicate(plan, request);
    this.#predicates.set(request, predicate);
    if (predicate.assumption !== undefined) draft.table(request.table).reads?.addScan(predicate.assumption);
    const interest = predicate.interest(values, this.local, () => this.scratchOf(request.table));
    // A lock is on the whole row: what later statements read of it is not validated by itself.
    return draft.isLocking ? { findMatch: interest.findMatch } : interest;
  }
}
