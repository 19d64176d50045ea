/** Runs a query whose result is to be stored, and puts its rows in a table. */

import { Parameters } from '../../sql/bind/parameters.ts';
import { LOCAL_ROW_BUDGET, type LocalSql, NO_PARAMS } from '../../sql/local.ts';
import type { Query } from '../../sql/plan/operator.ts';
import { Plan } from '../../sql/plans.ts';
import { AS_DATUMS, type DatumOptions, type ResultColumn, ResultFormat } from '../../sql/results.ts';
import { OVER_BUDGET } from '../../sql/runtime/lane.ts';
import type { DerivedTable } from '../../sql/views/derived-table.ts';
import type { Table } from '../../storage/table.ts';
import type { Cut, Snapshots } from '../../transaction/snapshots.ts';
import { inSlices, type Steps } from '../../values/steps.ts';
import type { Datum } from '../../values/types.ts';
import { PooledQuery, type Runnable, type Workers } from '../pooled-query.ts';

const AS_ROWS_OF_DATUMS: DatumOptions = { [AS_DATUMS]: () => {} };

export interface Load {
  readonly signal: AbortSignal;
  /** For the live tables. */
  plan(): Runnable;
  /** An empty table for a result of these columns. */
  tableFor(columns: readonly ResultColumn[]): DerivedTable;
  /** Called at the moment that the query reads, and again if it has to start anew. */
  onStart(): void;
}

export function runnableOf(query: Query): Runnable {
  const format = new ResultFormat(query.outputs.map(({ name, attribute }) => ({ name, type: attribute.type })));
  return { onSnapshot: new Plan(query, new Parameters(NO_PARAMS), 'snapshot'), format, readsStoredViews: false };
}

function append(table: Table, rows: readonly Datum[][]): void {
  const first = table.slots.count;
  table.extendTo(first + rows.length);
  table.columns.forEach((column, position) => {
    for (let at = 0; at < rows.length; at++) column.set(first + at, rows[at][position]);
  });
}

export class Loader {
  readonly #local: LocalSql;
  readonly #snapshots: Snapshots;
  readonly #workers: Workers;

  constructor(local: LocalSql, snapshots: Snapshots, workers: Workers) {
    this.#local = local;
    this.#snapshots = snapshots;
    this.#workers = workers;
  }

  /** The table is the caller's to free. Once this has settled, nothing is held for it. */
  async load(load: Load): Promise<DerivedTable> {
    const { executor } = this.#local;
    load.signal.throwIfAborted();
    executor.checkIdle();
    const runnable = load.plan();
    const table = load.tableFor(runnable.format.columns);
    try {
      const { isShort, lightRows } = runnable.onSnapshot;
      const rows = isShort && lightRows <= LOCAL_ROW_BUDGET ? this.#tryHere(load, runnable) : undefined;
      if (rows === undefined) await this.#runOnWorkers(load, runnable, table);
      else append(table, rows);
      return table;
    } catch (error) {
      table.free();
      throw error;
    }
  }

  #tryHere(load: Load, { onSnapshot: plan, format }: Runnable): Datum[][] | undefined {
    const rows: Datum[][] = [];
    load.onStart();
    try {
      const emit = format.collectInto(rows, AS_ROWS_OF_DATUMS);
      this.#local.runWithin(plan, plan.valuesFor(NO_PARAMS), emit, LOCAL_ROW_BUDGET);
      return rows;
    } catch (error) {
      if (error === OVER_BUDGET) return undefined;
      throw error;
    }
  }

  async #runOnWorkers(load: Load, planned: Runnable, table: Table): Promise<void> {
    const { signal } = load;
    const { executor } = this.#local;
    let waiting: Runnable | undefined = planned;
    const takeCut = (): Cut => {
      executor.checkIdle();
      load.onStart();
      signal.throwIfAborted();
      return this.#snapshots.partial();
    };
    const prepare = (): Runnable => waiting ?? load.plan();
    const query = new PooledQuery(this.#workers, prepare, NO_PARAMS, takeCut, planned.onSnapshot.work);
    const stop = (): void => query.stop(signal.reason);
    signal.addEventListener('abort', stop);
    this.#workers.pool.submit(query);
    // If it has not started at once, the tables may have other shapes by the time that it does.
    waiting = undefined;
    function* steps(): Steps {
      for (let hasMore = true; hasMore; yield) {
        const rows: Datum[][] = [];
        hasMore = query.read(rows, AS_ROWS_OF_DATUMS);
        append(table, rows);
      }
    }
    try {
      await query.ready;
      await inSlices(steps(), () => executor.checkIdle());
    } finally {
      signal.removeEventListener('abort', stop);
      query.stop();
      await query.released;
    }
  }
}
