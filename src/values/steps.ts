/** Long work, written as a generator that yields between its steps, and run either at once or between other events. */

import { setImmediate as nextTurn } from 'node:timers/promises';

export type Steps<Result = void> = Generator<void, Result>;

const SLICE_MS = 2;

export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** `resume` is called before each slice, and may throw to end the work. */
export async function inSlices<Result>(steps: Steps<Result>, resume: () => void): Promise<Result> {
  for (; ; await nextTurn()) {
    resume();
    for (const endMs = performance.now() + SLICE_MS; performance.now() < endMs; ) {
      const { done, value } = steps.next();
      if (done) return value;
    }
  }
}
