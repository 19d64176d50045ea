/**
 * Keeps a second opener out of a directory. On every system the lock is a descriptor that the kernel knows of, so it
 * goes when its process or its thread does, and it is the same lock with the addon as without.
 */

import { closeSync, constants, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { addon, addonFailure } from '../../bindings/addon.ts';
import { MANIFEST } from './files.ts';
import { patiently } from './windows.ts';

export type LockMode = 'exclusive' | 'shared';
/** Returns the way to unlock it, or `undefined` if another opener is in the way. */
type Locker = (path: string, mode: LockMode) => (() => void) | undefined;

/** Only Windows has it. It is empty, and that it exists means nothing. */
export const LOCK_FILE = 'lock';

/** `O_EXLOCK` and `O_SHLOCK`, which Node passes on but does not name. */
const BSD_FLAGS = { exclusive: 0x20, shared: 0x10 };
const BSD_SYSTEMS = ['darwin', 'freebsd', 'netbsd', 'openbsd'];
/** `UV_FS_O_EXLOCK`: the file is opened for nobody to share, which fails if anybody has it open. */
const WINDOWS_UNSHARED = 0x1000_0000;
/** Enough for a virus scanner to have looked at an empty file. */
const WINDOWS_PATIENCE_MS = 100;

function holdOpen(open: () => number, codeIfLocked: string): ReturnType<Locker> {
  try {
    const descriptor = open();
    return () => closeSync(descriptor);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === codeIfLocked) return undefined;
    throw error;
  }
}

/** The lock is on the directory itself, so there is no file to be left behind, or to be deleted by mistake. */
const lockWithFlock: Locker = (path, mode) => {
  const descriptor = openSync(path, 'r');
  let isLocked = false;
  try {
    isLocked = addon.lock(descriptor, mode);
  } finally {
    if (!isLocked) closeSync(descriptor);
  }
  if (!isLocked) return undefined;
  return () => {
    try {
      // A child process that is just starting shares the descriptor, and would keep the lock for a moment.
      addon.lock(descriptor, 'none');
    } catch {
      // Closing unlocks it too.
    }
    closeSync(descriptor);
  };
};

/** macOS and the BSDs take that same `flock` as they open the directory. */
const lockWhileOpening: Locker = (path, mode) =>
  holdOpen(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | BSD_FLAGS[mode]), 'EAGAIN');

/** A directory that is not shared cannot be listed, so Windows needs a file. Readers merely keep that open. */
const lockByNotSharing: Locker = (path, mode) => {
  const file = join(path, LOCK_FILE);
  // A reader leaves no file where there is no database.
  const creation = mode === 'exclusive' || existsSync(join(path, MANIFEST)) ? constants.O_CREAT : 0;
  const flags = creation | (mode === 'exclusive' ? constants.O_RDWR | WINDOWS_UNSHARED : constants.O_RDONLY);
  try {
    return holdOpen(() => patiently(() => openSync(file, flags), WINDOWS_PATIENCE_MS), 'EBUSY');
  } catch (error) {
    // A copy from another system, on a medium that cannot be written.
    const { code } = error as NodeJS.ErrnoException;
    if (mode === 'shared' && (code === 'EROFS' || code === 'EPERM') && !existsSync(file)) return () => {};
    throw error;
  }
};

export const lockPath: Locker = (path, mode) => {
  if (process.platform === 'win32') return lockByNotSharing(path, mode);
  if (addonFailure !== undefined && BSD_SYSTEMS.includes(process.platform)) return lockWhileOpening(path, mode);
  return lockWithFlock(path, mode);
};
