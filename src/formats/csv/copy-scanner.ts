/** Splits the text and CSV formats of PostgreSQL's COPY, and forgives nothing. The bytes end with a line break. */

import { SqlState } from '../../values/errors.ts';
import { FileError } from '../file-error.ts';
import { checkUtf8 } from '../text-checks.ts';
import { Batch, NULL_END } from './batch.ts';
import { CR, LF } from './scanner.ts';

/** The text format has backslashes where CSV has quotes. */
export interface CopyDialect {
  readonly kind: 'text' | 'csv';
  readonly delimiter: string;
  readonly nullText: string;
  readonly quote: string;
  /** Inside quotes, it comes before a quote or itself. */
  readonly escape: string;
}

const [BACKSLASH, POINT] = Buffer.from('\\.');
const ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/gs;
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

function unescaped(_: string, octal: string | undefined, hex: string | undefined, other: string | undefined): string {
  if (other !== undefined) return CONTROLS[other] ?? other;
  return String.fromCharCode(Number.parseInt(octal ?? (hex as string), octal ? 8 : 16) & 0xff);
}

export class CopyScanner {
  readonly batch = new Batch();
  line = 1;
  readonly #isCsv: boolean;
  readonly #delimiter: number;
  readonly #quote: number;
  readonly #escape: number;
  readonly #nullText: Buffer;
  /** The next free one in the batch's bounds. */
  #slot = 0;
  /** The line breaks inside the present record. */
  #innerLines = 0;
  #hasEnded = false;

  constructor({ kind, delimiter, nullText, quote, escape: escaper }: CopyDialect) {
    this.#isCsv = kind === 'csv';
    [this.#delimiter, this.#quote, this.#escape] = Buffer.from(delimiter + quote + escaper);
    this.#nullText = Buffer.from(nullText);
  }

  /** Fills the batch with the whole records in `bytes`, and gives the number of bytes that they take. */
  scan(bytes: Buffer): number {
    const { batch } = this;
    batch.bytes = bytes;
    batch.count = this.#slot = 0;
    let start = 0;
    while (start < bytes.length && !this.#hasEnded) {
      const end = this.#isCsv ? this.#endOfCsv(bytes, start) : this.#endOfText(bytes, start);
      if (end >= bytes.length) return start;
      this.#hasEnded = end - start === 2 && bytes[start] === BACKSLASH && bytes[start + 1] === POINT;
      if (!this.#hasEnded) this.#split(bytes, start, end);
      start = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    // psql before version 18 ends CSV with the mark too, but in the middle of a file it is more likely a value.
    if (this.#isCsv && bytes.subarray(start).some((byte) => byte !== CR && byte !== LF)) {
      throw this.#malformed('Data follows the end mark \\. Put a value like it in quotes.');
    }
    return bytes.length;
  }

  /** For data whose last record has no end. */
  unfinished(): FileError {
    return this.#malformed(this.#isCsv ? 'A quote is never closed.' : 'The data ends with a backslash.');
  }

  #malformed(message: string): FileError {
    return new FileError(SqlState.badCopyFileFormat, message, { line: this.line });
  }

  #endOfText(bytes: Buffer, start: number): number {
    let at = start;
    while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at += bytes[at] === BACKSLASH ? 2 : 1;
    return at;
  }

  #endOfCsv(bytes: Buffer, start: number): number {
    let [at, isQuoted] = [start, false];
    for (this.#innerLines = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (isQuoted && this.#isEscape(bytes, at)) at++;
      else if (byte === this.#quote) isQuoted = !isQuoted;
      else if (byte !== LF && byte !== CR) continue;
      else if (!isQuoted) break;
      else if (byte === CR || bytes[at - 1] !== CR) this.#innerLines++;
    }
    return at;
  }

  #isEscape(bytes: Buffer, at: number): boolean {
    return bytes[at] === this.#escape && (bytes[at + 1] === this.#quote || bytes[at + 1] === this.#escape);
  }

  #split(bytes: Buffer, from: number, to: number): void {
    const { batch } = this;
    const firstSlot = this.#slot;
    for (let at = from; at <= to; at++)
      at = this.#isCsv ? this.#csvField(bytes, at, to) : this.#textField(bytes, at, to);
    batch.offsets[batch.count] = firstSlot;
    batch.widths[batch.count] = (this.#slot - firstSlot) >> 1;
    batch.lines[batch.count++] = this.line;
    this.line += 1 + this.#innerLines;
  }

  /** Rewrites the field in place, and gives the position after it. */
  #textField(bytes: Buffer, start: number, limit: number): number {
    let at = start;
    let hasEscapes = false;
    for (; at < limit && bytes[at] !== this.#delimiter; at++) {
      if (bytes[at] !== BACKSLASH) continue;
      hasEscapes = true;
      at++;
    }
    let end = this.#isNull(bytes, start, at) ? NULL_END : at;
    if (hasEscapes && end !== NULL_END) {
      end = start + bytes.write(bytes.toString('latin1', start, at).replace(ESCAPE, unescaped), start, 'latin1');
      // Escapes can spell any bytes.
      checkUtf8(bytes.subarray(start, end), this.line);
    }
    this.#add(start, end);
    return at;
  }

  /** The same. Quotes may open and close anywhere in a field. */
  #csvField(bytes: Buffer, start: number, limit: number): number {
    let at = start;
    let end = start;
    for (let isQuoted = false; at < limit && (isQuoted || bytes[at] !== this.#delimiter); at++) {
      if (isQuoted && this.#isEscape(bytes, at)) bytes[end++] = bytes[++at];
      else if (bytes[at] === this.#quote) isQuoted = !isQuoted;
      else bytes[end++] = bytes[at];
    }
    this.#add(start, end === at && this.#isNull(bytes, start, end) ? NULL_END : end);
    return at;
  }

  #isNull(bytes: Buffer, start: number, end: number): boolean {
    const text = this.#nullText;
    if (end - start !== text.length) return false;
    for (let at = 0; at < text.length; at++) if (bytes[start + at] !== text[at]) return false;
    return true;
  }

  #add(start: number, end: number): void {
    const { batch } = this;
    if (this.#slot === batch.bounds.length) batch.grow();
    batch.bounds[this.#slot++] = start;
    batch.bounds[this.#slot++] = end;
  }
}
