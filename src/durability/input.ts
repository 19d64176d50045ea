import { MAX_SHORT_BYTES, readShortAscii } from '../values/ascii.ts';

const EMPTY = Buffer.alloc(0);
const NO_PIECES: Iterator<Buffer, void> = [].values();

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a stream that comes in pieces. */
export class Input {
  bytes: Buffer;
  #view: DataView;
  #offset = 0;
  /** What has been read since `startCopying`, but for the part of `bytes` from `#copyStart` on. */
  #copied: Buffer[] | undefined;
  #copyStart = 0;
  readonly #pieces: Iterator<Buffer, void>;

  constructor(source: Iterator<Buffer, void> | Buffer) {
    const isWhole = source instanceof Uint8Array;
    this.#pieces = isWhole ? NO_PIECES : source;
    this.bytes = isWhole ? source : EMPTY;
    this.#view = viewOf(this.bytes);
  }

  get isAtEnd(): boolean {
    return this.#offset === this.bytes.length && !this.#gather(1);
  }

  /** Passes over some bytes, and returns where they start in `bytes`. */
  take(length: number): number {
    if (this.#offset + length > this.bytes.length && !this.#gather(length)) throw new RangeError('a record is cut off');
    this.#offset += length;
    return this.#offset - length;
  }

  int8(): number {
    const at = this.take(1);
    return this.#view.getInt8(at);
  }

  uint16(): number {
    const at = this.take(2);
    return this.#view.getUint16(at, true);
  }

  int32(): number {
    const at = this.take(4);
    return this.#view.getInt32(at, true);
  }

  double(): number {
    const at = this.take(8);
    return this.#view.getFloat64(at, true);
  }

  text(encoding: BufferEncoding = 'utf8'): string {
    const length = this.int32();
    const start = this.take(length);
    const short = length <= MAX_SHORT_BYTES ? readShortAscii(this.bytes, start, length) : undefined;
    return short ?? this.bytes.toString(encoding, start, start + length);
  }

  startCopying(): void {
    this.#copied = [];
    this.#copyStart = this.#offset;
  }

  /** The bytes that have been read since `startCopying`. */
  finishCopying(): Buffer {
    const parts = [...(this.#copied ?? []), this.bytes.subarray(this.#copyStart, this.#offset)];
    this.#copied = undefined;
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  #gather(length: number): boolean {
    const parts = this.#offset < this.bytes.length ? [this.bytes.subarray(this.#offset)] : [];
    for (let total = parts[0]?.length ?? 0; total < length; total += parts[parts.length - 1].length) {
      const next = this.#pieces.next();
      if (next.done) return false;
      parts.push(next.value);
    }
    this.#copied?.push(this.bytes.subarray(this.#copyStart, this.#offset));
    this.#copyStart = 0;
    this.bytes = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    this.#view = viewOf(this.bytes);
    this.#offset = 0;
    return true;
  }
}
