/**
 * Gets unused SharedArrayBuffers collected. One is freed only when every thread that has seen it has collected it, and
 * V8 leaves them out when it decides whether to collect. So they would pile up without bound beside a quiet heap.
 */

import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

/** More than the growth in ordinary buffers that makes V8 start a full collection. */
const BALLAST_BYTES = 128 << 20;
const COLLECT_AFTER_BYTES = 64n << 20n;
const KEY = 'strobedb:abandonedBytes';

/** The total so far, in all threads: a worker inherits it from the thread that starts it. */
const abandonedBytes =
  (getEnvironmentData(KEY) as BigInt64Array | undefined) ?? new BigInt64Array(new SharedArrayBuffer(8));
setEnvironmentData(KEY, abandonedBytes);
let collectedBytes = Atomics.load(abandonedBytes, 0);

/** Has V8 collect this thread's garbage soon, if much has been abandoned since it last did. */
export function collectAbandoned(): void {
  const total = Atomics.load(abandonedBytes, 0);
  if (total - collectedBytes < COLLECT_AFTER_BYTES) return;
  collectedBytes = total;
  try {
    // It is never touched, so it takes no memory.
    new ArrayBuffer(BALLAST_BYTES);
  } catch {
    // V8 has collected all that it could before refusing.
  }
}

/** Tells every thread of a buffer that will not be used again. */
export function abandonShared(bytes: number): void {
  Atomics.add(abandonedBytes, 0, BigInt(bytes));
  collectAbandoned();
}
