import type { StringEncoding } from '../values/types.ts';
import type { ColumnOwner } from './column.ts';
import { StringArray } from './string-array.ts';
import { StringProbe, type Strings } from './strings.ts';

/** Codes stay within 16 bits. */
export const MAX_CODE = 2 ** 15 - 1;
const MAX_CACHED_LENGTH = 64;
export const NULL_CODE = 0;
export const DICTIONARY_FULL = -1;

/** The distinct strings of a column, each with a code for as long as some row holds it. */
export class Dictionary {
  readonly entries: StringArray;
  /** One more than the highest code ever given out. */
  size = 1;
  /** How often a code has been freed. While this stays the same, no code changes its meaning. */
  frees = 0;
  owner: ColumnOwner;
  /** Chains of codes by hash. Free codes are chained too, from `#firstFree`. */
  #buckets = new Uint16Array(8);
  #next = new Uint16Array(8);
  #uses = new Int32Array(8);
  #firstFree = NULL_CODE;
  #decoded: (string | undefined)[] = [undefined];

  constructor(owner: ColumnOwner, encoding: StringEncoding) {
    this.owner = owner;
    this.entries = new StringArray(owner, encoding);
    this.entries.reserve(this.#next.length);
    this.entries.set(NULL_CODE, new StringProbe(encoding).load(null), 0);
  }

  imitate(source: Dictionary): void {
    this.entries.imitate(source.entries);
    this.size = source.size;
    this.#buckets = source.#buckets.slice();
    this.#next = source.#next.slice();
    this.#uses = source.#uses.slice();
    this.#firstFree = source.#firstFree;
    this.#decoded = source.#decoded.slice();
  }

  decode(code: number): string {
    const cached = this.#decoded[code];
    if (cached !== undefined) return cached;
    const text = this.entries.strings.get(code);
    if (text.length <= MAX_CACHED_LENGTH) this.#decoded[code] = text;
    return text;
  }

  /** The string's code, to be released when its row lets go of it; or `DICTIONARY_FULL`. */
  acquire(source: Strings, index: number): number {
    const hash = source.hash(index);
    const { strings } = this.entries;
    let code = this.#buckets[hash & (this.#buckets.length - 1)];
    while (code !== NULL_CODE && !strings.equals(code, source, index)) code = this.#next[code];
    if (code === NULL_CODE) return this.#add(source, index);
    this.#uses[code]++;
    return code;
  }

  /** Acquires a code that is held already, or that of NULL, whose count means nothing. */
  retain(code: number, times = 1): void {
    this.#uses[code] += times;
  }

  release(code: number): void {
    if (code === NULL_CODE || --this.#uses[code] > 0) return;
    this.frees++;
    const next = this.#next;
    const bucket = this.entries.strings.hash(code) & (this.#buckets.length - 1);
    let previous = this.#buckets[bucket];
    if (previous === code) this.#buckets[bucket] = next[code];
    else {
      while (next[previous] !== code) previous = next[previous];
      next[previous] = next[code];
    }
    next[code] = this.#firstFree;
    this.#firstFree = code;
    this.#decoded[code] = undefined;
    this.entries.set(code, this.entries.strings, NULL_CODE);
  }

  #add(source: Strings, index: number): number {
    if (this.#firstFree === NULL_CODE) {
      if (this.size > MAX_CODE) return DICTIONARY_FULL;
      this.owner.beforeChange();
      if (this.size === this.#next.length) this.#grow();
      this.#firstFree = this.size++;
      this.#decoded.push(undefined);
    }
    const code = this.#firstFree;
    this.entries.set(code, source, index);
    this.#firstFree = this.#next[code];
    this.#uses[code] = 1;
    this.#link(code);
    return code;
  }

  #link(code: number): void {
    const bucket = this.entries.strings.hash(code) & (this.#buckets.length - 1);
    this.#next[code] = this.#buckets[bucket];
    this.#buckets[bucket] = code;
  }

  /** Every code is in use. */
  #grow(): void {
    const capacity = this.size * 2;
    this.entries.reserve(capacity);
    const uses = new Int32Array(capacity);
    uses.set(this.#uses);
    this.#uses = uses;
    this.#buckets = new Uint16Array(capacity);
    this.#next = new Uint16Array(capacity);
    for (let code = 1; code < this.size; code++) this.#link(code);
  }
}
