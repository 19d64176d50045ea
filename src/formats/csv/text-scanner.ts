/** Splits PostgreSQL's text format for COPY, which has backslashes where CSV has quotes. The bytes end with a line break. */

import { Batch, NULL_END } from './batch.ts';
import { CR, LF } from './scanner.ts';

const BACKSLASH = 0x5c;
const ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/gs;
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

function unescaped(_: string, octal: string | undefined, hex: string | undefined, other: string | undefined): string {
  if (other !== undefined) return CONTROLS[other] ?? other;
  return String.fromCharCode(Number.parseInt(octal ?? (hex as string), octal ? 8 : 16) & 0xff);
}

export class TextScanner {
  readonly batch = new Batch();
  line = 1;
  readonly #delimiter: number;
  readonly #nullText: Buffer;
  readonly #checkText: (bytes: Buffer, line: number) => void;
  #hasEnded = false;

  /** `checkText` sees each field that had escapes, since those can spell any bytes. */
  constructor(delimiter: string, nullText: string, checkText: (bytes: Buffer, line: number) => void) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#nullText = Buffer.from(nullText);
    this.#checkText = checkText;
  }

  /** Fills the batch with the whole records in `bytes`, and gives the number of bytes that they take. */
  scan(bytes: Buffer): number {
    this.batch.bytes = bytes;
    this.batch.count = 0;
    let slot = 0;
    for (let start = 0; start < bytes.length && !this.#hasEnded; ) {
      let end = start;
      while (end < bytes.length && bytes[end] !== LF && bytes[end] !== CR) end += bytes[end] === BACKSLASH ? 2 : 1;
      if (end >= bytes.length) return start;
      this.#hasEnded = end - start === 2 && bytes.toString('latin1', start, end) === '\\.';
      if (!this.#hasEnded) slot = this.#split(bytes, start, end, slot);
      start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    return bytes.length;
  }

  /** Gives the next free slot. */
  #split(bytes: Buffer, from: number, to: number, firstSlot: number): number {
    const { batch } = this;
    const nullText = this.#nullText;
    let slot = firstSlot;
    for (let at = from; at <= to; at++) {
      const start = at;
      let hasEscapes = false;
      for (; at < to && bytes[at] !== this.#delimiter; at++) {
        if (bytes[at] !== BACKSLASH) continue;
        hasEscapes = true;
        at++;
      }
      let end = at;
      if (at - start === nullText.length && bytes[start] === (nullText[0] ?? bytes[start])) {
        if (nullText.compare(bytes, start, at) === 0) end = NULL_END;
      }
      if (hasEscapes && end !== NULL_END) {
        end = start + bytes.write(bytes.toString('latin1', start, at).replace(ESCAPE, unescaped), start, 'latin1');
        this.#checkText(bytes.subarray(start, end), this.line);
      }
      if (slot === batch.bounds.length) batch.grow();
      batch.bounds[slot++] = start;
      batch.bounds[slot++] = end;
    }
    batch.offsets[batch.count] = firstSlot;
    batch.widths[batch.count] = (slot - firstSlot) >> 1;
    batch.lines[batch.count++] = this.line++;
    return slot;
  }
}
