/**
 * Reads states from the last checkpoint, on the caller's thread.
 *
 * A checkpoint may move their blocks meanwhile, and remove the old files. So a block that cannot be read is looked up
 * again in the manifest, and is damaged only if it is still in the same place.
 */

import { BLOCK_ROWS } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import { finish } from '../values/steps.ts';
import { loadBlock, tombstonesOf } from './blocks.ts';
import type { Sequence } from './changes/sequence.ts';
import { type Disk, diskError } from './disk.ts';
import { emptyTable, LoadingTable } from './loading.ts';
import {
  type BlockPlace,
  BlockReader,
  MAIN,
  type Manifest,
  placeOfChunk,
  readManifest,
  type StoredState,
  type StoredTable,
} from './manifest.ts';
import { OtherCommits } from './other-commits.ts';
import { replay } from './replay.ts';

export class StoredStates {
  readonly disk: Disk;
  /** As they were when the directory was opened. */
  readonly otherCommits: OtherCommits;
  #manifest: Manifest | undefined;
  #reader: BlockReader | undefined;

  constructor(disk: Disk, manifest: Manifest) {
    this.disk = disk;
    this.#manifest = manifest;
    this.otherCommits = new OtherCommits(manifest);
  }

  get manifest(): Manifest {
    try {
      this.#manifest ??= readManifest(this.disk);
    } catch (error) {
      throw diskError(`read ${this.disk.path}`, error);
    }
    return this.#manifest;
  }

  /** To be called when a checkpoint has ended. */
  forgetManifest(): void {
    this.#manifest = undefined;
  }

  state(id: number): StoredState {
    return this.manifest.states.get(id) as StoredState;
  }

  /** Fills a new table with the rows that it has in a state, a block at each step. `pause` must follow the last step. */
  *fill(id: number, table: Table, storedId = table.id): Generator<void, LoadingTable> {
    let known: { manifest: Manifest; table: StoredTable } | undefined;
    const stored = (): StoredTable => {
      const { manifest } = this;
      if (known?.manifest !== manifest)
        known = {
          manifest,
          table: this.state(id).tables.find((one) => one.description.id === storedId) as StoredTable,
        };
      return known.table;
    };
    const { description, slotCount, identities, tombstones, columns } = stored();
    const loading = new LoadingTable(table, description, slotCount);
    const liveIn = (block: number): Uint8Array => loading.isLive.subarray(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS);
    table.identities.set(identities);
    for (const [block, place] of tombstones.entries()) {
      if (place === null) continue;
      const [isLive, isDead] = [
        liveIn(block),
        tombstonesOf(this.#read(() => stored().tombstones[block] as BlockPlace)),
      ];
      for (let at = 0; at < isLive.length; at++) isLive[at] = 1 - isDead[at];
    }
    for (const [position, column] of table.columns.entries()) {
      for (const block of columns[position].keys()) {
        // Block by block: a column finds its representation in the first few, and has little to convert by then.
        column.reserve(block * BLOCK_ROWS + liveIn(block).length);
        const bytes = this.#read(() => stored().columns[position][block]);
        loadBlock(bytes, column, block * BLOCK_ROWS, liveIn(block));
        yield;
      }
    }
    loading.extendTo(slotCount);
    return loading;
  }

  /** The chunk of kept changes that ends with this commit. */
  readChunk(last: number): Buffer {
    try {
      return Buffer.from(this.#read(() => placeOfChunk(this.manifest, last)));
    } finally {
      this.pause();
    }
  }

  /** Closes the file that was read last. */
  pause(): void {
    const reader = this.#reader;
    this.#reader = undefined;
    try {
      reader?.close();
    } catch {
      // It was only read, and every block has passed its checksum.
    }
  }

  /**
   * Gives an empty executor the views of a branch, and returns its tables, which are in no catalog yet. For `main`,
   * `log` is the whole log, which also brings `sequence` up to date. Another branch gets the commits that were set aside from that.
   */
  loadBranch(id: number, executor: Executor, log?: Iterator<Buffer, void>, sequence?: Sequence): LoadingTable[] {
    const { tables: stored, views } = this.state(id);
    const tables = new Map<number, LoadingTable>();
    try {
      for (const { description } of stored)
        tables.set(description.id, finish(this.fill(id, emptyTable(executor, description))));
    } finally {
      this.pause();
    }
    executor.transact(() => executor.schema.setViews(views));
    const { otherCommits } = this;
    const commits = log ?? (otherCommits.byBranch.get(id) ?? []).values();
    replay(commits, executor, tables, id === MAIN ? otherCommits : undefined, sequence);
    for (const loading of tables.values()) loading.finish();
    return [...tables.values()];
  }

  #read(placeNow: () => BlockPlace): Buffer {
    for (let place = placeNow(); ; place = placeNow()) {
      try {
        this.#reader ??= new BlockReader(this.disk);
        return this.#reader.read(place);
      } catch (error) {
        this.pause();
        this.forgetManifest();
        const isStillThere = placeNow().every((part, at) => part === place[at]);
        if (isStillThere) throw diskError(`read ${this.disk.path}`, error);
      }
    }
  }
}
