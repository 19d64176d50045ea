/**
 * Splits bytes into records and fields, after RFC 4180. A line ends with LF, CRLF or CR. A quote is special only at
 * the start of a field, and spaces around a quoted field are ignored.
 *
 * Invariant: the bytes end with a whole line break. It stops every loop but the one inside quotes, so only that one
 * checks for the end.
 */

import { SqlState } from '../../values/errors.ts';
import { FileError } from '../file-error.ts';
import { Batch, NULL_END } from './batch.ts';

export const LF = 0x0a;
export const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const NO_BYTE = -1;

export const QUOTING_HINT =
  'Write a quote inside quotes as "", or pass quoting: false if the file does not use quotes.';

/** Halves each pair of quotes in place, and gives the new end. */
function undouble(bytes: Buffer, start: number, end: number): number {
  let to = start;
  for (let from = start; from < end; from++) {
    bytes[to++] = bytes[from];
    if (bytes[from] === QUOTE) from++;
  }
  return to;
}

/**
 * Puts the bounds of fields from `slot` on, until the record ends, `bounds` is full, or a field starts with a space or a
 * quote. Gives the next slot. Most fields need no more, and a small loop of its own is twice as quick at them.
 */
function splitPlain(bytes: Buffer, position: number, delimiter: number, bounds: Int32Array, firstSlot: number): number {
  let slot = firstSlot;
  for (let at = position, byte = delimiter; byte === delimiter && slot < bounds.length; at++, slot += 2) {
    const start = at;
    byte = bytes[at];
    if (byte === QUOTE || byte === SPACE) break;
    while (byte !== delimiter && (byte > CR || (byte !== LF && byte !== CR))) byte = bytes[++at];
    bounds[slot] = start;
    bounds[slot + 1] = at === start ? NULL_END : at;
  }
  return slot;
}

export class Scanner {
  readonly batch = new Batch();
  /** The line of the first byte that has not been consumed. */
  line: number;
  /** Where the quote is that the last scan found no end to. */
  openQuoteLine = 0;
  readonly #delimiter: number;
  readonly #quote: number;
  readonly #padding: number;
  /** The current record's fields that have doubled quotes. They are rewritten once it cannot be scanned again. */
  readonly #escaped: number[] = [];

  constructor(delimiter: string, quoting: boolean, line: number) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = quoting ? QUOTE : NO_BYTE;
    this.#padding = this.#delimiter === SPACE ? NO_BYTE : SPACE;
    this.line = line;
    this.batch.delimiter = delimiter;
  }

  /** Fills the batch with the whole records in `bytes`, and gives the number of bytes that they take. */
  scan(bytes: Buffer): number {
    const { batch } = this;
    batch.bytes = bytes;
    batch.count = 0;
    let consumed = 0;
    while (consumed < bytes.length) {
      const end = this.#scanRecord(bytes, consumed);
      if (end < 0) break;
      consumed = end;
    }
    return consumed;
  }

  /** Gives the position after the record, or -1 if the bytes end inside its quotes. */
  #scanRecord(bytes: Buffer, position: number): number {
    const { batch } = this;
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    const padding = this.#padding;
    const record = batch.count;
    const offset = record === 0 ? 0 : batch.offsets[record - 1] + batch.widths[record - 1] * 2;
    let { bounds } = batch;
    let slot = offset;
    let line = this.line;
    let escapedCount = 0;
    let at = position;
    let byte: number;
    do {
      if (slot === bounds.length) bounds = batch.grow();
      const plainEnd = splitPlain(bytes, at, delimiter, bounds, slot);
      if (plainEnd > slot) {
        slot = plainEnd;
        // A field that is NULL ends where it starts.
        at = Math.max(bounds[slot - 2], bounds[slot - 1]);
        byte = bytes[at++];
        continue;
      }
      const start = at;
      byte = bytes[at];
      while (byte === padding) byte = bytes[++at];
      if (byte === quote) {
        const quoteLine = line;
        let isEscaped = false;
        bounds[slot] = ++at;
        for (; ; at++) {
          if (at === bytes.length) {
            this.openQuoteLine = quoteLine;
            return -1;
          }
          byte = bytes[at];
          if (byte > QUOTE) continue;
          if (byte === QUOTE) {
            if (bytes[at + 1] !== QUOTE) break;
            isEscaped = true;
            at++;
          } else if (byte === CR || (byte === LF && bytes[at - 1] !== CR)) line++;
        }
        if (isEscaped) this.#escaped[escapedCount++] = slot;
        bounds[slot + 1] = at;
        do byte = bytes[++at];
        while (byte === padding);
        if (byte !== delimiter && byte !== LF && byte !== CR) throw textAfterQuote(quoteLine, line);
      } else {
        while (byte !== delimiter && (byte > CR || (byte !== LF && byte !== CR))) byte = bytes[++at];
        bounds[slot] = start;
        bounds[slot + 1] = at === start ? NULL_END : at;
      }
      slot += 2;
      at++;
    } while (byte === delimiter);

    for (let index = 0; index < escapedCount; index++) {
      const escaped = this.#escaped[index];
      bounds[escaped + 1] = undouble(bytes, bounds[escaped], bounds[escaped + 1]);
    }
    batch.offsets[record] = offset;
    batch.widths[record] = (slot - offset) >> 1;
    batch.lines[record] = this.line;
    batch.count++;
    this.line = line + 1;
    return byte === CR && at < bytes.length && bytes[at] === LF ? at + 1 : at;
  }
}

function textAfterQuote(line: number, closingLine: number): FileError {
  const where = closingLine === line ? '' : `, on line ${closingLine}`;
  const message = `A quoted field goes on after its closing quote${where}.`;
  return new FileError(SqlState.badCopyFileFormat, message, { line }, QUOTING_HINT);
}
