import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { SEEDED } from './harness.ts';

test('gatherCells puts the listed cells side by side, and leaves the rest of the target', () => {
  const property = fc.property(
    fc.uint8Array({ minLength: 8, maxLength: 500, size: 'max' }),
    fc.constantFrom(1, 2, 4, 8),
    fc.array(fc.nat(), { maxLength: 50, size: 'max' }),
    (source, cellBytes, picks) => {
      const rows = picks.map((pick) => pick % Math.floor(source.length / cellBytes));
      const target = new Uint8Array((rows.length + 1) * cellBytes).fill(7);
      addon.gatherCells(source, target, Int32Array.from(rows), cellBytes);
      const cells = rows.flatMap((row) => [...source.subarray(row * cellBytes, (row + 1) * cellBytes)]);
      expect([...target]).toEqual([...cells, ...Array(cellBytes).fill(7)]);
    },
  );
  fc.assert(property, SEEDED);
});

test.each([-1, 2, 2 ** 31 - 1])('gatherCells refuses row %i of a source with two cells and a half', (row) => {
  expect(() => addon.gatherCells(new Uint8Array(10), new Uint8Array(8), Int32Array.of(1, row), 4)).toThrow(RangeError);
});

test('gatherCells refuses a short target, and a cell of another width', () => {
  const bytes = new Uint8Array(15);
  expect(() => addon.gatherCells(bytes, bytes, Int32Array.of(0, 0), 8)).toThrow(RangeError);
  for (const cellBytes of [0, 3, 16])
    expect(() => addon.gatherCells(bytes, bytes, Int32Array.of(), cellBytes)).toThrow(RangeError);
});

test('gatherCells stops when the copy overwrites its own list with a bad row', () => {
  const source = new Uint8Array(Int32Array.of(0, 2 ** 30).buffer);
  const rows = Int32Array.of(0, 0, 0, 0);
  expect(() => addon.gatherCells(source, new Uint8Array(rows.buffer), rows.subarray(0, 2), 8)).toThrow(RangeError);
});
