import { isUtf8 } from 'node:buffer';
import { SqlState, StrobeError } from '../../values/errors.ts';

export function violation(message: string): StrobeError {
  return new StrobeError(SqlState.protocolViolation, message);
}

export function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new StrobeError(SqlState.characterNotInRepertoire, 'The text is not valid UTF-8.');
  return bytes.toString();
}

/** Reads the fields of a message in order. No length or count is believed beyond the bytes that are there. */
export class Fields {
  readonly #body: Buffer;
  #at = 0;

  constructor(body: Buffer) {
    this.#body = body;
  }

  bytes(length: number): Buffer {
    return this.#body.subarray(this.#skip(length), this.#at);
  }

  rest(): Buffer {
    return this.bytes(this.#body.length - this.#at);
  }

  character(): string {
    return String.fromCharCode(this.#body[this.#skip(1)]);
  }

  int16(): number {
    return this.#body.readInt16BE(this.#skip(2));
  }

  int32(): number {
    return this.#body.readInt32BE(this.#skip(4));
  }

  int64(): bigint {
    return this.#body.readBigInt64BE(this.#skip(8));
  }

  /** Up to a NUL. */
  string(): string {
    const text = textOf(this.bytes(this.#body.indexOf(0, this.#at) - this.#at));
    this.#at++;
    return text;
  }

  /** A length and as many bytes, or -1 for NULL. */
  value(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  list<Item>(read: () => Item, count = this.int16() & 0xffff): Item[] {
    const items: Item[] = [];
    while (items.length < count) items.push(read());
    return items;
  }

  end(): void {
    if (this.#at < this.#body.length) throw violation('A message goes on after its last field.');
  }

  #skip(length: number): number {
    if (length < 0 || length > this.#body.length - this.#at) throw violation('A message ends inside a field.');
    this.#at += length;
    return this.#at - length;
  }
}
