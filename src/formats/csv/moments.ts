import { daysFromCivil, daysInMonth, MAX_DAY, MICROS_PER_DAY, MIN_DAY } from '../../values/calendar.ts';
import { clockMicros } from '../../values/datetime.ts';
import { Kind } from './kinds.ts';

const [SPACE, PLUS, MINUS, POINT, SLASH, ZERO, COLON, T, Z] = Buffer.from(' +-./0:TZ');
const MICRO_DIGITS = 6;
const INVALID = -1;
export const PADDED_DATE_BYTES = 'YYYY-MM-DD'.length;

/** Negative unless both bytes are digits. */
function twoDigits(bytes: Buffer, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? INVALID : tens * 10 + ones;
}

/** NaN for a day that the calendar does not have. */
function daysOf(year: number, month: number, day: number): number {
  const exists = year >= 1 && month >= 1 && month <= 12 && day >= 1 && (day <= 28 || day <= daysInMonth(year, month));
  return exists ? daysFromCivil(year, month, day) : NaN;
}

/** The days of `YYYY-MM-DD`, or NaN for anything else. */
export function paddedDate(bytes: Buffer, start: number): number {
  const century = twoDigits(bytes, start);
  const year = twoDigits(bytes, start + 2);
  const isWellFormed = (century | year) >= 0 && bytes[start + 4] === MINUS && bytes[start + 7] === MINUS;
  return isWellFormed ? daysOf(century * 100 + year, twoDigits(bytes, start + 5), twoDigits(bytes, start + 8)) : NaN;
}

/**
 * Reads dates and timestamps that start with the year, from bytes. It takes only what `parseTimestamp` would read
 * without rounding, so neither a leap second nor nanoseconds.
 */
export class MomentReader {
  /** The datum of what was read last, or NaN if a number cannot hold it. */
  value = 0;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  #end = 0;

  /** Gives the kind of the field. */
  read(bytes: Buffer, start: number, end: number): number {
    this.#bytes = bytes;
    this.#end = end;
    const days = this.#date(start);
    if (Number.isNaN(days)) return Kind.text;
    this.value = days;
    if (this.#at === end) return Kind.date;

    const time = this.#skip(SPACE) || this.#skip(T) ? this.#time() : INVALID;
    if (time === INVALID) return Kind.text;
    const isZoned = this.#at < end;
    const offset = isZoned ? this.#offset() : 0;
    if (Number.isNaN(offset) || this.#at < end) return Kind.text;
    // An offset can carry a moment out of the calendar's first or last day.
    if (offset !== 0 && (days <= MIN_DAY || days >= MAX_DAY)) return Kind.text;
    const micros = days * MICROS_PER_DAY + (time - offset);
    this.value = Math.abs(micros) < Number.MAX_SAFE_INTEGER - 2 * MICROS_PER_DAY ? micros : NaN;
    return isZoned ? Kind.zonedTimestamp : Kind.timestamp;
  }

  #date(start: number): number {
    this.#at = start;
    const year = this.#number(4, 4);
    const separator = this.#bytes[this.#at] === SLASH ? SLASH : MINUS;
    const month = this.#skip(separator) ? this.#number(1, 2) : INVALID;
    const day = this.#skip(separator) ? this.#number(1, 2) : INVALID;
    return daysOf(year, month, day);
  }

  #time(): number {
    const hour = this.#number(1, 2);
    const minute = this.#skip(COLON) ? this.#number(2, 2) : INVALID;
    const hasSeconds = this.#skip(COLON);
    const second = hasSeconds ? this.#number(2, 2) : 0;
    if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 59) return INVALID;
    if (!hasSeconds || !this.#skip(POINT)) return clockMicros(hour, minute, second);
    const start = this.#at;
    let micros = this.#number(1, MICRO_DIGITS);
    if (micros === INVALID) return INVALID;
    for (let digits = this.#at - start; digits < MICRO_DIGITS; digits++) micros *= 10;
    while (this.#skip(ZERO));
    return clockMicros(hour, minute, second) + micros;
  }

  /** In microseconds, or NaN. */
  #offset(): number {
    this.#skip(SPACE);
    if (this.#skip(Z)) return 0;
    const isNegative = this.#skip(MINUS);
    if (!isNegative && !this.#skip(PLUS)) {
      const name = this.#bytes.toString('latin1', this.#at, this.#end);
      this.#at = this.#end;
      return name === 'UTC' || name === 'GMT' ? 0 : NaN;
    }
    const hours = this.#number(2, 2);
    const minutes = this.#skip(COLON) || this.#at < this.#end ? this.#number(2, 2) : 0;
    if (hours < 0 || hours > 15 || minutes < 0 || minutes > 59) return NaN;
    return (isNegative ? -1 : 1) * clockMicros(hours, minutes, 0);
  }

  #skip(byte: number): boolean {
    if (this.#at === this.#end || this.#bytes[this.#at] !== byte) return false;
    this.#at++;
    return true;
  }

  #number(minDigits: number, maxDigits: number): number {
    const bytes = this.#bytes;
    const start = this.#at;
    const end = Math.min(this.#end, start + maxDigits);
    let value = 0;
    let at = start;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    this.#at = at;
    return at - start < minDigits ? INVALID : value;
  }
}
