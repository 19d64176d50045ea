/**
 * The bounded queue of log bytes between the thread that commits and the one that writes: a ring in shared memory.
 * Neither side needs the other's event loop, so the bound holds even if the caller never yields.
 *
 * Positions are shared modulo 2^31. Each side knows one that is less than a ring's length from any that it reads.
 */

import { packError, type StrobeError, unpackError } from '../values/errors.ts';

/**
 * The producer's words, then the consumer's, on cache lines of their own. A position is shifted left by one. The bit
 * below `PUBLISHED` is `IS_ASLEEP`, so that one atomic operation both publishes a commit and finds out whom to wake.
 */
const PUBLISHED = 0;
/** Set while what is published ends inside a commit that is larger than the ring. All before that commit is durable. */
const IS_PARTIAL = 1;
/** Counts the producer's calls for attention. */
const CALLS = 2;
const IS_STOPPED = 3;
const WANTS_SEGMENT = 4;
const DURABLE = 16;
const ERROR_BYTES = 17;
/** Counts changes of `DURABLE` and `ERROR_BYTES`. */
const REPORTS = 18;
/** Set by the one thread that may write the error. */
const IS_ERROR_TAKEN = 19;
const WANTS_MESSAGE = 32;

const IS_ASLEEP = 1;

const CONTROL_BYTES = 256;
const MAX_ERROR_BYTES = 8192 - CONTROL_BYTES;
/** The most that may be claimed at once. It may run past the ring's end, and is then moved to its start. */
export const RECORD_BYTES = 32;

export class LogQueue {
  readonly buffer: SharedArrayBuffer;
  readonly ring: Buffer;
  readonly capacity: number;
  readonly #words: Int32Array;
  readonly #error: Buffer;
  /** It is remembered, since the stack may run out before the error is written. */
  #mayWriteError = false;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer, 0, CONTROL_BYTES / 4);
    this.#error = Buffer.from(buffer, CONTROL_BYTES, MAX_ERROR_BYTES);
    this.ring = Buffer.from(buffer, CONTROL_BYTES + MAX_ERROR_BYTES);
    this.capacity = this.ring.length - RECORD_BYTES;
  }

  static create(capacity: number, position: number): LogQueue {
    const queue = new LogQueue(new SharedArrayBuffer(CONTROL_BYTES + MAX_ERROR_BYTES + capacity + RECORD_BYTES));
    for (const word of [PUBLISHED, DURABLE]) queue.#words[word] = position << 1;
    return queue;
  }

  published(near: number): number {
    return this.#position(PUBLISHED, near);
  }

  get isPartial(): boolean {
    return Atomics.load(this.#words, IS_PARTIAL) !== 0;
  }

  set isPartial(isPartial: boolean) {
    Atomics.store(this.#words, IS_PARTIAL, Number(isPartial));
  }

  durable(near: number): number {
    return this.#position(DURABLE, near);
  }

  get hasFailed(): boolean {
    return Atomics.load(this.#words, ERROR_BYTES) !== 0;
  }

  /** Much cheaper than `hasFailed`, but it may be a moment late to see another thread's failure. */
  get isKnownToHaveFailed(): boolean {
    return this.#words[ERROR_BYTES] !== 0 && this.hasFailed;
  }

  get failure(): StrobeError | undefined {
    const length = Atomics.load(this.#words, ERROR_BYTES);
    return length === 0 ? undefined : unpackError(JSON.parse(this.#error.toString('utf8', 0, length)));
  }

  publish(position: number): void {
    if ((Atomics.exchange(this.#words, PUBLISHED, position << 1) & IS_ASLEEP) !== 0) this.call();
  }

  /** Wakes the consumer, also from a timed pause. */
  call(): void {
    Atomics.add(this.#words, CALLS, 1);
    Atomics.notify(this.#words, CALLS);
  }

  stop(): void {
    Atomics.store(this.#words, IS_STOPPED, 1);
    this.call();
  }

  get isStopped(): boolean {
    return Atomics.load(this.#words, IS_STOPPED) !== 0;
  }

  /** Asks that the next frame be written to a new segment. */
  wantSegment(): void {
    Atomics.store(this.#words, WANTS_SEGMENT, 1);
  }

  takeSegmentWish(): boolean {
    return Atomics.exchange(this.#words, WANTS_SEGMENT, 0) !== 0;
  }

  get calls(): number {
    return Atomics.load(this.#words, CALLS);
  }

  /** For the consumer. With `wakesOnCommit`, the first commit after `position` ends the wait too. */
  awaitCall(seenCalls: number, timeoutMs: number, wakesOnCommit: boolean, position: number): void {
    const words = this.#words;
    const drained = position << 1;
    if (wakesOnCommit && Atomics.compareExchange(words, PUBLISHED, drained, drained | IS_ASLEEP) !== drained) return;
    Atomics.wait(words, CALLS, seenCalls, timeoutMs);
    Atomics.and(words, PUBLISHED, ~IS_ASLEEP);
  }

  /** Blocks until the position is durable or the log has failed. */
  awaitDurable(position: number): void {
    this.call();
    for (;;) {
      const reports = Atomics.load(this.#words, REPORTS);
      if (this.durable(position) >= position || this.hasFailed) return;
      Atomics.wait(this.#words, REPORTS, reports);
    }
  }

  /** Asks for a message to the producer's event loop with the next report. */
  wantMessage(): void {
    Atomics.store(this.#words, WANTS_MESSAGE, 1);
  }

  /** Returns whether a message is wanted. */
  reportDurable(position: number): boolean {
    Atomics.store(this.#words, DURABLE, position << 1);
    return this.#report();
  }

  /** The first failure stands, for good. */
  reportFailure(error: StrobeError): void {
    const packed = packError(error);
    const text = JSON.stringify({ ...packed, reason: packed.reason.slice(0, MAX_ERROR_BYTES / 8) });
    this.#mayWriteError ||= Atomics.exchange(this.#words, IS_ERROR_TAKEN, 1) === 0;
    if (this.#mayWriteError && !this.hasFailed) Atomics.store(this.#words, ERROR_BYTES, this.#error.write(text));
    // The caller may count on `failure`, which another thread is a few instructions from having written.
    while (!this.hasFailed) Atomics.wait(this.#words, ERROR_BYTES, 0, 1);
    this.#report();
  }

  #report(): boolean {
    Atomics.add(this.#words, REPORTS, 1);
    Atomics.notify(this.#words, REPORTS);
    return Atomics.exchange(this.#words, WANTS_MESSAGE, 0) !== 0;
  }

  #position(word: number, near: number): number {
    return near + ((Atomics.load(this.#words, word) - (near << 1)) >> 1);
  }
}
