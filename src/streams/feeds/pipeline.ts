/**
 * Gathers records into batches, and passes those through the stages, as HBelt does.
 *
 * There is at most one open batch. Once closed, a batch enters a stage when it has left the one before, and the batch
 * before it has left this one. So the stages work on different batches at once, and batches commit in their order.
 */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { MAX_TIMER_MS } from '../../analytics/cancellation.ts';
import { type Deferred, deferred } from '../../values/deferred.ts';
import { mayGoUnheard } from '../failures.ts';
import type { Entry, Stage } from './batch.ts';
import type { FeedSettings } from './options.ts';

export interface PipelineHost {
  readonly stages: readonly Stage[];
  readonly stopped: AbortSignal;
  /** Resolves when the feeds of these tables have committed what they have been given. */
  catchUp(tables: readonly string[]): Promise<unknown> | undefined;
  /** Resolves when what the last stage has committed so far is as durable as promised. */
  whenDurable(): Promise<void>;
  /** Called once the batches before the one that failed are done. */
  onFailure(error: unknown): void;
}

function signalled(): Deferred<void> {
  const signal = deferred();
  mayGoUnheard(signal.promise);
  return signal;
}

export class Pipeline {
  /** Records that have been added, and are not yet durable. */
  pending = 0;
  readonly #settings: FeedSettings;
  readonly #host: PipelineHost;
  /** For each stage, when the last closed batch leaves it. */
  readonly #leaving: Promise<void>[] = [];
  /** The closed batches, oldest first. Their promises are apart from the stages', as a step may never return. */
  readonly #closed = new Set<Deferred<void>>();
  #lastClosed: Promise<void> = Promise.resolve();
  #open: Entry[] = [];
  #timer: NodeJS.Timeout | undefined;
  #room: Deferred<void> | undefined;

  constructor(settings: FeedSettings, host: PipelineHost) {
    this.#settings = settings;
    this.#host = host;
  }

  add(entry: Entry): void {
    const { batchSize, batchMs } = this.#settings;
    this.pending++;
    if (this.#open.push(entry) >= batchSize) this.flush();
    else if (batchMs <= MAX_TIMER_MS) this.#timer ??= setTimeout(() => this.flush(), batchMs);
  }

  /** `undefined` if there is room for another record now. */
  whenRoom(): Promise<void> | undefined {
    if (this.pending < this.#settings.queueSize) return undefined;
    this.#room ??= signalled();
    return this.#room.promise;
  }

  /** Closes the open batch, and resolves when it is durable. */
  flush(): Promise<void> {
    if (this.#open.length === 0) return this.#lastClosed;
    const batch = this.#takeOpen();
    const done = signalled();
    const durable = mayGoUnheard(this.#launch(batch).finally(() => this.#host.whenDurable()));
    this.#closed.add(done);
    this.#lastClosed
      .then(() => durable)
      .then(
        () => this.#retire(batch, done),
        (error) => this.#host.onFailure(error),
      );
    this.#lastClosed = done.promise;
    return done.promise;
  }

  /** Gives up on what is not committed. */
  abandon(error: unknown): void {
    this.#takeOpen();
    for (const { reject } of this.#closed) reject(error);
    this.#closed.clear();
    this.#room?.reject(error);
    this.pending = 0;
  }

  #takeOpen(): Entry[] {
    const batch = this.#open;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#open = [];
    return batch;
  }

  #launch(batch: readonly Entry[]): Promise<void> {
    const { stages, stopped } = this.#host;
    let left = Promise.resolve();
    for (const [at, stage] of stages.entries()) {
      left = Promise.all([left, this.#leaving[at], this.#host.catchUp(stage.reads)]).then(async () => {
        // Steps that never wait would otherwise keep the event loop from turning.
        await nextTurn();
        stopped.throwIfAborted();
        await stage.run(batch);
      });
      this.#leaving[at] = left;
    }
    return left;
  }

  #retire(batch: readonly Entry[], done: Deferred<void>): void {
    if (!this.#closed.delete(done)) return;
    this.pending -= batch.length;
    done.resolve();
    if (this.pending >= this.#settings.queueSize) return;
    this.#room?.resolve();
    this.#room = undefined;
  }
}
