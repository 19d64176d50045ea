/** The stand-in against the addon, which the other files here compare with models. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Addon, addon, addonFailure } from '../../bindings/addon.ts';
import { portable } from '../../bindings/portable/portable.ts';
import { NUMBERS, SEEDED } from './harness.ts';

const rows = { maxLength: 300, size: 'max' } as const;
/** With a byte ahead of the mask, which misaligns it, and spare bytes behind. */
const masks = fc.uint8Array({ minLength: 49, maxLength: 49 });

function expectAgreement<Case>(cases: fc.Arbitrary<Case>, run: (kernels: Addon, given: Case) => unknown): void {
  const property = fc.property(cases, (given) => void expect(run(portable, given)).toEqual(run(addon, given)));
  fc.assert(property, { ...SEEDED, numRuns: 1000 });
}

function masked(before: Uint8Array, fill: (mask: Uint8Array) => number): string {
  const memory = before.slice();
  return `${fill(memory.subarray(1))}: ${memory}`;
}

test('the addon has loaded, so these tests do not compare the stand-in with itself', () => {
  expect(addonFailure).toBeUndefined();
});

test('maskRange agrees, at the limits of every type', () => {
  const types = fc.constantFrom(Int8Array, Int16Array, Int32Array, Float32Array, Float64Array);
  const cases = fc.tuple(types, fc.array(NUMBERS, rows), NUMBERS, NUMBERS, masks, fc.boolean());
  expectAgreement(cases, ({ maskRange }, [Column, values, low, high, before, intersect]) =>
    masked(before, (mask) => maskRange(new Column([0, ...values, 0]), 1, values.length, low, high, mask, intersect)),
  );
});

test('maskMembers agrees, also on a set that reaches past the highest integer', () => {
  const near = fc.constantFrom(0, -100, -(2 ** 31), 2 ** 31 - 70);
  const value = fc.tuple(near, fc.integer({ min: -20, max: 140 })).map(([base, step]) => base + step);
  const types = fc.constantFrom(Int8Array, Int16Array, Int32Array);
  const sets = fc.int32Array({ minLength: 1, maxLength: 4 });
  const cases = fc.tuple(types, fc.array(value, rows), sets, near, masks, fc.boolean());
  expectAgreement(cases, ({ maskMembers }, [Column, values, bits, min, before, intersect]) =>
    masked(before, (mask) => maskMembers(new Column([0, ...values]), 1, values.length, bits, min, mask, intersect)),
  );
});

test('selectMasked agrees, and ignores the bits past the count', () => {
  const cases = fc.tuple(masks, fc.constantFrom(0, 1000, 2 ** 31 - 384), fc.nat(384));
  expectAgreement(cases, ({ selectMasked }, [memory, begin, count]) => {
    const selection = new Int32Array(count + 64);
    return selection.subarray(0, selectMasked(memory.subarray(1), begin, count, selection)).join();
  });
});

test('flagContaining agrees, on short strings, long ones, NULLs and headers that point outside the heap', () => {
  const text = (minLength: number, maxLength: number) => fc.uint8Array({ max: 1, minLength, maxLength });
  const header = fc.tuple(fc.integer({ min: -1, max: 30 }), text(12, 12), fc.nat(70));
  const cases = fc.tuple(fc.array(header, { minLength: 2 }), text(64, 64), text(1, 6));
  expectAgreement(cases, ({ flagContaining }, [strings, heap, needle]) => {
    const headers = new Int32Array(4 * strings.length + 1).subarray(1);
    strings.forEach(([length, inline, offset], row) => {
      headers.set([length, ...new Int32Array(inline.buffer)], 4 * row);
      if (length > 12) headers[4 * row + 2] = offset;
    });
    const flags = new Uint8Array(strings.length).fill(9);
    flagContaining(headers, heap, 1, strings.length - 1, needle, flags);
    return flags.join();
  });
});

test('checksum agrees, at any length and alignment and from any seed', () => {
  const cases = fc.tuple(fc.uint8Array(rows), fc.nat(8), fc.integer({ min: 0, max: 2 ** 32 - 1 }));
  expectAgreement(cases, ({ checksum }, [bytes, start, seed]) => checksum(bytes.subarray(start), seed));
});

test('copyCards agrees, on neighbours, repeats and a card that is cut off', () => {
  const bytes = fc.uint8Array({ minLength: 1, ...rows });
  const cases = fc.tuple(bytes, bytes, fc.constantFrom(1, 7, 64), fc.array(fc.nat(8)));
  expectAgreement(cases, ({ copyCards }, [source, before, cardBytes, picks]) => {
    const cards = picks.map((pick) => pick % Math.ceil(Math.min(source.length, before.length) / cardBytes));
    const target = before.slice();
    copyCards(source, target, Int32Array.of(...cards, 1), cards.length, cardBytes);
    return target.join();
  });
});

test('gatherCells agrees, at every width', () => {
  const cases = fc.tuple(fc.uint8Array({ minLength: 8, ...rows }), fc.constantFrom(1, 2, 4, 8), fc.array(fc.nat()));
  expectAgreement(cases, ({ gatherCells }, [source, cellBytes, picks]) => {
    const target = new Uint8Array(8 * picks.length + 3).fill(9);
    const rowCount = Math.floor(source.length / cellBytes);
    gatherCells(
      source,
      target,
      Int32Array.from(picks, (pick) => pick % rowCount),
      cellBytes,
    );
    return target.join();
  });
});
