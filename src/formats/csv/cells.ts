import { INTEGER_RANGES } from '../../values/exact.ts';
import { MAX_PRECISION, NUMERIC } from '../../values/types.ts';
import { Batch } from './batch.ts';
import { Kind } from './kinds.ts';
import { MomentReader, PADDED_DATE_BYTES, paddedDate } from './moments.ts';

const SPACE = 0x20;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const SLASH = 0x2f;
const ZERO = 0x30;
const LOWER_CASE_BIT = 0x20;
const TRUE = Buffer.from('true');
const FALSE = Buffer.from('false');
const SCIENTIFIC = /^[+-]?((?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NON_FINITE = /^(?:nan|[+-]?inf(?:inity)?)$/i;
/** No longer field is taken for a number or a date. */
const MAX_VALUE_BYTES = 400;
/** A double holds this many digits exactly. */
const MAX_USUAL_BYTES = 15;
/** A fraction of up to 17 digits is taken for a printed double unchecked, unless it is so large that cents are at stake. */
const PRINTED_DOUBLE_LIMIT = 1e17;
const MAX_USUAL_WHOLE_DIGITS = 13;

function isWord(bytes: Buffer, start: number, end: number, word: Buffer): boolean {
  if (end - start !== word.length) return false;
  for (let index = 0; index < word.length; index++) {
    if ((bytes[start + index] | LOWER_CASE_BIT) !== word[index]) return false;
  }
  return true;
}

function kindOfLongInteger(text: string, digitCount: number): number {
  if (digitCount > MAX_PRECISION) return Kind.text;
  const [min, max] = INTEGER_RANGES.bigint;
  return digitCount < 19 || (BigInt(text) >= min && BigInt(text) <= max) ? Kind.longInteger : Kind.hugeInteger;
}

/** A program may print a double with more digits than it needs, and then nothing is lost by reading it as one. */
function kindOfLongFraction(text: string): number {
  const digitsOf = (number: string): string => number.replace(/e.*|\./g, '').replace(/^0+|0+$/g, '');
  const [digits, value] = [digitsOf(text), Number(text)];
  const isDouble = digitsOf(String(value)) === digits || digitsOf(value.toPrecision(digits.length)) === digits;
  return isDouble ? Kind.fraction : Kind.longFraction;
}

function kindOfFloat(text: string): number {
  const mantissa = SCIENTIFIC.exec(text)?.[1];
  if (mantissa === undefined) return NON_FINITE.test(text) ? Kind.nonFinite : Kind.text;
  const value = Number(text);
  return Number.isFinite(value) && (value !== 0 || Number(mantissa) === 0) ? Kind.float : Kind.text;
}

/** One column of a batch, read once for both inference and storing, and for the usual forms without making a string. */
export class Cells {
  kinds = new Uint16Array(0);
  /** A number's digits without its point, or else the datum. NaN where only the text has the value. */
  values = new Float64Array(0);
  /** How many of a number's digits are after the point. */
  scales = new Uint8Array(0);
  readonly #moments = new MomentReader();
  #met = 0;

  /** Gives all the kinds that it met. */
  read(batch: Batch, field: number): number {
    const { bytes, bounds, offsets, count } = batch;
    if (count > this.kinds.length) {
      this.kinds = new Uint16Array(count * 2);
      this.values = new Float64Array(count * 2);
      this.scales = new Uint8Array(count * 2);
    }
    this.#met = 0;
    for (
      let record = this.#readUsual(batch, field, 0);
      record < count;
      record = this.#readUsual(batch, field, record + 1)
    ) {
      const at = offsets[record] + field * 2;
      let start = bounds[at];
      let end = bounds[at + 1];
      while (start < end && bytes[start] === SPACE) start++;
      while (start < end && bytes[end - 1] === SPACE) end--;
      const kind = start < end ? this.#readNumber(bytes, start, end, record) : Kind.blank;
      this.kinds[record] = kind;
      this.#met |= kind;
    }
    return this.#met;
  }

  /** Reads short numbers and dates such as 2024-03-31, in a loop that calls nothing costly. Gives the record that it stops at. */
  #readUsual({ bytes, bounds, offsets, count }: Batch, field: number, first: number): number {
    const { kinds, values, scales } = this;
    let met = 0;
    let record = first;
    for (; record < count; record++) {
      const slot = offsets[record] + field * 2;
      const start = bounds[slot];
      const end = bounds[slot + 1];
      if (end <= start || end - start > MAX_USUAL_BYTES) break;
      if (end - start === PADDED_DATE_BYTES && bytes[start + 4] === MINUS) {
        const days = paddedDate(bytes, start);
        if (Number.isNaN(days)) break;
        values[record] = days;
        scales[record] = 0;
        met |= kinds[record] = Kind.date;
        continue;
      }
      const firstDigit = bytes[start] === MINUS ? start + 1 : start;
      let digits = 0;
      let point = end;
      let at = firstDigit;
      for (; at < end; at++) {
        const digit = bytes[at] - ZERO;
        if (digit >>> 0 <= 9) digits = digits * 10 + digit;
        else if (digit === POINT - ZERO && point === end) point = at;
        else break;
      }
      if (at < end || point === firstDigit || (point - firstDigit > 1 && bytes[firstDigit] === ZERO)) break;
      values[record] = firstDigit === start ? digits : -digits;
      scales[record] = point === end ? 0 : end - point - 1;
      met |= kinds[record] = point === end ? Kind.integer : Kind.fraction;
    }
    this.#met |= met;
    return record;
  }

  #readNumber(bytes: Buffer, start: number, end: number, record: number): number {
    const sign = bytes[start];
    const first = sign === MINUS || sign === PLUS ? start + 1 : start;
    let digits = 0;
    let point = -1;
    for (let at = first; at < end; at++) {
      const byte = bytes[at];
      if (byte >= ZERO && byte <= ZERO + 9) digits = digits * 10 + (byte - ZERO);
      else if (byte === POINT && point < 0) point = at;
      else return this.#readOther(bytes, start, end, record);
    }
    const wholeDigits = (point < 0 ? end : point) - first;
    const scale = point < 0 ? 0 : end - point - 1;
    // A number would drop the zeros of 00501, and the plus of a telephone number.
    const isCode = (wholeDigits > 1 && bytes[first] === ZERO) || (sign === PLUS && point < 0);
    if (isCode || wholeDigits + scale === 0) return Kind.text;
    if (wholeDigits > MAX_PRECISION || scale > NUMERIC.scale) {
      return point < 0 ? Kind.text : this.#readOther(bytes, start, end, record);
    }
    const isSafe = digits <= Number.MAX_SAFE_INTEGER;
    this.values[record] = isSafe ? (sign === MINUS ? -digits : digits) : NaN;
    this.scales[record] = scale;
    if (point >= 0) {
      const isLong = !isSafe && (digits >= PRINTED_DOUBLE_LIMIT || wholeDigits > MAX_USUAL_WHOLE_DIGITS);
      return isLong ? kindOfLongFraction(bytes.toString('latin1', first, end)) : Kind.fraction;
    }
    return isSafe ? Kind.integer : kindOfLongInteger(bytes.toString('latin1', start, end), wholeDigits);
  }

  #readOther(bytes: Buffer, start: number, end: number, record: number): number {
    if (end - start > MAX_VALUE_BYTES) return Kind.text;
    this.scales[record] = 0;
    if (end - start >= 8 && (bytes[start + 4] === MINUS || bytes[start + 4] === SLASH)) {
      const kind = this.#moments.read(bytes, start, end);
      this.values[record] = this.#moments.value;
      if (kind !== Kind.text) return kind;
    }
    const isTrue = isWord(bytes, start, end, TRUE);
    if (isTrue || isWord(bytes, start, end, FALSE)) {
      this.values[record] = Number(isTrue);
      return Kind.boolean;
    }
    this.values[record] = NaN;
    return kindOfFloat(bytes.toString('latin1', start, end));
  }
}

const single = { batch: new Batch(), cells: new Cells() };

/** The kind of one value that is not in a batch. */
export function kindOfText(text: string): number {
  const { batch, cells } = single;
  batch.bytes = Buffer.from(text);
  batch.bounds[1] = batch.bytes.length;
  batch.offsets[0] = 0;
  batch.count = 1;
  return cells.read(batch, 0);
}
