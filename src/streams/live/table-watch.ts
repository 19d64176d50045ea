/**
 * Tells when a commit has changed one of some tables, or the schema.
 *
 * An alarm rings once, and the watch follows commits only while one is set. So of a burst of writes only the first pays
 * for it. A commit to other tables pays for one pass over its undo log.
 */

import type { Catalog } from '../../storage/catalog.ts';
import type { Table } from '../../storage/table.ts';
import type { CommitObserver, Executor } from '../../transaction/executor.ts';
import type { ChangeVisitor } from '../../transaction/undo-log.ts';

/** It is called in the middle of a commit, so it may only make a note. */
export type Alarm = () => void;

export class TableWatch implements CommitObserver, ChangeVisitor {
  readonly #executor: Executor;
  /** With the ids of their tables. */
  readonly #alarms = new Map<Alarm, readonly number[]>();
  readonly #byTableId: (Set<Alarm> | undefined)[] = [];
  /** The one under which every alarm was set, since a new one rings them all. */
  #catalog: Catalog | undefined;

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  /** Between transactions. It replaces the alarm's earlier tables. Those that are not this branch's are passed over. */
  set(alarm: Alarm, tables: readonly Table[]): void {
    const executor = this.#executor;
    this.clear(alarm);
    const ids = tables.filter((table) => executor.tableWithId(table.id) === table).map(({ id }) => id);
    this.#alarms.set(alarm, ids);
    for (const id of ids) this.#byTableId[id] = (this.#byTableId[id] ?? new Set<Alarm>()).add(alarm);
    this.#catalog = executor.catalog;
    executor.observe(this);
  }

  clear(alarm: Alarm): void {
    for (const id of this.#alarms.get(alarm) ?? []) {
      const alarms = this.#byTableId[id] as Set<Alarm>;
      alarms.delete(alarm);
      if (alarms.size === 0) this.#byTableId[id] = undefined;
    }
    if (this.#alarms.delete(alarm) && this.#alarms.size === 0) this.#executor.unobserve(this);
  }

  ringAll(): void {
    this.#ring(this.#alarms.keys());
  }

  committing(): void {
    if (this.#executor.catalog === this.#catalog) this.#executor.undo.visitChanges(this);
    else this.ringAll();
  }

  inserted(tableId: number): void {
    this.updated(tableId);
  }

  deleted(tableId: number): void {
    this.updated(tableId);
  }

  updated(tableId: number): void {
    const alarms = this.#byTableId[tableId];
    if (alarms !== undefined) this.#ring(alarms);
  }

  #ring(alarms: Iterable<Alarm>): void {
    for (const alarm of alarms) {
      this.clear(alarm);
      alarm();
    }
  }
}
