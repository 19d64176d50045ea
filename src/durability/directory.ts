import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Disk, DiskFile } from './disk.ts';
import { LOCK_FILE, type LockMode, lockPath } from './locks.ts';
import { flushWindowsDirectory, patiently } from './windows.ts';

const FLAGS = { read: 'r', write: 'r+', create: 'w+' } as const;
/** Node moves less than 2 GiB in one call. */
const MAX_TRANSFER_BYTES = 2 ** 30;

function syncPosixDirectory(path: string): void {
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

const syncPath = process.platform === 'win32' ? flushWindowsDirectory : syncPosixDirectory;

function openFile(path: string, flags: string): DiskFile {
  const descriptor = patiently(() => fs.openSync(path, flags));
  const transfer = (move: typeof fs.readSync, bytes: Uint8Array, position: number): void => {
    for (let done = 0; done < bytes.length; ) {
      const moved = move(descriptor, bytes, done, Math.min(bytes.length - done, MAX_TRANSFER_BYTES), position + done);
      if (moved === 0) throw new Error(`${path} ends at byte ${position + done}`);
      done += moved;
    }
  };
  return {
    size: () => fs.fstatSync(descriptor).size,
    read: (bytes, position) => transfer(fs.readSync, bytes, position),
    write: (bytes, position) => transfer(fs.writeSync as typeof fs.readSync, bytes, position),
    sync: () => fs.fdatasyncSync(descriptor),
    close: () => fs.closeSync(descriptor),
  };
}

/** A real directory. */
export class Directory implements Disk {
  readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Makes the directory, with its parents, so that it survives a crash. */
  create(): this {
    const missing: string[] = [];
    for (let path = this.path; path !== dirname(path) && !fs.existsSync(path); path = dirname(path)) missing.push(path);
    // Windows refuses to make the root of a drive, even where it exists.
    if (this.path !== dirname(this.path)) fs.mkdirSync(this.path, { recursive: true });
    for (const made of missing) syncPath(dirname(made));
    return this;
  }

  list(): string[] {
    return fs.readdirSync(this.path).filter((name) => name !== LOCK_FILE || process.platform !== 'win32');
  }

  open(name: string, mode: keyof typeof FLAGS): DiskFile {
    return openFile(join(this.path, name), FLAGS[mode]);
  }

  rename(from: string, to: string): void {
    patiently(() => fs.renameSync(join(this.path, from), join(this.path, to)));
  }

  remove(name: string): void {
    patiently(() => fs.unlinkSync(join(this.path, name)));
  }

  syncDirectory(): void {
    syncPath(this.path);
  }

  lock(mode: LockMode): (() => void) | undefined {
    return lockPath(this.path, mode);
  }
}
