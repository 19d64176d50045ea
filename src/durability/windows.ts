/** Where the files of Windows behave unlike those of POSIX. */

import { closeSync, fsyncSync, openSync } from 'node:fs';

const IN_USE = ['EBUSY', 'EPERM', 'EACCES'];
/** The directory may not be ours to write, or its file system may have no way to flush one. */
const CANNOT_FLUSH = ['EPERM', 'EACCES', 'EISDIR', 'EINVAL', 'ENOTSUP'];
const PATIENCE_MS = 10_000;
const MAX_PAUSE_MS = 100;

function isAmong(codes: string[], error: unknown): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Virus scanners and indexers open new files for a moment, during which Windows will not replace or remove them. */
export function patiently<Result>(act: () => Result, patienceMs = PATIENCE_MS): Result {
  if (process.platform !== 'win32') return act();
  for (let waitedMs = 0, pauseMs = 1; ; waitedMs += pauseMs, pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    try {
      return act();
    } catch (error) {
      if (waitedMs >= patienceMs || !isAmong(IN_USE, error)) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseMs);
  }
}

/** `FlushFileBuffers` needs a handle that may write. */
export function flushWindowsDirectory(path: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r+');
    fsyncSync(descriptor);
  } catch (error) {
    if (!isAmong(CANNOT_FLUSH, error)) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
