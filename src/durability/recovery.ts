/** Opens a data directory: loads the last checkpoint, and replays the log after it. */

import type { Executor } from '../transaction/executor.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { Sequence } from './changes/sequence.ts';
import { isTemporary, removeObsolete } from './checkpoint.ts';
import { installTables } from './description.ts';
import { type Disk, replaceFile, withFile } from './disk.ts';
import { damage, fileName, fileNumbers, HEADER_BYTES, MANIFEST } from './files.ts';
import { FRAME_HEADER_BYTES } from './log-frames.ts';
import { LogReader, type LogTail } from './log-reader.ts';
import { createSegment, resumeLog } from './log-writer.ts';
import { encodeManifest, MAIN, readManifest } from './manifest.ts';
import { type LoggedTable, loggedTable } from './recorder.ts';
import { StoredStates } from './stored-states.ts';

export interface Recovered {
  readonly states: StoredStates;
  readonly tail: LogTail;
  readonly segmentCount: number;
  readonly tables: readonly LoggedTable[];
}

const FIRST_SEGMENT = 1;

/** The manifest is the last thing that a new directory gets. Without one, anything but an empty log is a loss. */
export function isUnused(disk: Disk): boolean {
  const names = disk.list();
  if (names.includes(MANIFEST)) return false;
  const isEmptyLog = (number: number): boolean =>
    number === FIRST_SEGMENT &&
    withFile(disk, fileName(number, 'log'), 'read', (file) => file.size()) <= HEADER_BYTES + FRAME_HEADER_BYTES;
  if (fileNumbers(names, 'data').length === 0 && fileNumbers(names, 'log').every(isEmptyLog)) return true;
  throw damage(disk, MANIFEST, 0, 'the file is missing');
}

/** Not with the first number: without its manifest, a backup of empty tables would pass for an unused directory. */
export function startBackupLog(disk: Disk): void {
  createSegment(disk, FIRST_SEGMENT + 1, 0, 0);
}

export function noDatabase(path: string): StrobeError {
  return new StrobeError(SqlState.undefinedFile, `There is no database in ${path}.`);
}

/** Fills an empty executor with `main`, and writes nothing. */
export function load(disk: Disk, executor: Executor, sequence: Sequence): Recovered {
  if (isUnused(disk)) throw noDatabase(disk.path);
  const states = new StoredStates(disk, readManifest(disk));
  const log = new LogReader(disk, states.manifest.position);
  sequence.recover(states.manifest.sequence, (last) => states.readChunk(last));
  const loaded = states.loadBranch(MAIN, executor, log.pieces(), sequence);
  executor.transact(() => installTables(executor.schema, loaded));
  executor.detachedTables.clear();
  return {
    states,
    tail: log.tail,
    segmentCount: log.segmentCount,
    tables: loaded.map(({ table, dirty }) => loggedTable(table, dirty)),
  };
}

/** Like `load`, and readies the directory for writing, or makes a database in it. A crash in here harms nothing. */
export function recover(disk: Disk, executor: Executor, sequence: Sequence): Recovered {
  if (isUnused(disk)) {
    const tail = createSegment(disk, FIRST_SEGMENT, 0, 0);
    const manifest = {
      position: 0,
      sequence: { seq: 0, lineage: [] },
      states: new Map([[MAIN, { tables: [], views: [] }]]),
    };
    replaceFile(disk, MANIFEST, encodeManifest(manifest));
    const states = new StoredStates(disk, manifest);
    sequence.recover(manifest.sequence, (last) => states.readChunk(last));
    return { states, tail, segmentCount: 1, tables: [] };
  }
  const recovered = load(disk, executor, sequence);
  for (const name of disk.list()) if (isTemporary(name)) disk.remove(name);
  // A process that was killed may have left names that do not last yet. What follows builds on them.
  disk.syncDirectory();
  const tail = resumeLog(disk, recovered.tail);
  removeObsolete(disk, recovered.states.manifest, false);
  return { ...recovered, tail };
}
