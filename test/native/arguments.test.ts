import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { PAGE, SEEDED } from './harness.ts';

type Arguments = () => unknown[];

/** A valid call of each function, in fresh arrays. */
const ADDON_CALLS: Record<string, Arguments> = {
  attach: () => [0],
  retire: () => [0],
  isAttachable: () => [0],
  advise: () => [new Uint8Array(64), 0, 64, 'discard'],
  copyCards: () => [new Uint8Array(64), new Uint8Array(64), Int32Array.of(0, 3), 2, 16],
  gatherCells: () => [new Uint8Array(64), new Uint8Array(64), Int32Array.of(0, 3), 8],
  maskRange: () => [new Int32Array(64), 0, 64, 0, 1, new Uint8Array(8), false],
  selectMasked: () => [new Uint8Array(8).fill(255), 0, 64, new Int32Array(128)],
  useInstructionSet: () => ['scalar'],
};
const FILE_CALLS: Record<string, Arguments> = {
  map: () => [0, PAGE, 'shared'],
  discard: () => [0, PAGE],
};

const file = addon.canMap ? addon.createMemoryFile() : undefined;
const CALLS = Object.entries({ ...ADDON_CALLS, ...(file && FILE_CALLS) });

function call(name: string, args: unknown[]): unknown {
  const receiver = file && name in FILE_CALLS ? file : addon;
  return Reflect.apply(Reflect.get(receiver, name), receiver, args);
}

function detached<View extends ArrayBufferView>(view: View): View {
  structuredClone(view.buffer, { transfer: [view.buffer as ArrayBuffer] });
  return view;
}

/** A view like `view` that lies past the end of its buffer, because that has shrunk. */
function outOfBounds(view: Uint8Array | Int32Array): unknown {
  const buffer = new ArrayBuffer(view.byteLength + 8, { maxByteLength: 4096 });
  const result = Reflect.construct(view.constructor, [buffer, 8, view.length]);
  buffer.resize(0);
  return result;
}

const anyArgument = fc.oneof(
  fc.constantFrom(-1, -0, 0.5, 1, 63, 65, PAGE, 2 ** 31, 2 ** 32, 2 ** 53, 2 ** 64, NaN, Infinity),
  fc.nat(130),
  fc.uint8Array({ maxLength: 130, size: 'max' }),
  fc.int32Array({ maxLength: 130, size: 'max' }),
  fc.anything({ maxDepth: 0, withBigInt: true, withBoxedValues: true, withTypedArray: true }),
);

describe.each(CALLS)('%s', (name, valid) => {
  const positions = [...valid().keys()];

  test('throws a TypeError for a missing argument or one of another type, and coerces nothing', () => {
    call(name, valid());
    const coercible = { [Symbol.toPrimitive]: () => expect.unreachable() };
    const views = [new DataView(new ArrayBuffer(512)), new BigInt64Array(512), new Uint8ClampedArray(512)];
    for (const position of positions) {
      expect(() => call(name, valid().slice(0, position))).toThrow(TypeError);
      for (const wrong of [null, 1n, Symbol(), [], coercible, new ArrayBuffer(512), ...views]) {
        expect(() => call(name, valid().with(position, wrong))).toThrow(TypeError);
      }
    }
  });

  test('returns, or throws a TypeError or a RangeError, whatever the arguments', () => {
    const changes = fc.array(fc.tuple(fc.constantFrom(...positions), anyArgument), { minLength: 1, maxLength: 3 });
    const property = fc.property(changes, (changed) => {
      const args = valid();
      for (const [position, value] of changed) args[position] = value;
      try {
        call(name, args);
      } catch (error) {
        if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      }
    });
    fc.assert(property, { ...SEEDED, numRuns: 1000 });
  });
});

describe.each(['advise', 'copyCards', 'maskRange', 'selectMasked'])('%s', (name) => {
  test.each([
    ['detached', detached],
    ['shrunk', outOfBounds],
  ])('sees an array over a %s buffer as empty', (_, spoil) => {
    const valid = ADDON_CALLS[name];
    for (const [position, value] of valid().entries()) {
      if (!(value instanceof Uint8Array || value instanceof Int32Array)) continue;
      expect(() => call(name, valid().with(position, spoil(value)))).toThrow(RangeError);
    }
  });
});

test('work on no rows succeeds on detached arrays', () => {
  const bytes = detached(new Uint8Array(8));
  const integers = detached(new Int32Array(8));
  addon.advise(bytes, 0, 0, 'discard');
  addon.copyCards(bytes, bytes, integers, 0, 1);
  expect(addon.maskRange(integers, 0, 0, 0, 1, bytes, false)).toBe(0);
  expect(addon.maskRange(integers, 0, 0, 1, 0, bytes, false)).toBe(0);
  expect(addon.selectMasked(bytes, 0, 0, new Int32Array(64))).toBe(0);
});

test('arrays may lie over shared memory', () => {
  const column = new Int16Array(new SharedArrayBuffer(8));
  const mask = new Uint8Array(new SharedArrayBuffer(8));
  column.set([1, 5, 9, 5]);
  expect([addon.maskRange(column, 0, 4, 5, 5, mask, false), mask[0]]).toEqual([2, 0b1010]);
});
