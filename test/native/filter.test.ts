import fc from 'fast-check';
import { afterEach, describe, expect, test } from 'vitest';
import { addon, type FilterColumn } from '../../bindings/addon.ts';
import { EDGES, NUMBERS, SEEDED } from './harness.ts';

const COLUMN_TYPES = [Int8Array, Int16Array, Int32Array, Float32Array, Float64Array];
const GUARD = 0x5a;

function maskBytes(rows: number): number {
  return Math.ceil(rows / 64) * 8;
}

function isSet(mask: Uint8Array, bit: number): boolean {
  return ((mask[bit >> 3] >> (bit & 7)) & 1) === 1;
}

interface Filter {
  column: FilterColumn;
  begin: number;
  count: number;
  low: number;
  high: number;
  /** The mask before the call, with a byte ahead of it, which misaligns it, and spare bytes behind. */
  memory: Uint8Array;
  intersect: boolean;
}

function filters(Column: (typeof COLUMN_TYPES)[number]): fc.Arbitrary<Filter> {
  return fc
    .record({
      values: fc.array(NUMBERS, { maxLength: 300, size: 'max' }),
      skipped: fc.nat(9),
      spare: fc.nat(2),
      bounds: fc.tuple(NUMBERS, NUMBERS),
      memory: fc.uint8Array({ minLength: 49, maxLength: 49 }),
      intersect: fc.boolean(),
    })
    .map(({ values, skipped, spare, bounds: [first, second], memory, intersect }) => {
      const begin = Math.min(skipped, values.length);
      const count = Math.max(values.length - begin - spare, 0);
      const [low, high] = first > second ? [second, first] : [first, second];
      return { column: new Column(values), begin, count, low, high, memory, intersect };
    });
}

function modelFilter({ column, begin, count, low, high, memory: before, intersect }: Filter) {
  const memory = before.slice().fill(0, 1, 1 + maskBytes(count));
  let matches = 0;
  for (let row = 0; row < count; row++) {
    const value = column[begin + row];
    if (low <= value && value <= high && (!intersect || isSet(before.subarray(1), row))) {
      memory[1 + (row >> 3)] |= 1 << (row & 7);
      matches++;
    }
  }
  return { matches, memory };
}

function runFilter(instructionSet: string, { column, begin, count, low, high, memory: before, intersect }: Filter) {
  addon.useInstructionSet(instructionSet);
  const memory = before.slice();
  return { matches: addon.maskRange(column, begin, count, low, high, memory.subarray(1), intersect), memory };
}

function runSelect(instructionSet: string, mask: Uint8Array, begin: number, count: number): number[] {
  addon.useInstructionSet(instructionSet);
  const memory = new Int32Array(count + 64 + 16).fill(GUARD);
  const selected = addon.selectMasked(mask, begin, count, memory.subarray(0, count + 64));
  expect(memory.subarray(count + 64)).toEqual(new Int32Array(16).fill(GUARD));
  return [...memory.subarray(0, selected)];
}

afterEach(() => addon.useInstructionSet(addon.instructionSets[0]));

describe.each(addon.instructionSets)('%s', (instructionSet) => {
  describe.each(COLUMN_TYPES.map((Column) => [Column.name, Column] as const))('maskRange on %s', (_, Column) => {
    test('agrees with the model and with scalar', () => {
      const property = fc.property(filters(Column), (filter) => {
        const result = runFilter(instructionSet, filter);
        expect(result).toEqual(modelFilter(filter));
        expect(result).toEqual(runFilter('scalar', filter));
      });
      fc.assert(property, SEEDED);
    });

    test('is exact for every pair of bounds at the limits of the types', () => {
      const column = new Column(EDGES);
      const memory = new Uint8Array(1 + maskBytes(column.length)).fill(GUARD);
      const wrong = EDGES.flatMap((low) => EDGES.map((high) => ({ low, high }))).filter((bounds) => {
        const filter = { column, begin: 0, count: column.length, memory, intersect: false, ...bounds };
        const [actual, expected] = [runFilter(instructionSet, filter), modelFilter(filter)];
        return actual.matches !== expected.matches || Buffer.compare(actual.memory, expected.memory) !== 0;
      });
      expect(wrong).toEqual([]);
    });
  });

  test('selectMasked agrees with the model and with scalar, on sparse and dense masks', () => {
    const rows = 1024;
    const property = fc.property(
      fc.constantFrom(3, 30, 600).chain((maxLength) => fc.array(fc.nat(rows - 1), { maxLength, size: 'max' })),
      fc.boolean(),
      fc.nat(rows),
      fc.constantFrom(0, 1, 1000, 2 ** 31 - rows),
      (flipped, startFull, count, begin) => {
        const whole = new Uint8Array(rows / 8).fill(startFull ? 255 : 0);
        for (const bit of flipped) whole[bit >> 3] ^= 1 << (bit & 7);
        const mask = whole.slice(0, maskBytes(count));
        const expected = [...new Array(count).keys()].filter((bit) => isSet(mask, bit)).map((bit) => begin + bit);
        const selected = runSelect(instructionSet, mask, begin, count);
        expect(selected).toEqual(expected);
        expect(selected).toEqual(runSelect('scalar', mask, begin, count));
      },
    );
    fc.assert(property, SEEDED);
  });

  test('selectMasked finds full words in a mask whose first word is empty', () => {
    const mask = new Uint8Array(32).fill(255, 8);
    expect(runSelect(instructionSet, mask, 0, 256)).toEqual(Array.from({ length: 192 }, (_, index) => 64 + index));
  });
});

test('the instruction sets end in scalar, and an unknown one is refused', () => {
  expect(addon.instructionSets.at(-1)).toBe('scalar');
  expect(() => addon.useInstructionSet('mmx')).toThrow(addon.instructionSets.join(', '));
});

test('the kernels refuse arrays that are one entry too short', () => {
  const column = new Int8Array(65);
  expect(() => addon.maskRange(column, 1, 65, 0, 1, new Uint8Array(16), false)).toThrow(RangeError);
  expect(() => addon.maskRange(column, 0, 65, 0, 1, new Uint8Array(15), false)).toThrow(RangeError);
  expect(() => addon.selectMasked(new Uint8Array(15), 0, 65, new Int32Array(129))).toThrow(RangeError);
  expect(() => addon.selectMasked(new Uint8Array(16), 0, 65, new Int32Array(128))).toThrow(RangeError);
});

test('selectMasked refuses row numbers that do not fit in 32 bits', () => {
  expect(() => addon.selectMasked(new Uint8Array(8), 2 ** 31 - 1, 2, new Int32Array(66))).toThrow(RangeError);
});
