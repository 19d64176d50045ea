import { addon } from '../../bindings/addon.ts';

/** The write barrier tracks changes in cards of 256 bytes. */
export const CARD_SHIFT = 8;
export const CARD_BYTES = 1 << CARD_SHIFT;

/** How another thread reaches a view's bytes: the id of a mapping, of one that has first to be filled, or the memory. */
export type BufferHandle = number | { readonly fetched: number } | SharedArrayBuffer;

/**
 * A segment as it was at one moment. Bytes that had not been written by then are unspecified.
 *
 * A view outlives its readers. It keeps a list of the cards in which its own copy has fallen behind the segment, so
 * that `refresh` can bring it to a later moment at the cost of what changed.
 *
 * Invariant: the segment calls `beforeWrite` ahead of the first write to each card since the last `refresh`.
 */
export abstract class View {
  readonly capacity: number;
  readers = 0;
  /** The memory that this view does not share with its segment. */
  ownBytes = 0;
  /** Whether it has had a reader since it was last cooled. */
  wasRead = false;

  protected readonly memory: Uint8Array;
  /** How much of the segment had been written at the view's moment. */
  protected frozenBytes = 0;
  readonly #handle: BufferHandle;
  readonly #isStale: Uint8Array;
  #staleCards = new Int32Array(16);
  #staleCount = 0;

  constructor(buffer: ArrayBufferLike, handle: BufferHandle) {
    this.memory = new Uint8Array(buffer);
    this.capacity = buffer.byteLength;
    this.#handle = handle;
    this.#isStale = new Uint8Array(Math.ceil(buffer.byteLength / CARD_BYTES / 8));
  }

  /** For a reader on another thread. */
  get handle(): BufferHandle {
    this.beforeRead();
    return this.#handle;
  }

  /** For a reader on the segment's own thread. */
  get bytes(): Uint8Array {
    this.beforeRead();
    return this.memory;
  }

  abstract beforeWrite(card: number, live: Uint8Array): void;

  /** Stands in for `beforeWrite` if only bytes that were unwritten at the view's moment are about to change. */
  beforeAppend(_card: number): void {}

  /** Called when its last reader leaves. Returns whether it could be read again without a refresh. */
  rest(): boolean {
    return true;
  }

  /** Gives back what has not been useful since the last call. Returns whether the view is still worth keeping. */
  cool(): boolean {
    const { wasRead } = this;
    this.wasRead = false;
    return wasRead;
  }

  abstract free(): void;

  /** Moves the view to the present. It must have no readers. */
  refresh(live: Uint8Array, writtenBytes: number): void {
    if (this.#staleCount > 0) addon.copyCards(live, this.memory, this.#staleCards, this.#staleCount, CARD_BYTES);
    this.clearStale();
    this.frozenBytes = writtenBytes;
  }

  protected beforeRead(): void {}

  protected get staleCards(): Int32Array {
    return this.#staleCards.subarray(0, this.#staleCount);
  }

  protected clearStale(): void {
    for (let index = 0; index < this.#staleCount; index++) this.#isStale[this.#staleCards[index] >>> 3] = 0;
    this.#staleCount = 0;
  }

  protected markStale(card: number): void {
    const bit = 1 << (card & 7);
    if ((this.#isStale[card >>> 3] & bit) !== 0) return;
    if (this.#staleCount === this.#staleCards.length) {
      const longer = new Int32Array(this.#staleCount * 2);
      longer.set(this.#staleCards);
      this.#staleCards = longer;
    }
    this.#isStale[card >>> 3] |= bit;
    this.#staleCards[this.#staleCount++] = card;
  }

  protected keepStale(isKept: (card: number) => boolean): void {
    const cards = this.#staleCards;
    let kept = 0;
    for (let index = 0; index < this.#staleCount; index++) {
      const card = cards[index];
      if (isKept(card)) cards[kept++] = card;
      else this.#isStale[card >>> 3] &= ~(1 << (card & 7));
    }
    this.#staleCount = kept;
    if (4 * kept < cards.length) this.#staleCards = cards.slice(0, Math.max(2 * kept, 16));
  }
}
