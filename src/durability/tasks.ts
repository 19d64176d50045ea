/** The slow work on a directory, as plain data that can be handed to another thread. */

import { invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import type { StoredSequence } from './changes/sequence.ts';
import { type Contents, removeObsolete, type SequenceToStore, writeBackup, writeCheckpoint } from './checkpoint.ts';
import { type Disk, diskError, isFailedSync } from './disk.ts';
import type { LogQueue } from './log-queue.ts';
import { checkLog, LogReader } from './log-reader.ts';
import { resumeLog } from './log-writer.ts';
import { BlockReader, placesOf, readManifest } from './manifest.ts';
import { startBackupLog } from './recovery.ts';

/** It has none of the kept changes. */
export interface Backup {
  readonly contents: Contents;
  readonly sequence: StoredSequence<never>;
}

export type Task = { readonly path: string } & (
  | {
      readonly kind: 'checkpoint';
      readonly position: number;
      readonly contents: Contents;
      readonly sequence: SequenceToStore;
      /** The log has stopped for good, so its last segment can go too. */
      readonly isFinal: boolean;
    }
  /** `source` is the database's own directory, if it has one. */
  | ({ readonly kind: 'backup'; readonly source: string | undefined } & Backup)
  | { readonly kind: 'check'; readonly position: number }
);

export function lockDirectory(disk: Disk, mode: 'exclusive' | 'shared'): () => void {
  const unlock = disk.lock(mode);
  if (unlock !== undefined) return unlock;
  throw new StrobeError(SqlState.objectInUse, `The directory ${disk.path} is in use by another database.`, {
    hint: 'Close that one first, or open a backup.',
  });
}

function backUp(disk: Disk, { contents, sequence }: Backup, source: Disk | undefined): void {
  const unlock = lockDirectory(disk, 'exclusive');
  try {
    if (disk.list().length > 0)
      throw invalidArgument(`Cannot back up into ${disk.path}: it is not empty.`, 'Name a new directory.');
    // The log comes last. Until then the directory reads as damaged, and never as an empty database.
    writeBackup(disk, contents, sequence, source);
    startBackupLog(disk);
  } finally {
    unlock();
  }
}

function checkFiles(disk: Disk, position: number): void {
  const manifest = readManifest(disk);
  const reader = new BlockReader(disk);
  try {
    for (const place of placesOf(manifest)) reader.read(place);
  } finally {
    reader.close();
  }
  checkLog(disk, manifest.position, position);
}

/** With a `log`, that must be durable up to the task's position, or have failed. */
export function runTask(disk: Disk, task: Task, log: LogQueue | undefined, source?: Disk): void {
  if (log?.hasFailed) throw log.failure;
  try {
    if (task.kind === 'backup') backUp(disk, task, source);
    else if (task.kind === 'check') checkFiles(disk, task.position);
    else {
      const manifest = writeCheckpoint(disk, task.position, task.contents, task.sequence);
      if (task.isFinal) resumeLog(disk, new LogReader(disk, task.position).tail);
      removeObsolete(disk, manifest, !task.isFinal);
    }
  } catch (error) {
    const failure = diskError(
      task.kind === 'check' ? `read ${disk.path}` : `write a ${task.kind} in ${disk.path}`,
      error,
    );
    // Whatever its code: a later sync that succeeds says nothing about what this one has dropped.
    if (isFailedSync(error)) log?.reportFailure(failure);
    throw failure;
  }
}
