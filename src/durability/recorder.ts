import type { Catalog } from '../storage/catalog.ts';
import type { Column } from '../storage/column.ts';
import { StringColumn } from '../storage/string-column.ts';
import type { Strings } from '../storage/strings.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import type { ChangeVisitor } from '../transaction/undo-log.ts';
import type { Addition } from './changes/sequence.ts';
import { describeTable } from './description.ts';
import { DirtyBlocks } from './dirty-blocks.ts';
import type { LogAppender } from './log-appender.ts';
import { MAIN } from './manifest.ts';
import {
  BIGINT,
  BRANCH,
  CELL,
  COMMIT,
  DELETE,
  DOUBLE,
  ENTRIES,
  INT8,
  INT32,
  NOTE,
  NULL,
  ROWS,
  SCHEMA,
  type SchemaDelta,
  SEQUENCE,
  STRING,
  TABLE,
} from './records.ts';

/** A table as the log last described it. */
export interface LoggedTable {
  readonly table: Table;
  indexes: Table['indexes'];
  references: Table['references'];
  dirty: DirtyBlocks;
}

export function loggedTable(table: Table, dirty = new DirtyBlocks(table.columns.length, 0)): LoggedTable {
  return { table, indexes: table.indexes, references: table.references, dirty };
}

/** How a catalog differs from tables that were seen earlier, which are given by id. */
export function tablesChangedIn<Seen extends Omit<LoggedTable, 'dirty'>>(
  catalog: Catalog,
  seen: ReadonlyMap<number, Seen>,
): { created: Table[]; altered: Seen[]; dropped: Seen[] } {
  const known = [...seen.values()];
  return {
    created: catalog.tables.filter(({ id }) => !seen.has(id)),
    altered: known.filter(
      ({ table, indexes, references }) =>
        !table.isDropped && (table.indexes !== indexes || table.references !== references),
    ),
    dropped: known.filter(({ table }) => table.isDropped),
  };
}

/**
 * Writes a commit's records. The undo log says which cells it touched, and the tables still hold their new values, so
 * a procedure's writes themselves do no work for the log.
 */
export class Recorder implements ChangeVisitor {
  readonly tables: Map<number, LoggedTable>;
  readonly executor: Executor;
  /** Whether it has had a commit that no checkpoint holds. */
  isChanged = false;
  readonly #branch: number;
  readonly #log: LogAppender;
  #catalog: Catalog;
  #currentId = 0;
  /** Absent for a table that this commit drops, or creates and so writes whole. */
  #current: LoggedTable | undefined;
  /** Whether this commit has said which table is the current one. */
  #isCurrentNamed = false;

  constructor(branch: number, executor: Executor, log: LogAppender, tables: readonly LoggedTable[]) {
    this.tables = new Map(tables.map((logged) => [logged.table.id, logged]));
    this.executor = executor;
    this.#branch = branch;
    this.#log = log;
    this.#catalog = executor.catalog;
  }

  recordCommit(): void {
    const { catalog, undo, note } = this.executor;
    this.isChanged = true;
    if (note !== undefined) putJson(this.#log, NOTE, note);
    if (this.#branch !== MAIN) putTagged(this.#log, BRANCH, this.#branch);
    const created = catalog === this.#catalog ? undefined : this.#recordSchema(catalog);
    undo.visitChanges(this);
    if (created !== undefined) for (const table of created) this.#recordWholeTable(table);
    putTag(this.#log, COMMIT);
    this.#isCurrentNamed = false;
    this.#log.commit();
  }

  inserted(tableId: number, first: number, count: number): void {
    const logged = this.#select(tableId);
    if (logged === undefined) return;
    const { columns } = logged.table;
    const log = this.#log;
    putTagged(log, ROWS, first);
    log.view.setUint32(log.claim(4), count, true);
    for (let row = first; row < first + count; row++) {
      logged.dirty.markInserted(row);
      for (let position = 0; position < columns.length; position++) putValue(log, columns[position], row);
    }
  }

  updated(tableId: number, position: number, row: number): void {
    const logged = this.#select(tableId);
    if (logged === undefined) return;
    const log = this.#log;
    logged.dirty.markCell(position, row);
    const at = log.claim(7);
    log.view.setUint8(at, CELL);
    log.view.setUint16(at + 1, position, true);
    log.view.setUint32(at + 3, row, true);
    putValue(log, logged.table.columns[position], row);
  }

  deleted(tableId: number, row: number): void {
    const logged = this.#select(tableId);
    if (logged === undefined) return;
    logged.dirty.markDeleted(row);
    putTagged(this.#log, DELETE, row);
  }

  #select(tableId: number): LoggedTable | undefined {
    if (tableId !== this.#currentId) {
      this.#currentId = tableId;
      this.#current = this.tables.get(tableId);
      this.#isCurrentNamed = false;
    }
    if (!this.#isCurrentNamed && this.#current !== undefined) {
      putTagged(this.#log, TABLE, tableId);
      this.#isCurrentNamed = true;
    }
    return this.#current;
  }

  /** Returns the tables that are new. */
  #recordSchema(catalog: Catalog): Table[] {
    const { created, altered, dropped } = tablesChangedIn(catalog, this.tables);
    const delta: SchemaDelta = {
      tables: [...altered.map(({ table }) => table), ...created].map(describeTable),
      dropped: dropped.map(({ table }) => table.id),
      views: catalog.views === this.#catalog.views ? undefined : catalog.views,
      identities: Object.fromEntries(created.map(({ id, identities }) => [id, [...identities]])),
    };
    putJson(this.#log, SCHEMA, delta);
    for (const id of delta.dropped) this.tables.delete(id);
    for (const { table, dirty } of altered) this.tables.set(table.id, loggedTable(table, dirty));
    this.#catalog = catalog;
    this.#currentId = 0;
    return created;
  }

  #recordWholeTable(table: Table): void {
    const { id, slots } = table;
    this.tables.set(id, loggedTable(table));
    this.#currentId = 0;
    for (let row = 0; row < slots.count; row++) {
      const first = row;
      while (row < slots.count && slots.isLive(row)) row++;
      if (row > first) this.inserted(id, first, row - first);
    }
  }
}

export function recordAddition(log: LogAppender, { note, entries }: Addition): void {
  if (note !== undefined) putJson(log, SEQUENCE, note);
  if (entries === undefined) return;
  putTag(log, ENTRIES);
  putBytes(log, STRING, entries, 0, entries.length);
}

function putTag(log: LogAppender, tag: number): void {
  log.view.setUint8(log.claim(1), tag);
}

/** A tag and 32 bits. */
function putTagged(log: LogAppender, tag: number, word: number): void {
  const at = log.claim(5);
  log.view.setUint8(at, tag);
  log.view.setInt32(at + 1, word, true);
}

function putBytes(log: LogAppender, tag: number, source: Buffer, start: number, length: number): void {
  putTagged(log, tag, length);
  log.putBytes(source, start, length);
}

function putJson(log: LogAppender, tag: number, value: unknown): void {
  const json = Buffer.from(JSON.stringify(value));
  putTag(log, tag);
  putBytes(log, STRING, json, 0, json.length);
}

function putValue(log: LogAppender, column: Column, row: number): void {
  if (column instanceof StringColumn) {
    putString(log, column.strings, column.indexOf(row));
    return;
  }
  const datum = column.get(row);
  if (typeof datum === 'number') putNumber(log, datum);
  else if (datum === null) putTag(log, NULL);
  else putBytes(log, BIGINT, Buffer.from(String(datum)), 0, String(datum).length);
}

function putString(log: LogAppender, strings: Strings, index: number): void {
  if (strings.length(index) < 0) putTag(log, NULL);
  else putBytes(log, STRING, strings.bytes(index), strings.start(index), strings.length(index));
}

function putNumber(log: LogAppender, value: number): void {
  if (!Object.is(value | 0, value)) {
    const at = log.claim(9);
    log.view.setUint8(at, DOUBLE);
    log.view.setFloat64(at + 1, value, true);
  } else if ((value << 24) >> 24 === value) log.view.setUint16(log.claim(2), INT8 | (value << 8), true);
  else putTagged(log, INT32, value);
}
