import { Segment } from '../memory/segment.ts';
import type { ColumnOwner } from './column.ts';
import { ExactColumn } from './exact-column.ts';
import type { ColumnLayout } from './layout.ts';

/**
 * Which row numbers of a table are in use. A slot is *live*, then *deleted* until its transaction ends, so that the
 * delete can be undone, and then *free* for another row. Snapshots keep the old contents through the write barrier.
 */
export class Slots {
  /** One more than the highest slot that a reader has to look at. */
  count = 0;
  rowCount = 0;
  readonly #owner: ColumnOwner;
  #reservedRows = 0;
  /** Made at the first delete: a table that only grows pays nothing for it. */
  #tombstones: ExactColumn | undefined;
  /** A stack of the free slots below `count`. */
  #free: Segment | undefined;
  #freeCount = 0;

  constructor(owner: ColumnOwner) {
    this.#owner = owner;
  }

  isLive(row: number): boolean {
    return this.#tombstones === undefined || this.#tombstones.get(row) === 0;
  }

  reserve(rows: number): void {
    this.#tombstones?.reserve(rows);
    this.#reservedRows = rows;
  }

  take(): number {
    const row = this.#freeCount > 0 ? (this.#free as Segment).int32[this.#freeCount - 1] : this.count;
    // This may throw, so the slot is taken only afterwards.
    this.restore(row);
    if (this.#freeCount > 0) this.#freeCount--;
    else this.count++;
    return row;
  }

  /** Takes the next slots at once. */
  append(rows: number): void {
    for (let at = 0; this.#tombstones !== undefined && at < rows; at++) this.#tombstones.set(this.count + at, 0);
    this.count += rows;
    this.rowCount += rows;
  }

  delete(row: number): void {
    this.#tombstones ??= this.#owner.memory.beyondLimit(() => this.#createTombstones());
    this.#tombstones.set(row, 1);
    this.rowCount--;
  }

  restore(row: number): void {
    this.#tombstones?.set(row, 0);
    this.rowCount++;
  }

  release(row: number): void {
    if (row === this.count - 1) this.count--;
    else {
      const bytes = (this.#freeCount + 1) * 4;
      const free = this.#free !== undefined && bytes <= this.#free.reservedBytes ? this.#free : this.#extendFree(bytes);
      free.touchUnviewed(bytes - 4, 4);
      free.int32[this.#freeCount++] = row;
    }
    // Once the table is empty, rows can be appended in order again.
    if (this.#freeCount === this.count) {
      this.count = 0;
      this.#freeCount = 0;
    }
  }

  imitate(source: Slots): void {
    if (source.#tombstones !== undefined) {
      this.#tombstones = new ExactColumn(this.#owner);
      this.#tombstones.imitate(source.#tombstones);
    }
    if (source.#free !== undefined) this.#extendFree(1).imitate(source.#free);
    this.count = source.count;
    this.rowCount = source.rowCount;
    this.#reservedRows = source.#reservedRows;
    this.#freeCount = source.#freeCount;
  }

  /** For slots that have been deleted and restored by number: finds the free ones anew, and forgets any from `count` on. */
  recount(count: number): void {
    this.count = count;
    this.#freeCount = 0;
    for (let row = count - 1; row >= 0 && this.rowCount < this.count; row--) if (!this.isLive(row)) this.release(row);
  }

  tombstoneLayout(): ColumnLayout<Segment> | undefined {
    return this.rowCount === this.count ? undefined : this.#tombstones?.layout();
  }

  free(): void {
    this.#tombstones?.free();
    this.#free?.free();
  }

  #createTombstones(): ExactColumn {
    const tombstones = new ExactColumn(this.#owner);
    tombstones.reserve(this.#reservedRows);
    for (let slot = 0; slot < this.count; slot++) tombstones.set(slot, 0);
    return tombstones;
  }

  #extendFree(bytes: number): Segment {
    return this.#owner.memory.beyondLimit(() => {
      this.#free ??= new Segment(this.#owner.memory);
      this.#free.reserve(bytes);
      return this.#free;
    });
  }
}
