import { checkCancelOptions, MAX_TIMER_MS } from '../../analytics/cancellation.ts';
import { checkResultOptions, RESULT_OPTIONS } from '../../sql/results.ts';
import type { ResultOptions } from '../../transaction/transaction.ts';
import { describe, invalidArgument } from '../../values/errors.ts';
import { checkOptions } from '../../values/names.ts';
import { checkFunction } from '../failures.ts';

export interface LiveOptions extends ResultOptions {
  /** Gets what a run or the callback throws, in place of a process warning. The subscription goes on. */
  readonly onError?: ((error: unknown) => unknown) | undefined;
  /** The least rest between the end of one run and the start of the next. 10 by default. */
  readonly intervalMs?: number | undefined;
  /** For each run. */
  readonly timeoutMs?: number | undefined;
  /** Aborting it closes the subscription. */
  readonly signal?: AbortSignal | undefined;
}

export const DEFAULT_INTERVAL_MS = 10;

export function checkLiveOptions(options: LiveOptions): void {
  checkOptions(options, [...RESULT_OPTIONS, 'onError', 'intervalMs', 'timeoutMs', 'signal'], 'a live query');
  checkResultOptions(options);
  checkCancelOptions(options);
  const { onError, intervalMs = 0 } = options;
  if (onError !== undefined) checkFunction(onError, 'onError');
  if (typeof intervalMs !== 'number' || !(intervalMs >= 0 && intervalMs <= MAX_TIMER_MS)) {
    throw invalidArgument(`intervalMs must be a number from 0 to ${MAX_TIMER_MS}, not ${describe(intervalMs)}.`);
  }
}
