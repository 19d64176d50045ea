/** Decimals as scaled integers: 12.50 at scale 2 is 1250. */

import { MAX_SHORT_BYTES, readShortAscii } from './ascii.ts';
import { SqlState, StrobeError } from './errors.ts';
import { absolute, divideRounding, type Exact, multiply, powerOfTen, remainder, toExact } from './exact.ts';
import { type DecimalType, MAX_PRECISION, typeName } from './types.ts';

export interface ScaledDecimal {
  readonly digits: Exact;
  readonly scale: number;
}

const DECIMAL_TEXT = /^\s*([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?\s*$/;
const MAX_DIGITS = 1000;
/** Doubles hold the powers of ten up to this one exactly. */
const MAX_EXACT_POWER = 22;
const DOUBLE_POWERS = Array.from({ length: MAX_EXACT_POWER + 1 }, (_, exponent) => Number(`1e${exponent}`));

/** Reads a number at the scale that it is written with. */
export function parseDecimal(text: string): ScaledDecimal | undefined {
  const match = DECIMAL_TEXT.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const written = sign + whole + fraction;
  const scale = fraction.length - Number(exponent);
  if (written.length > MAX_DIGITS || Math.abs(scale) > MAX_DIGITS) {
    throw new StrobeError(SqlState.numericValueOutOfRange, `A number has more than ${MAX_DIGITS} digits.`);
  }
  const digits = written.length <= 15 ? Number(written) + 0 : toExact(BigInt(written));
  return scale < 0 ? { digits: multiply(digits, powerOfTen(-scale)), scale: 0 } : { digits, scale };
}

export function rescale(digits: Exact, from: number, to: number): Exact {
  if (to >= from) return multiply(digits, powerOfTen(to - from));
  return divideRounding(digits, powerOfTen(from - to), 'nearest');
}

/** Rounds to a declared scale and checks the precision. An undeclared scale never rounds. */
export function fitDecimal(digits: Exact, scale: number, type: DecimalType): Exact {
  const hint = 'Declare a precision and a scale that hold it.';
  if (type.trimmed && scale > type.scale && remainder(digits, powerOfTen(scale - type.scale)) !== 0) {
    const message = `${formatDigits(digits, scale)} has more than ${type.scale} digits after the point.`;
    throw new StrobeError(SqlState.numericValueOutOfRange, message, { hint });
  }
  const fitted = rescale(digits, scale, type.scale);
  if (absolute(fitted) < decimalLimit(type)) return fitted;
  const message = `${formatDigits(digits, scale)} is out of range for ${typeName(type)}.`;
  throw new StrobeError(SqlState.numericValueOutOfRange, message, { hint });
}

/** The smallest magnitude that the type cannot store. */
export function decimalLimit(type: DecimalType): Exact {
  return powerOfTen(type.precision ?? MAX_PRECISION + type.scale);
}

/** Scales a finite number as it prints: 1.005 rounds up, though its double lies just below. */
export function numberToDecimal(value: number, type: DecimalType): Exact {
  const scaled = value * DOUBLE_POWERS[type.scale];
  const rounded = Math.round(scaled);
  const isClear = Math.abs(scaled - rounded) < 0.49 && Math.abs(rounded) < 2 ** 44;
  if (isClear && Math.abs(rounded) < decimalLimit(type) && !type.trimmed) return rounded + 0;
  const { digits, scale } = parseDecimal(String(value)) as ScaledDecimal;
  return fitDecimal(digits, scale, type);
}

/** The nearest double. */
export function decimalToNumber(digits: Exact, scale: number): number {
  if (typeof digits === 'number' && scale <= MAX_EXACT_POWER) return digits / DOUBLE_POWERS[scale] + 0;
  return Number(`${digits}e-${scale}`);
}

export function formatDecimal(digits: Exact, type: DecimalType): string {
  const text = formatDigits(digits, type.scale);
  return type.trimmed && type.scale > 0 ? text.replace(/\.?0+$/, '') : text;
}

const printed = new Uint8Array(MAX_SHORT_BYTES);
const [MINUS, POINT, ZERO] = Buffer.from('-.0');

/** Makes no string but the result. `String(digits)` would also stay in V8's cache of numbers, for the collector to move. */
function formatSafeDigits(digits: number, scale: number): string {
  let start = printed.length;
  for (let rest = Math.abs(digits), place = 0; rest > 0 || place <= scale; place++) {
    if (place === scale) printed[--start] = POINT;
    const tens = Math.floor(rest / 10);
    printed[--start] = ZERO + (rest - 10 * tens);
    rest = tens;
  }
  if (digits < 0) printed[--start] = MINUS;
  return readShortAscii(printed, start, printed.length - start) as string;
}

function formatDigits(digits: Exact, scale: number): string {
  if (scale === 0) return String(digits);
  if (typeof digits === 'number' && scale <= printed.length - 3) return formatSafeDigits(digits, scale);
  const text = String(absolute(digits)).padStart(scale + 1, '0');
  return `${digits < 0 ? '-' : ''}${text.slice(0, -scale)}.${text.slice(-scale)}`;
}
