/**
 * A sum of doubles that loses nothing, so that a value can be taken out of it again.
 *
 * It is three doubles and a *rest*. Generated code adds to the first double, and passes each rounding error on to the
 * next. What even the third cannot take, which is rare, goes to the rest: an integer in units of the smallest double.
 * Above any such number the rest also counts the infinities and the NaNs.
 */

import type { Arena } from './arena.ts';

export const SUM_PARTS = ['rounded', 'high', 'middle', 'low', 'rest'] as const;
export type SumPart = (typeof SUM_PARTS)[number];

const UNIT_EXPONENT = -1074;
const FRACTION_BITS = 52n;
const FINITE_BITS = 2200;
const COUNT_BITS = 64;
/** More than a double keeps, so that one sticky bit can stand for all the others. */
const KEPT_BITS = 64;

const [INFINITY, MINUS_INFINITY, NOT_A_NUMBER] = [0, 1, 2].map((at) => BigInt(FINITE_BITS + at * COUNT_BITS));

const double = new Float64Array(1);
const bits = new BigUint64Array(double.buffer);

function toUnits(value: number): bigint {
  if (!Number.isFinite(value)) return 1n << (value > 0 ? INFINITY : value < 0 ? MINUS_INFINITY : NOT_A_NUMBER);
  double[0] = Math.abs(value);
  const exponent = bits[0] >> FRACTION_BITS;
  const fraction = BigInt.asUintN(Number(FRACTION_BITS), bits[0]);
  const units = exponent === 0n ? fraction : (fraction | (1n << FRACTION_BITS)) << (exponent - 1n);
  return value < 0 ? -units : units;
}

function fromUnits(units: bigint): number {
  if (units < 0n) return -fromUnits(-units);
  const shift = BigInt(Math.max(0, 4 * units.toString(16).length - KEPT_BITS));
  const kept = units >> shift;
  return Number(kept << shift === units ? kept : kept | 1n) * 2 ** (Number(shift) + UNIT_EXPONENT);
}

function roundingError(left: number, right: number): number {
  const sum = left + right;
  const taken = sum - left;
  return left - (sum - taken) + (right - taken);
}

function addUnits(arena: Arena, box: number, units: bigint): number {
  return arena.box(BigInt(arena.unbox(box)) + units, box);
}

/** Its functions take the box that has the rest, and those that add to it return the box to keep. */
export const exactSum = {
  spill: (arena: Arena, box: number, value: number, weight: number): number =>
    addUnits(arena, box, toUnits(value) * BigInt(weight)),

  addRest: (arena: Arena, box: number, rest: string): number => addUnits(arena, box, BigInt(rest)),

  mergeRest: (arena: Arena, box: number, other: number): number => addUnits(arena, box, BigInt(arena.unbox(other))),

  /** As text, since few columns could hold it as a number. */
  rest(arena: Arena, box: number): string | null {
    const rest = BigInt(arena.unbox(box));
    return rest === 0n ? null : String(rest);
  },

  rounded(arena: Arena, box: number, high: number, middle: number, low: number): number {
    if (box === 0) {
      const tail = middle + low;
      const sum = high + tail + (roundingError(high, tail) + roundingError(middle, low));
      if (Number.isFinite(sum)) return sum;
    }
    const units = BigInt(arena.unbox(box)) + toUnits(high) + toUnits(middle) + toUnits(low);
    const finite = BigInt.asIntN(FINITE_BITS, units);
    const share = (place: bigint, value: number): number =>
      BigInt.asUintN(COUNT_BITS, (units - finite) >> place) === 0n ? 0 : value;
    if (units === finite) return fromUnits(finite);
    return share(INFINITY, Infinity) + share(MINUS_INFINITY, -Infinity) + share(NOT_A_NUMBER, NaN);
  },
};
