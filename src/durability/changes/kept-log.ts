/**
 * The entries of the latest commits, in *chunks* that can each be read alone. A chunk is in memory, and in the redo log,
 * until a checkpoint has made a block of it.
 *
 * Invariant: it has an entry for each commit after `after`.
 */

import { describeBytes, SqlState, StrobeError } from '../../values/errors.ts';
import { beginsChunk, entryAt, seqOf } from './entries.ts';

const MAX_CHUNK_BYTES = 1 << 20;
/** Each checkpoint ends a chunk, and a manifest lists them all. */
const MAX_CHUNKS = 4096;

/** The commits after `after`, up to `last`. */
export interface StoredChunk<Block> {
  readonly after: number;
  readonly last: number;
  readonly length: number;
  readonly block: Block;
}

export interface StoredLog<Block> {
  readonly after: number;
  readonly chunks: readonly StoredChunk<Block>[];
}

interface Chunk {
  readonly after: number;
  last: number;
  length: number;
  /** Absent once it is in a checkpoint. */
  block: Buffer | undefined;
}

export class KeptLog {
  /** `null` while nothing is being kept. */
  after: number | null = null;
  byteLength = 0;
  readonly #limitBytes: number;
  readonly #chunkBytes: number;
  #chunks: Chunk[] = [];
  /** The last chunk, while it takes entries. */
  #open: Chunk | undefined;
  #readStored: ((last: number) => Buffer) | undefined;

  constructor(limitBytes: number) {
    this.#limitBytes = limitBytes;
    this.#chunkBytes = Math.min(limitBytes / 4, MAX_CHUNK_BYTES);
  }

  get needsNewChunk(): boolean {
    return this.#open === undefined || this.#open.length >= this.#chunkBytes;
  }

  /** The bytes of each chunk. None may be in a checkpoint. */
  get contents(): Buffer[] {
    return this.#chunks.map((chunk) => this.#read(chunk));
  }

  recover(stored: StoredLog<unknown> | undefined, readStored: (last: number) => Buffer): void {
    this.restart(stored?.after ?? null);
    this.#readStored = readStored;
    this.#chunks = stored?.chunks.map((chunk) => ({ ...chunk, block: undefined })) ?? [];
    this.byteLength = this.#chunks.reduce((sum, { length }) => sum + length, 0);
    this.#trim();
  }

  /** Forgets every entry. */
  restart(after: number | null): void {
    this.after = after;
    this.byteLength = 0;
    this.#chunks = [];
    this.#open = undefined;
  }

  append(entry: Buffer): void {
    if (beginsChunk(entry)) {
      this.#trim();
      // Only a log that has filled a chunk is likely to fill another.
      const room = this.byteLength < this.#chunkBytes ? 0 : Math.ceil(this.#chunkBytes * 1.01);
      const block = Buffer.alloc(Math.max(room, entry.length));
      this.#open = { after: seqOf(entry) - 1, last: 0, length: 0, block };
      this.#chunks.push(this.#open);
    }
    const chunk = this.#open as Chunk & { block: Buffer };
    const length = chunk.length + entry.length;
    if (length > chunk.block.length) {
      const longer = Buffer.alloc(Math.max(length, Math.min(length * 2, Math.ceil(this.#chunkBytes * 1.01))));
      chunk.block.copy(longer);
      chunk.block = longer;
    }
    chunk.block.set(entry, chunk.length);
    chunk.length = length;
    chunk.last = seqOf(entry);
    this.byteLength += entry.length;
  }

  endChunk(): void {
    this.#open = undefined;
  }

  /** For a checkpoint of this moment. A chunk without a block is in the last one. */
  toStore(): StoredLog<Uint8Array | undefined> | undefined {
    this.endChunk();
    this.#trim();
    return this.after === null ? undefined : { after: this.after, chunks: this.#chunks.map((chunk) => ({ ...chunk })) };
  }

  /** To be called when a checkpoint that has the commits up to `seq` is on disk. */
  releaseStored(seq: number): void {
    for (const chunk of this.#chunks) if (chunk.last <= seq) chunk.block = undefined;
  }

  /** The directory is no longer the database's to read. */
  detach(refusal: () => StrobeError): void {
    this.#readStored = () => {
      throw refusal();
    };
  }

  has(after: number): boolean {
    return this.after !== null && this.after <= after;
  }

  /** The chunk that has the commit after this one, which must have been made. */
  chunkAfter(seq: number): { readonly after: number; readonly bytes: Buffer } {
    if (!this.has(seq)) throw this.tooOld(seq);
    const chunk = this.#chunks.findLast(({ after }) => after <= seq) as Chunk;
    return { after: chunk.after, bytes: this.#read(chunk) };
  }

  tooOld(seq: number): StrobeError {
    const kept = this.after === null ? 'none are' : `only those after ${this.after} are`;
    return new StrobeError(SqlState.snapshotTooOld, `The changes after seq ${seq} are not kept: ${kept}.`, {
      hint: `Read a snapshot, and follow from its seq. Changes are kept from the first call of db.changes(), or with the option keepChanges, up to limits.changeLogBytes, which is ${describeBytes(this.#limitBytes)}.`,
    });
  }

  #read({ block, length, last }: Chunk): Buffer {
    return block?.subarray(0, length) ?? (this.#readStored as (last: number) => Buffer)(last);
  }

  /** A chunk goes once the limit's worth has come after it, so that a commit larger than that can still be read. */
  #trim(): void {
    const chunks = this.#chunks;
    while (
      chunks.length > MAX_CHUNKS ||
      (chunks.length > 1 && this.byteLength - chunks[0].length >= this.#limitBytes)
    ) {
      const { length, last } = chunks.shift() as Chunk;
      this.byteLength -= length;
      this.after = last;
    }
  }
}

/** Reads entries in order. It holds one chunk, and the log does not know of it. */
export class EntryCursor {
  /** That of the last entry that was passed. */
  seq: number;
  readonly #log: KeptLog;
  readonly #onSkip: ((entry: Buffer) => void) | undefined;
  #chunk: { readonly after: number; readonly bytes: Buffer } | undefined;
  #offset = 0;

  /** `onSkip` gets the entries of the first chunk that are not after `after`. */
  constructor(log: KeptLog, after: number, onSkip?: (entry: Buffer) => void) {
    this.seq = after;
    this.#log = log;
    this.#onSkip = onSkip;
  }

  /** The next entry, whose commit must have been made. It throws `72000` if that is no longer kept. */
  peek(): Buffer {
    if (this.#chunk === undefined || this.#offset === this.#chunk.bytes.length) {
      const chunk = this.#log.chunkAfter(this.seq);
      if (chunk.after !== this.#chunk?.after) this.#offset = 0;
      this.#chunk = chunk;
    }
    for (;;) {
      const entry = entryAt(this.#chunk.bytes, this.#offset);
      if (seqOf(entry) > this.seq) return entry;
      this.#onSkip?.(entry);
      this.#offset += entry.length;
    }
  }

  /** Takes what `peek` has just given. */
  pass(entry: Buffer): void {
    this.#offset += entry.length;
    this.seq++;
  }
}
