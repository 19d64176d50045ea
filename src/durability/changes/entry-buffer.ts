import { StringColumn } from '../../storage/string-column.ts';
import { copyBytes } from '../../storage/strings.ts';
import type { Table } from '../../storage/table.ts';
import type { Exact } from '../../values/exact.ts';
import { BIGINT, DOUBLE, INT8, INT32, NULL, STRING } from '../records.ts';

const INITIAL_BYTES = 1 << 10;
/** A buffer that one large commit has grown beyond this is not kept for the next. */
const MAX_KEPT_BYTES = 1 << 20;
const MAX_FIELD_BYTES = 9;

/** The entry would be larger than it may be, or than there is memory for. */
export class EntryTooLarge extends Error {}

/**
 * The bytes of the entry that is being written. It has a way of its own to put values: one that it shared with the redo
 * log would see two kinds of target, and slow every durable commit down.
 */
export class EntryBuffer {
  length = 0;
  #maxBytes = 0;
  #bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  #view = new DataView(this.#bytes.buffer);

  start(length: number, maxBytes: number): void {
    this.length = length;
    this.#maxBytes = maxBytes;
  }

  /** What has been written. It lasts until the next `start`. */
  finish(): Buffer {
    const written = this.#bytes.subarray(0, this.length);
    if (this.#bytes.length > MAX_KEPT_BYTES) this.#use(Buffer.allocUnsafeSlow(INITIAL_BYTES));
    return written;
  }

  tag(tag: number): void {
    const at = this.#claim(1);
    this.#view.setUint8(at, tag);
  }

  uint16(value: number): void {
    const at = this.#claim(2);
    this.#view.setUint16(at, value, true);
  }

  int32(value: number): void {
    const at = this.#claim(4);
    this.#view.setInt32(at, value, true);
  }

  bytes(source: Buffer, start = 0, length = source.length): void {
    const at = this.#claim(length);
    copyBytes(source, start, length, this.#bytes, at);
  }

  string(source: Buffer, start = 0, length = source.length, tag = STRING): void {
    this.tag(tag);
    this.int32(length);
    this.bytes(source, start, length);
  }

  number(datum: Exact | null): void {
    if (datum === null) this.tag(NULL);
    else if (typeof datum === 'bigint') this.string(Buffer.from(String(datum)), 0, undefined, BIGINT);
    else {
      const at = this.#claim(MAX_FIELD_BYTES);
      const tag = !Object.is(datum | 0, datum) ? DOUBLE : (datum << 24) >> 24 === datum ? INT8 : INT32;
      this.#view.setUint8(at, tag);
      if (tag === DOUBLE) this.#view.setFloat64(at + 1, datum, true);
      else {
        this.#view.setInt32(at + 1, datum, true);
        this.length = at + (tag === INT8 ? 2 : 5);
      }
    }
  }

  row({ columns }: Table, row: number): void {
    for (let position = 0; position < columns.length; position++) {
      const column = columns[position];
      if (column instanceof StringColumn) {
        const { strings } = column;
        const index = column.indexOf(row);
        if (strings.length(index) < 0) this.tag(NULL);
        else this.string(strings.bytes(index), strings.start(index), strings.length(index));
      } else this.number(column.get(row) as Exact | null);
    }
  }

  #claim(bytes: number): number {
    const at = this.length;
    if (at + bytes > this.#bytes.length) this.#grow(at + bytes);
    this.length = at + bytes;
    return at;
  }

  #grow(least: number): void {
    let longer: Buffer<ArrayBuffer> | undefined;
    try {
      if (least <= this.#maxBytes) longer = Buffer.allocUnsafeSlow(Math.min(least * 2, this.#maxBytes));
    } catch {
      // The commit matters more than its entry.
    }
    if (longer === undefined) {
      this.finish();
      throw new EntryTooLarge();
    }
    this.#bytes.copy(longer, 0, 0, this.length);
    this.#use(longer);
  }

  #use(bytes: Buffer<ArrayBuffer>): void {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}
