import type { Table } from '../../storage/table.ts';
import type { Executor } from '../../transaction/executor.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { inSlices, type Steps } from '../../values/steps.ts';
import { type Datum, encodingOf } from '../../values/types.ts';
import { bareTable, type DescribedTable, installTables } from '../description.ts';
import type { Disk } from '../disk.ts';
import type { Input } from '../input.ts';
import { MAIN, readManifest } from '../manifest.ts';
import { skipValues } from '../other-commits.ts';
import { readValue } from '../replay.ts';
import { StoredStates } from '../stored-states.ts';
import { columnBit, DROPPED, INSERT, OLD, readDatum, recordsOf, seqOf, TABLE, trailerOf, UPDATE } from './entries.ts';
import { RowMarks } from './row-marks.ts';
import { SchemaApplier } from './schema-applier.ts';
import type { Sequence } from './sequence.ts';

const NO_TABLES: readonly Table[] = [];

/**
 * Makes another database's commits here, each as an ordinary transaction, so that snapshots, indexes, the redo log and
 * observers treat it as any other.
 *
 * Invariant: each row has the slot that it has in the other database. A table hands out its free slots in an order of
 * its own, so those that come before the wanted one are *parked*: they stay deleted, and are free to this class alone.
 */
export class Applier {
  readonly #executor: Executor;
  readonly #sequence: Sequence;
  #parked = new WeakMap<Table, RowMarks>();

  constructor(executor: Executor, sequence: Sequence) {
    this.#executor = executor;
    this.#sequence = sequence;
  }

  /** The entry must be that of the next commit. */
  apply(entry: Buffer, author: string): void {
    const { schema, writer } = this.#executor;
    if (seqOf(entry) !== this.#sequence.seq + 1) throw this.#mismatch(`the commit is number ${seqOf(entry)}`);
    const { schema: change, identities } = trailerOf(entry) ?? {};
    const schemaApplier = change && new SchemaApplier(schema, change);
    this.#sequence.author = author;
    this.#sequence.commit(() => {
      const created = schemaApplier?.beforeRows() ?? NO_TABLES;
      try {
        writer.replay(() => this.#applyRows(recordsOf(entry), created));
      } catch (error) {
        throw error instanceof StrobeError ? error : this.#mismatch((error as Error).message);
      }
      writer.settle();
      schemaApplier?.afterRows();
      for (const [name, counters] of identities ?? []) this.#raiseIdentities(name, counters);
    });
  }

  /** Replaces every table with those of a checkpoint, which is read between other events. `check` may throw to stop it. */
  async load(disk: Disk, check: () => void): Promise<void> {
    const executor = this.#executor;
    const manifest = readManifest(disk);
    const states = new StoredStates(disk, manifest);
    const tables: DescribedTable[] = [];
    try {
      await inSlices(this.#fill(states, tables), () => {
        check();
        executor.checkIdle();
      });
      check();
      this.#sequence.commitReplacement(manifest.sequence, () => {
        executor.schema.dropTables(executor.catalog.tables, true);
        executor.schema.setViews(states.state(MAIN).views);
        installTables(executor.schema, tables);
      });
    } finally {
      states.pause();
      for (const { table } of tables) {
        const isOurs = executor.detachedTables.delete(table) && !table.isDropped;
        if (isOurs && executor.tableWithId(table.id) !== table) table.free();
      }
    }
  }

  /** Gives the parked slots back, before the database makes commits of its own. */
  finish(): void {
    this.#executor.checkIdle();
    for (const table of this.#executor.catalog.tables) {
      if (!this.#parked.has(table)) continue;
      table.beforeRowsChange();
      table.slots.recount(table.slots.count);
    }
    this.#parked = new WeakMap();
  }

  *#fill(states: StoredStates, tables: DescribedTable[]): Steps {
    for (const { description } of states.state(MAIN).tables) {
      const table = bareTable(this.#executor.schema, description, true);
      this.#executor.detachedTables.add(table);
      tables.push({ table, description });
      (yield* states.fill(MAIN, table, description.id)).finish();
    }
  }

  #applyRows(input: Input, created: readonly Table[]): void {
    let table: Table | undefined;
    while (!input.isAtEnd) {
      const tag = input.int8();
      if (tag === TABLE || tag === DROPPED) {
        const name = readDatum(input, 'utf8') as string;
        table = tag === DROPPED ? undefined : this.#executor.catalog.exact(name);
        if (tag === TABLE && table === undefined) throw this.#mismatch(`there is no table "${name}"`);
      } else if (tag === OLD) {
        input.take(6);
        skipValues(input, 1);
      } else if (table === undefined) return;
      else {
        const row = input.int32();
        const isThere = row < table.slots.count && table.slots.isLive(row);
        if (isThere === (tag === INSERT)) throw this.#mismatch(`the rows of "${table.name}" are not the primary's`);
        if (tag === INSERT) this.#insert(input, table, row, created.includes(table));
        else if (tag === UPDATE) this.#update(input, table, row);
        else {
          skipValues(input, table.columns.length);
          this.#executor.writer.delete(table, row);
        }
      }
    }
  }

  /** The rows of a new table need no undo records: a rollback discards it. */
  #insert(input: Input, table: Table, row: number, isNewTable: boolean): void {
    this.#take(table, row);
    try {
      for (const column of table.columns) readValue(input, column, row);
      if (!isNewTable) this.#executor.writer.admit(table, row);
    } catch (error) {
      this.#executor.undo.abandon(table, row, 1);
      throw error;
    }
  }

  #update(input: Input, table: Table, row: number): void {
    const mask = input.int32();
    const positions: number[] = [];
    const datums: Datum[] = [];
    for (let position = 0; position < table.columns.length; position++) {
      if ((mask & columnBit(position)) === 0) skipValues(input, 1);
      else {
        positions.push(position);
        datums.push(readDatum(input, encodingOf(table.schemas[position].type)));
      }
    }
    this.#executor.writer.update(table, row, positions, datums);
  }

  #raiseIdentities(name: string, counters: readonly number[]): void {
    const { identities } = this.#executor.catalog.exact(name) as Table;
    identities.set(counters.map((counter, position) => Math.max(counter, identities[position])));
  }

  #take(table: Table, row: number): void {
    let parked = this.#parked.get(table);
    if (parked?.get(row)) {
      table.beforeRowsChange();
      table.slots.restore(row);
      parked.set(row, 0);
      return;
    }
    for (let taken = table.addRow(); taken !== row; taken = table.addRow()) {
      if (parked === undefined) {
        parked = new RowMarks();
        this.#parked.set(table, parked);
      }
      table.slots.delete(taken);
      parked.set(taken, 1);
    }
  }

  #mismatch(what: string): StrobeError {
    return new StrobeError(
      SqlState.dataCorrupted,
      `Cannot apply the commit after seq ${this.#sequence.seq}: ${what}.`,
      {
        hint: 'Start the replica again, with no directory or an empty one.',
      },
    );
  }
}
