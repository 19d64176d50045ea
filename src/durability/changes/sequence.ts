/**
 * The commits of `main` as a numbered sequence: their `seq`, their lineage, and the entries that are kept of them.
 *
 * It stands between the executor and the redo log only while it has something to do, so a database that nobody follows
 * pays nothing for it. A new one is the exception: *on trial* it keeps its first entries, in memory alone, so that a
 * reader who comes a little late can still start from 0.
 */

import type { Executor, Journal } from '../../transaction/executor.ts';
import type { StrobeError } from '../../values/errors.ts';
import { entriesIn } from './entries.ts';
import { EntryWriter } from './entry-writer.ts';
import { KeptLog, type StoredLog } from './kept-log.ts';
import { authorOf, type Lineage, newAuthor, type Stamp, withAuthor } from './lineage.ts';

const TRIAL_BYTES = 2 << 20;
const MAX_ENTRY_BYTES = 1 << 30;

/** What a manifest says of the sequence. */
export interface StoredSequence<Block> {
  readonly seq: number;
  readonly lineage: Lineage;
  readonly kept?: StoredLog<Block> | undefined;
}

/** The JSON of a `SEQUENCE` record. What is absent stays as it is. */
export interface SequenceNote {
  /** The next commit is the one after this. */
  readonly seq?: number;
  readonly lineage?: Lineage;
  /** The kept entries are forgotten, and begin anew after this `seq`. With `null` no more are kept. */
  readonly keptAfter?: number | null;
}

/** What the redo log is to have for the sequence. */
export interface Addition {
  readonly note?: SequenceNote | undefined;
  readonly entries?: Buffer | undefined;
}

/** The journal of `main`, with a directory. */
export interface SequenceJournal extends Journal {
  /** The addition lasts if the commit does. */
  record(addition?: Addition): void;
  /** Between two commits. */
  add(addition: Addition): void;
}

export class Sequence {
  readonly kept: KeptLog;
  lineage: Lineage = [];
  /** Who makes the next commits. */
  author = newAuthor();
  /** The last commit that recovery has found so far. */
  recoveredSeq = 0;
  readonly #executor: Executor;
  readonly #waiters = new Set<() => void>();
  readonly #journal: Journal = { record: () => this.#record(), afterCommit: () => this.#afterCommit() };
  #log: SequenceJournal | undefined;
  /** Present while entries are kept. */
  #writer: EntryWriter | undefined;
  #isOnTrial = false;
  /** Whether the memory or the stack has run out for a commit's entry. Readers must be told so. */
  #lacksEntry = false;
  #refusal: (() => StrobeError) | undefined;
  /** What the running transaction makes of the database, if it replaces all of it. */
  #replacement: StoredSequence<unknown> | undefined;

  constructor(executor: Executor, limitBytes: number) {
    this.#executor = executor;
    this.kept = new KeptLog(limitBytes);
  }

  /** The number of the last commit that has written. */
  get seq(): number {
    return this.#executor.writes;
  }

  /** The lineage must have begun. */
  get stamp(): Stamp {
    return [this.seq, authorOf(this.lineage, this.seq) as string];
  }

  /** Before the log is replayed. */
  recover({ seq, lineage, kept }: StoredSequence<unknown>, readStored: (last: number) => Buffer): void {
    this.recoveredSeq = seq;
    this.lineage = lineage;
    this.kept.recover(kept, readStored);
  }

  replay({ note, entries }: Addition): void {
    if (note !== undefined) this.#apply(note);
    this.recoveredSeq = note?.seq ?? this.recoveredSeq;
    if (entries !== undefined) for (const entry of entriesIn(entries)) this.kept.append(entry);
  }

  /** After recovery, once the store has given the executor its journal. `keeps` is the option `keepChanges`. */
  start(keeps: boolean | undefined): void {
    this.#executor.writes = this.recoveredSeq;
    this.#log = this.#executor.journal as SequenceJournal | undefined;
    if (keeps) this.keep();
    else if (keeps === false && this.kept.after !== null) this.#add({ keptAfter: null });
    else if (keeps === undefined && this.kept.after === null && this.seq === 0) {
      this.#isOnTrial = true;
      this.kept.restart(0);
    }
    this.#takePlace();
  }

  /** Keeps entries from now on, also when the directory is next opened. */
  keep(): void {
    if (this.#isOnTrial) {
      this.#log?.add({ note: { keptAfter: this.kept.after } });
      for (const entries of this.kept.contents) this.#log?.add({ entries });
      this.#isOnTrial = false;
    } else if (this.kept.after === null) this.#add({ keptAfter: this.seq });
    this.#takePlace();
  }

  /** Gives the present state an author, if it has none. */
  beginLineage(): void {
    if (this.lineage.length === 0) this.#add({ lineage: [[this.seq, this.author]] });
    this.#takePlace();
  }

  /** Makes every commit that writes fail, or with `undefined` lets them through again. */
  refuseWrites(refusal: (() => StrobeError) | undefined): void {
    this.#refusal = refusal;
    this.#takePlace();
  }

  get isWritable(): boolean {
    return this.#refusal === undefined;
  }

  checkWritable(): void {
    if (this.#refusal !== undefined) throw this.#refusal();
  }

  /** Runs a transaction that is not refused, and takes a `seq` even if it changes nothing. */
  commit(body: () => void): void {
    const refusal = this.#refusal;
    this.#refusal = undefined;
    try {
      this.#executor.transact(() => {
        this.#executor.undo.recordAction(() => {});
        body();
      });
    } finally {
      this.#refusal = refusal;
    }
  }

  /** `commit`, for a transaction that makes the database a copy of another at a later `seq`. */
  commitReplacement(source: StoredSequence<unknown>, body: () => void): void {
    this.#replacement = source;
    this.#executor.journal = this.#journal;
    try {
      this.commit(body);
    } finally {
      this.#replacement = undefined;
    }
  }

  /** Calls `wake` once, just after the next commit or `wakeAll`. It may not throw. Returns the way to stop waiting. */
  onCommit(wake: () => void): () => void {
    this.#waiters.add(wake);
    return () => this.#waiters.delete(wake);
  }

  wakeAll(): void {
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    for (const wake of waiters) wake();
  }

  /** For a checkpoint of this moment. */
  toStore(): StoredSequence<Uint8Array | undefined> {
    return { seq: this.seq, lineage: this.lineage, kept: this.#isOnTrial ? undefined : this.kept.toStore() };
  }

  #record(): void {
    this.checkWritable();
    const { kept } = this;
    const seq = this.#replacement?.seq ?? this.seq + 1;
    let note = this.#noteOn(seq);
    let entries: Buffer | undefined;
    try {
      const maxBytes = this.#isOnTrial ? TRIAL_BYTES - kept.byteLength : MAX_ENTRY_BYTES;
      if (this.#replacement === undefined) entries = this.#writer?.write(seq, kept.needsNewChunk, maxBytes);
      if (this.#writer !== undefined && entries === undefined && !this.#isOnTrial) note = { ...note, keptAfter: seq };
      this.#log?.record({ note, entries: this.#isOnTrial ? undefined : entries });
    } catch (error) {
      // The writer takes the forms that were in its entry for known.
      kept.endChunk();
      throw error;
    }
    this.#executor.writes = seq - 1;
    try {
      this.#keep(note, entries);
    } catch {
      // The redo log has the commit, so it may not fail any more.
      this.#lacksEntry = true;
    }
  }

  #keep(note: SequenceNote | undefined, entries: Buffer | undefined): void {
    const { kept } = this;
    if (note !== undefined) this.#apply(note);
    if (this.#isOnTrial && (entries === undefined || kept.byteLength + entries.length > TRIAL_BYTES)) this.#endTrial();
    else if (entries !== undefined) kept.append(entries);
  }

  #noteOn(seq: number): SequenceNote | undefined {
    const { lineage, author } = this;
    if (this.#replacement !== undefined) return { seq: seq - 1, lineage: this.#replacement.lineage };
    if (lineage.length === 0 || lineage[lineage.length - 1][1] === author) return undefined;
    return { lineage: withAuthor(lineage, [seq, author]) };
  }

  #afterCommit(): void {
    if (this.#lacksEntry && this.kept.after !== null) this.kept.restart(this.seq);
    this.#lacksEntry = false;
    this.#writer?.followCatalog();
    this.#log?.afterCommit();
    if (this.#waiters.size > 0) this.wakeAll();
  }

  #endTrial(): void {
    this.#isOnTrial = false;
    this.kept.restart(null);
    this.#takePlace();
  }

  #add(note: SequenceNote): void {
    this.#log?.add({ note });
    this.#apply(note);
  }

  #apply({ lineage = this.lineage, keptAfter }: SequenceNote): void {
    this.lineage = lineage;
    if (keptAfter !== undefined) this.kept.restart(keptAfter);
  }

  #takePlace(): void {
    this.#writer = this.kept.after === null ? undefined : (this.#writer ?? new EntryWriter(this.#executor));
    const isNeeded = this.#writer !== undefined || this.#refusal !== undefined || this.lineage.length > 0;
    this.#executor.journal = isNeeded ? this.#journal : this.#log;
  }
}
