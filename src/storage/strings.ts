/**
 * Strings as 16-byte headers over a heap, after Umbra. A header is four 32-bit words:
 *
 * | Length         | Word 0 | Word 1      | Word 2      | Word 3 |
 * | -------------- | ------ | ----------- | ----------- | ------ |
 * | up to 12 bytes | length | the bytes, padded with zeros       |
 * | longer         | length | first bytes | heap offset | hash   |
 * | NULL           | -1     | 0           | 0           | 0      |
 *
 * So most comparisons, and all hashing, never leave the header. Zeroed memory reads as empty strings.
 */

import { MAX_SHORT_BYTES, readShortAscii } from '../values/ascii.ts';
import type { StringEncoding } from '../values/types.ts';

export const HEADER_BYTES = 16;
export const INLINE_BYTES = 12;
export const NULL_LENGTH = -1;

/** Below this length a loop in JavaScript is quicker than a call into Node. */
const LOOP_BYTES = 48;

export function mixHash(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

export function copyBytes(source: Buffer, start: number, length: number, target: Buffer, offset: number): void {
  if (length > LOOP_BYTES) source.copy(target, offset, start, start + length);
  else for (let index = 0; index < length; index++) target[offset + index] = source[start + index];
}

/** Reads an array of strings, wherever its bytes are. */
export class Strings {
  words: Int32Array;
  /** The headers again, as bytes. */
  inline: Buffer;
  heap: Buffer;
  readonly encoding: StringEncoding;

  constructor(words: Int32Array, inline: Buffer, heap: Buffer, encoding: StringEncoding) {
    this.words = words;
    this.inline = inline;
    this.heap = heap;
    this.encoding = encoding;
  }

  static over(headers: ArrayBufferLike, heap: ArrayBufferLike, encoding: StringEncoding): Strings {
    return new Strings(new Int32Array(headers), Buffer.from(headers), Buffer.from(heap), encoding);
  }

  /** In bytes, or `NULL_LENGTH`. */
  length(index: number): number {
    return this.words[index << 2];
  }

  /** The buffer that holds the string's bytes, from `start` on. */
  bytes(index: number): Buffer {
    return this.words[index << 2] > INLINE_BYTES ? this.heap : this.inline;
  }

  start(index: number): number {
    const header = index << 2;
    return this.words[header] > INLINE_BYTES ? this.words[header + 2] >>> 0 : index * HEADER_BYTES + 4;
  }

  /** The string must not be NULL. */
  get(index: number): string {
    const start = this.start(index);
    const length = this.length(index);
    const bytes = this.bytes(index);
    const short = length >>> 0 <= MAX_SHORT_BYTES ? readShortAscii(bytes, start, length) : undefined;
    return short ?? bytes.toString(this.encoding, start, start + length);
  }

  /** As `Column.peek`, at both ends. A branch on the length would have to wait for it whenever it was guessed wrong. */
  peek(index: number): number {
    const { words, heap } = this;
    const length = words[index << 2];
    const isLong = (INLINE_BYTES - length) >> 31;
    const start = words[(index << 2) + 2] & isLong;
    return heap[start >>> 0] ^ heap[((start + length - 1) & isLong) >>> 0];
  }

  hash(index: number): number {
    const words = this.words;
    const header = index << 2;
    if (words[header] > INLINE_BYTES) return words[header + 3];
    return mixHash(mixHash(mixHash(words[header], words[header + 1]), words[header + 2]), words[header + 3]);
  }

  equals(index: number, other: Strings, otherIndex: number): boolean {
    const left = this.words;
    const right = other.words;
    const a = index << 2;
    const b = otherIndex << 2;
    if (left[a] !== right[b] || left[a + 1] !== right[b + 1] || left[a + 3] !== right[b + 3]) return false;
    return left[a] > INLINE_BYTES ? this.compare(index, other, otherIndex) === 0 : left[a + 2] === right[b + 2];
  }

  /** By bytes, which for UTF-8 is by code point. */
  compare(index: number, other: Strings, otherIndex: number): number {
    const left = this.bytes(index);
    const right = other.bytes(otherIndex);
    const leftStart = this.start(index);
    const rightStart = other.start(otherIndex);
    const shared = Math.min(this.length(index), other.length(otherIndex));
    for (let offset = 0; offset < shared; offset++) {
      const difference = left[leftStart + offset] - right[rightStart + offset];
      if (difference !== 0) return difference;
    }
    return this.length(index) - other.length(otherIndex);
  }
}

const PROBE_HEAP_BYTES = 256;
const MAX_KEPT_HEAP_BYTES = 1 << 16;

/** One string, at index 0 of `strings`: the way in for text that is to be stored or compared. */
export class StringProbe {
  readonly strings: Strings;
  #scratch: Buffer;

  constructor(encoding: StringEncoding) {
    this.strings = Strings.over(new ArrayBuffer(HEADER_BYTES), new ArrayBuffer(PROBE_HEAP_BYTES), encoding);
    this.#scratch = this.strings.heap;
  }

  load(text: string | null): Strings {
    if (text === null) return this.loadBytes(this.#scratch, 0, NULL_LENGTH);
    if (text.length <= LOOP_BYTES) {
      const scratch = this.#scratch;
      let bits = 0;
      for (let index = 0; index < text.length; index++) {
        const code = text.charCodeAt(index);
        scratch[index] = code;
        bits |= code;
      }
      if (bits < 0x80) return this.loadBytes(scratch, 0, text.length);
    }
    const { encoding } = this.strings;
    if (text.length * 3 > this.#scratch.length || this.#scratch.length > MAX_KEPT_HEAP_BYTES) {
      this.#resize(Buffer.byteLength(text, encoding));
    }
    return this.loadBytes(this.#scratch, 0, this.#scratch.write(text, encoding));
  }

  /** The bytes must be valid in the probe's encoding. They are not copied, and so must not change while it is used. */
  loadBytes(source: Buffer, start: number, length: number): Strings {
    const { strings } = this;
    strings.heap = length > INLINE_BYTES ? source : this.#scratch;
    writeHeader(strings, 0, source, start, length);
    return strings;
  }

  /** A buffer of at least this size, to be filled and given to `loadBytes`. */
  room(bytes: number): Buffer {
    this.#resize(bytes);
    return this.#scratch;
  }

  #resize(bytes: number): void {
    const { length } = this.#scratch;
    if (bytes > length || (length > MAX_KEPT_HEAP_BYTES && bytes < length / 4)) {
      this.#scratch = Buffer.from(new ArrayBuffer(Math.max(bytes, PROBE_HEAP_BYTES)));
    }
  }
}

/** Makes a header for bytes that stay where they are: if the string is long, `source` has to be the heap. */
export function writeHeader(
  { words, inline }: Strings,
  index: number,
  source: Buffer,
  start: number,
  length: number,
): void {
  const header = index << 2;
  words[header] = length;
  if (length > INLINE_BYTES) {
    words[header + 1] = wordAt(source, start);
    words[header + 2] = start;
    words[header + 3] = hashBytes(source, start, length);
    return;
  }
  words[header + 1] = 0;
  words[header + 2] = 0;
  words[header + 3] = 0;
  for (let offset = 0; offset < length; offset++) inline[index * HEADER_BYTES + 4 + offset] = source[start + offset];
}

function wordAt(bytes: Buffer, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Takes four bytes at a time, and the last four once more for the rest. `length` is at least 4. */
function hashBytes(bytes: Buffer, start: number, length: number): number {
  let hash = length;
  const last = start + length - 4;
  for (let at = start; at < last; at += 4) hash = mixHash(hash, wordAt(bytes, at));
  return mixHash(hash, wordAt(bytes, last));
}
