import { BLOCK_ROWS } from './layout.ts';

/** A lower and an upper bound for each block of `rows`: those of `zones`, then empty ones. */
export function zonesFor(rows: number, zones?: Float64Array): Float64Array {
  const length = 2 * 2 ** Math.ceil(Math.log2(Math.max(1, rows / BLOCK_ROWS)));
  if (zones !== undefined && zones.length >= length) return zones;
  const longer = new Float64Array(new SharedArrayBuffer(length * Float64Array.BYTES_PER_ELEMENT));
  for (let index = 0; index < length; index += 2) {
    longer[index] = Infinity;
    longer[index + 1] = -Infinity;
  }
  if (zones !== undefined) longer.set(zones);
  return longer;
}

export function copyOfZones(zones: Float64Array): Float64Array {
  const copy = new Float64Array(new SharedArrayBuffer(zones.byteLength));
  copy.set(zones);
  return copy;
}

/** Bounds of some values that leave out NaN and the pattern of NULL, and whether there may be either. */
export interface Summary {
  readonly low: number;
  readonly high: number;
  readonly hasNulls: boolean;
}

export function summarize(values: ArrayLike<number>, nullPattern: number): Summary {
  let low = Infinity;
  let high = -Infinity;
  let hasNulls = false;
  for (let at = 0, { length } = values; at < length; at++) {
    const value = values[at];
    if (value >= low && value <= high) continue;
    if (value === nullPattern || Number.isNaN(value)) hasNulls = true;
    else {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return { low, high, hasNulls };
}
