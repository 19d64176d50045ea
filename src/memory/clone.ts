/**
 * A writable copy of a segment that takes memory only where it differs: a private mapping of its origin's range. A
 * clone of a clone, and a view of one, map that same range.
 *
 * Invariant: each page is the clone's *own*, or is *owed* to it, or is *shared* and unchanged in the origin. Pages are
 * owed only while its owner sleeps, and nobody may read the clone then.
 *
 * V8 takes a new mapping for as much garbage, and answers with milliseconds of collecting. So a clone is mapped only when
 * its owner first wakes, which most that are kept for tags and merges never do.
 */

import { addon, type Mapping } from '../../bindings/addon.ts';
import { CopyView } from './copy.ts';
import { abandon, CARDS_PER_PAGE_SHIFT, canAddMapping, PAGE_BYTES, unshare } from './mappings.ts';
import type { Follower, Origin, SavedPage } from './origin.ts';
import { type Backing, MAX_SEGMENT_BYTES, type Sleeper } from './strategy.ts';
import { CARD_BYTES, View } from './view.ts';

const SHARED = 0;
const OWED = 1;
const OWN = 2;

/** A page that a clone adds may take one in the file too. So one that outgrows this moves to a range of its own. */
const GROWTH_SHARE = 0.25;
const MIN_GROWTH_BYTES = 1 << 20;

/** Makes a private mapping of the origin's range. */
export type MapRange = (bytes: number) => Mapping;

function pagesFor(bytes: number): number {
  return Math.ceil(bytes / PAGE_BYTES);
}

/** It takes a copy of each page in which the clone or the origin may differ from it, and shows the origin's otherwise. */
class CloneView extends View implements Follower {
  readonly #id: number;
  readonly #origin: Origin;
  readonly #isTaken: Uint8Array;
  readonly #sharedPages: number;
  #takenCount = 0;

  constructor({ id, buffer }: Mapping, origin: Origin, states: Uint8Array, sharedPages: number) {
    super(buffer, id);
    this.#id = id;
    this.#origin = origin;
    this.#isTaken = new Uint8Array(states.length);
    this.#sharedPages = sharedPages;
    for (let page = 0; page < sharedPages; page++) if (states[page] !== SHARED) this.#take(page);
    origin.follow(this);
  }

  beforeWrite(card: number): void {
    if (card * CARD_BYTES >= this.capacity) return;
    this.#take(card >>> CARDS_PER_PAGE_SHIFT);
    this.markStale(card);
  }

  override beforeAppend(card: number): void {
    this.beforeWrite(card);
  }

  beforeOriginWrite(page: number): void {
    if (page < this.#sharedPages) this.#take(page);
  }

  /** While it rests, the origin may write to a page that it has not copied yet. */
  override rest(): boolean {
    return false;
  }

  override refresh(live: Uint8Array, writtenBytes: number): void {
    const firstNew = Math.max(this.#sharedPages, Math.floor(this.frozenBytes / PAGE_BYTES));
    for (let page = firstNew; page < pagesFor(writtenBytes); page++) this.#take(page);
    super.refresh(live, writtenBytes);
    this.ownBytes = this.#takenCount * PAGE_BYTES;
  }

  free(): void {
    abandon(this.#id, this.memory);
    this.#origin.leave(this);
  }

  #take(page: number): void {
    if (this.#isTaken[page] === 1) return;
    if (this.readers > 0) {
      unshare(this.memory, page);
      this.ownBytes += PAGE_BYTES;
    }
    for (let card = page << CARDS_PER_PAGE_SHIFT; card < (page + 1) << CARDS_PER_PAGE_SHIFT; card++)
      this.markStale(card);
    this.#isTaken[page] = 1;
    this.#takenCount++;
  }
}

export class Clone implements Backing, Follower {
  readonly sharing = this;
  #id: number | undefined;
  #bytes = new Uint8Array(0);
  readonly #origin: Origin;
  readonly #mapRange: MapRange;
  readonly #owner: Sleeper;
  readonly #states: Uint8Array;
  /** The pages that it began by sharing. The origin's later ones mean nothing to it. */
  readonly #sharedPages: number;
  readonly #owed = new Map<number, SavedPage>();
  /** Those that are shared or owed. */
  #sparedPages = 0;

  private constructor(origin: Origin, mapRange: MapRange, owner: Sleeper, bytes: number, sharedPages: number) {
    const room = Math.min(bytes + Math.max(bytes * GROWTH_SHARE, MIN_GROWTH_BYTES), MAX_SEGMENT_BYTES);
    this.#origin = origin;
    this.#mapRange = mapRange;
    this.#owner = owner;
    this.#states = new Uint8Array(pagesFor(room));
    this.#sharedPages = sharedPages;
    this.#spare(pagesFor(bytes));
    origin.follow(this);
    owner.debts.add(this);
  }

  get buffer(): ArrayBuffer {
    return this.#bytes.buffer;
  }

  /** Of the first `bytes` of the origin itself. */
  static of(origin: Origin, mapRange: MapRange, bytes: number, owner: Sleeper): Clone {
    const clone = new Clone(origin, mapRange, owner, bytes, pagesFor(bytes));
    origin.admit(pagesFor(bytes));
    return clone;
  }

  /** This one's owner must be awake. */
  clone(bytes: number, owner: Sleeper): Clone | undefined {
    if (!canAddMapping()) return undefined;
    const clone = new Clone(this.#origin, this.#mapRange, owner, bytes, this.#sharedPages);
    for (let page = 0; page < pagesFor(bytes); page++)
      if (this.#states[page] === OWN) clone.#owe(page, this.#origin.save(this.#bytes, page).hold());
    return clone;
  }

  /** The kernel makes the copy. */
  beforeWrite(page: number): void {
    if (this.#states[page] !== SHARED) return;
    // The write may not come after all, and the origin will no longer look after the page.
    unshare(this.#bytes, page);
    this.#states[page] = OWN;
    this.#spare(-1);
  }

  beforeOriginWrite(page: number, old: () => SavedPage): void {
    if (page >= this.#sharedPages || this.#states[page] !== SHARED) return;
    if (this.#owner.isAsleep) this.#owe(page, old());
    else this.beforeWrite(page);
  }

  catchUp(): void {
    if (this.#id === undefined) {
      const { id, buffer } = this.#mapRange(this.#states.length * PAGE_BYTES);
      [this.#id, this.#bytes] = [id, new Uint8Array(buffer)];
    }
    for (const [page, saved] of this.#owed) {
      this.#bytes.set(saved.bytes, page * PAGE_BYTES);
      this.#states[page] = OWN;
      this.#spare(-1);
      this.#owed.delete(page);
      saved.release();
    }
  }

  populate(from: number, to: number): void {
    this.#bytes.fill(0, pagesFor(from) * PAGE_BYTES, pagesFor(to) * PAGE_BYTES);
    this.#states.fill(OWN, pagesFor(from), pagesFor(to));
  }

  write(offset: number, bytes: Uint8Array): void {
    this.#bytes.set(bytes, offset);
  }

  createView(): View {
    const capacity = this.buffer.byteLength;
    if (!canAddMapping()) return new CopyView(capacity);
    return new CloneView(this.#mapRange(capacity), this.#origin, this.#states, this.#sharedPages);
  }

  /** Like `free`, but whoever is in the middle of reading it may finish. */
  leave(): void {
    for (const saved of this.#owed.values()) saved.release();
    this.#owed.clear();
    this.#owner.debts.delete(this);
    this.#spare(-this.#sparedPages);
    if (this.#id !== undefined) addon.retire(this.#id);
    this.#origin.leave(this);
  }

  free(): void {
    this.leave();
    if (this.#id !== undefined) abandon(this.#id, this.#bytes);
  }

  #owe(page: number, saved: SavedPage): void {
    this.#owed.set(page, saved);
    this.#owner.debts.add(this);
    this.#states[page] = OWED;
  }

  #spare(pages: number): void {
    this.#sparedPages += pages;
    this.#origin.savings.sparedBytes += pages * PAGE_BYTES;
  }
}
