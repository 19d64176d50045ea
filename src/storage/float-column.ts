import { Segment } from '../memory/segment.ts';
import type { Datum } from '../values/types.ts';
import type { Column, ColumnOwner } from './column.ts';
import { BLOCK_SHIFT, type ColumnLayout, FLOAT_NULL_TAG, type FloatShape, type FloatWidth } from './layout.ts';
import { copyOfZones, type Summary, summarize, zonesFor } from './zones.ts';

/** Like the tag of NULL, these bits make a quiet NaN at either width. */
const NAN_TAG = 0x7ffc0000;

/** `real` and `double precision`. Zones leave out NaN, as they do NULL. */
export class FloatColumn implements Column {
  isKeyed = false;
  readonly #owner: ColumnOwner;
  #values: Segment;
  /** The 32-bit words in a value. */
  readonly #words: 1 | 2;
  #zones = zonesFor(0);
  #hasNulls = false;
  #hasNaN = false;

  constructor(owner: ColumnOwner, width: FloatWidth) {
    this.#owner = owner;
    this.#values = new Segment(owner.memory);
    this.#words = width === 'float32' ? 1 : 2;
  }

  get(row: number): number | null {
    const values = this.#values;
    const value = this.#words === 2 ? values.float64[row] : values.float32[row];
    if (!Number.isNaN(value)) return value;
    return values.int32[(row + 1) * this.#words - 1] === FLOAT_NULL_TAG ? null : NaN;
  }

  peek(row: number): number {
    return this.#values.int8[row * this.#words * 4];
  }

  set(row: number, datum: Datum): void {
    const values = this.#values;
    values.touch(row * this.#words * 4, this.#words * 4);
    if (typeof datum !== 'number' || Number.isNaN(datum)) {
      this.#setTagged(row, datum === null);
      return;
    }
    const zones = this.#zones;
    const zone = (row >>> BLOCK_SHIFT) << 1;
    if (datum < zones[zone]) zones[zone] = datum;
    if (datum > zones[zone + 1]) zones[zone + 1] = datum;
    if (this.#words === 2) values.float64[row] = datum;
    else values.float32[row] = datum;
  }

  /** Sets rows of one block, from `first` on, to values that are laid out as this column's are. */
  setBlock(first: number, source: Int32Array, summary?: Summary): void {
    this.#values.write(first * this.#words * 4, source);
    const { low, high, hasNulls: hasTags } = summary ?? this.#summarize(source);
    const zone = (first >>> BLOCK_SHIFT) << 1;
    this.#zones[zone] = Math.min(this.#zones[zone], low);
    this.#zones[zone + 1] = Math.max(this.#zones[zone + 1], high);
    if (!hasTags) return;
    const cells = this.#words === 2 ? this.#values.float64 : this.#values.float32;
    for (let row = first, end = first + source.length / this.#words; row < end; row++)
      if (Number.isNaN(cells[row])) this.#setTagged(row, this.get(row) === null);
  }

  copyBlock(first: number, source: this, start: number, count: number): void {
    this.setBlock(first, source.#values.int32.subarray(start * this.#words, (start + count) * this.#words));
  }

  takeOver(source: this): void {
    this.#owner.beforeChange();
    [this.#values, source.#values] = [source.#values, this.#values];
    this.#zones = source.#zones;
    this.#hasNulls = source.#hasNulls;
    this.#hasNaN = source.#hasNaN;
  }

  imitate(source: this): void {
    this.#values.imitate(source.#values);
    this.#zones = copyOfZones(source.#zones);
    this.#hasNulls = source.#hasNulls;
    this.#hasNaN = source.#hasNaN;
  }

  clear(): void {}

  reserve(rows: number): void {
    this.#values.reserve(rows * this.#words * 4);
    this.#zones = zonesFor(rows, this.#zones);
  }

  shape(): FloatShape {
    const width = this.#words === 1 ? 'float32' : 'float64';
    return { kind: 'float', width, hasNulls: this.#hasNulls, hasNaN: this.#hasNaN };
  }

  layout(): ColumnLayout<Segment> {
    return { values: this.#values, zones: this.#zones };
  }

  free(): void {
    this.#values.free();
  }

  /** As doubles at either width, so that `summarize` sees few enough kinds of array to stay quick. */
  #summarize({ buffer, byteOffset, length }: Int32Array): Summary {
    if (this.#words === 2) return summarize(new Float64Array(buffer, byteOffset, length / 2), NaN);
    return summarize(new Float64Array(new Float32Array(buffer, byteOffset, length)), NaN);
  }

  #setTagged(row: number, isNull: boolean): void {
    if (!(isNull ? this.#hasNulls : this.#hasNaN)) this.#owner.beforeChange();
    if (isNull) this.#hasNulls = true;
    else this.#hasNaN = true;
    this.#values.int32[(row + 1) * this.#words - 1] = isNull ? FLOAT_NULL_TAG : NAN_TAG;
  }
}
