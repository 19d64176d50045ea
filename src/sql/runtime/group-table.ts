import { bitsFor } from '../../values/hashing.ts';
import type { Lane, Pipeline, Source } from './lane.ts';
import { FIRST_FREE_WORD, Store } from './store.ts';

/** In a tuple's first word, once it has been merged into another. */
export const MERGED = -1;

/** Adds `from` to `into` if they are the same group, and returns whether they were. */
export type Merge = (lane: Lane, into: number, from: number) => boolean;

/** While a dense table is merged: the address of each slot's first tuple. */
const FIRSTS = FIRST_FREE_WORD;
/** A dense table is merged in stripes of slots, so that no two lanes write to one cache line. */
const STRIPE_BITS = 8;
const INITIAL_BITS = 6;
const MIN_PARALLEL_GROUPS = 1 << 13;

/**
 * The groups of an aggregation. Each lane finds and updates groups in a table of its own, and `merge` then folds
 * together those that several have met. A tuple starts with the next in its chain, and its hash.
 *
 * A *dense* table, for keys with few possible values, has a slot for each and no chains. The slot stands in for the hash.
 */
export class GroupTable extends Store {
  /** The chain for a hash starts at `directory + (hash >>> shift)`. Both change as the table grows. */
  directory = 0;
  shift = 32 - INITIAL_BITS;
  readonly #denseSlots: number;
  #groupsUntilGrowth = 2 ** (INITIAL_BITS - 1);
  /** The first of this lane's runs whose groups are in the directory. */
  #firstRun = 0;

  /** `denseSlots` is 0 for a hashed table. */
  constructor(lane: Lane, shared: number, width: number, denseSlots: number) {
    super(lane, shared, width);
    this.#denseSlots = denseSlots;
  }

  addDense(slot: number): number {
    const { ints } = this.lane.arena;
    const group = this.add();
    ints[group] = 0;
    ints[group + 1] = slot;
    ints[this.directory + slot] = group;
    return group;
  }

  addHashed(hash: number): number {
    if (this.#groupsUntilGrowth-- === 0) this.#grow();
    const { ints } = this.lane.arena;
    const group = this.add();
    const slot = this.directory + (hash >>> this.shift);
    ints[group] = ints[slot];
    ints[group + 1] = hash;
    ints[slot] = group;
    return group;
  }

  /** Where no two tasks share a group, each starts on an empty directory, and there is nothing to merge. */
  fillFromPartitions(source: Source, pipeline: Pipeline): void {
    this.fill(source, (lane, task) => {
      const slots = 2 ** (32 - this.shift);
      lane.arena.ints.fill(0, this.directory, this.directory + slots);
      this.#groupsUntilGrowth = slots / 2;
      this.#firstRun = this.ownRuns.length;
      pipeline(lane, task);
    });
  }

  /** The step that follows `fill`. A group's first tuple survives, so groups stay in the order of their first rows. */
  merge(merge: Merge): void {
    if (this.writingLanes < 2) return;
    const { count, lane } = this;
    const partitions = count < MIN_PARALLEL_GROUPS ? 1 : 2 ** bitsFor(lane.laneCount);
    if (this.#denseSlots === 0) {
      lane.parallel(partitions, (partition) => this.#mergePartition(partition, partitions - 1, merge));
      return;
    }
    lane.once(() => {
      lane.arena.ints[this.shared + FIRSTS] = lane.arena.allocateZeroed(this.#denseSlots);
    });
    lane.parallel(partitions, (partition) => this.#mergeDense(partition, partitions - 1, merge));
  }

  /** Only a lane that gets a task needs a directory. */
  protected override runTask(pipeline: Pipeline, task: number): void {
    this.directory ||= this.lane.arena.allocateZeroed(this.#denseSlots || 2 ** INITIAL_BITS);
    super.runTask(pipeline, task);
  }

  /** By slot, so that keys that come in order are merged in order too. */
  #mergeDense(partition: number, partitionMask: number, merge: Merge): void {
    const { lane, width } = this;
    const { ints } = lane.arena;
    const firsts = ints[this.shared + FIRSTS];
    for (const { begin, end } of this.runs) {
      lane.spend(0);
      let touched = 0;
      for (let tuple = begin; tuple < end; tuple += width) {
        const slot = ints[tuple + 1];
        if (((slot >>> STRIPE_BITS) & partitionMask) === partition) touched |= ints[ints[firsts + slot]];
      }
      this.touched = touched & 1;
      for (let tuple = begin; tuple < end; tuple += width) {
        const slot = ints[tuple + 1];
        if (((slot >>> STRIPE_BITS) & partitionMask) !== partition) continue;
        if (ints[firsts + slot] === 0) ints[firsts + slot] = tuple;
        else if (merge(lane, ints[firsts + slot], tuple)) ints[tuple] = MERGED;
      }
    }
  }

  #mergePartition(partition: number, partitionMask: number, merge: Merge): void {
    const { lane, width, runs } = this;
    const { ints } = lane.arena;
    let count = 0;
    for (const { begin, end } of runs) {
      for (let tuple = begin; tuple < end; tuple += width)
        count += Number((ints[tuple + 1] & partitionMask) === partition);
    }
    // Open addressing: chains would have lanes writing to neighbouring tuples.
    const bits = bitsFor(count * 1.5 + 1);
    const lastSlot = 2 ** bits - 1;
    const slots = lane.arena.allocateZeroed(lastSlot + 1);
    for (const { begin, end } of runs) {
      lane.spend(0);
      let touched = 0;
      for (let tuple = begin; tuple < end; tuple += width) {
        const hash = ints[tuple + 1];
        if ((hash & partitionMask) === partition) touched |= ints[ints[slots + (hash >>> (32 - bits))]];
      }
      this.touched = touched & 1;
      for (let tuple = begin; tuple < end; tuple += width) {
        const hash = ints[tuple + 1];
        if ((hash & partitionMask) !== partition) continue;
        let slot = hash >>> (32 - bits);
        let first = ints[slots + slot];
        while (first !== 0 && !(ints[first + 1] === hash && merge(lane, first, tuple))) {
          slot = (slot + 1) & lastSlot;
          first = ints[slots + slot];
        }
        if (first === 0) ints[slots + slot] = tuple;
        else ints[tuple] = MERGED;
      }
    }
  }

  #grow(): void {
    this.publish();
    const { ints } = this.lane.arena;
    const { width } = this;
    const groups = 2 ** (31 - this.shift);
    const shift = this.shift - 2;
    const directory = this.lane.arena.allocateZeroed(2 ** (32 - shift));
    for (const { begin, end } of this.ownRuns.slice(this.#firstRun)) {
      for (let group = begin; group < end; group += width) {
        const slot = directory + (ints[group + 1] >>> shift);
        ints[group] = ints[slot];
        ints[slot] = group;
      }
    }
    this.directory = directory;
    this.shift = shift;
    this.#groupsUntilGrowth = 3 * groups - 1;
  }
}
