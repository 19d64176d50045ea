import type { Segment } from '../memory/segment.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Cut } from '../transaction/snapshots.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { Acknowledgements } from './acknowledgements.ts';
import type { LogRunner } from './background.ts';
import type { Addition, Sequence, SequenceJournal } from './changes/sequence.ts';
import type { Contents } from './checkpoint.ts';
import { type Disk, diskError } from './disk.ts';
import { LogAppender } from './log-appender.ts';
import { LogQueue } from './log-queue.ts';
import { MAIN } from './manifest.ts';
import { type LoggedTable, type Recorder, recordAddition } from './recorder.ts';
import { Recorders } from './recorders.ts';
import { load, noDatabase, type Recovered, recover } from './recovery.ts';
import type { StoredStates } from './stored-states.ts';
import type { Job, TaskQueue } from './task-queue.ts';
import { lockDirectory } from './tasks.ts';

export interface StoreSettings {
  readonly path: string;
  readonly durability: 'sync' | 'async';
  readonly readOnly: boolean;
  /** A checkpoint starts by itself when the log has grown by this much. */
  readonly checkpointLogBytes: number;
  readonly queueBytes: number;
  readonly segmentBytes: number;
}

/** What a checkpoint holds: the ids of its states, and what is to be said about them. */
export interface Outline {
  readonly states: readonly number[];
  readonly history: unknown;
}

/** A new state that is stored as another is. With an executor, it is a branch that has just been cloned in memory. */
export interface StateCopy {
  readonly id: number;
  readonly original: number;
  readonly executor?: Executor | undefined;
}

/** Where a database's commits go. */
export interface Store {
  /** Absent in memory. */
  readonly states: StoredStates | undefined;
  /** Lets checkpoints begin. Every branch that has commits in the log must have been attached. */
  start(outline: () => Outline): void;
  /** Takes the commits of a branch that has been loaded. */
  attach(branch: number, executor: Executor, tables: readonly LoggedTable[], isChanged: boolean): void;
  detach(branch: number): void;
  /**
   * Makes a change of the outline last, by a checkpoint. It calls `change` at that checkpoint's moment and, if the
   * checkpoint fails, `takeBack` before any other work on the files begins.
   */
  amend(change: () => readonly StateCopy[], takeBack: () => void): Promise<void> | undefined;
  /** What a result has to wait for before it is released, if anything. */
  whenReleasable(): Promise<void> | undefined;
  /** The same, blocking. */
  awaitReleasable(): void;
  flush(): Promise<void>;
  checkpoint(): Promise<void>;
  checkFiles(): Promise<void>;
  close(): Promise<void>;
}

const done = async (): Promise<void> => {};

export const NO_STORE: Store = {
  states: undefined,
  start: () => {},
  attach: () => {},
  detach: () => {},
  amend: (change) => void change(),
  whenReleasable: () => undefined,
  awaitReleasable: () => {},
  flush: done,
  checkpoint: done,
  checkFiles: done,
  close: done,
};

/** Well inside the 10 ms that `'async'` promises, to leave time for the sync. */
const ASYNC_GATHER_MS = 3;

/** Each opening adds a segment, so short runs that never close would pile them up long before a checkpoint is due. */
const MAX_SEGMENTS_AT_OPEN = 32;

const openStores = new Set<WritableStore>();

function flushAtExit(): void {
  for (const store of openStores) store.flushAtExit();
}

interface Occasion {
  /** The log has stopped for good. */
  readonly isFinal?: boolean;
  readonly change?: () => readonly StateCopy[];
  readonly takeBack?: () => void;
}

class WritableStore implements Store {
  readonly states: StoredStates;
  readonly #path: string;
  readonly #settings: StoreSettings;
  readonly #isSync: boolean;
  readonly #tasks: TaskQueue;
  readonly #queue: LogQueue;
  readonly #runner: LogRunner;
  readonly #unlock: () => void;
  readonly #log: LogAppender;
  readonly #recorders: Recorders;
  readonly #sequence: Sequence;
  readonly #hasManySegments: boolean;
  readonly #openedAt: number;
  readonly acknowledgements: Acknowledgements;
  /** The position of the checkpoint on disk, or -1 if that is in doubt. */
  #checkpointed: number;
  #nextCheckpoint: number;
  #outline: (() => Outline) | undefined;
  #isCheckpointDue = false;
  #tornBy: unknown;
  #isExiting = false;

  constructor(
    { states, tail, segmentCount, tables }: Recovered,
    parts: {
      path: string;
      executor: Executor;
      sequence: Sequence;
      tasks: TaskQueue;
      queue: LogQueue;
      runner: LogRunner;
      unlock: () => void;
    },
    settings: StoreSettings,
  ) {
    ({ path: this.#path, tasks: this.#tasks, queue: this.#queue, runner: this.#runner, unlock: this.#unlock } = parts);
    this.#settings = settings;
    this.#isSync = settings.durability === 'sync';
    this.#log = new LogAppender(this.#queue, this.#runner, tail.committed);
    this.states = states;
    this.#recorders = new Recorders(this.#log);
    this.#sequence = parts.sequence;
    this.attach(MAIN, parts.executor, tables, true);
    this.acknowledgements = new Acknowledgements(this.#queue, this.#log, this.#runner);
    this.#openedAt = tail.committed;
    this.#checkpointed = states.manifest.position;
    this.#nextCheckpoint = states.manifest.position + settings.checkpointLogBytes;
    this.#hasManySegments = segmentCount > MAX_SEGMENTS_AT_OPEN;
    if (openStores.add(this).size === 1) process.on('exit', flushAtExit);
  }

  start(outline: () => Outline): void {
    this.#outline = outline;
    if (this.#hasManySegments) this.#startAutomaticCheckpoint();
  }

  attach(branch: number, executor: Executor, tables: readonly LoggedTable[], isChanged: boolean): void {
    const recorder = this.#recorders.add(branch, executor, tables);
    recorder.isChanged = isChanged;
    const journal: SequenceJournal = {
      record: (addition) => this.#record(recorder, addition),
      add: (addition) => this.#record(undefined, addition),
      afterCommit: () => this.#afterCommit(),
    };
    executor.journal = journal;
  }

  detach(branch: number): void {
    this.#recorders.remove(branch);
  }

  amend(change: () => readonly StateCopy[], takeBack: () => void): Promise<void> {
    return this.#checkpoint({ change, takeBack });
  }

  whenReleasable(): Promise<void> | undefined {
    return this.#isSync ? this.acknowledgements.whenDurable() : undefined;
  }

  awaitReleasable(): void {
    if (this.#isSync) this.#log.awaitDurable();
  }

  async flush(): Promise<void> {
    this.#queue.call();
    await this.acknowledgements.whenDurable();
  }

  checkpoint(): Promise<void> {
    return this.#checkpoint({});
  }

  checkFiles(): Promise<void> {
    return this.#tasks.run({
      queue: this.#queue.buffer,
      prepare: () => ({ kind: 'check', path: this.#path, position: this.#log.committed }),
    });
  }

  /** Leaves a checkpoint and an empty log, so that the next open is quick and any damage can be told from a crash. */
  async close(): Promise<void> {
    try {
      await this.flush().finally(() => this.#runner.stop());
      this.#log.checkHealthy();
      if (this.#outline !== undefined) await this.#checkpoint({ isFinal: true });
    } finally {
      await this.#tasks.whenIdle();
      if (openStores.delete(this) && openStores.size === 0) process.off('exit', flushAtExit);
      this.#unlock();
    }
  }

  /** An empty record goes last, in a segment of its own: it is only in the last one that damage looks like a crash. */
  flushAtExit(): void {
    // Later listeners for `exit` may still commit, and `#afterCommit` has to hear of each.
    this.#isExiting = true;
    this.#nextCheckpoint = 0;
    try {
      this.#log.awaitDurable();
      if (this.#queue.isStopped || this.#queue.hasFailed || this.#log.committed === this.#openedAt) return;
      this.#queue.wantSegment();
      this.#record(undefined, { entries: Buffer.alloc(0) });
      this.#log.awaitDurable();
    } catch (error) {
      console.error(`strobedb: ${(error as Error).message}`);
    }
  }

  #record(recorder: Recorder | undefined, addition: Addition | undefined): void {
    // A commit that slips past a failure is like one that was queued just before it: it never becomes durable.
    if (this.#queue.isKnownToHaveFailed) throw this.#log.refusal();
    try {
      if (this.#tornBy !== undefined) throw this.#tornBy;
      if (addition !== undefined) recordAddition(this.#log, addition);
      if (recorder === undefined) this.#log.commit();
      else recorder.recordCommit();
    } catch (error) {
      // Half a commit is in the queue, and nothing may follow it, even if the stack has no room to report that.
      this.#tornBy = error;
      this.#queue.reportFailure(diskError('log a commit', error));
      throw this.#log.refusal();
    }
  }

  #afterCommit(): void {
    if (this.#log.committed < this.#nextCheckpoint) return;
    if (this.#isExiting) {
      this.#log.awaitDurable();
      return;
    }
    if (this.#isCheckpointDue) {
      this.#nextCheckpoint = this.#log.committed + this.#settings.checkpointLogBytes / 64;
      if (this.#tasks.poll()) this.#nextCheckpoint = this.#log.committed;
      return;
    }
    this.#startAutomaticCheckpoint();
  }

  #checkpoint(occasion: Occasion): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#addCheckpoint(occasion, (error) => (error ? reject(error) : resolve())),
    );
  }

  #startAutomaticCheckpoint(): void {
    this.#isCheckpointDue = true;
    this.#addCheckpoint({}, (error) => {
      this.#isCheckpointDue = false;
      if (error instanceof Error) process.emitWarning(error);
    });
  }

  #addCheckpoint({ isFinal = false, change, takeBack }: Occasion, onEnd: Job['end']): void {
    let position = this.#checkpointed;
    let branches: number[] = [];
    let keptThrough = -1;
    const prepare: Job['prepare'] = (cut) => {
      // The recorder may have taken in part of a commit that the log then refused.
      this.#log.checkHealthy();
      const copies = change?.() ?? [];
      position = this.#log.committed;
      if (!this.#isExiting) this.#nextCheckpoint = position + this.#settings.checkpointLogBytes;
      if (position === this.#checkpointed && !isFinal && change === undefined) return undefined;
      branches = this.#recorders.changedBranches;
      const sequence = this.#sequence.toStore();
      // After `close`, a reader can finish only what is in memory.
      if (sequence.kept !== undefined && !isFinal) keptThrough = sequence.seq;
      const contents = this.#contentsAt(cut, copies);
      return { kind: 'checkpoint', path: this.#path, position, contents, sequence, isFinal };
    };
    const end = (error: unknown): void => {
      this.states.forgetManifest();
      this.#checkpointed = error ? -1 : position;
      if (error) takeBack?.();
      if (error) this.#distrustCheckpoint(error as StrobeError, branches);
      else this.#sequence.kept.releaseStored(keptThrough);
      onEnd(error);
    };
    // Nothing may put off the moment of a tag or a branch.
    const segments = (): Segment[] => (isFinal || change ? [] : this.#recorders.segments());
    this.#tasks.add({ segments, prepare, end, queue: this.#queue.buffer });
  }

  #contentsAt(cut: Cut, copies: readonly StateCopy[]): Contents {
    const { states, history } = (this.#outline as () => Outline)();
    const written = this.#recorders.collect(cut);
    for (const { id, original, executor } of copies)
      if (executor !== undefined) this.attach(id, executor, this.#recorders.inheritedBy(executor, original), false);
    const made = new Set([...written, ...copies].map(({ id }) => id));
    const kept = states.filter((id) => !made.has(id));
    return { written, kept, copies: copies.map(({ id, original }) => [id, original]), history };
  }

  /** The log still has every commit. A disk that is only full may get room again; one that fails is not written to. */
  #distrustCheckpoint(error: StrobeError, branches: readonly number[]): void {
    this.#recorders.distrust(branches);
    if (error.code === SqlState.ioError) this.#queue.reportFailure(error);
    this.acknowledgements.update();
  }
}

export function isReadOnly(): StrobeError {
  return new StrobeError(SqlState.readOnlySqlTransaction, 'The database was opened with readOnly.');
}

function openReadOnly(disk: Disk, executor: Executor, sequence: Sequence, tasks: TaskQueue, unlock: () => void): Store {
  const { states, tail } = load(disk, executor, sequence);
  const refuse = (): never => {
    throw isReadOnly();
  };
  const attach: Store['attach'] = (_, attached) => {
    const journal: SequenceJournal = { record: refuse, add: () => {}, afterCommit: refuse };
    attached.journal = journal;
  };
  attach(MAIN, executor, [], false);
  return {
    ...NO_STORE,
    states,
    attach,
    amend: refuse,
    checkpoint: async () => refuse(),
    checkFiles: () => tasks.run({ prepare: () => ({ kind: 'check', path: disk.path, position: tail.committed }) }),
    close: () => tasks.whenIdle().finally(unlock),
  };
}

/** Locks the directory, and fills the executor and the sequence from it. */
export async function openStore(
  settings: StoreSettings,
  executor: Executor,
  sequence: Sequence,
  tasks: TaskQueue,
): Promise<Store> {
  const { readOnly, segmentBytes } = settings;
  let unlock: (() => void) | undefined;
  try {
    const disk = tasks.background.diskAt(settings.path, !readOnly);
    unlock = lockDirectory(disk, readOnly ? 'shared' : 'exclusive');
    if (readOnly) return openReadOnly(disk, executor, sequence, tasks, unlock);

    const recovered = recover(disk, executor, sequence);
    const { tail } = recovered;
    const queue = LogQueue.create(settings.queueBytes, tail.committed);
    const gatherMs = settings.durability === 'async' ? ASYNC_GATHER_MS : 0;
    let store: WritableStore | undefined;
    const onReport = (): void => store?.acknowledgements.update();
    const runner = await tasks.background.startLog(
      disk.path,
      { queue: queue.buffer, tail, segmentBytes, gatherMs },
      onReport,
    );
    store = new WritableStore(
      recovered,
      { path: disk.path, executor, sequence, tasks, queue, runner, unlock },
      settings,
    );
    return store;
  } catch (error) {
    unlock?.();
    if (readOnly && unlock === undefined && (error as NodeJS.ErrnoException).code === 'ENOENT')
      throw noDatabase(settings.path);
    throw diskError(`open ${settings.path}`, error);
  }
}
