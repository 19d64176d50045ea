/**
 * What the running transaction has changed, so that it can be changed back. Records are off the JavaScript heap: four
 * 32-bit words and a double. A string also has the code that it had, if its column has a dictionary.
 *
 * | Kind                  | Position | Count        | Value                          |
 * | --------------------- | -------- | ------------ | ------------------------------ |
 * | `INSERTED`            |          | rows         |                                |
 * | `DELETED`/`RECLAIMED` |          |              |                                |
 * | `NUMBER`, `NULL`      | column   |              | the old datum                  |
 * | `STRING`              | column   | bytes        | where the old bytes are        |
 * | `BIGINT`              | column   |              | which object is the old datum  |
 * | `INDEXED`/`UNINDEXED` | index    |              |                                |
 * | `IDENTITY`            | column   |              | the old counter                |
 * | `ACTION`              |          |              | which object undoes it         |
 *
 * Ahead of the running transaction's records there may be a *backlog*: those of small commits, left where they are for
 * a follower to read all at once. To hand them over one commit at a time would cost several times as much.
 */

import type { StringColumn } from '../storage/string-column.ts';
import { copyBytes, NULL_LENGTH } from '../storage/strings.ts';
import type { Table } from '../storage/table.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { Exact } from '../values/exact.ts';

export const INSERTED = 0;
const DELETED = 1;
const NUMBER = 2;
const NULL = 3;
const STRING = 4;
const BIGINT = 5;
export const INDEXED = 6;
export const UNINDEXED = 7;
const IDENTITY = 8;
const ACTION = 9;
const RECLAIMED = 10;

const KIND_BITS = 4;
const INITIAL_RECORDS = 1024;
const INITIAL_STRING_BYTES = 1 << 14;
/** A backlog stays in the cache, and leaves half of the buffers to the running transaction. */
const MAX_BACKLOG_RECORDS = INITIAL_RECORDS / 2;
const MAX_BACKLOG_STRING_BYTES = INITIAL_STRING_BYTES / 2;
/** A buffer that one large transaction has grown beyond this is not kept for the next. */
const MAX_KEPT_BYTES = 1 << 22;
/** The same, while another branch is at work. */
const MAX_IDLE_BYTES = 1 << 16;

function allocate(bytes: number): ArrayBuffer {
  try {
    if (bytes > 2 ** 32) throw new RangeError('The undo log cannot grow beyond 4 GiB.');
    return new ArrayBuffer(bytes);
  } catch (cause) {
    throw new StrobeError(SqlState.programLimitExceeded, 'The transaction changes too much to be undone.', {
      hint: 'Split it into smaller ones.',
      cause,
    });
  }
}

/** Is told where a transaction has written. The new values are in the tables. */
export interface ChangeVisitor {
  inserted(tableId: number, first: number, count: number): void;
  updated(tableId: number, position: number, row: number): void;
  deleted(tableId: number, row: number): void;
}

/** Is told what a transaction has replaced in one table, oldest first. */
export interface UndoVisitor {
  inserted(first: number, count: number): void;
  /** The row's cells are still in the table. */
  deleted(row: number): void;
  /** The row has left its place in an index. */
  rekeyed(row: number): void;
  overwrote(position: number, row: number, datum: Exact | null): void;
  /** `code` means nothing unless the column had a dictionary at the time. */
  overwroteString(position: number, row: number, source: Buffer, start: number, length: number, code: number): void;
}

export interface UndoVisitors {
  /** It is asked once for each run of a table's records. `undefined` for a table that is of no interest. */
  of(tableId: number): UndoVisitor | undefined;
}

export class UndoLog {
  /** The running transaction's records are those from `start` to `length`. */
  start = 0;
  length = 0;
  /** Set by the follower. Reading the backlog clears it, so that the follower hears of the next commit at once. */
  allowsBacklog = false;
  /** The length after each rollback of this transaction, for cursors to catch up with. */
  readonly rollbacks: number[] = [];
  /**
   * Rows whose insert has failed, each with the log's length at that time. A `catch` notes one here before it calls
   * `abandonStrays`: if the error was a stack overflow, that call may fail too, and a rollback then makes up for it.
   * These are separate arrays because only plain stores are safe there. Even an object literal may need the stack.
   */
  readonly strays = { count: 0, tables: [] as Table[], rows: [] as number[], records: [] as number[] };
  readonly #tables: ReadonlyMap<number, Table>;
  #words = new Int32Array(INITIAL_RECORDS * 4);
  #values = new Float64Array(INITIAL_RECORDS);
  #codes = new Uint16Array(INITIAL_RECORDS);
  #strings = Buffer.from(new ArrayBuffer(INITIAL_STRING_BYTES));
  #stringBytes = 0;
  /** The backlog's first unread record, and the end of its strings. */
  #unread = 0;
  #backlogStringBytes = 0;
  readonly #objects: (bigint | (() => void))[] = [];
  /** Records before this one are behind a savepoint, and may not be extended. */
  #sealed = 0;
  #hasDeletes = false;
  readonly #atEnd: (() => void)[] = [];
  #endedActions = 0;

  constructor(tables: ReadonlyMap<number, Table>) {
    this.#tables = tables;
  }

  get hasBacklog(): boolean {
    return this.#unread < this.start;
  }

  savepoint(): number {
    this.#sealed = this.length;
    return this.length;
  }

  /** Whether inserting this row would only lengthen the last record. A bulk load thus needs one record. */
  continuesInsert(table: Table, row: number): boolean {
    const last = (this.length - 1) * 4;
    const words = this.#words;
    if (this.length === this.#sealed) return false;
    return words[last] === INSERTED && words[last + 1] === table.id && words[last + 2] + words[last + 3] === row;
  }

  recordInsert(table: Table, row: number): void {
    if (this.continuesInsert(table, row)) this.#words[this.length * 4 - 1]++;
    else this.#push(INSERTED, table.id, row, 1, 0);
  }

  recordDelete(table: Table, row: number): void {
    this.#push(DELETED, table.id, row, 0, 0);
    this.#hasDeletes = true;
  }

  recordNumber(tableId: number, column: number, row: number, datum: Exact | null): void {
    const position = column << KIND_BITS;
    if (typeof datum === 'number') this.#push(position | NUMBER, tableId, row, 0, datum);
    else if (datum === null) this.#push(position | NULL, tableId, row, 0, 0);
    else this.#push(position | BIGINT, tableId, row, 0, this.#objects.push(datum) - 1);
  }

  recordString(tableId: number, column: number, row: number, source: StringColumn): void {
    const { strings } = source;
    const index = source.indexOf(row);
    const length = strings.length(index);
    if (length === NULL_LENGTH) {
      this.recordNumber(tableId, column, row, null);
      return;
    }
    if (this.#stringBytes + length > this.#strings.length) {
      const longer = Buffer.from(allocate(Math.ceil((this.#stringBytes + length) * 1.5)));
      this.#strings.copy(longer);
      this.#strings = longer;
    }
    copyBytes(strings.bytes(index), strings.start(index), length, this.#strings, this.#stringBytes);
    this.#push((column << KIND_BITS) | STRING, tableId, row, length, this.#stringBytes);
    this.#codes[this.length - 1] = index;
    this.#stringBytes += length;
  }

  recordIndexing(kind: typeof INDEXED | typeof UNINDEXED, table: Table, index: number, row: number): void {
    this.#push((index << KIND_BITS) | kind, table.id, row, 0, 0);
  }

  recordIdentity(table: Table, column: number): void {
    this.#push((column << KIND_BITS) | IDENTITY, table.id, 0, 0, table.identities[column]);
  }

  recordAction(undo: () => void): void {
    this.#push(ACTION, 0, 0, 0, this.#objects.push(undo) - 1);
  }

  /** Runs when the transaction ends, either way. Until then row numbers and tables keep their meaning. */
  atEnd(action: () => void): void {
    this.#atEnd.push(action);
  }

  /** Takes rows that were never committed out of a table. If it throws, it can be called again. */
  abandon(table: Table, first: number, count: number): void {
    table.beforeRowsChange();
    for (let row = first + count - 1; row >= first; row--) {
      for (const index of table.indexes) index.remove(row);
      if (table.slots.isLive(row)) table.slots.delete(row);
    }
    let last = first + count - 1;
    this.atEnd(() => {
      for (; last >= first; last--) table.reclaim(last);
    });
  }

  /** Abandons the strays that came after the last record. */
  abandonStrays(): void {
    const { strays } = this;
    for (let last = strays.count - 1; last >= 0 && strays.records[last] >= this.length; last--) {
      this.abandon(strays.tables[last], strays.rows[last], 1);
      strays.count = last;
      strays.tables.length = last;
    }
  }

  /** Calls `visit` with each row that the record inserts into the table or moves within one of its indexes. */
  forEachPlacedRow(record: number, table: Table, index: number, visit: (row: number) => void): void {
    const words = this.#words;
    const head = words[record * 4];
    if (words[record * 4 + 1] !== table.id) return;
    const count = head === INSERTED ? words[record * 4 + 3] : Number(head === ((index << KIND_BITS) | INDEXED));
    for (let offset = 0; offset < count; offset++) visit(words[record * 4 + 2] + offset);
  }

  /** In the order in which they were made. */
  visitChanges(visitor: ChangeVisitor): void {
    const words = this.#words;
    for (let at = this.start * 4; at < this.length * 4; at += 4) {
      const kind = words[at] & ((1 << KIND_BITS) - 1);
      if (kind === INSERTED) visitor.inserted(words[at + 1], words[at + 2], words[at + 3]);
      else if (kind === DELETED) visitor.deleted(words[at + 1], words[at + 2]);
      else if (kind <= BIGINT) visitor.updated(words[at + 1], words[at] >>> KIND_BITS, words[at + 2]);
    }
  }

  visitOldValues(visitors: UndoVisitors): void {
    this.#visitOldValues(visitors, this.start, this.length);
  }

  /** For a transaction that commits. It cannot join if its records need more than the log to be understood later. */
  joinBacklog(): boolean {
    const isSmall = this.length <= MAX_BACKLOG_RECORDS && this.#stringBytes <= MAX_BACKLOG_STRING_BYTES;
    if (!this.allowsBacklog || !isSmall || this.#hasDeletes || this.#objects.length > 0) return false;
    this.start = this.length;
    this.#backlogStringBytes = this.#stringBytes;
    return true;
  }

  /** As `visitOldValues`, once only, and also during a later transaction. The tables may have changed again since. */
  readBacklog(visitors: UndoVisitors): void {
    const first = this.#unread;
    this.#unread = this.start;
    this.allowsBacklog = false;
    this.#visitOldValues(visitors, first, this.start);
  }

  /** A record leaves the log only once it is undone, so a rollback that throws can be taken up again. */
  rollbackTo(savepoint: number): void {
    this.abandonStrays();
    while (this.length > savepoint) {
      this.#undo(this.length - 1);
      this.length--;
      this.abandonStrays();
    }
    this.#sealed = savepoint;
    this.rollbacks.push(savepoint);
  }

  /** Makes what the transaction has done permanent, and forgets its records. If it throws, it can be called again. */
  finish(): void {
    if (this.#hasDeletes || this.#atEnd.length > 0) this.#reclaim();
    if (this.start > 0 && !this.hasBacklog) this.start = this.#unread = this.#backlogStringBytes = 0;
    this.length = this.start;
    this.#sealed = this.start;
    this.#stringBytes = this.#backlogStringBytes;
    if (this.#objects.length > 0) this.#objects.length = 0;
    if (this.rollbacks.length > 0) this.rollbacks.length = 0;
    this.trim(MAX_KEPT_BYTES);
  }

  /** Gives back buffers that have grown beyond a size. No transaction may be running. */
  trim(keptBytes = MAX_IDLE_BYTES): void {
    if (this.#words.length > keptBytes / 4 || this.#strings.length > keptBytes) this.#shrink();
  }

  #visitOldValues(visitors: UndoVisitors, first: number, end: number): void {
    const words = this.#words;
    const values = this.#values;
    let tableId = -1;
    let visitor: UndoVisitor | undefined;
    for (let record = first; record < end; record++) {
      const at = record * 4;
      const head = words[at];
      const kind = head & ((1 << KIND_BITS) - 1);
      if (kind > UNINDEXED) continue;
      if (words[at + 1] !== tableId) {
        tableId = words[at + 1];
        visitor = visitors.of(tableId);
      }
      if (visitor === undefined) continue;
      const position = head >>> KIND_BITS;
      const row = words[at + 2];
      const value = values[record];
      if (kind === NUMBER) visitor.overwrote(position, row, value);
      else if (kind === INSERTED) visitor.inserted(row, words[at + 3]);
      else if (kind === STRING)
        visitor.overwroteString(position, row, this.#strings, value, words[at + 3], this.#codes[record]);
      else if (kind === DELETED) visitor.deleted(row);
      else if (kind === UNINDEXED) visitor.rekeyed(row);
      else if (kind !== INDEXED)
        visitor.overwrote(position, row, kind === NULL ? null : (this.#objects[value] as bigint));
    }
  }

  #push(head: number, tableId: number, row: number, count: number, value: number): void {
    if (this.length === this.#values.length) this.#grow();
    const record = this.length++;
    const words = this.#words;
    words[record * 4] = head;
    words[record * 4 + 1] = tableId;
    words[record * 4 + 2] = row;
    words[record * 4 + 3] = count;
    this.#values[record] = value;
  }

  #undo(record: number): void {
    const words = this.#words;
    const position = words[record * 4] >>> KIND_BITS;
    const table = this.#tables.get(words[record * 4 + 1]) as Table;
    const row = words[record * 4 + 2];
    const count = words[record * 4 + 3];
    const value = this.#values[record];
    switch (words[record * 4] & ((1 << KIND_BITS) - 1)) {
      case INSERTED:
        this.abandon(table, row, count);
        break;
      case DELETED:
        table.beforeRowsChange();
        if (!table.slots.isLive(row)) table.slots.restore(row);
        for (const index of table.indexes) index.add(row);
        break;
      case NUMBER:
        table.columns[position].set(row, value);
        break;
      case NULL:
        table.columns[position].set(row, null);
        break;
      case STRING: {
        const column = table.columns[position] as StringColumn;
        column.setFrom(row, column.probe.loadBytes(this.#strings, value, count), 0);
        break;
      }
      case BIGINT:
        table.columns[position].set(row, this.#objects[value] as bigint);
        break;
      case INDEXED:
        table.indexes[position].remove(row);
        break;
      case UNINDEXED:
        table.indexes[position].add(row);
        break;
      case IDENTITY:
        table.identities[position] = value;
        break;
      default:
        (this.#objects[value] as () => void)();
    }
  }

  /** Backward, so that slots at the end of a table are given up in the order that lets it shrink. */
  #reclaim(): void {
    const words = this.#words;
    for (let record = this.#hasDeletes ? this.length - 1 : -1; record >= this.start; record--) {
      if (words[record * 4] !== DELETED) continue;
      this.#tables.get(words[record * 4 + 1])?.reclaim(words[record * 4 + 2]);
      words[record * 4] = RECLAIMED;
    }
    this.#hasDeletes = false;
    for (; this.#endedActions < this.#atEnd.length; this.#endedActions++) this.#atEnd[this.#endedActions]();
    this.#atEnd.length = this.#endedActions = 0;
  }

  #grow(): void {
    const words = new Int32Array(allocate(this.#words.byteLength * 2));
    const values = new Float64Array(allocate(this.#values.byteLength * 2));
    const codes = new Uint16Array(allocate(this.#codes.byteLength * 2));
    words.set(this.#words);
    values.set(this.#values);
    codes.set(this.#codes);
    this.#codes = codes;
    this.#words = words;
    this.#values = values;
  }

  /** The backlog always fits. */
  #shrink(): void {
    const strings = Buffer.from(new ArrayBuffer(INITIAL_STRING_BYTES));
    this.#strings.copy(strings, 0, 0, this.#stringBytes);
    this.#words = this.#words.slice(0, INITIAL_RECORDS * 4);
    this.#values = this.#values.slice(0, INITIAL_RECORDS);
    this.#codes = this.#codes.slice(0, INITIAL_RECORDS);
    this.#strings = strings;
  }
}
