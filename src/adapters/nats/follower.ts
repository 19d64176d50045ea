/** Keeps a replica up with its stream. After any failure it finds its place again from its own `seq`. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { type CancelOptions, MAX_TIMER_MS } from '../../analytics/cancellation.ts';
import type { Instance, Link } from '../../api/instance.ts';
import { Applier } from '../../durability/changes/applier.ts';
import { entriesIn, seqOf } from '../../durability/changes/entries.ts';
import { authorOf, hasCommit } from '../../durability/changes/lineage.ts';
import type { Sequence } from '../../durability/changes/sequence.ts';
import { readManifest } from '../../durability/manifest.ts';
import { deferred } from '../../values/deferred.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { Checkpoints } from './checkpoints.ts';
import { isNotice, type Notice } from './messages.ts';
import { Outage } from './outage.ts';
import type { Stream, Tail } from './stream.ts';

const SLICE_MS = 2;

interface Waiter {
  readonly seq: number;
  /** It gives up when an outage has lasted too long. */
  readonly isImpatient: boolean;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

function isReplica(): StrobeError {
  return new StrobeError(SqlState.readOnlySqlTransaction, 'The database is a replica.', {
    hint: 'Write to the primary, or promote this one.',
  });
}

export class Follower implements Link {
  readonly whenReleasable = undefined;
  readonly #instance: Instance;
  readonly #sequence: Sequence;
  readonly #stream: Stream;
  readonly #applier: Applier;
  readonly #checkpoints: Checkpoints;
  readonly #outage: Outage;
  readonly #waiters = new Set<Waiter>();
  /** The parts so far of an entry that is larger than a message. */
  #parts: Uint8Array[] = [];
  /** Whether it is known to have been a part of the stream's history. */
  #hasJoined = false;
  #sliceEndMs = 0;
  #failure: StrobeError | undefined;
  readonly #running: Promise<void>;

  constructor(instance: Instance, stream: Stream) {
    this.#instance = instance;
    this.#sequence = instance.sequence;
    this.#stream = stream;
    this.#applier = new Applier(instance.main.executor, instance.sequence);
    this.#checkpoints = new Checkpoints(stream, this.checkGoing);
    this.#outage = new Outage(stream.settings);
    this.#sequence.refuseWrites(isReplica);
    instance.link = this;
    this.#running = this.#run();
  }

  /** Throws once it has stopped. */
  readonly checkGoing = (): void => {
    if (this.#failure !== undefined) throw this.#failure;
    this.#instance.main.executor.checkIdle();
  };

  /** Resolves once it has every commit that a tail has. It rejects if JetStream stops answering. */
  catchUp({ head }: Tail): Promise<void> {
    return this.#wait(head?.notice.to[0] ?? 0, true, {});
  }

  waitFor(seq: number, options: CancelOptions): Promise<void> {
    return this.#wait(seq, false, options);
  }

  /** Applies nothing more, and leaves the connection to the database's new role. */
  handOver(): void {
    this.checkGoing();
    this.#applier.finish();
    this.#fail(new StrobeError(SqlState.objectNotInPrerequisiteState, 'The replica has been promoted.'));
  }

  async close(): Promise<void> {
    this.#fail(this.#instance.main.executor.closedError());
    await this.#stream.close().catch(() => {});
    await this.#running;
  }

  async #wait(seq: number, isImpatient: boolean, { signal, timeoutMs = Infinity }: CancelOptions): Promise<void> {
    if (this.#hasJoined && this.#sequence.seq >= seq) return;
    this.checkGoing();
    const { promise, resolve, reject } = deferred();
    const waiter = { seq, isImpatient, resolve: () => resolve(), reject };
    const cancel = (): void => {
      const message = `The wait for seq ${seq} was cancelled: the replica is at ${this.#sequence.seq}.`;
      reject(new StrobeError(SqlState.queryCanceled, message, { cause: signal?.reason }));
    };
    const timer = timeoutMs <= MAX_TIMER_MS ? setTimeout(cancel, timeoutMs) : undefined;
    signal?.addEventListener('abort', cancel);
    this.#waiters.add(waiter);
    await promise.finally(() => {
      this.#waiters.delete(waiter);
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    });
  }

  async #run(): Promise<void> {
    try {
      while (this.#failure === undefined) {
        try {
          await this.#follow();
        } catch (error) {
          this.checkGoing();
          const failure = this.#outage.note(error);
          if (failure !== undefined) for (const waiter of this.#waiters) if (waiter.isImpatient) waiter.reject(failure);
          await this.#outage.pause();
        }
      }
    } catch (error) {
      const isNews = this.#hasJoined && this.#failure === undefined && !this.#instance.main.executor.isClosed;
      if (isNews) process.emitWarning(error as StrobeError);
      this.#fail(error as StrobeError);
    }
  }

  #fail(error: StrobeError): void {
    this.#failure ??= error;
    for (const { reject } of this.#waiters) reject(this.#failure);
  }

  #noteProgress(): void {
    this.#hasJoined = true;
    this.#outage.end();
    for (const { seq, resolve } of this.#waiters) if (seq <= this.#sequence.seq) resolve();
  }

  /** Returns when it has to find its place again. */
  async #follow(): Promise<void> {
    const tail = await this.#stream.tail();
    const { head, first } = tail;
    const { seq, lineage } = this.#sequence;
    if (head === undefined) throw new Error('no primary has published a checkpoint to it');
    if (lineage.length === 0 && seq > 0) throw this.#diverged();
    if (lineage.length === 0 || (seq === 0 && !this.#hasJoined)) return this.#loadCheckpoint(head.notice);
    if (seq > head.notice.to[0]) {
      // A server that is out of date may answer while the cluster has no leader.
      if (this.#hasJoined && hasCommit(this.#sequence, head.notice.to)) throw new Error('it is behind this replica');
      throw this.#diverged();
    }
    const { position, notice } = seq === head.notice.to[0] ? head : await this.#stream.firstBeyond(seq, tail);
    const isKept = seq === notice.to[0] || (notice.from[0] <= seq && !notice.isJump && position - notice.part >= first);
    if (!isKept) return this.#loadCheckpoint(head.notice);
    this.#checkAgrees(notice);
    if (!this.#hasJoined) this.#noteProgress();

    this.#parts = [];
    const isUnfinished = notice.to[0] === notice.from[0] && !notice.isJump;
    const isDone = seq === notice.to[0] && (!isUnfinished || position - notice.part < first);
    for await (const delivery of this.#stream.read(isDone ? position + 1 : position - notice.part)) {
      this.checkGoing();
      if (delivery === undefined) this.#outage.end();
      else if (isNotice(delivery.message) && !(await this.#take(delivery.message, delivery.payload))) return;
    }
  }

  /** Returns whether it has all that the notice leads to. */
  async #take(notice: Notice, payload: Uint8Array): Promise<boolean> {
    const { from, to, part, isJump } = notice;
    const sequence = this.#sequence;
    if (from[0] > sequence.seq || (isJump && to[0] > sequence.seq)) return false;
    this.#checkAgrees(notice);
    if (part === 0) this.#parts = [];
    if (part !== this.#parts.length) throw new Error('a part of a large commit is missing');
    this.#parts.push(payload);
    if (to[0] === from[0]) return true;
    const bytes = Buffer.concat(this.#parts.splice(0));
    for (const entry of entriesIn(bytes)) {
      if (seqOf(entry) <= sequence.seq) continue;
      if (performance.now() > this.#sliceEndMs) {
        await nextTurn();
        this.checkGoing();
        this.#sliceEndMs = performance.now() + SLICE_MS;
      }
      this.#applier.apply(entry, to[1]);
    }
    this.#noteProgress();
    return true;
  }

  /** The notice must not begin beyond the replica. */
  #checkAgrees({ from, to }: Notice): void {
    const { seq, lineage } = this.#sequence;
    const shared = Math.min(seq, to[0]);
    if (authorOf(lineage, shared) !== (shared === from[0] ? from : to)[1]) throw this.#diverged();
  }

  async #loadCheckpoint({ checkpoint }: Notice): Promise<void> {
    const sequence = this.#sequence;
    const isEmpty = sequence.seq === 0;
    if (!isEmpty && checkpoint.stamp[0] <= sequence.seq)
      throw new Error('it has neither the commits that this replica needs nor a later checkpoint');
    await this.#checkpoints.download(checkpoint, (disk) => {
      if (!isEmpty && !hasCommit(readManifest(disk).sequence, sequence.stamp)) throw this.#diverged();
      return this.#applier.load(disk, this.checkGoing);
    });
    this.#noteProgress();
  }

  #diverged(): StrobeError {
    const message = `The database has commits that the stream "${this.#stream.settings.name}" lacks.`;
    const hint = 'It may be a deposed primary. Move its directory away, and start the replica with an empty one.';
    return new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint });
  }
}
