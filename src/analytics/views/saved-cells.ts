import type { Column } from '../../storage/column.ts';
import { StringColumn } from '../../storage/string-column.ts';
import { copyBytes, NULL_LENGTH } from '../../storage/strings.ts';
import type { Exact } from '../../values/exact.ts';

const INITIAL_CELLS = 4096;
const INITIAL_STRING_BYTES = 1 << 15;

/** In place of a string's length. */
const NUMBER = -1;
const NULL = -2;
const BIGINT = -3;

/** Old values of cells, oldest first. Each has three words (its form, its column, and its length or kind) and a double. */
export class SavedCells {
  count = 0;
  stringBytes = 0;
  #words = new Int32Array(3 * INITIAL_CELLS);
  /** The number, or where the string or the bigint is. */
  #values = new Float64Array(INITIAL_CELLS);
  #strings = Buffer.alloc(INITIAL_STRING_BYTES);
  #bigints: bigint[] = [];

  addNumber(form: number, place: number, datum: Exact | null): void {
    if (typeof datum === 'number') this.#add(form, place, NUMBER, datum);
    else if (datum === null) this.#add(form, place, NULL, 0);
    else this.#add(form, place, BIGINT, this.#bigints.push(datum) - 1);
  }

  addString(form: number, place: number, source: Buffer, start: number, length: number): void {
    const end = this.stringBytes + length;
    if (end > this.#strings.length) this.#strings = Buffer.concat([this.#strings], 2 * end);
    copyBytes(source, start, length, this.#strings, this.stringBytes);
    this.#add(form, place, length, this.stringBytes);
    this.stringBytes = end;
  }

  addCell(form: number, place: number, column: Column, row: number): void {
    if (!(column instanceof StringColumn)) {
      this.addNumber(form, place, column.get(row) as Exact | null);
      return;
    }
    const [{ strings }, index] = [column, column.indexOf(row)];
    if (strings.length(index) === NULL_LENGTH) this.addNumber(form, place, null);
    else this.addString(form, place, strings.bytes(index), strings.start(index), strings.length(index));
  }

  /** Writes them to the forms from `first` on, and forgets them. It goes backward, so a cell ends with its oldest value. */
  moveInto(columns: readonly Column[], first: number): void {
    const [words, values] = [this.#words, this.#values];
    for (let cell = this.count - 1; cell >= 0; cell--) {
      const slot = first + words[3 * cell];
      const column = columns[words[3 * cell + 1]];
      const kind = words[3 * cell + 2];
      if (kind === NUMBER) column.set(slot, values[cell]);
      else if (kind < 0) column.set(slot, kind === NULL ? null : this.#bigints[values[cell]]);
      else {
        const text = column as StringColumn;
        text.setFrom(slot, text.probe.loadBytes(this.#strings, values[cell], kind), 0);
      }
    }
    this.#clear();
  }

  #add(form: number, place: number, kind: number, value: number): void {
    if (this.count === this.#values.length) this.#resize(2 * this.count);
    const cell = this.count++;
    this.#words[3 * cell] = form;
    this.#words[3 * cell + 1] = place;
    this.#words[3 * cell + 2] = kind;
    this.#values[cell] = value;
  }

  #clear(): void {
    this.count = 0;
    this.stringBytes = 0;
    this.#bigints = [];
    if (this.#values.length > 2 * INITIAL_CELLS) this.#resize(INITIAL_CELLS);
    if (this.#strings.length > 8 * INITIAL_STRING_BYTES) this.#strings = Buffer.alloc(INITIAL_STRING_BYTES);
  }

  #resize(cells: number): void {
    const [words, values] = [this.#words.subarray(0, 3 * this.count), this.#values.subarray(0, this.count)];
    this.#words = new Int32Array(3 * cells);
    this.#values = new Float64Array(cells);
    this.#words.set(words);
    this.#values.set(values);
  }
}
