import type { Lane, Pipeline, Source } from './lane.ts';

/** Tuples that lie one after another, and came from one task. */
export interface Run {
  readonly task: number;
  readonly begin: number;
  end: number;
}

/** The shared words of a store. An operator that is built on one has the rest, up to `SHARED_WORDS`. */
const FIRST_RUN = 0;
const WRITING_LANES = 1;
export const FIRST_FREE_WORD = 2;
export const SHARED_WORDS = 8;

const FIRST_SLAB_TUPLES = 8;
const MAX_SLAB_TUPLES = 2048;

/**
 * Tuples of one width, written by all lanes in one step and read in later ones. A lane publishes what it writes as
 * runs, in a shared list. Sorted by task, those give the order in which a single thread would have written them.
 */
export class Store implements Source {
  protected readonly lane: Lane;
  /** The address of the shared words. */
  protected readonly shared: number;
  readonly width: number;
  protected readonly ownRuns: Run[] = [];
  /** A loop that reads ahead, so that the cache misses of a run overlap, leaves a result here. Or it would be left out. */
  protected touched = 0;
  #begin = 0;
  #next = 0;
  #end = 0;
  #lastRun = 0;
  #slabTuples = FIRST_SLAB_TUPLES;
  #runs: Run[] | undefined;
  /** The tasks of earlier fills. */
  #earlierTasks = 0;
  /** While it is read in pieces: the runs that are left, last first. */
  #unread: Run[] | undefined;

  constructor(lane: Lane, shared: number, width: number) {
    this.lane = lane;
    this.shared = shared;
    this.width = width;
  }

  /** Everyone's runs, in order. There is at least one, which may be empty. */
  get runs(): readonly Run[] {
    if (this.#runs !== undefined) return this.#runs;
    const { ints } = this.lane.arena;
    const runs: Run[] = [];
    for (let run = ints[this.shared + FIRST_RUN]; run !== 0; run = ints[run]) {
      runs.push({ task: ints[run + 1], begin: ints[run + 2], end: ints[run + 3] });
    }
    if (runs.length === 0) runs.push({ task: 0, begin: 0, end: 0 });
    // The list is newest first, and the sort is stable.
    this.#runs = runs.length === 1 ? runs : runs.reverse().sort((a, b) => a.task - b.task);
    return this.#runs;
  }

  get taskCount(): number {
    return this.runs.length;
  }

  get count(): number {
    return this.runs.reduce((words, { begin, end }) => words + end - begin, 0) / this.width;
  }

  protected get writingLanes(): number {
    return this.lane.arena.ints[this.shared + WRITING_LANES];
  }

  /** Makes task 0 the next few tuples, for a reader that goes at its own pace. Returns whether more follow. */
  nextPiece(tuples: number): boolean {
    this.#unread ??= this.runs.toReversed();
    const run = this.#unread.pop() as Run;
    const end = Math.min(run.end, run.begin + tuples * this.width);
    if (end < run.end) this.#unread.push({ task: run.task, begin: end, end: run.end });
    this.#runs = [{ task: 0, begin: run.begin, end }];
    return this.#unread.length > 0;
  }

  /** The address of a new tuple. */
  add(): number {
    if (this.#next === this.#end) this.#takeSlab();
    const tuple = this.#next;
    this.#next = tuple + this.width;
    return tuple;
  }

  /** A step that writes tuples. There may be several, and the later ones' tuples come later. */
  fill(source: Source, pipeline: Pipeline): void {
    this.lane.parallel(source.taskCount, (task) => this.runTask(pipeline, task));
    this.#earlierTasks += source.taskCount;
  }

  protected get task(): number {
    return this.#earlierTasks + this.lane.task;
  }

  protected runTask(pipeline: Pipeline, task: number): void {
    pipeline(this.lane, task);
    this.publish();
  }

  protected publish(): void {
    if (this.#next === this.#begin) return;
    const { task } = this;
    const { arena } = this.lane;
    const { ints } = arena;
    const last = this.ownRuns.at(-1);
    if (last?.task === task && last.end === this.#begin && this.#next - last.begin <= MAX_SLAB_TUPLES * this.width) {
      last.end = this.#next;
      ints[this.#lastRun + 3] = this.#next;
      this.#begin = this.#next;
      return;
    }
    const run = arena.allocate(4);
    this.#lastRun = run;
    ints[run + 1] = task;
    ints[run + 2] = this.#begin;
    ints[run + 3] = this.#next;
    ints[run] = Atomics.exchange(ints, this.shared + FIRST_RUN, run);
    if (this.ownRuns.length === 0) Atomics.add(ints, this.shared + WRITING_LANES, 1);
    this.ownRuns.push({ task, begin: this.#begin, end: this.#next });
    this.#begin = this.#next;
  }

  #takeSlab(): void {
    this.publish();
    const words = this.#slabTuples * this.width;
    this.#begin = this.lane.arena.allocate(words);
    this.#next = this.#begin;
    this.#end = this.#begin + words;
    this.#slabTuples = Math.min(this.#slabTuples * 4, MAX_SLAB_TUPLES);
  }
}
