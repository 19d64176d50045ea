import { BLOCK_ROWS } from '../../storage/layout.ts';
import type { Lane, Pipeline } from './lane.ts';
import { Store } from './store.ts';

const CACHE_LINE_WORDS = 16;

/**
 * Rows, sorted into partitions. A lane gathers a *batch* of rows while they are in the cache, and writes it out in the
 * order of the partitions. So a partition is one *piece* of each batch, and keeps the order of its rows.
 *
 * The store's own tuples are the batches: each has the addresses at which its pieces begin, and at which the last ends.
 */
export class Partitions extends Store {
  /** The current piece. */
  begin = 0;
  end = 0;
  readonly #rowWidth: number;
  readonly #partitionCount: number;
  readonly #isDivisible: boolean;
  readonly #partitionOfRow = new Uint8Array(BLOCK_ROWS);
  readonly #places: Int32Array;
  #gathered = 0;
  #gatheredRows = 0;
  #batches: Int32Array | undefined;
  #partition = 0;
  #nextBatch = 0;
  #endBatch = 0;

  /** If it `isDivisible`, several tasks may each read some of a partition. Otherwise a task reads a whole one. */
  constructor(lane: Lane, shared: number, rowWidth: number, bits: number, isDivisible: boolean) {
    super(lane, shared, 2 ** bits + 2);
    this.#rowWidth = rowWidth;
    this.#partitionCount = 2 ** bits;
    this.#isDivisible = isDivisible;
    this.#places = new Int32Array(2 ** bits);
  }

  override get taskCount(): number {
    return this.#partitionCount * this.#tasksPerPartition;
  }

  /** The address at which to write a row. */
  addRow(partition: number): number {
    if (this.#gatheredRows === BLOCK_ROWS) this.#writeBatch();
    this.#partitionOfRow[this.#gatheredRows] = partition;
    this.#places[partition] += this.#rowWidth;
    return this.#gathered + this.#gatheredRows++ * this.#rowWidth;
  }

  startReading(task: number): void {
    const { length } = this.#allBatches;
    const tasks = this.#tasksPerPartition;
    this.#partition = Math.floor(task / tasks);
    this.#nextBatch = (task % tasks) * this.#partitionCount;
    this.#endBatch = this.#isDivisible ? Math.min(this.#nextBatch + this.#partitionCount, length) : length;
  }

  /** Moves `begin` and `end` to the task's next piece, if it has one. */
  advance(): boolean {
    if (this.#nextBatch === this.#endBatch) return false;
    if (this.#nextBatch % this.#partitionCount === 0) this.#readAhead();
    const edge = this.#allBatches[this.#nextBatch++] + this.#partition;
    this.begin = this.lane.arena.ints[edge];
    this.end = this.lane.arena.ints[edge + 1];
    return true;
  }

  protected override runTask(pipeline: Pipeline, task: number): void {
    this.#gathered ||= this.lane.arena.allocate(BLOCK_ROWS * this.#rowWidth);
    pipeline(this.lane, task);
    if (this.#gatheredRows > 0) this.#writeBatch();
    this.publish();
  }

  /** As many pieces as there are partitions come to about a batch. */
  get #tasksPerPartition(): number {
    return this.#isDivisible ? Math.max(1, Math.ceil(this.#allBatches.length / this.#partitionCount)) : 1;
  }

  get #allBatches(): Int32Array {
    if (this.#batches !== undefined) return this.#batches;
    const batches: number[] = [];
    for (const { begin, end } of this.runs)
      for (let batch = begin; batch < end; batch += this.width) batches.push(batch);
    this.#batches = Int32Array.from(batches);
    return this.#batches;
  }

  #writeBatch(): void {
    const { ints } = this.lane.arena;
    const [rows, width] = [this.#gatheredRows, this.#rowWidth];
    const [places, partitionOfRow] = [this.#places, this.#partitionOfRow];
    const edges = this.add();
    ints[edges] = this.lane.arena.allocate(rows * width);
    for (let partition = 0; partition < places.length; partition++) {
      ints[edges + partition + 1] = ints[edges + partition] + places[partition];
      places[partition] = ints[edges + partition];
    }
    for (let row = 0, from = this.#gathered; row < rows; row++, from += width) {
      const to = places[partitionOfRow[row]];
      places[partitionOfRow[row]] = to + width;
      for (let word = 0; word < width; word += 2) {
        ints[to + word] = ints[from + word];
        ints[to + word + 1] = ints[from + word + 1];
      }
    }
    places.fill(0);
    this.#gatheredRows = 0;
  }

  #readAhead(): void {
    this.lane.spend(0);
    const { ints } = this.lane.arena;
    const batches = this.#allBatches;
    const last = Math.min(this.#nextBatch + this.#partitionCount, this.#endBatch);
    let touched = 0;
    for (let at = this.#nextBatch; at < last; at++) touched |= ints[ints[batches[at] + this.#partition]];
    for (let at = this.#nextBatch; at < last; at++) {
      const edge = batches[at] + this.#partition;
      for (let word = ints[edge]; word < ints[edge + 1]; word += CACHE_LINE_WORDS) touched |= ints[word];
    }
    this.touched = touched & 1;
  }
}
