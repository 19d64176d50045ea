import { timedOut } from '../sql/runtime/deadline.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';

export interface CancelOptions {
  /** Aborting it rejects the query with `57014`, and stops its workers. */
  readonly signal?: AbortSignal | undefined;
  /** The same, after this long. Time spent waiting for a worker counts. A write that runs out of time is rolled back. */
  readonly timeoutMs?: number | undefined;
}

/** Node fires a longer timer at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

function aborted({ reason }: AbortSignal): StrobeError {
  return new StrobeError(SqlState.queryCanceled, 'The query was cancelled by its signal.', { cause: reason });
}

/** Also throws if the signal has been aborted already. */
export function checkCancelOptions({ signal, timeoutMs = Infinity }: CancelOptions): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw invalidArgument(`signal must be an AbortSignal, not ${describe(signal)}.`);
  }
  if (typeof timeoutMs !== 'number' || !(timeoutMs > 0)) {
    throw invalidArgument(
      `timeoutMs must be a number above 0, not ${describe(timeoutMs)}.`,
      'Leave it out for no limit.',
    );
  }
  if (signal?.aborted) throw aborted(signal);
}

/** Returns the function that ends the watch. */
export function watchForCancel(
  { signal, timeoutMs = Infinity }: CancelOptions,
  cancel: (error: StrobeError) => void,
): () => void {
  const onAbort = (): void => cancel(aborted(signal as AbortSignal));
  const onTimeout = (): void => cancel(timedOut(timeoutMs));
  const timer = timeoutMs <= MAX_TIMER_MS ? setTimeout(onTimeout, timeoutMs).unref() : undefined;
  signal?.addEventListener('abort', onAbort);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onAbort);
  };
}

/** Waits for work that others may share, and that therefore goes on if the wait is cancelled. */
export function unlessCancelled(work: Promise<unknown>, options: CancelOptions): Promise<void> {
  return new Promise((resolve, reject) => {
    const unwatch = watchForCancel(options, reject);
    work.finally(unwatch).then(() => resolve(), reject);
  });
}

/** Copies the options, for a query that starts later. What is returned gives them less the time that has passed. */
export function withTimeLeft<Options extends CancelOptions>(options: Options): () => Options {
  const [kept, startMs] = [{ ...options }, performance.now()];
  const { timeoutMs } = kept;
  if (timeoutMs === undefined) return () => kept;
  return () => ({ ...kept, timeoutMs: Math.max(1, Math.ceil(timeoutMs - (performance.now() - startMs))) });
}
