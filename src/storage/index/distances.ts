/** A power of two. Prefixes that share a place only spoil each other's guesses. */
const PLACES_FOR_PREFIXES = 1024;
const NO_GUESS = -1;

/** Adds a value to the hash of a key's prefix. It mixes little, so that small prefixes which are close stay apart. */
export function mixPrefix(hash: number, value: number): number {
  return (Math.imul(hash, 37) + (value | 0)) | 0;
}

/**
 * Guesses a key's row without the tree. Where rows were added as the last column of their key counted up, all the keys
 * with one prefix are the same distance from their row numbers. A distance is used once two lookups in turn agree on it.
 */
export class Distances {
  /** For each place, the last distance, and whether the one before was the same. */
  readonly #places: Int32Array;
  readonly #mask: number;

  constructor(hasPrefix: boolean) {
    this.#mask = hasPrefix ? PLACES_FOR_PREFIXES - 1 : 0;
    this.#places = new Int32Array(2 * (this.#mask + 1));
  }

  /** Negative if there is none. It may be any number, so the caller must check the row. */
  guess(prefixHash: number, last: number): number {
    const at = (prefixHash & this.#mask) << 1;
    return this.#places[at + 1] === 0 ? NO_GUESS : (last - this.#places[at]) | 0;
  }

  learn(prefixHash: number, last: number, row: number): void {
    const at = (prefixHash & this.#mask) << 1;
    const distance = (last - row) | 0;
    this.#places[at + 1] = Number(distance === this.#places[at]);
    this.#places[at] = distance;
  }
}
