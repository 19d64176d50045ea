import { NO_ROW } from '../storage/index/radix-tree.ts';
import type { Index } from '../storage/index/table-index.ts';
import { StringColumn } from '../storage/string-column.ts';
import type { ForeignKey, Table } from '../storage/table.ts';
import type { Exact } from '../values/exact.ts';
import type { Datum } from '../values/types.ts';
import { KeyChanges } from './key-changes.ts';
import { INDEXED, UNINDEXED, type UndoLog } from './undo-log.ts';
import { duplicateKey, missingParent, nullViolation, stillReferenced } from './violations.ts';

function readKey(table: Table, positions: readonly number[], row: number): Datum[] | undefined {
  const key = positions.map((position) => table.columns[position].get(row));
  return key.includes(null) ? undefined : key;
}

/** The key of the row's parent, if there is no such parent. */
function orphanedKey({ child, columns, parentIndex }: ForeignKey, row: number): Datum[] | undefined {
  const key = readKey(child, columns, row);
  return key !== undefined && parentIndex.find(key) === NO_ROW && child.slots.isLive(row) ? key : undefined;
}

export function checkParent(foreignKey: ForeignKey, row: number): void {
  const key = orphanedKey(foreignKey, row);
  if (key !== undefined) throw missingParent(foreignKey, key);
}

export function isSameDatum(left: Datum, right: Datum): boolean {
  return left === right || Object.is(left, right);
}

export function raiseIdentity(table: Table, position: number, row: number): void {
  table.identities[position] = Math.max(table.identities[position], Number(table.columns[position].get(row)));
}

/**
 * Changes rows, keeping indexes, constraints and the undo log in step. Datums must be of their columns' types.
 *
 * Writes are grouped into *statements*. Unique and foreign keys must hold when a statement ends, not after each of its
 * rows, so `set id = id + 1` works.
 */
export class Writer {
  readonly #undo: UndoLog;
  /** Updated rows that are out of an index until the statement ends. */
  readonly #unindexed = new Map<Index, { readonly table: Table; readonly rows: number[] }>();
  /** References that were broken when they were made or left, and may be whole again when the statement ends. */
  readonly #doubts: (() => void)[] = [];
  readonly #keyChanges = new KeyChanges({
    read: (table, row, positions) =>
      table.slots.isLive(row) ? positions.map((position) => table.columns[position].get(row)) : undefined,
    childrenOf: ({ childIndex }, key) => childIndex.findAll(key),
    update: (table, row, positions, datums) => this.update(table, row, positions, datums),
    settleKeys: () => this.settleKeys(),
  });

  #isReplaying = false;

  constructor(undo: UndoLog) {
    this.#undo = undo;
  }

  /** Indexes a row from `Table.addRow` whose columns have been set. If it throws, the caller must abandon the row. */
  admit(table: Table, row: number): void {
    const { indexes, references } = table;
    table.enforceChecks?.([row]);
    for (let index = 0; index < indexes.length; index++) {
      if (!indexes[index].add(row)) throw duplicateKey(table, indexes[index], row);
    }
    for (let index = 0; index < references.length; index++) {
      if (references[index].parent === table || this.#isReplaying) this.#doubtParent(references[index], row);
      else checkParent(references[index], row);
    }
    if (table.identityColumns.length > 0) this.#advanceIdentities(table, row);
    this.#undo.recordInsert(table, row);
  }

  /** Takes a datum for each column. */
  insert(table: Table, datums: readonly Datum[]): number {
    const row = table.addRow();
    try {
      for (let position = 0; position < datums.length; position++) this.#set(table, position, row, datums[position]);
      this.admit(table, row);
    } catch (error) {
      const { strays } = this.#undo;
      strays.tables[strays.count] = table;
      strays.rows[strays.count] = row;
      strays.records[strays.count++] = this.#undo.length;
      this.#undo.abandonStrays();
      throw error;
    }
    return row;
  }

  update(table: Table, row: number, positions: readonly number[], datums: readonly Datum[]): void {
    const { columns } = table;
    let isKeyed = false;
    for (let index = 0; index < positions.length; index++) isKeyed ||= columns[positions[index]].isKeyed;
    if (isKeyed) {
      const changed = positions.filter((position, index) => !isSameDatum(columns[position].get(row), datums[index]));
      this.#unindex(table, row, changed);
    }
    for (let index = 0; index < positions.length; index++) {
      const position = positions[index];
      const column = columns[position];
      if (column instanceof StringColumn) this.#undo.recordString(table.id, position, row, column);
      else this.#undo.recordNumber(table.id, position, row, column.get(row) as Exact | null);
      this.#set(table, position, row, datums[index]);
      if (table.identityColumns.length > 0 && table.identityColumns.includes(position)) {
        this.#undo.recordIdentity(table, position);
        raiseIdentity(table, position, row);
      }
    }
    table.enforceChecks?.([row]);
  }

  delete(table: Table, row: number): void {
    this.#remove(table, row);
    if (table.referencedBy.length === 0) return;
    // A list, not recursion: a chain of rows that refer to each other can be as long as the table.
    const removed: [Table, number][] = [[table, row]];
    for (let next = removed.pop(); next !== undefined; next = removed.pop()) {
      for (const foreignKey of next[0].referencedBy) this.#releaseChildren(foreignKey, next[1], removed);
    }
  }

  /** The row with this unique key, or `NO_ROW`. */
  find(_: Table, index: Index, key: readonly Datum[]): number {
    return key.includes(null) ? NO_ROW : index.find(key);
  }

  /**
   * For the net effect of many statements, which has their cascades in it already and may come in any order. Until
   * `write` returns no delete cascades, and foreign keys need to hold only when the statement ends.
   */
  replay(write: () => void): void {
    this.#isReplaying = true;
    try {
      write();
    } finally {
      this.#isReplaying = false;
    }
  }

  /** Ends a statement. If it throws, the statement must be rolled back. */
  settle(): void {
    if (this.#unindexed.size > 0) this.#reindex();
    if (this.#keyChanges.pending.length > 0) this.#keyChanges.apply();
    if (this.#doubts.length > 0) for (const check of this.#doubts.splice(0)) check();
  }

  /** Puts updated rows back in their indexes before the statement ends. Throws if a unique key is taken. */
  settleKeys(): void {
    if (this.#unindexed.size > 0) this.#reindex();
  }

  /** Forgets a statement that is being rolled back. */
  reset(): void {
    this.#unindexed.clear();
    this.#doubts.length = 0;
    this.#keyChanges.pending.length = 0;
  }

  #set(table: Table, position: number, row: number, datum: Datum): void {
    if (datum === null && !table.schemas[position].nullable) throw nullViolation(table, position);
    table.columns[position].set(row, datum);
  }

  #advanceIdentities(table: Table, row: number): void {
    const isRecorded = this.#undo.continuesInsert(table, row);
    for (const position of table.identityColumns) {
      if (!isRecorded) this.#undo.recordIdentity(table, position);
      raiseIdentity(table, position, row);
    }
  }

  #remove(table: Table, row: number): void {
    this.#undo.recordDelete(table, row);
    table.beforeRowsChange();
    table.slots.delete(row);
    for (const index of table.indexes) index.remove(row);
  }

  #unindex(table: Table, row: number, changed: readonly number[]): void {
    const isAffected = (index: Index): boolean => index.schema.columns.some((position) => changed.includes(position));
    for (const foreignKey of table.referencedBy) {
      if (!isAffected(foreignKey.parentIndex)) continue;
      this.#doubtChildren(foreignKey, row);
      const oldKey = readKey(table, foreignKey.parentIndex.schema.columns, row);
      if (foreignKey.onUpdate && oldKey && !this.#isReplaying)
        this.#keyChanges.pending.push({ foreignKey, row, oldKey });
    }
    table.indexes.forEach((index, position) => {
      if (!isAffected(index)) return;
      this.#undo.recordIndexing(UNINDEXED, table, position, row);
      index.remove(row);
      const pending = this.#unindexed.get(index);
      if (pending === undefined) this.#unindexed.set(index, { table, rows: [row] });
      else pending.rows.push(row);
    });
  }

  #reindex(): void {
    const pending = [...this.#unindexed];
    this.#unindexed.clear();
    for (const [index, { table, rows }] of pending) {
      const position = table.indexes.indexOf(index);
      for (const row of rows) {
        if (!table.slots.isLive(row)) continue;
        this.#undo.recordIndexing(INDEXED, table, position, row);
        if (!index.add(row)) throw duplicateKey(table, index, row);
      }
    }
    for (const [index, { table, rows }] of pending) {
      for (const foreignKey of table.references) {
        if (foreignKey.childIndex !== index) continue;
        for (const row of rows) this.#doubtParent(foreignKey, row);
      }
    }
  }

  /** The rest of the statement may yet add the parent, or delete the child or set it to NULL. */
  #doubtParent(foreignKey: ForeignKey, row: number): void {
    if (orphanedKey(foreignKey, row) !== undefined) this.#doubts.push(() => checkParent(foreignKey, row));
  }

  /** For a parent row that is about to lose its key. */
  #doubtChildren(foreignKey: ForeignKey, row: number): void {
    const { parent, parentIndex, childIndex } = foreignKey;
    const key = readKey(parent, parentIndex.schema.columns, row);
    // A child that this statement has updated is out of its index for now, and is checked when it goes back in.
    if (key === undefined || childIndex.findFirst(key) === NO_ROW) return;
    this.#doubts.push(() => {
      if (parentIndex.find(key) === NO_ROW && childIndex.findFirst(key) !== NO_ROW)
        throw stillReferenced(foreignKey, key);
    });
  }

  #releaseChildren(foreignKey: ForeignKey, parentRow: number, removed: [Table, number][]): void {
    const { child, childIndex, columns, parent, parentIndex, onDelete } = foreignKey;
    if (onDelete === 'restrict' || this.#isReplaying) {
      this.#doubtChildren(foreignKey, parentRow);
      return;
    }
    const key = readKey(parent, parentIndex.schema.columns, parentRow);
    if (key === undefined) return;
    for (let row = childIndex.findFirst(key); row !== NO_ROW; row = childIndex.findFirst(key)) {
      if (onDelete === 'cascade') {
        this.#remove(child, row);
        removed.push([child, row]);
      } else {
        this.update(child, row, columns, new Array(columns.length).fill(null));
        this.#reindex();
      }
    }
  }
}
