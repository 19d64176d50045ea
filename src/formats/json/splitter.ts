/**
 * Finds the records of JSON text as its bytes arrive: the elements of one array, or values that follow each other.
 * It checks what lies between the records, and leaves their insides to a parser.
 */

import { SqlState } from '../../values/errors.ts';
import { FileError } from '../file-error.ts';
import { checkUtf8, MAX_RECORD_BYTES, recordTooLong } from '../text-checks.ts';

const [LF, CR, SPACE, QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('\n\r "\\,[]{}');

export interface Records {
  readonly texts: string[];
  readonly lines: number[];
}

/** What may come next, between two records. */
type Expected = 'anything' | 'sequence' | 'firstElement' | 'element' | 'comma' | 'nothing';

export class JsonSplitter {
  #expected: Expected;
  #line = 1;
  #followsCr = false;
  /** Of the record that is under way, or 0. */
  #recordLine = 0;
  #depth = 0;
  #isInString = false;
  #isEscaped = false;
  #pending: Buffer[] = [];
  #pendingBytes = 0;

  constructor(mayBeArray: boolean) {
    this.#expected = mayBeArray ? 'anything' : 'sequence';
  }

  push(bytes: Buffer): Records {
    const records: Records = { texts: [], lines: [] };
    let start = 0;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (this.#recordLine > 0 && this.#endsBefore(byte)) this.#finish(bytes.subarray(start, at), records);
      if (byte === CR || (byte === LF && !this.#followsCr)) this.#line++;
      this.#followsCr = byte === CR;
      if (this.#recordLine > 0 || byte <= SPACE || this.#takePunctuation(byte)) continue;
      start = at;
      this.#recordLine = this.#line;
      this.#endsBefore(byte);
    }
    if (this.#recordLine > 0) {
      this.#pending.push(bytes.subarray(start));
      this.#pendingBytes += bytes.length - start;
      if (this.#pendingBytes > MAX_RECORD_BYTES)
        throw recordTooLong(this.#recordLine, 'Write one object for each row.');
    }
    return records;
  }

  end(): Records {
    const records: Records = { texts: [], lines: [] };
    if (this.#recordLine > 0) this.#finish(Buffer.alloc(0), records);
    if (['anything', 'sequence', 'nothing'].includes(this.#expected)) return records;
    throw this.#malformed('The file ends before its array is closed.');
  }

  /** Follows the record's strings and brackets. */
  #endsBefore(byte: number): boolean {
    if (this.#isInString) {
      // No string spans lines, so a quote that is not closed is blamed on its own record.
      if (byte === LF) return true;
      this.#isInString = this.#isEscaped || byte !== QUOTE;
      this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
      return false;
    }
    if (byte === QUOTE) this.#isInString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#depth++;
    else if (this.#depth === 0) return byte <= SPACE || byte === COMMA || byte === CLOSE_ARRAY;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) this.#depth--;
    return false;
  }

  /** Whether the byte belongs to the array around the records. If not, a record starts with it. */
  #takePunctuation(byte: number): boolean {
    const expected = this.#expected;
    if (expected === 'nothing') {
      throw this.#malformed('There is more after the array.', "If each line is a record, pass format: 'jsonl'.");
    }
    if (byte === OPEN_ARRAY && expected === 'anything') this.#expected = 'firstElement';
    else if (byte === CLOSE_ARRAY && (expected === 'firstElement' || expected === 'comma')) this.#expected = 'nothing';
    else if (byte === COMMA && expected === 'comma') this.#expected = 'element';
    else if (expected === 'comma') throw this.#malformed('A comma is missing between two records.');
    else if (byte === COMMA || byte === CLOSE_ARRAY) {
      throw this.#malformed(`Expected a record, but found "${String.fromCharCode(byte)}".`);
    } else {
      this.#expected = expected === 'anything' || expected === 'sequence' ? 'sequence' : 'comma';
      return false;
    }
    return true;
  }

  #finish(tail: Buffer, { texts, lines }: Records): void {
    const bytes = this.#pendingBytes === 0 ? tail : Buffer.concat([...this.#pending, tail]);
    const text = bytes.toString();
    if (text.includes('\ufffd')) checkUtf8(bytes, this.#recordLine);
    if (this.#isInString || this.#depth > 0) {
      const message = `${this.#isInString ? 'A string' : 'A bracket'} in this record is never closed.`;
      throw new FileError(SqlState.badCopyFileFormat, message, { line: this.#recordLine });
    }
    texts.push(text);
    lines.push(this.#recordLine);
    if (this.#pendingBytes > 0) this.#pending = [];
    this.#pendingBytes = this.#recordLine = 0;
  }

  #malformed(message: string, hint?: string): FileError {
    return new FileError(SqlState.badCopyFileFormat, message, { line: this.#line }, hint);
  }
}
