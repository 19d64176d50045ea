import { BLOCK_ROWS, BLOCK_SHIFT } from '../storage/layout.ts';

export function blocksFor(slotCount: number): number {
  return Math.ceil(slotCount / BLOCK_ROWS);
}

/** Which blocks of one table differ from the last checkpoint's. The tombstones count as a column after the last. */
export class DirtyBlocks {
  /** The slots that the checkpoint has. Any beyond are new. */
  readonly #storedSlots: number;
  readonly #blockCount: number;
  readonly #columnCount: number;
  readonly #flags: Uint8Array;

  constructor(columnCount: number, storedSlots: number) {
    this.#storedSlots = storedSlots;
    this.#blockCount = blocksFor(storedSlots);
    this.#columnCount = columnCount;
    this.#flags = new Uint8Array((columnCount + 1) * this.#blockCount);
  }

  copy(): DirtyBlocks {
    const copy = new DirtyBlocks(this.#columnCount, this.#storedSlots);
    copy.#flags.set(this.#flags);
    return copy;
  }

  markCell(position: number, row: number): void {
    if (row < this.#storedSlots) this.#flags[position * this.#blockCount + (row >>> BLOCK_SHIFT)] = 1;
  }

  markDeleted(row: number): void {
    this.markCell(this.#columnCount, row);
  }

  markInserted(row: number): void {
    if (row < this.#storedSlots)
      for (let position = 0; position <= this.#columnCount; position++) this.markCell(position, row);
  }

  /** The blocks of a column that have to be written, now that the table has this many slots. */
  blocksOf(position: number, slotCount: number): number[] {
    const firstNew = slotCount > this.#storedSlots ? this.#storedSlots >>> BLOCK_SHIFT : Infinity;
    const blocks: number[] = [];
    for (let block = 0, count = blocksFor(slotCount); block < count; block++)
      if (block >= firstNew || this.#flags[position * this.#blockCount + block] === 1) blocks.push(block);
    return blocks;
  }
}
