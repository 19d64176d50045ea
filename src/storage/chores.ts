/** Work on the owner's thread that nobody waits for. One slice of one chore runs at a time, between other events. */

import { performance } from 'node:perf_hooks';

const IDLE_PAUSE_MS = 1;
/** If the thread had other work for most of the last pause, slices take only a few hundredths of it. */
const BUSY_PAUSE_MS = 16;
const BUSY_UTILISATION = 0.75;

/** Does a fraction of a millisecond's work, and returns whether there is more. */
export type Chore = () => boolean;

const chores: Chore[] = [];

export function addChore(chore: Chore): void {
  if (chores.push(chore) === 1) pause(IDLE_PAUSE_MS);
}

function pause(ms: number): void {
  const before = performance.eventLoopUtilization();
  setTimeout(() => {
    const isBusy = performance.eventLoopUtilization(before).utilization > BUSY_UTILISATION;
    if (!chores[0]()) chores.shift();
    if (chores.length > 0) pause(isBusy ? BUSY_PAUSE_MS : IDLE_PAUSE_MS);
  }, ms).unref();
}
