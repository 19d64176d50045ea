/**
 * A view that maps the same pages as its segment. A page is *preserved*, given a copy of its own in the view, just
 * before the segment first changes it.
 *
 * Invariant: while a view has readers, each byte that they can see is unchanged in the segment, or in a preserved page,
 * or in a saved card.
 *
 * Preserving a page costs as much as copying a hundred. So a view keeps its preserved pages from one snapshot to the
 * next, and has them refreshed by cards: pages that are written often are preserved only once. And a snapshot
 * holds every column, though its queries read few. So a view that nobody has looked at lately only *saves* the old
 * bytes of a card, and puts them in place if somebody does.
 */

import type { Mapping } from '../../bindings/addon.ts';
import { CARDS_PER_PAGE_SHIFT, PAGE_BYTES } from './mappings.ts';
import { SavedCards } from './saved-cards.ts';
import { CARD_BYTES, View } from './view.ts';

/** The states of a page. A preserved page is hot if it was written since the view was last cooled. */
const SHARED = 0;
const COLD = 1;
const HOT = 2;

/** A view saves cards again once it has been cooled this often, at rest, since it was last looked at. */
const COOLINGS_UNTIL_UNSEEN = 2;

export abstract class PagedView extends View {
  protected readonly id: number;
  readonly #pages: Uint8Array;
  readonly #saved = new SavedCards();
  #coolingsUnseen = COOLINGS_UNTIL_UNSEEN;

  constructor({ id, buffer }: Mapping) {
    super(buffer, id);
    this.id = id;
    this.#pages = new Uint8Array(buffer.byteLength / PAGE_BYTES);
  }

  beforeWrite(card: number, live: Uint8Array): void {
    const page = card >>> CARDS_PER_PAGE_SHIFT;
    const isVisible = this.readers > 0 && card * CARD_BYTES < this.frozenBytes;
    if (isVisible && this.#pages[page] === SHARED && !this.#save(card, live)) this.preserve(page);
    this.beforeAppend(card);
  }

  override beforeAppend(card: number): void {
    const page = card >>> CARDS_PER_PAGE_SHIFT;
    if (!this.isPreserved(page)) return;
    this.#pages[page] = HOT;
    this.markStale(card);
  }

  override rest(): boolean {
    this.#forgetSaved();
    return true;
  }

  /** Shares the cold pages again. The mapping stays, as a new one would fault on every page that it reads. */
  override cool(): boolean {
    this.#coolingsUnseen++;
    this.#saved.shrink();
    if (this.ownBytes === 0) return true;
    const pages = this.#pages;
    const bytesBefore = this.ownBytes;
    for (let page = 0; page < pages.length; page++) {
      const first = page;
      while (page < pages.length && pages[page] === COLD) page++;
      if (page > first && this.share(first, page)) {
        pages.fill(SHARED, first, page);
        this.ownBytes -= (page - first) * PAGE_BYTES;
      }
      if (pages[page] === HOT) pages[page] = COLD;
    }
    if (this.ownBytes < bytesBefore) this.keepStale((card) => pages[card >>> CARDS_PER_PAGE_SHIFT] !== SHARED);
    return true;
  }

  /** Preserves a shared page, with any of its neighbours, and calls `notePreserved`. Readers must notice nothing. */
  protected abstract preserve(page: number): void;

  /** Gives up the copies of a run of pages. Returns false if it has to keep them. */
  protected abstract share(first: number, end: number): boolean;

  /** False beyond either end. */
  protected isPreserved(page: number): boolean {
    return this.#pages[page] > SHARED;
  }

  protected notePreserved(first: number, end: number): void {
    for (let page = first; page < end; page++) this.#pages[page] = COLD;
    this.ownBytes += (end - first) * PAGE_BYTES;
    // The barrier may have let writes to some of these cards through while they were shared, and will not tell of more.
    for (let card = first << CARDS_PER_PAGE_SHIFT; card < end << CARDS_PER_PAGE_SHIFT; card++) this.markStale(card);
  }

  protected override beforeRead(): void {
    this.#coolingsUnseen = 0;
    this.#saved.forEach((card, bytes) => {
      const page = card >>> CARDS_PER_PAGE_SHIFT;
      if (this.#pages[page] === SHARED) this.preserve(page);
      this.memory.set(bytes, card * CARD_BYTES);
    });
    this.#forgetSaved();
  }

  #save(card: number, live: Uint8Array): boolean {
    if (this.#coolingsUnseen < COOLINGS_UNTIL_UNSEEN) return false;
    const bytesBefore = this.#saved.byteLength;
    const isSaved = this.#saved.save(card, live);
    this.ownBytes += this.#saved.byteLength - bytesBefore;
    return isSaved;
  }

  #forgetSaved(): void {
    this.ownBytes -= this.#saved.byteLength;
    this.#saved.clear();
  }
}
