/** Writes a checkpoint from a snapshot. This runs off the caller's thread. */

import { attach } from '../memory/attachments.ts';
import type { BufferHandle } from '../memory/view.ts';
import { type FrozenTable, frozenInput } from '../storage/inputs.ts';
import type { ColumnShape } from '../storage/layout.ts';
import type { SqlView } from '../storage/sql-view.ts';
import { encodeBlock } from './blocks.ts';
import type { StoredChunk } from './changes/kept-log.ts';
import type { StoredSequence } from './changes/sequence.ts';
import { DataWriter } from './data-writer.ts';
import type { TableDescription } from './description.ts';
import { blocksFor } from './dirty-blocks.ts';
import { type Disk, installFile, stageFile, TEMPORARY_SUFFIX, withFile } from './disk.ts';
import { fileName, fileNumbers, MANIFEST } from './files.ts';
import { segmentsFrom } from './log-reader.ts';
import {
  type BlockPlace,
  BlockReader,
  encodeManifest,
  type Manifest,
  placeOfChunk,
  placesOf,
  readManifest,
  type StoredState,
  type StoredTable,
} from './manifest.ts';

/** A table at the checkpoint's moment. Only the columns that have blocks to write are in `frozen`. */
export interface TableToStore {
  readonly description: TableDescription;
  readonly identities: readonly number[];
  readonly shapes: readonly ColumnShape[];
  readonly frozen: FrozenTable<BufferHandle>;
  /** The blocks to write for each column, and then for the tombstones. The last checkpoint has the others. */
  readonly blocks: readonly (readonly number[])[];
}

export interface StateToStore {
  readonly id: number;
  readonly tables: readonly TableToStore[];
  readonly views: readonly SqlView[];
}

export interface Contents {
  readonly written: readonly StateToStore[];
  /** The states that stay as the last checkpoint has them. */
  readonly kept: readonly number[];
  /** New states, each the same as one that is listed before it. */
  readonly copies: readonly (readonly [id: number, original: number])[];
  readonly history: unknown;
}

/** A chunk of kept changes that comes without its bytes is in the last checkpoint. */
export type SequenceToStore = StoredSequence<Uint8Array | undefined>;

type States = Manifest['states'];

const TOMBSTONE_SHAPE: ColumnShape = { kind: 'exact', width: 'int8', limbs: 1, min: 0, max: 1, hasNulls: false };
/** A data file is rewritten once less than half of it is in use. So is a small one, to keep their number down. */
const MIN_LIVE_SHARE = 0.5;
const MIN_KEPT_FILE_BYTES = 1 << 20;

function storeTable(table: TableToStore, before: StoredTable | undefined, data: DataWriter): StoredTable {
  const { description, identities, shapes, frozen, blocks } = table;
  const { slotCount } = frozen;
  const input = frozenInput(frozen, attach);
  const columns = shapes.map((_, position) => before?.columns[position].slice(0, blocksFor(slotCount)) ?? []);
  frozen.columns.forEach(({ position }, at) => {
    for (const block of blocks[position]) {
      columns[position][block] = data.add(
        encodeBlock(shapes[position], input.columns[at], block, slotCount, input.tombstones),
      );
    }
  });
  const tombstones: (BlockPlace | null)[] = [];
  if (input.tombstones !== undefined) {
    for (let block = 0; block < blocksFor(slotCount); block++) tombstones.push(before?.tombstones[block] ?? null);
    for (const block of blocks[shapes.length])
      tombstones[block] = data.add(encodeBlock(TOMBSTONE_SHAPE, input.tombstones, block, slotCount));
  }
  return { description, slotCount, identities, columns, tombstones };
}

/** The old files that are not worth keeping. */
function filesToLeave(disk: Disk, manifest: Manifest, oldFiles: readonly number[]): number[] {
  const liveBytes = new Map<number, number>();
  for (const [file, , bytes] of placesOf(manifest)) liveBytes.set(file, (liveBytes.get(file) ?? 0) + bytes);
  return oldFiles.filter((number) => {
    const live = liveBytes.get(number);
    if (live === undefined) return false;
    return (
      live < MIN_KEPT_FILE_BYTES ||
      live < MIN_LIVE_SHARE * withFile(disk, fileName(number, 'data'), 'read', (file) => file.size())
    );
  });
}

function once<From, To>(convert: (from: From) => To): (from: From) => To {
  const known = new Map<From, To>();
  return (from) => (known.has(from) ? known : known.set(from, convert(from))).get(from) as To;
}

function placeChunks<Block>(
  { kept, ...rest }: StoredSequence<Block>,
  place: (chunk: StoredChunk<Block>) => BlockPlace,
): Manifest['sequence'] {
  return {
    ...rest,
    kept: kept && { ...kept, chunks: kept.chunks.map((chunk) => ({ ...chunk, block: place(chunk) })) },
  };
}

/** Copies the blocks that are in some files of `source` to the new file. */
function moveBlocks(manifest: Manifest, source: Disk, files: ReadonlySet<number>, data: DataWriter): Manifest {
  const reader = new BlockReader(source);
  const copy = once((place: BlockPlace) => data.add(reader.read(place)));
  const move = (place: BlockPlace): BlockPlace => (files.has(place[0]) ? copy(place) : place);
  const moveTable = once((table: StoredTable) => ({
    ...table,
    columns: table.columns.map((places) => places.map(move)),
    tombstones: table.tombstones.map((place) => place && move(place)),
  }));
  try {
    const states = new Map(
      Array.from(manifest.states, ([id, { tables, views }]) => [id, { tables: tables.map(moveTable), views }]),
    );
    return { ...manifest, states, sequence: placeChunks(manifest.sequence, ({ block }) => move(block)) };
  } finally {
    reader.close();
  }
}

function keptStates({ kept }: Contents, before: Manifest): States {
  return new Map(kept.map((id) => [id, before.states.get(id) as StoredState]));
}

/** Adds the states that are written or copied. */
function addStates(kept: States, { written, copies }: Contents, data: DataWriter, before?: Manifest): States {
  const states = new Map(kept);
  for (const { id, tables, views } of written) {
    const stored = new Map(before?.states.get(id)?.tables.map((table) => [table.description.id, table]));
    states.set(id, { tables: tables.map((table) => storeTable(table, stored.get(table.description.id), data)), views });
  }
  for (const [id, original] of copies) states.set(id, states.get(original) as StoredState);
  return states;
}

function install(disk: Disk, data: DataWriter, writeBlocks: () => Manifest): Manifest {
  let manifest: Manifest;
  try {
    manifest = writeBlocks();
    data.sync();
    stageFile(disk, MANIFEST, encodeManifest(manifest));
  } catch (error) {
    data.abandon();
    throw error;
  } finally {
    data.close();
  }
  installFile(disk, MANIFEST);
  return manifest;
}

/** The log must be durable up to `position`. */
export function writeCheckpoint(disk: Disk, position: number, contents: Contents, toStore: SequenceToStore): Manifest {
  const before = readManifest(disk);
  const oldFiles = fileNumbers(disk.list(), 'data');
  const data = new DataWriter(disk);
  return install(disk, data, () => {
    const states = addStates(keptStates(contents, before), contents, data, before);
    const sequence = placeChunks(toStore, ({ block, length, last }) =>
      block ? data.add(Buffer.from(block.buffer, block.byteOffset, length)) : placeOfChunk(before, last),
    );
    const manifest = { position, history: contents.history, sequence, states };
    return moveBlocks(manifest, disk, new Set(filesToLeave(disk, manifest, oldFiles)), data);
  });
}

/** To an empty directory. The states that are written must be whole, and those that are kept come from `source`. */
export function writeBackup(
  disk: Disk,
  contents: Contents,
  sequence: StoredSequence<never>,
  source: Disk | undefined,
): void {
  const { written, kept, history } = contents;
  const data = new DataWriter(disk, written.length + kept.length > 1);
  const copyFrom = (from: Disk): States => {
    const manifest = { position: 0, sequence, states: keptStates(contents, readManifest(from)) };
    return moveBlocks(manifest, from, new Set(fileNumbers(from.list(), 'data')), data).states;
  };
  install(disk, data, () => {
    const copied = source === undefined || kept.length === 0 ? new Map() : copyFrom(source);
    return { position: 0, history, sequence, states: addStates(copied, contents, data) };
  });
}

/** Removes the data files and log segments that a manifest, which is on the disk, has no use for. */
export function removeObsolete(disk: Disk, manifest: Manifest, isLogRunning: boolean): void {
  const names = disk.list();
  const used = new Set(Array.from(placesOf(manifest), ([file]) => file));
  const [first] = segmentsFrom(disk, manifest.position);
  // A segment with nothing from before the checkpoint may have been made just now, and its name may not last yet.
  const firstSegment = isLogRunning && first.start === manifest.position ? first.number - 1 : first.number;
  for (const number of fileNumbers(names, 'data')) if (!used.has(number)) disk.remove(fileName(number, 'data'));
  for (const number of fileNumbers(names, 'log')) if (number < firstSegment) disk.remove(fileName(number, 'log'));
}

export function isTemporary(name: string): boolean {
  return name.endsWith(TEMPORARY_SUFFIX) && /^(manifest|\d{8,}\.log)\./.test(name);
}
