/** A word for each slot of a table, which is 0 until it is set. */
export class RowMarks {
  #words = new Int32Array(0);

  get(row: number): number {
    return row < this.#words.length ? this.#words[row] : 0;
  }

  set(row: number, mark: number): void {
    if (row >= this.#words.length) this.#extendTo(row + 1);
    this.#words[row] = mark;
  }

  fill(first: number, count: number, mark: number): void {
    for (let row = first + count - 1; row >= first; row--) this.set(row, mark);
  }

  #extendTo(rows: number): void {
    const longer = new Int32Array(Math.ceil(rows * 1.5));
    longer.set(this.#words);
    this.#words = longer;
  }
}
