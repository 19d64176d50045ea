import { createHash } from 'node:crypto';
import { addon } from '../../bindings/addon.ts';
import { type Disk, type DiskFile, TEMPORARY_SUFFIX } from './disk.ts';
import { encodeHeader, fileName, fileNumbers, HEADER_BYTES, MANIFEST, newHeader } from './files.ts';
import type { BlockPlace } from './manifest.ts';

/** The log's syncs would queue behind a larger backlog. */
const SYNC_EVERY_BYTES = 8 << 20;

/** A new data file, made when its first block comes. */
export class DataWriter {
  readonly #disk: Disk;
  readonly #number: number;
  readonly #byDigest: Map<string, BlockPlace> | undefined;
  #file: DiskFile | undefined;
  #end = HEADER_BYTES;
  #syncedEnd = 0;

  /** With `findsRepeats`, a block that it has had before is not written again. */
  constructor(disk: Disk, findsRepeats = false) {
    this.#byDigest = findsRepeats ? new Map() : undefined;
    this.#disk = disk;
    this.#number = (fileNumbers(disk.list(), 'data').at(-1) ?? 0) + 1;
  }

  add(block: Buffer): BlockPlace {
    if (this.#byDigest === undefined) return this.#write(block);
    const digest = createHash('sha256').update(block).digest('base64');
    const place = this.#byDigest.get(digest) ?? this.#write(block);
    this.#byDigest.set(digest, place);
    return place;
  }

  /** The file and its name must last before a manifest points to it. */
  sync(): void {
    if (this.#file === undefined) return;
    this.#file.sync();
    this.#disk.syncDirectory();
  }

  close(): void {
    this.#file?.close();
  }

  /** Gives back the space of a checkpoint whose manifest has not been installed, if the disk allows it. */
  abandon(): void {
    try {
      if (this.#file !== undefined) this.#disk.remove(fileName(this.#number, 'data'));
      this.#disk.remove(MANIFEST + TEMPORARY_SUFFIX);
    } catch {
      // What is there is removed by the next checkpoint, or the next open.
    }
  }

  #write(block: Buffer): BlockPlace {
    if (this.#file === undefined) {
      this.#file = this.#disk.open(fileName(this.#number, 'data'), 'create');
      this.#file.write(encodeHeader('DATA', newHeader()), 0);
    }
    this.#file.write(block, this.#end);
    this.#end += block.length;
    if (this.#end - this.#syncedEnd > SYNC_EVERY_BYTES) {
      this.#file.sync();
      this.#syncedEnd = this.#end;
    }
    return [this.#number, this.#end - block.length, block.length, addon.checksum(block, 0)];
  }
}
