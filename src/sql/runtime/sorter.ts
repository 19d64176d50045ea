import type { Exact } from '../../values/exact.ts';
import { checkRowCount } from '../functions/row-counts.ts';
import type { Lane, Pipeline } from './lane.ts';
import { type Ordering, RadixSort, SORT_WORDS_PER_TUPLE } from './radix-sort.ts';
import { FIRST_FREE_WORD, Store } from './store.ts';

const ORDER = FIRST_FREE_WORD;
const ROWS_FOUND = ORDER + 1;
const LAST_TASK_FOUND = ORDER + 2;
const EDGES = ORDER + 3;

const TASK_TUPLES = 2048;
/** A large sort starts with a split into buckets, which fit the cache better and which the lanes share out. */
const MIN_SPLIT_TUPLES = 1 << 14;
const BUCKET_BITS = 8;
/** With a LIMIT above this, sorting everything is no slower than keeping a heap. */
const MAX_HEAP_TUPLES = 1 << 16;

/**
 * ORDER BY, LIMIT and OFFSET, alone or together. It sorts the tuples' addresses. With a limit, each lane keeps only
 * its best tuples, in a heap; with a limit and no order, it stops the scan early.
 */
export class Sorter extends Store {
  /** The rows up to the end of the limit. */
  readonly wanted: number;
  /** Once the heap is full, the tuple that a new row has to beat, and then overwrites. */
  worst = 0;
  /** Counts the rows that arrive. It restarts with each task when there is a limit and no order. */
  taskRows = 0;
  readonly #offset: number;
  readonly #ordering: Ordering | undefined;
  readonly #heap: number[] = [];
  #order = 0;
  #resultCount = 0;
  /** While it is read in pieces: where the addresses end. */
  #orderEnd: number | undefined;

  constructor(
    lane: Lane,
    shared: number,
    width: number,
    limit: Exact | null,
    offset: Exact | null,
    ordering?: Ordering,
  ) {
    super(lane, shared, width);
    this.#offset = Number(checkRowCount(offset ?? 0, 'OFFSET'));
    const count = Number(checkRowCount(limit ?? Infinity, 'LIMIT'));
    this.wanted = count === 0 ? 0 : this.#offset + count;
    this.#ordering = ordering;
  }

  override get taskCount(): number {
    return Math.max(1, Math.ceil(this.#resultCount / TASK_TUPLES));
  }

  /** Where the addresses of a task's tuples start. They end where the next task's start. */
  addressesOf(task: number): number {
    return this.#order + Math.min(task * TASK_TUPLES, this.#resultCount);
  }

  override nextPiece(tuples: number): boolean {
    if (this.#orderEnd === undefined) this.#orderEnd = this.#order + this.#resultCount;
    else this.#order += this.#resultCount;
    this.#resultCount = Math.min(tuples, TASK_TUPLES, this.#orderEnd - this.#order);
    return this.#order + this.#resultCount < this.#orderEnd;
  }

  /** Takes a complete tuple: one from `add`, or `worst` written anew. */
  offer(tuple: number): void {
    if (this.wanted > MAX_HEAP_TUPLES) return;
    const heap = this.#heap;
    if (tuple === this.worst) this.#siftDown(0);
    else {
      if (heap.push(tuple) < this.wanted) return;
      for (let parent = (heap.length >> 1) - 1; parent >= 0; parent--) this.#siftDown(parent);
    }
    this.worst = heap[0];
  }

  /** The steps that follow `fill`. */
  sort(): void {
    const { lane, shared, width, count } = this;
    const { ints } = lane.arena;
    const ordering = this.#ordering;
    const isSplit = count >= MIN_SPLIT_TUPLES && ordering !== undefined && ordering.keys.length > 0;
    lane.once(() => {
      const addresses = lane.arena.allocate(ordering === undefined ? count : SORT_WORDS_PER_TUPLE * count);
      let next = addresses;
      for (const { begin, end } of this.runs) {
        lane.spend(0);
        for (let tuple = begin; tuple < end; tuple += width) ints[next++] = tuple;
      }
      ints[shared + ORDER] = addresses;
      if (isSplit) ints[shared + EDGES] = lane.arena.allocate(2 ** BUCKET_BITS + 1);
      if (ordering === undefined || count < 2) return;
      const sort = new RadixSort(lane, ordering, addresses, count);
      if (isSplit) sort.split(BUCKET_BITS, ints[shared + EDGES]);
      else sort.sort();
    });
    const sorted = ints[shared + ORDER];
    if (isSplit) {
      const sort = new RadixSort(lane, ordering, sorted, count);
      lane.parallel(2 ** BUCKET_BITS, (bucket) => sort.sortBucket(ints[shared + EDGES] + bucket));
    }
    this.#resultCount = Math.max(0, Math.min(count, this.wanted) - this.#offset);
    this.#order = sorted + Math.min(this.#offset, count);
  }

  protected override runTask(pipeline: Pipeline, task: number): void {
    if (this.wanted === 0) return;
    if (this.#ordering !== undefined || this.wanted === Infinity) {
      super.runTask(pipeline, task);
      return;
    }
    // The rows found so far must all come before this task's for it to be left out.
    const { ints } = this.lane.arena;
    const [found, last] = [this.shared + ROWS_FOUND, this.shared + LAST_TASK_FOUND];
    if (Atomics.load(ints, found) >= this.wanted && Atomics.load(ints, last) < task) return;
    this.taskRows = 0;
    super.runTask(pipeline, task);
    for (let known = Atomics.load(ints, last); known < task; ) known = Atomics.compareExchange(ints, last, known, task);
    Atomics.add(ints, found, this.taskRows);
  }

  #siftDown(start: number): void {
    const heap = this.#heap;
    const { compare } = this.#ordering as Ordering;
    const tuple = heap[start];
    let at = start;
    for (let child = 2 * at + 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && compare(this.lane, heap[child + 1], heap[child]) > 0) child++;
      if (compare(this.lane, heap[child], tuple) < 0) break;
      heap[at] = heap[child];
    }
    heap[at] = tuple;
  }
}
