import type { Segment } from '../memory/segment.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Cut } from '../transaction/snapshots.ts';
import type { StateToStore } from './checkpoint.ts';
import { DirtyBlocks } from './dirty-blocks.ts';
import type { LogAppender } from './log-appender.ts';
import { MAIN } from './manifest.ts';
import { type LoggedTable, loggedTable, Recorder } from './recorder.ts';
import { segmentsToStore, tableToStore } from './task-queue.ts';

/** The recorders of the branches that are in memory, and what each has that the last checkpoint lacks. */
export class Recorders {
  readonly #log: LogAppender;
  readonly #byBranch = new Map<number, Recorder>();

  constructor(log: LogAppender) {
    this.#log = log;
  }

  add(branch: number, executor: Executor, tables: readonly LoggedTable[]): Recorder {
    const recorder = new Recorder(branch, executor, this.#log, tables);
    this.#byBranch.set(branch, recorder);
    return recorder;
  }

  remove(branch: number): void {
    this.#byBranch.delete(branch);
  }

  /** The tables of a branch that has just been cloned from another, and is stored as that one is. */
  inheritedBy({ catalog }: Executor, original: number): LoggedTable[] {
    const { tables } = this.#byBranch.get(original) as Recorder;
    return catalog.tables.map((table) => loggedTable(table, tables.get(table.id)?.dirty.copy()));
  }

  /** What `collect` would pin now. */
  segments(): Segment[] {
    const tables = this.#changed().flatMap(([, recorder]) => [...recorder.tables.values()]);
    return tables.flatMap(({ table, dirty }) => segmentsToStore(table, dirty));
  }

  /** Pins what has changed, and takes it for stored. */
  collect(cut: Cut): StateToStore[] {
    return this.#changed().map(([id, recorder]) => {
      const tables = Array.from(recorder.tables.values(), (logged) => {
        const stored = tableToStore(cut, logged.table, logged.dirty);
        logged.dirty = new DirtyBlocks(logged.table.columns.length, stored.frozen.slotCount);
        return stored;
      });
      recorder.isChanged = false;
      return { id, tables, views: recorder.executor.catalog.views };
    });
  }

  /** After a checkpoint that has failed: the next writes these branches whole. */
  distrust(branches: readonly number[]): void {
    for (const recorder of branches.flatMap((branch) => this.#byBranch.get(branch) ?? [])) {
      recorder.isChanged = true;
      for (const logged of recorder.tables.values()) logged.dirty = new DirtyBlocks(logged.table.columns.length, 0);
    }
  }

  get changedBranches(): number[] {
    return this.#changed().map(([id]) => id);
  }

  #changed(): [number, Recorder][] {
    return [...this.#byBranch].filter(([id, { isChanged }]) => isChanged || id === MAIN);
  }
}
