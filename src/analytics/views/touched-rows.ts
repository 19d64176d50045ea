const INITIAL_ROWS = 2048;
const GOLDEN_RATIO = 0x9e3779b1;

/** For a row that was not there before. */
export const NO_FORM = -1;

/** The rows that a batch has changed, and a number for the old form of each. It is small enough to stay in the cache. */
export class TouchedRows {
  count = 0;
  formCount = 0;
  /** In the order in which they were first touched. */
  rows = new Int32Array(INITIAL_ROWS);
  forms = new Int32Array(INITIAL_ROWS);
  /** One more than an index into those, and at most half full. */
  #buckets = new Int32Array(2 * INITIAL_ROWS);
  #shift = Math.clz32(INITIAL_ROWS);

  /** Gives the row's old form. `wasThere` counts only at the first touch. */
  touch(row: number, wasThere: boolean): number {
    if (this.count === this.rows.length) this.#resize(2 * this.count);
    const bucket = this.#bucketOf(row);
    if (this.#buckets[bucket] === 0) {
      this.rows[this.count] = row;
      this.forms[this.count] = wasThere ? this.formCount++ : NO_FORM;
      this.#buckets[bucket] = ++this.count;
    }
    return this.forms[this.#buckets[bucket] - 1];
  }

  clear(): void {
    this.count = 0;
    this.formCount = 0;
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
    const [rows, forms] = [this.rows.subarray(0, this.count), this.forms.subarray(0, this.count)];
    this.rows = new Int32Array(capacity);
    this.forms = new Int32Array(capacity);
    this.rows.set(rows);
    this.forms.set(forms);
    this.#buckets = new Int32Array(2 * capacity);
    this.#shift = Math.clz32(capacity);
    for (let at = 0; at < this.count; at++) this.#buckets[this.#bucketOf(rows[at])] = at + 1;
  }
}
