import { PAGE_BYTES } from '../../memory/mappings.ts';
import { Memory } from '../../memory/memory.ts';
import { Segment } from '../../memory/segment.ts';
import type { Moment } from '../../memory/timeline.ts';
import type { BufferHandle, View } from '../../memory/view.ts';
import type { Random } from '../random.ts';
import type { Variant } from './variants.ts';

export const MEBIBYTE = 2 ** 20;

export interface Frozen {
  readonly moment: Moment;
  readonly views: readonly View[];
  readonly handles: readonly BufferHandle[];
}

/** Columns with no database around them, so that only the snapshots are timed. Pages count across the columns. */
export class BareTable {
  readonly memory: Memory;
  readonly columns: readonly Segment[];
  readonly pagesPerColumn: number;
  readonly #recycles: boolean;

  constructor({ strategy, recycles }: Variant, mebibytes: number, columnCount: number) {
    this.memory = new Memory(strategy, Infinity);
    this.pagesPerColumn = Math.floor((mebibytes * MEBIBYTE) / columnCount / PAGE_BYTES);
    this.#recycles = recycles;
    const bytes = this.pagesPerColumn * PAGE_BYTES;
    this.columns = Array.from({ length: columnCount }, () => {
      const column = new Segment(this.memory);
      column.reserve(bytes);
      column.touchRange(0, bytes);
      column.bytes.fill(0, 0, bytes);
      return column;
    });
  }

  /** Different pages of the first columns, at random. All of them, if they have no more. */
  pickPages(count: number, columnCount: number, random: Random): Int32Array {
    const pages = Int32Array.from({ length: columnCount * this.pagesPerColumn }, (_, page) => page);
    for (let at = 0; at < Math.min(count, pages.length); at++) {
      const other = at + random.below(pages.length - at);
      [pages[at], pages[other]] = [pages[other], pages[at]];
    }
    return pages.slice(0, count);
  }

  /** Adds one to the first number in each page. */
  change(pages: Int32Array): void {
    for (const page of pages) {
      const column = this.columns[Math.floor(page / this.pagesPerColumn)];
      const offset = (page % this.pagesPerColumn) * PAGE_BYTES;
      column.touch(offset, 4);
      column.int32[offset / 4]++;
    }
  }

  /** The total of what `change` has added, as a column or a view of one shows it. It reads from every page. */
  changesIn({ buffer }: Uint8Array): number {
    const numbers = new Int32Array(buffer);
    let total = 0;
    for (let page = 0; page < this.pagesPerColumn; page++) total += numbers[page * (PAGE_BYTES / 4)];
    return total;
  }

  freeze(columnCount: number): Frozen {
    const moment = this.memory.openMoment();
    const views = this.columns.slice(0, columnCount).map((column) => moment.images.of(column));
    // A view that no reader has asked for would put its work off.
    return { moment, views, handles: views.map(({ handle }) => handle) };
  }

  release({ moment, views }: Frozen, keepsViews = this.#recycles): void {
    this.memory.timeline.close(moment);
    if (!keepsViews) views.forEach((view, at) => void this.columns[at].dropView(view));
  }

  close(): void {
    for (const column of this.columns) column.free();
    this.memory.close();
  }
}
