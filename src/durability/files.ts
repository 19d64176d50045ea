/**
 * What the files of a data directory have in common. Each starts with these 32 bytes; numbers are little-endian.
 *
 * | Offset | Bytes | Field                                                        |
 * | ------ | ----- | ------------------------------------------------------------ |
 * | 0      | 8     | `strobedb`                                                   |
 * | 8      | 4     | The kind: `MANI`, `DATA` or `REDO`                           |
 * | 12     | 4     | The format version                                           |
 * | 16     | 8     | A double: for a log segment, the position at which it starts |
 * | 24     | 4     | A random salt, which seeds the file's other checksums        |
 * | 28     | 4     | The CRC-32C of the bytes above                               |
 */

import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { addon } from '../../bindings/addon.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { type Disk, readRange, withFile } from './disk.ts';

export const FORMAT_VERSION = 3;
export const HEADER_BYTES = 32;
export const MANIFEST = 'manifest';

const MAGIC = 'strobedb';
const CHECKED_BYTES = 28;

export type FileKind = 'MANI' | 'DATA' | 'REDO';
type Extension = 'log' | 'data';

export interface FileHeader {
  readonly position: number;
  readonly salt: number;
}

export function fileName(number: number, extension: Extension): string {
  return `${String(number).padStart(8, '0')}.${extension}`;
}

/** The numbers of the files of one kind, in order. */
export function fileNumbers(names: readonly string[], extension: Extension): number[] {
  const numbers = names.map((name) => Number.parseInt(name, 10));
  return numbers.filter((number, at) => number >= 0 && fileName(number, extension) === names[at]).sort((a, b) => a - b);
}

export function damage(disk: Disk, name: string, offset: number, what: string): StrobeError {
  return new StrobeError(SqlState.dataCorrupted, `${join(disk.path, name)} is damaged at byte ${offset}: ${what}.`, {
    hint: 'Restore the directory from a backup.',
  });
}

export function newHeader(position = 0): FileHeader {
  return { position, salt: randomInt(2 ** 32) };
}

export function encodeHeader(kind: FileKind, { position, salt }: FileHeader): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.write(MAGIC + kind, 'latin1');
  bytes.writeUInt32LE(FORMAT_VERSION, 12);
  bytes.writeDoubleLE(position, 16);
  bytes.writeUInt32LE(salt, 24);
  bytes.writeUInt32LE(addon.checksum(bytes.subarray(0, CHECKED_BYTES), 0), CHECKED_BYTES);
  return bytes;
}

export function decodeHeader(disk: Disk, name: string, kind: FileKind, bytes: Buffer): FileHeader {
  if (bytes.length < HEADER_BYTES || bytes.toString('latin1', 0, 12) !== MAGIC + kind) {
    throw damage(disk, name, 0, "it does not start as strobedb's files do");
  }
  if (bytes.readUInt32LE(CHECKED_BYTES) !== addon.checksum(bytes.subarray(0, CHECKED_BYTES), 0)) {
    throw damage(disk, name, 0, 'its header fails its checksum');
  }
  const version = bytes.readUInt32LE(12);
  if (version > FORMAT_VERSION) {
    const message = `${join(disk.path, name)} has format version ${version}, and this strobedb reads up to ${FORMAT_VERSION}.`;
    throw new StrobeError(SqlState.featureNotSupported, message, { hint: 'Upgrade strobedb.' });
  }
  return { position: bytes.readDoubleLE(16), salt: bytes.readUInt32LE(24) };
}

export function readHeader(disk: Disk, name: string, kind: FileKind): FileHeader {
  const bytes = withFile(disk, name, 'read', (file) => readRange(file, 0, Math.min(file.size(), HEADER_BYTES)));
  return decodeHeader(disk, name, kind, bytes);
}
