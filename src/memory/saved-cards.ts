import { CARD_BYTES } from './view.ts';

/** Putting them all back may take a page fault for each, and a query has to wait for that. */
const MAX_CARDS = 1024;
const NO_BYTES = new Uint8Array(0);

/** The old bytes of some cards of a segment, kept aside until a view needs them. */
export class SavedCards {
  /** Where each card's bytes are. */
  readonly #offsets = new Map<number, number>();
  #bytes = NO_BYTES;

  get byteLength(): number {
    return this.#offsets.size * CARD_BYTES;
  }

  /** Keeps the first bytes that it is offered for a card. Returns false if it has no room for them. */
  save(card: number, live: Uint8Array): boolean {
    if (this.#offsets.has(card)) return true;
    if (this.#offsets.size === MAX_CARDS) return false;
    const offset = this.byteLength;
    if (offset === this.#bytes.length) {
      const longer = new Uint8Array(Math.max(2 * offset, 8 * CARD_BYTES));
      longer.set(this.#bytes);
      this.#bytes = longer;
    }
    this.#bytes.set(live.subarray(card * CARD_BYTES, (card + 1) * CARD_BYTES), offset);
    this.#offsets.set(card, offset);
    return true;
  }

  forEach(visit: (card: number, bytes: Uint8Array) => void): void {
    for (const [card, offset] of this.#offsets) visit(card, this.#bytes.subarray(offset, offset + CARD_BYTES));
  }

  /** The room stays, for the next snapshot. */
  clear(): void {
    this.#offsets.clear();
  }

  /** It must be empty. */
  shrink(): void {
    this.#bytes = NO_BYTES;
  }
}
