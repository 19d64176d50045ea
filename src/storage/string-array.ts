import { Segment } from '../memory/segment.ts';
import type { StringEncoding } from '../values/types.ts';
import { BulkCopier } from './bulk-copier.ts';
import type { ColumnOwner } from './column.ts';
import { BLOCK_ROWS } from './layout.ts';
import { copyBytes, HEADER_BYTES, INLINE_BYTES, Strings } from './strings.ts';

/** Offset 0 is never handed out, so that it can end a free list. */
const HEAP_START = 4;
const MAX_EXACT_CLASS_BYTES = 128;
const MIN_COMPACTED_BYTES = 1 << 16;

/** Where `setMany` puts strings together, to write them in large pieces. */
const stagedHeaders = new Int32Array(4 * BLOCK_ROWS);
const stagedBytes = Buffer.allocUnsafeSlow(1 << 17);

/** Sizes go up in fours, and then in eight steps to each doubling. */
function allocationBytes(length: number): number {
  const step = length <= MAX_EXACT_CLASS_BYTES ? 4 : 1 << (28 - Math.clz32(length));
  return (length + step - 1) & -step;
}

/**
 * Strings that can be overwritten. Freed heap space is reused at once, since the write barrier keeps the old bytes
 * for any snapshot. It is kept in a list for each size; when more is free than used, the heap is compacted.
 */
export class StringArray {
  readonly strings: Strings;
  readonly headers: Segment;
  heap: Segment;
  owner: ColumnOwner;
  #capacity = 0;
  #heapEnd = HEAP_START;
  #freeBytes = 0;
  /** The first free piece of each size. A piece starts with the offset of the next. */
  readonly #freeLists = new Map<number, number>();

  constructor(owner: ColumnOwner, encoding: StringEncoding) {
    this.owner = owner;
    this.headers = new Segment(owner.memory);
    this.heap = new Segment(owner.memory);
    this.strings = new Strings(this.headers.int32, this.headers.bytes, this.heap.bytes, encoding);
  }

  reserve(count: number): void {
    this.headers.reserve(count * HEADER_BYTES);
    this.strings.words = this.headers.int32;
    this.strings.inline = this.headers.bytes;
    this.#capacity = count;
  }

  imitate(source: StringArray): void {
    this.headers.imitate(source.headers);
    this.heap.imitate(source.heap);
    this.owner.memory.whenAwake(() => {
      this.strings.words = this.headers.int32;
      this.strings.inline = this.headers.bytes;
      this.strings.heap = this.heap.bytes;
    });
    this.#capacity = source.#capacity;
    this.#heapEnd = source.#heapEnd;
    this.#freeBytes = source.#freeBytes;
    for (const [bytes, offset] of source.#freeLists) this.#freeLists.set(bytes, offset);
  }

  /** `source` must be another array. */
  set(index: number, source: Strings, sourceIndex: number): void {
    const length = source.length(sourceIndex);
    const from = sourceIndex << 2;
    let third = source.words[from + 2];
    if (length > INLINE_BYTES) {
      const offset = this.#allocate(allocationBytes(length));
      this.heap.touchRange(offset, length);
      copyBytes(source.heap, third >>> 0, length, this.heap.bytes, offset);
      third = offset;
    }
    this.clear(index);
    const words = this.headers.int32;
    const to = index << 2;
    words[to] = length;
    words[to + 1] = source.words[from + 1];
    words[to + 2] = third;
    words[to + 3] = source.words[from + 3];
  }

  /** Sets up to a block of strings that own no heap space to those that `picks` names. A negative pick is empty. */
  setMany(first: number, source: Strings, picks: Int32Array): void {
    let bytes = 0;
    for (let at = 0; at < picks.length; at++) {
      const length = picks[at] < 0 ? 0 : source.length(picks[at]);
      if (length > INLINE_BYTES) bytes += allocationBytes(length);
    }
    let offset = this.#extend(bytes);
    let staged = 0;
    const copier = new BulkCopier(source.heap, stagedBytes);
    const words = stagedHeaders;
    for (let at = 0; at < picks.length; at++) {
      const from = picks[at] << 2;
      const to = at << 2;
      for (let word = 0; word < 4; word++) words[to + word] = from < 0 ? 0 : source.words[from + word];
      const length = words[to];
      if (length <= INLINE_BYTES) continue;
      const start = words[to + 2] >>> 0;
      const size = allocationBytes(length);
      if (staged + size > stagedBytes.length) {
        this.heap.write(offset - staged, stagedBytes.subarray(0, staged));
        staged = 0;
      }
      if (size > stagedBytes.length) this.heap.write(offset, source.heap.subarray(start, start + length));
      else {
        copier.copy(start, length, staged);
        staged += size;
      }
      words[to + 2] = offset;
      offset += size;
    }
    this.heap.write(offset - staged, stagedBytes.subarray(0, staged));
    this.headers.write(first * HEADER_BYTES, words.subarray(0, 4 * picks.length));
  }

  /** Leaves a header that owns no heap space, and that may be overwritten without touching it again. */
  clear(index: number): void {
    this.headers.touch(index * HEADER_BYTES, HEADER_BYTES);
    const words = this.headers.int32;
    const header = index << 2;
    if (words[header] <= INLINE_BYTES) return;
    const bytes = allocationBytes(words[header]);
    const offset = words[header + 2] >>> 0;
    this.heap.touch(offset, 4);
    this.heap.int32[offset / 4] = this.#freeLists.get(bytes) ?? 0;
    this.#freeLists.set(bytes, offset);
    this.#freeBytes += bytes;
    words[header] = words[header + 1] = words[header + 2] = words[header + 3] = 0;
  }

  /** Compacts the heap if most of it is free. */
  trim(): void {
    if (this.#freeBytes > MIN_COMPACTED_BYTES && this.#freeBytes > Math.max(this.#heapEnd / 2, this.#capacity)) {
      this.owner.memory.beyondLimit(() => this.#compact());
    }
  }

  free(): void {
    this.headers.free();
    this.heap.free();
  }

  #allocate(bytes: number): number {
    const reused = this.#freeBytes === 0 ? 0 : (this.#freeLists.get(bytes) ?? 0);
    if (reused !== 0) {
      this.#freeLists.set(bytes, this.heap.int32[reused / 4] >>> 0);
      this.#freeBytes -= bytes;
      return reused;
    }
    return this.#extend(bytes);
  }

  #extend(bytes: number): number {
    if (this.#heapEnd + bytes > this.heap.reservedBytes) {
      this.trim();
      this.heap.reserve(this.#heapEnd + bytes);
      this.strings.heap = this.heap.bytes;
    }
    const offset = this.#heapEnd;
    this.#heapEnd += bytes;
    return offset;
  }

  #compact(): void {
    this.owner.beforeChange();
    const heap = new Segment(this.owner.memory);
    heap.reserve(this.#heapEnd - this.#freeBytes);
    heap.touchRange(0, this.#heapEnd - this.#freeBytes);
    const words = this.headers.int32;
    let end = HEAP_START;
    for (let index = 0; index < this.#capacity; index++) {
      const length = words[index << 2];
      if (length <= INLINE_BYTES) continue;
      copyBytes(this.heap.bytes, this.strings.start(index), length, heap.bytes, end);
      this.headers.touch(index * HEADER_BYTES, HEADER_BYTES);
      words[(index << 2) + 2] = end;
      end += allocationBytes(length);
    }
    const old = this.heap;
    this.heap = heap;
    this.strings.heap = heap.bytes;
    this.#heapEnd = end;
    this.#freeBytes = 0;
    this.#freeLists.clear();
    // Last, because it may need memory for a snapshot, and the headers already point into the new heap.
    old.free();
  }
}
