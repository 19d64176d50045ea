/**
 * Runs one query again and again.
 *
 * Invariant: the alarm is set before a run takes its snapshot. So a commit that the run does not see rings it, and
 * leads to another run.
 */

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { QueryResult } from '../../transaction/transaction.ts';
import { deferred } from '../../values/deferred.ts';
import { describe, SqlState, StrobeError } from '../../values/errors.ts';
import { textOfThrown, warn } from '../failures.ts';
import { fingerprintOf } from './fingerprint.ts';
import { DEFAULT_INTERVAL_MS, type LiveOptions } from './options.ts';
import type { Alarm } from './table-watch.ts';

const RETRY_MS = 500;

/** A live query, until it is closed. */
export interface Subscription extends Disposable, AsyncDisposable {
  /** Also once its signal is aborted, its branch dropped or its database closed. */
  readonly closed: boolean;
  /** No callback begins after this. Closing twice does nothing. */
  close(): void;
}

/** A statement with its parameters. */
export interface WatchedQuery {
  readonly sql: string;
  /** Sets the alarm on what the statement reads, even if it then fails, and runs it. */
  run(alarm: Alarm, signal: AbortSignal): Promise<QueryResult<unknown>>;
  clear(alarm: Alarm): void;
  onClose(): void;
}

export type ResultCallback<Row = unknown> = (result: QueryResult<Row>) => unknown;

export class LiveQuery implements Subscription {
  readonly #query: WatchedQuery;
  readonly #onResult: ResultCallback;
  readonly #options: LiveOptions;
  readonly #closer = new AbortController();
  readonly #alarm: Alarm = () => this.#change.resolve();
  #change = deferred();
  #retry: NodeJS.Timeout | undefined;
  /** What the subscriber was last told: a result's fingerprint, or an error's message. */
  #lastOutcome: string | undefined;

  constructor(query: WatchedQuery, onResult: ResultCallback, options: LiveOptions) {
    this.#query = query;
    this.#onResult = onResult;
    this.#options = options;
    options.signal?.addEventListener('abort', this.close);
    void this.#follow();
  }

  get closed(): boolean {
    return this.#closer.signal.aborted;
  }

  readonly close = (): void => {
    this.#closer.abort();
    this.#options.signal?.removeEventListener('abort', this.close);
    this.#query.clear(this.#alarm);
    this.#query.onClose();
  };

  [Symbol.dispose](): void {
    this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  /** Closes it, and tells the subscriber why. */
  fail(error: unknown): void {
    this.close();
    queueMicrotask(() => this.#report(error, this.#options.onError));
  }

  /** It never rejects. */
  async #report(error: unknown, onError: LiveOptions['onError']): Promise<void> {
    const subject = `The live query ${describe(this.#query.sql)}`;
    try {
      if (onError === undefined) warn(`${subject} failed: ${textOfThrown(error)}`, error);
      else await onError(error);
    } catch (thrown) {
      warn(`${subject} failed, and so did its onError: ${textOfThrown(thrown)}`, thrown);
    }
  }

  async #follow(): Promise<void> {
    const { signal } = this.#closer;
    const { intervalMs = DEFAULT_INTERVAL_MS } = this.#options;
    while (!this.closed) {
      await this.#runOnce();
      const restedAtMs = performance.now() + intervalMs;
      await this.#change.promise;
      // Only now is there a timer, so an idle subscription lets the process end, and one that owes a result does not.
      const restMs = restedAtMs - performance.now();
      await (restMs > 0 ? sleep(restMs, undefined, { signal }).catch(() => {}) : nextTurn());
      this.#query.clear(this.#alarm);
      this.#change = deferred();
    }
  }

  async #runOnce(): Promise<void> {
    let result: QueryResult<unknown>;
    clearTimeout(this.#retry);
    try {
      result = await this.#query.run(this.#alarm, this.#closer.signal);
      if (!this.#isNews(fingerprintOf(result))) return;
    } catch (error) {
      // JetStream did not answer in time. The result is still owed, whether or not another commit comes.
      if (error instanceof StrobeError && error.code === SqlState.connectionFailure)
        this.#retry = setTimeout(this.#alarm, RETRY_MS).unref();
      if (this.#isNews(textOfThrown(error))) await this.#report(error, this.#options.onError);
      return;
    }
    try {
      await this.#onResult.call(undefined, result);
    } catch (error) {
      await this.#report(error, this.closed ? undefined : this.#options.onError);
    }
  }

  #isNews(outcome: string): boolean {
    if (this.closed || outcome === this.#lastOutcome) return false;
    this.#lastOutcome = outcome;
    return true;
  }
}
