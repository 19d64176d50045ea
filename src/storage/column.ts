import type { Memory } from '../memory/memory.ts';
import type { Segment } from '../memory/segment.ts';
import type { Datum } from '../values/types.ts';
import type { ColumnLayout, ColumnShape } from './layout.ts';

export interface ColumnOwner {
  readonly memory: Memory;
  /** To be called before a column's layout or shape changes. Writing a value changes neither. */
  beforeChange(): void;
}

/** The values of one attribute, by row number. A column chooses its own representation, and checks no types. */
export interface Column {
  /** Whether an index or a check reads the column, so that it cannot simply be overwritten. */
  isKeyed: boolean;
  get(row: number): Datum;
  /** Some byte of the value, with no work that has to wait for it. Reading it brings the value into the cache. */
  peek(row: number): number;
  set(row: number, datum: Datum): void;
  /** Sets new rows of one block, from `first` on, to those from `start` on in a column of the same type. */
  copyBlock(first: number, source: this, start: number, count: number): void;
  /**
   * Takes the values of a column of the same type, with as many rows reserved, without copying them. This one must
   * never have been written, and `source` can afterwards only be freed.
   */
  takeOver(source: this): void;
  /** Makes a new column a writable copy of one of the same type. See `Segment.imitate`. */
  imitate(source: this): void;
  /** Gives back what a row that has left the table still holds. */
  clear(row: number): void;
  /** Makes room for this many rows. */
  reserve(rows: number): void;
  shape(): ColumnShape;
  layout(): ColumnLayout<Segment>;
  free(): void;
}
