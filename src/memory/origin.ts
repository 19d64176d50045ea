/**
 * A range of the memory file that has *followers*: private mappings that show its pages as they were when a segment was
 * cloned. The segment that owns the range goes on writing to it, and each follower has to get the old page first.
 *
 * A page fault for each follower would make idle branches dear. So the old page is saved once, and a follower that
 * nobody is reading only notes that it is owed that page.
 *
 * Invariant: `beforeWrite` is called ahead of the first write to each page since `admit`.
 */

import { PAGE_BYTES } from './mappings.ts';

const PAGES_PER_SLAB = 16;

/** What the clones in one memory file save, all together. */
export interface Savings {
  sparedBytes: number;
}

export interface Follower {
  /** `old` gives a copy of the page, which the follower must `release` if it asks for it. */
  beforeOriginWrite(page: number, old: () => SavedPage): void;
}

export class SavedPage {
  readonly bytes: Uint8Array;
  readonly #savings: Savings;
  #holders = 0;

  constructor(bytes: Uint8Array, savings: Savings) {
    this.bytes = bytes;
    this.#savings = savings;
  }

  hold(): this {
    if (this.#holders++ === 0) this.#savings.sparedBytes -= PAGE_BYTES;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.#savings.sparedBytes += PAGE_BYTES;
  }
}

export class Origin {
  /** The owner's mapping of the range. */
  live: Uint8Array;
  readonly savings: Savings;
  readonly #followers = new Set<Follower>();
  /** 1 for a page that no follower shows any more. */
  #isSettled = new Uint8Array(0);
  #slab = new Uint8Array(0);
  /** Set once the owner has gone. */
  #releaseRange: (() => void) | undefined;

  constructor(live: Uint8Array, savings: Savings) {
    this.live = live;
    this.savings = savings;
  }

  /** For a new follower that shows this many pages as they are now. */
  admit(pageCount: number): void {
    this.#isSettled = new Uint8Array(Math.max(pageCount, this.#isSettled.length));
  }

  /** Without `admit`, the follower may show only pages that another does. */
  follow(follower: Follower): void {
    this.#followers.add(follower);
  }

  leave(follower: Follower): void {
    if (!this.#followers.delete(follower) || this.#followers.size > 0) return;
    this.#releaseRange?.();
    this.#isSettled = this.#slab = new Uint8Array(0);
  }

  beforeWrite(page: number): void {
    if (this.#isSettled[page] === 0) this.#settle(page);
  }

  /** The range outlives its owner for as long as it has followers. */
  orphan(releaseRange: () => void): void {
    const bytes = this.#isSettled.length * PAGE_BYTES;
    this.savings.sparedBytes -= bytes;
    this.#releaseRange = () => {
      this.savings.sparedBytes += bytes;
      releaseRange();
    };
    if (this.#followers.size === 0) this.#releaseRange();
  }

  save(source: Uint8Array, page: number): SavedPage {
    if (this.#slab.length === 0) this.#slab = new Uint8Array(PAGES_PER_SLAB * PAGE_BYTES);
    const bytes = this.#slab.subarray(0, PAGE_BYTES);
    this.#slab = this.#slab.subarray(PAGE_BYTES);
    bytes.set(source.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES));
    return new SavedPage(bytes, this.savings);
  }

  #settle(page: number): void {
    let saved: SavedPage | undefined;
    const old = (): SavedPage => {
      saved ??= this.save(this.live, page);
      return saved.hold();
    };
    for (const follower of this.#followers) follower.beforeOriginWrite(page, old);
    this.#isSettled[page] = 1;
  }
}
