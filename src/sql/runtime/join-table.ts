import { bitsFor, SPREAD } from '../../values/hashing.ts';
import type { Pipeline, Source } from './lane.ts';
import { FIRST_FREE_WORD, type Run, Store } from './store.ts';

/** In the first word of a tuple that is kept, but that nothing can match. */
export const UNLINKED = -1;

const DIRECTORY = FIRST_FREE_WORD;
const MIN_KEY = DIRECTORY + 1;
const MAX_KEY = DIRECTORY + 2;

/** Keys are used as they are if that takes no more slots than this for each tuple, or few altogether. */
const MAX_DENSE_SLOTS_PER_TUPLE = 32;
const ALWAYS_DENSE_SLOTS = 1024;
const MIN_PARALLEL_TUPLES = 1 << 16;

/**
 * The build side of a hash join. A tuple starts with the next in its chain, and a 32-bit digest of its key. The chain
 * for a digest in `[minKey, maxKey]` starts at `directory + (imul(digest - minKey, multiplier) >>> shift)`. That one
 * formula is both a hash and, with a multiplier of 1, a direct index.
 */
export class JoinTable extends Store {
  directory = 0;
  minKey = 0;
  maxKey = -1;
  multiplier = 1;
  shift = 0;

  /** The steps that follow `fill`. The keys of a partition lie together only in a table that is hashed. */
  build(isPartitioned: boolean): void {
    const { lane, shared, runs, count } = this;
    const { ints } = lane.arena;
    const isParallel = lane.laneCount > 1 && count >= MIN_PARALLEL_TUPLES;
    lane.once(() => {
      [this.minKey, this.maxKey] = this.rangeOf(1);
      ints[shared + MIN_KEY] = this.minKey;
      ints[shared + MAX_KEY] = this.maxKey;
      this.directory = lane.arena.allocateZeroed(this.#chooseSlots(count, isPartitioned));
      ints[shared + DIRECTORY] = this.directory;
      // Backward, so that each chain is in the order of its rows.
      if (!isParallel) for (let index = runs.length - 1; index >= 0; index--) this.#link(runs[index], false);
    });
    this.directory = ints[shared + DIRECTORY];
    this.minKey = ints[shared + MIN_KEY];
    this.maxKey = ints[shared + MAX_KEY];
    this.#chooseSlots(count, isPartitioned);
    if (isParallel) lane.parallel(runs.length, (task) => this.#link(runs[task], true));
  }

  /** The lowest and the highest value in one word of the tuples that can match. */
  rangeOf(word: number): [number, number] {
    const { ints } = this.lane.arena;
    const { width } = this;
    let min = 2 ** 31 - 1;
    let max = -(2 ** 31);
    for (const { begin, end } of this.runs) {
      this.lane.spend(0);
      for (let tuple = begin; tuple < end; tuple += width) {
        if (ints[tuple] === UNLINKED) continue;
        const key = ints[tuple + word];
        if (key < min) min = key;
        if (key > max) max = key;
      }
    }
    return [min, max];
  }

  /** A step that leaves nothing but its marks on the tuples. */
  mark(source: Source, pipeline: Pipeline): void {
    this.lane.parallel(source.taskCount, (task) => pipeline(this.lane, task));
  }

  #chooseSlots(count: number, isPartitioned: boolean): number {
    const span = Math.max(this.maxKey - this.minKey + 1, 1);
    const isDense = span <= Math.max(count * MAX_DENSE_SLOTS_PER_TUPLE, ALWAYS_DENSE_SLOTS) && span < 2 ** 27;
    if (isDense && !isPartitioned) return span;
    const bits = bitsFor(count * 2);
    this.multiplier = SPREAD;
    this.shift = 32 - bits;
    return 2 ** bits;
  }

  #link({ begin, end }: Run, isContended: boolean): void {
    this.lane.spend(0);
    const { ints } = this.lane.arena;
    const { directory, minKey, multiplier, shift, width } = this;
    let touched = 0;
    // An atomic exchange waits for its cache line before the next can start.
    for (let tuple = begin; isContended && tuple < end; tuple += width) {
      if (ints[tuple] !== UNLINKED)
        touched |= ints[directory + (Math.imul(ints[tuple + 1] - minKey, multiplier) >>> shift)];
    }
    this.touched = touched & 1;
    for (let tuple = end - width; tuple >= begin; tuple -= width) {
      if (ints[tuple] === UNLINKED) continue;
      const slot = directory + (Math.imul(ints[tuple + 1] - minKey, multiplier) >>> shift);
      if (isContended) ints[tuple] = Atomics.exchange(ints, slot, tuple);
      else {
        ints[tuple] = ints[slot];
        ints[slot] = tuple;
      }
    }
  }
}
