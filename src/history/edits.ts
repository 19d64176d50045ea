import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Datum } from '../values/types.ts';

/** Writes to one table that are worked out before any is made. */
export class Edits {
  readonly table: Table;
  readonly deleted: number[] = [];
  readonly updated: { readonly row: number; readonly positions: number[]; readonly datums: Datum[] }[] = [];
  readonly inserted: Datum[][] = [];

  constructor(table: Table) {
    this.table = table;
  }

  /** `datums` is the whole row. */
  update(row: number, positions: number[], datums: readonly Datum[]): void {
    if (positions.length > 0) this.updated.push({ row, positions, datums: positions.map((at) => datums[at]) });
  }
}

/**
 * Makes the edits as one statement of the running transaction. Nothing cascades, since the edits have that in them, and
 * constraints have to hold only at the end. Inserts go last, so that the keys they take have been given up.
 */
export function applyEdits({ writer }: Executor, all: readonly Edits[]): void {
  writer.replay(() => {
    for (const { table, deleted, updated } of all) {
      for (const row of deleted) writer.delete(table, row);
      for (const { row, positions, datums } of updated) writer.update(table, row, positions, datums);
    }
    for (const { table, inserted } of all) for (const datums of inserted) writer.insert(table, datums);
  });
  writer.settle();
}
