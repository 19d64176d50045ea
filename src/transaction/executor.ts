import type { Memory } from '../memory/memory.ts';
import { type Catalog, NO_SCHEMAS, type Schemas } from '../storage/catalog.ts';
import type { Table } from '../storage/table.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { SchemaChanges } from './schema-changes.ts';
import { UndoLog } from './undo-log.ts';
import { Writer } from './writer.ts';

const COMMITS_PER_UPKEEP = 1024;

/** The application's SQL function that this thread is in. The statement around it is in the middle of its tables. */
export const runningFunction: { name: string | undefined } = { name: undefined };

function databaseClosed(): StrobeError {
  return new StrobeError(SqlState.connectionDoesNotExist, 'The database is closed.');
}

function insideProcedure(): StrobeError {
  return new StrobeError(SqlState.activeSqlTransaction, 'The database cannot be used from inside a procedure.', {
    hint: 'Use tx.query, tx.call or tx.table.',
  });
}

function insideFunction(): StrobeError {
  return new StrobeError(SqlState.activeSqlTransaction, 'The database cannot be used from inside a SQL function.', {
    hint: `Pass ${runningFunction.name} what it needs as arguments.`,
  });
}

function halfUndone(): StrobeError {
  const message = 'The procedure was rolled back: it went on after the stack or the memory ran out amid a write.';
  return new StrobeError(SqlState.statementTooComplex, message, { hint: 'Look for a recursion that does not end.' });
}

/** Makes transactions last. It hears only of those that have written. */
export interface Journal {
  /** Called while the transaction can still be undone. If it throws, the transaction is. */
  record(): void;
  /** Called once it has ended, when a snapshot may be taken. */
  afterCommit(): void;
}

/** Follows the commits that write. It may not throw, or begin a transaction. */
export interface CommitObserver {
  /** Called once the transaction can no longer fail, while the undo log still says what it has changed. */
  committing(): void;
}

/** An observer that lets commits wait in the undo log's backlog. It is told only of one that has not joined that. */
export interface CommitFollower extends CommitObserver {
  /** Called once that one has ended, when a snapshot may be taken. */
  committed(): void;
}

/**
 * Runs transactions one after another, in place. Between two of them the columns hold only committed values, and that
 * is the only time at which a snapshot may be taken.
 *
 * The stack may run out anywhere, also while a transaction ends, and leave no room even for a call. So a `catch` first
 * sets `isAbandoned`, and each step of ending can be taken up again. The next use of the database then does the rest.
 */
export class Executor {
  readonly memory: Memory;
  readonly undo: UndoLog;
  readonly writer: Writer;
  readonly schema: SchemaChanges;
  /** Transactions that have committed, whether or not they wrote. */
  commits = 0;
  /**
   * Moves on whenever a handle or a live row may have gone stale: at the end of a transaction, a delete, a rollback, a
   * drop. One that was valid at the current stamp needs no other check.
   */
  stamp = 0;
  /** The stamp at which the running transaction began, or -1. */
  firstStamp = -1;
  /** Whether the running transaction's caller has left it, so that it only remains to be ended. */
  isAbandoned = false;
  /** How many nested calls have begun, and the number of the innermost one that is running, or 0. */
  nestedCalls = 0;
  runningCall = 0;
  /** Those of the commits that wrote. */
  writes = 0;
  isClosed = false;
  closedError: () => StrobeError = databaseClosed;
  /** The database's tags and branches. */
  schemas: Schemas = NO_SCHEMAS;
  /** JSON that the journal is to keep with the running transaction. */
  note: unknown;
  journal: Journal | undefined;
  follower: CommitFollower | undefined;
  /** Called now and then between transactions, for what must not wait until the event loop turns. */
  upkeep: (() => void) | undefined;
  /** Tables that are being filled, and are in no catalog yet. */
  readonly detachedTables = new Set<Table>();
  /** The savepoint of a rollback that was itself cut short, as by a stack overflow, or -1. */
  #owedRollback = -1;
  /** Whether the running transaction's writes can no longer be undone, and whether the observers have heard of them. */
  #isCommitted = false;
  #isAnnounced = false;
  /** It is replaced and never changed, so an observer may leave while it is being called. */
  #observers: readonly CommitObserver[] = [];
  readonly #tablesById = new Map<number, Table>();
  /** The executor that last began a transaction, among those of all branches. */
  #turn: { holder: Executor } = { holder: this };

  constructor(memory: Memory) {
    this.memory = memory;
    this.undo = new UndoLog(this.#tablesById);
    this.writer = new Writer(this.undo);
    this.schema = new SchemaChanges(memory, this.undo, this.#tablesById);
  }

  get catalog(): Catalog {
    return this.schema.catalog;
  }

  /** Makes it a branch of the same database as another. Only one of them runs a transaction at a time. */
  takeTurnsWith(sibling: Executor): void {
    this.#turn = sibling.#turn;
    // Its own transactions so far may have come in the middle of the other's.
    this.#turn.holder.memory.wake();
  }

  /** Adding one twice is the same as once. */
  observe(observer: CommitObserver): void {
    if (!this.#observers.includes(observer)) this.#observers = [...this.#observers, observer];
  }

  unobserve(observer: CommitObserver): void {
    this.#observers = this.#observers.filter((other) => other !== observer);
  }

  /** Also one that the running transaction has dropped. */
  tableWithId(id: number): Table | undefined {
    return this.#tablesById.get(id);
  }

  /** Throws unless the database is open and between transactions. Its tables may then be read. */
  checkIdle(): void {
    if (this.isClosed) throw this.closedError();
    if (runningFunction.name !== undefined) throw insideFunction();
    const { holder } = this.#turn;
    if (holder.firstStamp >= 0) {
      if (!holder.isAbandoned) throw insideProcedure();
      holder.abandon();
    }
    this.memory.wake();
  }

  begin(): void {
    this.checkIdle();
    this.memory.beforeWriting();
    if (this.#turn.holder !== this) this.#takeTurn();
    this.firstStamp = this.stamp;
    this.isAbandoned = false;
  }

  /** If it throws, the transaction is to be abandoned. It does if a write was cut short and could not be undone. */
  commit(): void {
    if (this.#owedRollback >= 0 || this.undo.strays.count > 0) throw halfUndone();
    if (this.undo.length > this.undo.start) {
      this.journal?.record();
      this.#isCommitted = true;
      this.writes++;
    }
    this.commits++;
    if (this.#isCommitted) this.#endCommitted();
    else this.#end();
    if (this.commits % COMMITS_PER_UPKEEP === 0) this.upkeep?.();
  }

  /** Ends the running transaction, if there still is one. It is undone unless it had been committed. */
  abandon(): void {
    if (this.firstStamp < 0) return;
    if (this.#isCommitted) this.#endCommitted();
    else {
      this.rollbackTo(this.undo.start);
      this.#end();
    }
  }

  rollbackTo(savepoint: number): void {
    this.stamp++;
    this.writer.reset();
    this.memory.beyondLimit(() => this.undo.rollbackTo(savepoint));
    if (savepoint <= this.#owedRollback) this.#owedRollback = -1;
  }

  /** Runs the body as a transaction of its own. */
  transact<Result>(body: () => Result): Result {
    this.begin();
    try {
      const result = body();
      this.writer.settle();
      this.commit();
      return result;
    } catch (error) {
      this.isAbandoned = true;
      this.abandon();
      throw error;
    }
  }

  /** Runs the body as a transaction that is always undone. */
  rehearse<Result>(body: () => Result): Result {
    this.begin();
    try {
      return body();
    } finally {
      this.isAbandoned = true;
      this.abandon();
    }
  }

  /** Runs the body inside the current transaction, as one statement: wholly, or not at all. */
  statement<Result>(body: () => Result): Result {
    const savepoint = this.undo.savepoint();
    try {
      const result = body();
      this.writer.settle();
      return result;
    } catch (error) {
      if (this.#owedRollback < 0 || savepoint < this.#owedRollback) this.#owedRollback = savepoint;
      this.rollbackTo(savepoint);
      throw error;
    }
  }

  /** Frees every table. Open moments keep what they need until they are closed. */
  free(): void {
    for (const table of [...this.#tablesById.values(), ...this.detachedTables]) table.free();
    this.detachedTables.clear();
    this.#tablesById.clear();
    this.memory.sleep();
  }

  #takeTurn(): void {
    this.#turn.holder.undo.trim();
    this.#turn.holder = this;
  }

  #endCommitted(): void {
    const follower = this.#isAnnounced ? this.follower : this.#announce();
    this.#isAnnounced = true;
    this.#end();
    this.journal?.afterCommit();
    follower?.committed();
  }

  /** Returns the follower, if it has been told. */
  #announce(): CommitFollower | undefined {
    const observers = this.#observers;
    for (let at = 0; at < observers.length; at++) observers[at].committing();
    if (this.follower === undefined || this.undo.joinBacklog()) return undefined;
    this.follower.committing();
    return this.follower;
  }

  #end(): void {
    this.undo.finish();
    this.firstStamp = -1;
    this.#isCommitted = false;
    this.#isAnnounced = false;
    this.stamp++;
  }
}
