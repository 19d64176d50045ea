/**
 * Sends a primary's commits to its stream, one message at a time, so that what gathers meanwhile shares the next.
 *
 * Invariant: a commit is on the primary's disk before it is published. So after a crash the stream is never ahead.
 *
 * A publish that fails may or may not have been stored. It is never simply repeated: the publisher reads where the
 * stream stands, and goes on from there. If the lost one arrives after all, the expected sequence turns one of them away.
 */

import type { Instance, Link } from '../../api/instance.ts';
import { EntryCursor } from '../../durability/changes/kept-log.ts';
import { authorOf, hasCommit, newAuthor, type Stamp } from '../../durability/changes/lineage.ts';
import type { Sequence } from '../../durability/changes/sequence.ts';
import { deferred } from '../../values/deferred.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { Checkpoints } from './checkpoints.ts';
import type { CheckpointPlace, Notice } from './messages.ts';
import { Outage, patiently } from './outage.ts';
import type { Stream, Tail } from './stream.ts';
import { Uploads } from './uploads.ts';
import { Waiters } from './waiters.ts';

/** How often an idle primary looks whether it still is one, in case it has not heard. */
const IDLE_MS = 1000;
const CHECKPOINTS_PER_STREAM = 4;
/** For a stream that has no limit. */
const MAX_BYTES_PER_CHECKPOINT = 2 ** 32;
/** About what a stream counts for a message beside its payload. */
const NOTICE_BYTES = 400;
const IN_DOUBT = 'A commit that was waiting is in this database, and may or may not reach the replicas.';

function stopped(): StrobeError {
  return new StrobeError(SqlState.connectionDoesNotExist, 'Replication has been closed.');
}

/** Throws unless the database has every commit that the stream has. */
export function checkIsCurrent(sequence: Sequence, { head }: Tail, stream: string): void {
  if (head === undefined || hasCommit(sequence, head.notice.to)) return;
  const message = `The stream "${stream}" has commits that this database lacks, up to seq ${head.notice.to[0]}.`;
  const hint = 'To take over from them, open a replica and promote it. For another database, choose another name.';
  throw new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint });
}

export class Publisher implements Link {
  readonly whenReleasable: Link['whenReleasable'];
  /** Resolves when it has ended, with the error that ended it, if any. */
  readonly ended = deferred<StrobeError | undefined>();
  readonly #instance: Instance;
  readonly #sequence: Sequence;
  readonly #stream: Stream;
  readonly #checkpoints: Checkpoints;
  readonly #uploads: Uploads;
  readonly #outage: Outage;
  readonly #waiters = new Waiters();
  readonly #term = newAuthor();
  #fencedAt = 0;
  /** The stream's last position, or -1 while that is in doubt. */
  #position = -1;
  /** The stream's last notice. */
  #head: Notice | undefined;
  #cursor: EntryCursor | undefined;
  #hasHeardOther = false;
  #wake: (() => void) | undefined;
  #failure: StrobeError | undefined;

  constructor(instance: Instance, stream: Stream, holdsResults: boolean) {
    this.#instance = instance;
    this.#sequence = instance.sequence;
    this.#stream = stream;
    this.#outage = new Outage(stream.settings);
    this.#checkpoints = new Checkpoints(stream, () => {
      if (this.#failure !== undefined) throw this.#failure;
    });
    this.#uploads = new Uploads(instance, this.#checkpoints, (error) => {
      if (error && !this.#failure) process.emitWarning(`strobedb cannot publish a checkpoint. ${error.message}`);
      this.#wake?.();
    });
    this.whenReleasable = holdsResults ? () => this.whenPublished() : undefined;
  }

  /** The last commit that JetStream is known to have. */
  get seq(): number {
    return this.#head?.to[0] ?? -1;
  }

  /** Stops whoever was the primary. Returns the stream as that one has left it. */
  async fence(): Promise<Tail> {
    const fence = { term: this.#term };
    this.#fencedAt = await patiently(new Outage(this.#stream.settings), () => this.#stream.publish(fence));
    return patiently(new Outage(this.#stream.settings), () => this.#readTail());
  }

  /** Takes what `fence` has given, which the database must have caught up with. */
  start(tail: Tail): void {
    const sequence = this.#sequence;
    this.#instance.main.executor.checkIdle();
    checkIsCurrent(sequence, tail, this.#stream.settings.name);
    sequence.author = this.#term;
    sequence.beginLineage();
    sequence.keep();
    sequence.refuseWrites(undefined);
    // The primary before it lacks this commit, and so cannot come back even if no other follows.
    if (tail.head !== undefined) sequence.commit(() => {});
    this.#instance.link = this;
    this.#standAt(tail);
    this.#stream.watch(() => {
      this.#hasHeardOther = true;
      this.#wake?.();
    });
    void this.#run();
  }

  /** `undefined` if JetStream has every commit so far. */
  whenPublished(): Promise<void> | undefined {
    if (this.seq === this.#sequence.seq) return undefined;
    return this.#failure === undefined ? this.#waiters.add(this.#sequence.seq) : Promise.reject(this.#failure);
  }

  /** First sends what is left, if it can. */
  close(): Promise<void> {
    const stop = (): Promise<void> => this.stop();
    return this.whenPublished()?.then(stop, stop) ?? stop();
  }

  async stop(): Promise<void> {
    this.#fail(stopped());
    await this.ended.promise;
  }

  async #run(): Promise<void> {
    try {
      while (this.#failure === undefined) {
        try {
          await this.#step();
        } catch (error) {
          this.#position = -1;
          if (this.#failure !== undefined) break;
          const failure = this.#outage.note(error, IN_DOUBT);
          if (failure !== undefined) this.#waiters.rejectAll(failure);
          await this.#outage.pause();
        }
      }
    } catch (error) {
      this.#fail(error as StrobeError);
      this.#sequence.refuseWrites(() => error as StrobeError);
    }
    const failure = this.#failure?.code === SqlState.connectionDoesNotExist ? undefined : this.#failure;
    if (failure !== undefined) process.emitWarning(failure);
    // A database that closes does not go on alone, so its readers still get no commit that JetStream lacks.
    else if (this.#instance.link === this && !this.#instance.main.executor.isClosed) this.#instance.link = undefined;
    await this.#stream.close().catch(() => {});
    await this.#uploads.running;
    this.ended.resolve(failure);
  }

  #fail(error: StrobeError): void {
    this.#failure ??= error;
    this.#waiters.rejectAll(this.#failure);
    this.#wake?.();
  }

  async #step(): Promise<void> {
    if (this.#position < 0) this.#standAt(await this.#readTail());
    const [head, uploads] = [this.#head, this.#uploads];
    if (uploads.ready !== undefined && uploads.ready.stamp[0] <= this.seq) return this.#announce(uploads.ready);
    const bytesPerCheckpoint = Math.min(this.#stream.retainBytes / CHECKPOINTS_PER_STREAM, MAX_BYTES_PER_CHECKPOINT);
    if (head !== undefined && head.bytesSince > bytesPerCheckpoint) uploads.start();
    if (this.seq === this.#sequence.seq) return this.#idle();

    const durable = this.#sequence.seq;
    await this.#instance.store.flush();
    const cursor = head && this.#cursorAt(head.to[0]);
    if (head !== undefined && cursor !== undefined && cursor.peek().length <= bytesPerCheckpoint)
      return this.#sendEntries(head.to, cursor, durable);
    // The stream is new, or the next commit is too large for it, or is no longer kept here.
    await this.#announce(await uploads.obtain());
  }

  async #idle(): Promise<void> {
    const { promise, resolve } = deferred<boolean>();
    const timer = setTimeout(resolve, IDLE_MS, true);
    this.#wake = () => resolve(false);
    const leave = this.#sequence.onCommit(this.#wake);
    if (this.#failure !== undefined || this.#hasHeardOther) this.#wake();
    const isTime = await promise;
    clearTimeout(timer);
    leave();
    if (!isTime && !this.#hasHeardOther) return;
    this.#hasHeardOther = false;
    if ((await this.#stream.bounds()).last !== this.#position) this.#position = -1;
    else this.#outage.end();
  }

  async #readTail(): Promise<Tail> {
    const tail = await this.#stream.tail();
    if (tail.last < this.#fencedAt) throw new Error('it ends before the point at which this primary began');
    const since = [...tail.fences, ...(tail.head ? [{ ...tail.head.notice, position: tail.head.position }] : [])];
    if (since.every(({ position, term }) => position < this.#fencedAt || term === this.#term)) return tail;
    const message = `The database takes no more writes: another has become the primary of "${this.#stream.settings.name}".`;
    const hint = 'Commits that JetStream had not acknowledged may be lost. Close it, and open a replica.';
    throw new StrobeError(SqlState.readOnlySqlTransaction, message, { hint });
  }

  #standAt({ last, head }: Tail): void {
    this.#position = last;
    this.#head = head?.notice;
    this.#cursor = undefined;
    this.#waiters.resolveThrough(this.seq);
  }

  #cursorAt(seq: number): EntryCursor | undefined {
    const { kept } = this.#sequence;
    if (!kept.has(seq)) return undefined;
    if (this.#cursor?.seq !== seq) this.#cursor = new EntryCursor(kept, seq);
    return this.#cursor;
  }

  async #sendEntries(from: Stamp, cursor: EntryCursor, durable: number): Promise<void> {
    const { lineage } = this.#sequence;
    const { maxPayloadBytes } = this.#stream;
    const last = Math.min(durable, (lineage.find(([first]) => first > cursor.seq + 1)?.[0] ?? Infinity) - 1);
    const entries: Buffer[] = [];
    for (let bytes = 0; cursor.seq < last; ) {
      const entry = cursor.peek();
      bytes += entry.length;
      if (bytes > maxPayloadBytes && entries.length > 0) break;
      entries.push(entry);
      cursor.pass(entry);
    }
    const to: Stamp = [cursor.seq, authorOf(lineage, cursor.seq) as string];
    const payload = entries.length === 1 ? entries[0] : Buffer.concat(entries);
    for (let part = 0, start = 0; start < payload.length; part++, start += maxPayloadBytes) {
      const piece = payload.subarray(start, start + maxPayloadBytes);
      const { checkpoint, bytesSince } = this.#head as Notice;
      const isLast = start + piece.length === payload.length;
      const bytes = piece.length + NOTICE_BYTES;
      this.#uploads.bytesSince += bytes;
      await this.#send(
        { from, to: isLast ? to : from, part, isJump: false, checkpoint, bytesSince: bytesSince + bytes },
        piece,
      );
    }
  }

  async #announce(place: CheckpointPlace): Promise<void> {
    const before = this.#head;
    const from = before?.to ?? place.stamp;
    const isJump = place.stamp[0] > from[0];
    const { bytesSince } = this.#uploads;
    await this.#send({ from, to: isJump ? place.stamp : from, part: 0, isJump, checkpoint: place, bytesSince });
    this.#uploads.ready = undefined;
    // The one before stays, for a replica that is reading it. What is not removed now is removed next time.
    if (before !== undefined) this.#checkpoints.removeBefore(before.checkpoint.stamp[0]).catch(() => {});
  }

  async #send(fields: Omit<Notice, 'term' | 'timeMs'>, payload?: Uint8Array): Promise<void> {
    const notice = { term: this.#term, ...fields, timeMs: Date.now() };
    this.#position = await this.#stream.publish(notice, this.#position, payload);
    this.#head = notice;
    if (notice.to[0] > notice.from[0]) this.#outage.end();
    this.#waiters.resolveThrough(this.seq);
  }
}
