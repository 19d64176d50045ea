import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import { bareTable, type TableDescription } from './description.ts';
import { DirtyBlocks } from './dirty-blocks.ts';

/** It is in no catalog, and is freed with the executor. */
export function emptyTable(executor: Executor, description: TableDescription): Table {
  const table = bareTable(executor.schema, description);
  executor.detachedTables.add(table);
  return table;
}

/** A table during recovery. Rows go back to the slots that they had, in any order, and indexes come only at the end. */
export class LoadingTable {
  readonly table: Table;
  readonly dirty: DirtyBlocks;
  description: TableDescription;
  /** 1 for each slot that has a row. */
  isLive: Uint8Array;

  constructor(table: Table, description: TableDescription, storedSlots: number) {
    this.table = table;
    this.description = description;
    this.dirty = new DirtyBlocks(description.columns.length, storedSlots);
    this.isLive = new Uint8Array(storedSlots).fill(1);
  }

  extendTo(slotCount: number): void {
    this.table.extendTo(slotCount);
    if (slotCount <= this.isLive.length) return;
    const longer = new Uint8Array(2 * slotCount);
    longer.set(this.isLive);
    this.isLive = longer;
  }

  /** Frees the slots that have no row. */
  finish(): void {
    const { table, isLive } = this;
    for (let row = isLive.subarray(0, table.slots.count).lastIndexOf(0); row >= 0; row--) {
      if (isLive[row] === 1) continue;
      table.slots.delete(row);
      table.reclaim(row);
    }
  }
}
