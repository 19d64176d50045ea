/**
 * A checkpoint is a manifest: the header of every file, the CRC-32C of the rest, and JSON that lists some *states* of
 * the database, their tables, and where each of their blocks is. A state is a branch, or a past moment of one. Blocks
 * lie in data files, one after another behind the header, and are never changed. A new manifest points to the old
 * blocks wherever they still hold, and replaces the old manifest in one rename. `manifest-json.ts` has the JSON.
 */

import { addon } from '../../bindings/addon.ts';
import type { SqlView } from '../storage/sql-view.ts';
import type { StoredSequence } from './changes/sequence.ts';
import type { TableDescription } from './description.ts';
import { type Disk, type DiskFile, readWhole } from './disk.ts';
import {
  damage,
  decodeHeader,
  encodeHeader,
  fileName,
  HEADER_BYTES,
  MANIFEST,
  newHeader,
  readHeader,
} from './files.ts';
import { manifestFromJson, manifestToJson } from './manifest-json.ts';

export type BlockPlace = readonly [file: number, offset: number, bytes: number, checksum: number];

export interface StoredTable {
  readonly description: TableDescription;
  readonly slotCount: number;
  /** For each column, the highest value that it has had as an identity. */
  readonly identities: readonly number[];
  readonly columns: readonly (readonly BlockPlace[])[];
  /** `null`, or nothing, for a block whose every slot has a row. */
  readonly tombstones: readonly (BlockPlace | null)[];
}

export interface StoredState {
  readonly tables: readonly StoredTable[];
  readonly views: readonly SqlView[];
}

/** The id of the state that `open` gives. */
export const MAIN = 0;

/** A table or a place that several states have is one object. */
export interface Manifest {
  /** The checkpoint holds the commits before this position of the log. */
  readonly position: number;
  readonly states: ReadonlyMap<number, StoredState>;
  readonly sequence: StoredSequence<BlockPlace>;
  /** What the states are called and how they are related: JSON that `src/history/` owns. */
  readonly history?: unknown;
}

export function placesOf({ states, sequence }: Manifest): Set<BlockPlace> {
  const places = new Set(sequence.kept?.chunks.map(({ block }) => block));
  for (const { columns, tombstones } of new Set([...states.values()].flatMap(({ tables }) => tables)))
    for (const column of [...columns, tombstones]) for (const place of column) if (place !== null) places.add(place);
  return places;
}

/** Of the chunk of kept changes that ends with this commit. */
export function placeOfChunk({ sequence }: Manifest, last: number): BlockPlace {
  return sequence.kept?.chunks.find((chunk) => chunk.last === last)?.block as BlockPlace;
}

export function encodeManifest(manifest: Manifest): Buffer {
  const header = newHeader();
  const json = Buffer.from(JSON.stringify(manifestToJson(manifest)));
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(addon.checksum(json, header.salt));
  return Buffer.concat([encodeHeader('MANI', header), checksum, json]);
}

export function readManifest(disk: Disk): Manifest {
  const bytes = readWhole(disk, MANIFEST);
  const { salt } = decodeHeader(disk, MANIFEST, 'MANI', bytes);
  const json = bytes.subarray(HEADER_BYTES + 4);
  if (json.length === 0 || bytes.readUInt32LE(HEADER_BYTES) !== addon.checksum(json, salt)) {
    throw damage(disk, MANIFEST, HEADER_BYTES, 'it fails its checksum');
  }
  return manifestFromJson(JSON.parse(json.toString()));
}

/** Reads blocks and checks them. It keeps one file open. */
export class BlockReader {
  readonly #disk: Disk;
  readonly #names: ReadonlySet<string>;
  readonly #checked = new Set<string>();
  #buffer = Buffer.alloc(0);
  #open: { readonly name: string; readonly file: DiskFile; size?: number } | undefined;

  constructor(disk: Disk) {
    this.#disk = disk;
    this.#names = new Set(disk.list());
  }

  /** The bytes last until the next call: fresh memory for each block would cost more than reading it. */
  read([number, offset, length, checksum]: BlockPlace): Buffer {
    const disk = this.#disk;
    const name = fileName(number, 'data');
    if (this.#open?.name !== name) {
      this.close();
      if (!this.#names.has(name)) throw damage(disk, name, 0, 'the file is missing');
      if (!this.#checked.has(name)) readHeader(disk, name, 'DATA');
      this.#checked.add(name);
      this.#open = { name, file: disk.open(name, 'read') };
    }
    this.#open.size ??= this.#open.file.size();
    if (offset + length > this.#open.size) throw damage(disk, name, this.#open.size, 'the file is cut short');
    if (length > this.#buffer.length) this.#buffer = Buffer.allocUnsafeSlow(length + (length >>> 2));
    const block = this.#buffer.subarray(0, length);
    this.#open.file.read(block, offset);
    if (addon.checksum(block, 0) !== checksum) throw damage(disk, name, offset, 'a block fails its checksum');
    return block;
  }

  close(): void {
    const file = this.#open?.file;
    this.#open = undefined;
    file?.close();
  }
}
