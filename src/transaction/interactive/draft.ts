import type { Catalog } from '../../storage/catalog.ts';
import { NO_ROW } from '../../storage/index/radix-tree.ts';
import type { Table } from '../../storage/table.ts';
import { describe, SqlState, StrobeError } from '../../values/errors.ts';
import type { Datum } from '../../values/types.ts';
import { usedAfterEnd } from '../accessors.ts';
import type { Epoch } from '../versions/versions.ts';
import { applyWrites } from './apply.ts';
import { DraftTable, FIRST_NEW_ROW, type OwnRow } from './draft-table.ts';
import { DraftWriter } from './draft-writer.ts';
import type { Drafts, Schema } from './drafts.ts';
import {
  bothWrote,
  brokeConstraint,
  type Failure,
  rehearsalDiffers,
  schemaChanged,
  staleRead,
  tooLarge,
} from './failures.ts';
import { Rehearsal } from './rehearsal.ts';
import type { RowChecks } from './row-checks.ts';

export const ISOLATION_LEVELS = ['serializable', 'snapshot'] as const;
export type Isolation = (typeof ISOLATION_LEVELS)[number];

export interface DraftOptions {
  readonly isolation: Isolation;
  readonly name?: string | undefined;
}

/** Roughly what a closure and the row that it would restore take on the JavaScript heap. */
const UNDO_BYTES = 128;
const CONSTRAINTS_ACROSS_ROWS: readonly string[] = [SqlState.uniqueViolation, SqlState.foreignKeyViolation];

/**
 * One attempt at an interactive transaction, from BEGIN to COMMIT or ROLLBACK. It reads a snapshot and keeps its writes
 * to itself, so it holds no lock and can wait for anything. Each of its methods runs to its end without waiting.
 */
export class Draft {
  readonly isolation: Isolation;
  readonly name: string | undefined;
  readonly epoch: Epoch;
  readonly beganAtMs = performance.now();
  readonly writer: DraftWriter = new DraftWriter(this);
  readonly tables = new Map<Table, DraftTable>();
  /** What `tables` had when the transaction ended. */
  usedTables: readonly Table[] = [];
  /** Set if it was ended for it. Every later use throws that error. */
  failure: Failure | undefined;
  /** Whether that error has been thrown at anyone. */
  hasReportedFailure = false;
  /** Told why it has ended, for what is still running on the transaction's behalf. */
  readonly onEnd = new Set<(error: StrobeError) => void>();
  /** Moves on when a rollback may have brought rows back. */
  rollbacks = 0;
  readonly #owner: Drafts;
  readonly #schema: Schema;
  #isOpen = true;
  #isLocking = false;
  #hasLocked = false;
  #rehearsal: Rehearsal | undefined;
  /** Emptied whenever there is no savepoint left to go back to. */
  readonly #undo: (() => void)[] = [];
  /** Outermost first, each with the length of `#undo`. Those of statements and of nested calls have no name. */
  readonly #savepoints: { readonly mark: number; readonly name: string | undefined }[] = [];

  constructor(owner: Drafts, schema: Schema, epoch: Epoch, { isolation, name }: DraftOptions) {
    this.#owner = owner;
    this.#schema = schema;
    this.epoch = epoch;
    this.isolation = isolation;
    this.name = name;
  }

  get catalog(): Catalog {
    return this.#schema.catalog;
  }

  get checks(): RowChecks {
    return this.#owner.checks;
  }

  /** Whether it has changed the schema, so that every statement must go through `rehearse`. */
  get isRehearsing(): boolean {
    return this.#rehearsal !== undefined;
  }

  /** Whether a statement with FOR UPDATE is running under snapshot isolation. */
  get isLocking(): boolean {
    return this.#isLocking;
  }

  get writtenRows(): number {
    let count = 0;
    for (const { own } of this.tables.values()) count += own.size;
    return count;
  }

  /** Roughly what its reads and writes take on the JavaScript heap. */
  get byteLength(): number {
    let bytes = this.#undo.length * UNDO_BYTES;
    for (const { byteLength } of this.tables.values()) bytes += byteLength;
    return bytes;
  }

  /** Must come before each use. Inside a procedure the columns hold values that no version accounts for. */
  check(what = 'A transaction'): void {
    if (!this.#isOpen) {
      this.hasReportedFailure = true;
      throw this.failure?.error ?? usedAfterEnd(what);
    }
    this.#owner.executor.checkIdle();
  }

  /** Fails the transaction if the table is no longer as its snapshot had it. */
  checkUnaltered(table: Table): void {
    const then = this.#schema.tables.get(table);
    if (table.isDropped || table.indexes !== then?.indexes || table.references !== then.references) {
      this.fail(schemaChanged(table));
    }
  }

  checkNotRehearsing(): void {
    if (!this.isRehearsing) return;
    throw new StrobeError(
      SqlState.featureNotSupported,
      'A transaction cannot use handles after it has changed the schema, or made a large COPY.',
      {
        hint: 'Go on with tx.query, or make the change in a procedure.',
      },
    );
  }

  table(table: Table): DraftTable {
    this.checkNotRehearsing();
    this.checkUnaltered(table);
    let rows = this.tables.get(table);
    if (rows === undefined) {
      rows = new DraftTable(table, this.#owner.versions.read(table, this.epoch));
      rows.noteReads(this.isolation === 'serializable' || this.#isLocking);
      this.tables.set(table, rows);
    }
    return rows;
  }

  /** Runs a statement whose reads are validated at either level of isolation. It must note them before it returns. */
  locking<Result>(statement: () => Result): Result {
    if (this.isolation === 'serializable' || this.#isLocking) return statement();
    this.#hasLocked = true;
    this.#setLocking(true);
    try {
      return statement();
    } finally {
      this.#setLocking(false);
    }
  }

  /** Returns its depth, by which it is rolled back to or released. */
  savepoint(name?: string): number {
    return this.#savepoints.push({ mark: this.#undo.length, name }) - 1;
  }

  /** The depth of the latest savepoint with this name. One from outside the running call is out of reach. */
  findSavepoint(name: string): number {
    const depth = this.#savepoints.findLastIndex(
      (savepoint) => savepoint.name === name || savepoint.name === undefined,
    );
    if (this.#savepoints[depth]?.name === name) return depth;
    throw new StrobeError(SqlState.invalidSavepointSpecification, `There is no savepoint ${describe(name)}.`);
  }

  /** Undoes the writes since a savepoint, which stays. The reads stay too: they may have led to what comes next. */
  rollbackTo(savepoint: number): void {
    if (!this.#isOpen) return;
    this.writer.reset();
    this.rollbacks++;
    while (this.#undo.length > this.#savepoints[savepoint].mark) this.#undo.pop()?.();
    this.#savepoints.length = savepoint + 1;
  }

  /** Forgets a savepoint and those inside it, and keeps their writes. */
  release(savepoint: number): void {
    while (this.#savepoints.length > savepoint) this.#savepoints.pop();
    if (savepoint === 0) this.#undo.length = 0;
  }

  /** Runs the body as one statement: wholly, or not at all. */
  statement<Result>(body: () => Result): Result {
    const savepoint = this.savepoint();
    try {
      const result = body();
      this.check();
      this.writer.settle();
      return result;
    } catch (error) {
      this.rollbackTo(savepoint);
      throw error;
    } finally {
      this.release(savepoint);
    }
  }

  /** For the writer, inside a statement. */
  put(rows: DraftTable, row: number, own: OwnRow): void {
    const before = rows.own.get(row);
    rows.put(row, own);
    this.#undo.push(() => rows.put(row, before));
    const { transactionBytes } = this.#owner.limits;
    if (this.byteLength > transactionBytes) this.fail(tooLarge(transactionBytes));
  }

  /** For the writer, inside a statement. */
  raiseIdentity(table: Table, position: number, datum: Datum): void {
    this.#undo.push(this.#owner.identities.raise(this, table, position, Number(datum)));
  }

  /** Runs a statement on the live tables, after all that the transaction has done so far, and takes it all back. */
  rehearse<Result>(statement: () => Result): Result {
    const rehearsal = this.#rehearsal ?? new Rehearsal(this.#owner.executor);
    const place = rehearsal.length;
    return this.#afterPerforming(() => {
      const result = rehearsal.add(statement);
      this.#rehearsal = rehearsal;
      this.#undo.push(() => {
        if (place === 0) this.#rehearsal = undefined;
        else rehearsal.undoFrom(place);
      });
      return result;
    });
  }

  /** Calls `read` with the catalog as the transaction's own changes have left it. It must keep none of its tables. */
  inspect<Result>(read: (catalog: Catalog) => Result): Result {
    this.check();
    return this.isRehearsing ? this.#afterPerforming(() => read(this.#owner.executor.catalog)) : read(this.catalog);
  }

  /** Fails the transaction unless it could commit now. One that wrote nothing always can, as of its snapshot. */
  validate(): void {
    this.check();
    if (this.writtenRows > 0 || this.isRehearsing) this.#validate();
  }

  /** Validates, and makes the writes as one short procedure. Whether or not it throws, the transaction has ended. */
  commit(): void {
    const tables = [...this.tables.values()];
    try {
      this.validate();
      // Its snapshot goes first, so that its own writes make no versions for it.
      this.#end();
      this.#owner.executor.transact(() => this.#perform(tables));
    } catch (error) {
      this.rollback();
      throw error;
    }
  }

  /** Does nothing once the transaction has ended. */
  rollback(): void {
    this.#owner.identities.giveBack(this);
    this.#end();
  }

  /** Rolls the transaction back from outside. */
  abort(failure: Failure): void {
    if (!this.#isOpen) return;
    this.failure = failure;
    this.#owner.count(failure);
    this.rollback();
  }

  fail(failure: Failure): never {
    // A commit that fails in its procedure has ended already.
    if (!this.#isOpen && this.failure === undefined) this.#owner.count(failure);
    this.abort(failure);
    this.failure ??= failure;
    this.hasReportedFailure = true;
    throw failure.error;
  }

  #setLocking(isOn: boolean): void {
    this.#isLocking = isOn;
    for (const rows of this.tables.values()) rows.noteReads(isOn);
  }

  #validate(): void {
    const { catalog } = this.#owner.executor;
    // Which views it has read is not kept track of.
    const lost =
      catalog === this.catalog ? undefined : this.catalog.views.find((view) => !catalog.views.includes(view));
    if (lost !== undefined && (this.isolation === 'serializable' || this.#hasLocked)) this.fail(schemaChanged(lost));
    for (const rows of this.tables.values()) {
      const { table, past, own, noted } = rows;
      this.checkUnaltered(table);
      if (!past.hasChanged) continue;
      for (const row of own.keys()) {
        if (row < FIRST_NEW_ROW && past.isTouched(row)) this.fail(bothWrote(table, past, row));
      }
      const stale = noted?.findStale(rows) ?? NO_ROW;
      if (stale !== NO_ROW) this.fail(staleRead(table, past, stale));
    }
  }

  #afterPerforming<Result>(body: () => Result): Result {
    this.#validate();
    return this.#owner.executor.rehearse(() => {
      this.#perform([...this.tables.values()]);
      return body();
    });
  }

  /** Does what the transaction has done, in the running procedure. */
  #perform(tables: readonly DraftTable[]): void {
    try {
      applyWrites(this.#owner.executor, tables);
    } catch (error) {
      // They held on the snapshot, so it took another transaction to break them.
      if (error instanceof StrobeError && CONSTRAINTS_ACROSS_ROWS.includes(error.code))
        this.fail(brokeConstraint(error));
      throw error;
    }
    if (this.#rehearsal?.perform() === false) this.fail(rehearsalDiffers(this.#rehearsal.isUndisturbed));
  }

  #end(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#owner.forget(this);
    this.usedTables = [...this.tables.keys()];
    this.tables.clear();
    this.release(0);
    for (const notify of this.onEnd) notify(this.failure?.error ?? usedAfterEnd('A query'));
  }
}
