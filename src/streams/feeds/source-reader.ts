import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, invalidArgument } from '../../values/errors.ts';
import { mayGoUnheard } from '../failures.ts';
import type { FeedOffset } from './batch.ts';
import type { Intake } from './intake.ts';
import { type FeedSettings, isRecords } from './options.ts';
import type { Pipeline } from './pipeline.ts';

/** A source that never waits would otherwise keep the event loop from turning. */
const RECORDS_PER_TURN = 1024;

/** Asks a source for one record at a time, and only while the pipeline has room for it. */
export class SourceReader {
  readonly #settings: FeedSettings;
  readonly #intake: Intake;
  readonly #pipeline: Pipeline;
  readonly #stopper = new AbortController();
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  #started: Promise<unknown> | undefined;
  #isAwaitingSource = false;
  #isStopped = false;

  constructor(settings: FeedSettings, intake: Intake, pipeline: Pipeline) {
    this.#settings = settings;
    this.#intake = intake;
    this.#pipeline = pipeline;
  }

  /** Resolves at the end of the source. A source may take the offset as an acknowledgement, so that waits to be durable. */
  async read(offset: FeedOffset | undefined, durable: Promise<void>): Promise<void> {
    this.#started = durable;
    await durable;
    if (this.#isStopped) return;
    const { source } = this.#settings;
    this.#isAwaitingSource = true;
    const records = typeof source === 'function' ? await source(offset, { signal: this.#stopper.signal }) : source;
    if (!isRecords(records)) {
      throw invalidArgument(`Its source must give an iterable or an async iterable, not ${describe(records)}.`);
    }
    const isAsync = Symbol.asyncIterator in records;
    const iterator = isAsync ? records[Symbol.asyncIterator]() : records[Symbol.iterator]();
    this.#iterator = iterator;
    for (let count = 1; !this.#isStopped; count++) {
      this.#isAwaitingSource = true;
      const { done, value } = isAsync ? await iterator.next() : (iterator.next() as IteratorResult<unknown>);
      this.#isAwaitingSource = false;
      if (done) this.#iterator = undefined;
      if (done || this.#isStopped) return;
      this.#intake.take(value);
      const pause = this.#pipeline.whenRoom() ?? (count % RECORDS_PER_TURN === 0 ? nextTurn() : undefined);
      if (pause !== undefined) await pause;
    }
    this.#release();
  }

  /**
   * Resolves once the source has given what it has ready: when the event loop turns while it is being awaited. As some
   * never run dry, a further queue's worth will do too, but for an array.
   */
  async whenDry(): Promise<void> {
    const { source, queueSize } = this.#settings;
    const enough = Array.isArray(source) ? Infinity : this.#intake.taken + queueSize;
    await this.#started;
    while (!this.#isStopped && this.#intake.taken < enough) {
      await this.#pipeline.whenRoom();
      await nextTurn();
      if (this.#isAwaitingSource) return;
    }
  }

  /** A record that is on its way is left to the next start, as the offset does not count it. */
  stop(): void {
    this.#isStopped = true;
    this.#stopper.abort();
    this.#release();
  }

  /** Nothing waits for this: a generator that is in the middle of an `await` returns only after that. */
  #release(): void {
    const iterator = this.#iterator;
    this.#iterator = undefined;
    mayGoUnheard(Promise.resolve().then(() => iterator?.return?.()));
  }
}
