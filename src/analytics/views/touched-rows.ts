const INITIAL_ROWS = 2048;
const GOLDEN_RATIO = 0x9e3779b1;

export const UNTOUCHED = -2;
/** For a row that was not there before. */
export const NO_FORM = -1;

/** A map from row numbers to the places of their old forms. It is small enough to stay in the cache. */
export class TouchedRows {
  count = 0;
  /** In the order in which they were added. */
  rows = new Int32Array(INITIAL_ROWS);
  #forms = new Int32Array(INITIAL_ROWS);
  /** One more than an index into those, and at most half full. */
  #buckets = new Int32Array(2 * INITIAL_ROWS);
  #shift = Math.clz32(INITIAL_ROWS);

  formOf(row: number): number {
    const entry = this.#buckets[this.#bucketOf(row)];
    return entry === 0 ? UNTOUCHED : this.#forms[entry - 1];
  }

  /** The row must be untouched. */
  add(row: number, form: number): void {
    if (this.count === this.rows.length) this.#resize(2 * this.count);
    this.rows[this.count] = row;
    this.#forms[this.count] = form;
    this.#buckets[this.#bucketOf(row)] = ++this.count;
  }

  clear(): void {
    this.count = 0;
    if (this.rows.length > INITIAL_ROWS) this.#resize(INITIAL_ROWS);
    else this.#buckets.fill(0);
  }

  #bucketOf(row: number): number {
    const buckets = this.#buckets;
    let bucket = Math.imul(row, GOLDEN_RATIO) >>> this.#shift;
    while (buckets[bucket] !== 0 && this.rows[buckets[bucket] - 1] !== row)
      bucket = (bucket + 1) & (buckets.length - 1);
    return bucket;
  }

  #resize(capacity: number): void {
    const [rows, forms, count] = [this.rows, this.#forms, this.count];
    this.rows = new Int32Array(capacity);
    this.#forms = new Int32Array(capacity);
    this.#buckets = new Int32Array(2 * capacity);
    this.#shift = Math.clz32(capacity);
    this.count = 0;
    for (let at = 0; at < count; at++) this.add(rows[at], forms[at]);
  }
}
