import { describeBytes, SqlState, StrobeError } from '../../values/errors.ts';
import { violation } from './fields.ts';
import type { Frame } from './frontend.ts';

const LENGTH_BYTES = 4;
const EMPTY: Buffer = Buffer.alloc(0);

/** Cuts a stream of bytes into messages. Memory follows the bytes that have come, never a length that is claimed. */
export class Framer {
  #buffer = EMPTY;
  #start = 0;
  #end = 0;

  get byteLength(): number {
    return this.#end - this.#start;
  }

  /** The type of the next message, as soon as that has come. */
  get nextType(): string | undefined {
    return this.byteLength === 0 ? undefined : String.fromCharCode(this.#buffer[this.#start]);
  }

  /** Bytes before `#end` are never overwritten, as frames point into them. */
  push(chunk: Buffer): void {
    const kept = this.byteLength;
    if (kept === 0) {
      [this.#buffer, this.#start, this.#end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(2 * kept + chunk.length);
      this.#buffer.copy(larger, 0, this.#start, this.#end);
      [this.#buffer, this.#start, this.#end] = [larger, 0, kept];
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }

  takeOpening(maxBytes: number): Buffer | undefined {
    return this.#takeBody(0, maxBytes);
  }

  take(maxBytes: number): Frame | undefined {
    const type = this.nextType as string;
    const body = this.#takeBody(1, maxBytes);
    return body && { type, body };
  }

  #takeBody(typeBytes: number, maxBytes: number): Buffer | undefined {
    const at = this.#start + typeBytes;
    if (at + LENGTH_BYTES > this.#end) return undefined;
    const length = this.#buffer.readInt32BE(at);
    if (length < LENGTH_BYTES) throw violation(`A message cannot have a length of ${length}.`);
    if (length > maxBytes) {
      throw new StrobeError(
        SqlState.programLimitExceeded,
        `A message of ${length} bytes is over the limit of ${describeBytes(maxBytes)}.`,
      );
    }
    if (at + length > this.#end) return undefined;
    const body = this.#buffer.subarray(at + LENGTH_BYTES, at + length);
    this.#start = at + length;
    if (this.#start === this.#end) [this.#buffer, this.#start, this.#end] = [EMPTY, 0, 0];
    return body;
  }
}
