import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { attach } from '../../src/memory/attachments.ts';
import type { Memory } from '../../src/memory/memory.ts';
import { Segment } from '../../src/memory/segment.ts';
import { Images } from '../../src/memory/timeline.ts';
import type { View } from '../../src/memory/view.ts';
import { Random, SEED } from '../model/random.ts';
import { fill, filledSegment, firstDifference, MIB, openMemory, STRATEGIES } from './harness.ts';

/** Opens a moment, changes the segment, and closes the moment. Returns the view that it had. */
function cycle(memory: Memory, segment: Segment, change: () => void): View {
  const moment = memory.openMoment();
  const view = moment.images.of(segment);
  attach(view.handle);
  change();
  memory.timeline.close(moment);
  return view;
}

describe.each(STRATEGIES)('under %s', (strategy) => {
  test.each([0, 1])('every view equals a copy, whatever else happens meanwhile (run %i)', (run) => {
    const random = new Random(SEED * 3 + run);
    const memory = openMemory(strategy, [Infinity, MIB, 0][run]);
    const create = () => ({ segment: new Segment(memory), bytes: Buffer.alloc(0) });
    const live = [create(), create()];
    const held: { images: Images; copies: typeof live; release(): void }[] = [];
    const check = ({ images, copies }: (typeof held)[number]) => {
      const { segment, bytes } = random.pick(copies);
      expect(firstDifference(images.of(segment), bytes)).toBe(-1);
    };
    // A fork takes milliseconds.
    for (let step = 0; step < (strategy === 'fork' ? 1000 : 3000); step++) {
      const one = random.pick(live);
      const choice = random.fraction();
      if (choice < 0.5) {
        const distance = random.below(Math.min(random.pick([300, 20_000, Infinity]), one.bytes.length));
        const offset = random.chance(0.5) ? distance : one.bytes.length - distance;
        const length = Math.min(random.below(600), one.bytes.length - offset);
        one.bytes.fill(step, offset, offset + length);
        fill(one.segment, offset, length, step);
      } else if (choice < 0.6) {
        const length = random.below(one.bytes.length < 0.6 * MIB ? one.bytes.length + 3000 : 100);
        fill(one.segment, one.bytes.length, length, step);
        one.bytes = Buffer.concat([one.bytes, Buffer.alloc(length, step)]);
      } else if (choice < 0.68) {
        const moment = memory.openMoment();
        const copies = live.map(({ segment, bytes }) => ({ segment, bytes: Buffer.from(bytes) }));
        held.push({ images: moment.images, copies, release: () => memory.timeline.close(moment) });
      } else if (choice < 0.72) {
        const images = new Images();
        images.of(one.segment);
        held.push({ images, copies: [{ ...one, bytes: Buffer.from(one.bytes) }], release: () => images.release() });
      } else if (choice < 0.88 && held.length > 0) {
        const closing = random.take(held);
        if (random.chance(0.7)) check(closing);
        closing.release();
      } else if (choice < 0.96 && held.length > 0) check(random.pick(held));
      else if (choice > 0.9992) {
        one.segment.free();
        Object.assign(one, create());
      } else if (choice > 0.97) for (let times = random.below(3); times >= 0; times--) memory.views.cool();
    }
    for (const { segment } of live) segment.free();
    for (const closing of held) {
      check(closing);
      closing.release();
    }
    expect(memory.totalBytes).toBe(0);
  });

  test('a moment costs nothing until a segment is written or read', () => {
    const memory = openMemory(strategy);
    filledSegment(memory, 2 * MIB, 1);
    const before = memory.totalBytes;
    const moment = memory.openMoment();
    expect(memory.totalBytes).toBe(before);
    memory.timeline.close(moment);
  });

  test('moments with no write between them share a view', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    const [first, second] = [memory.openMoment(), memory.openMoment()];
    fill(segment, 0, 1, 2);
    expect(first.images.of(segment) === second.images.of(segment)).toBe(true);
  });

  test('a released view is used again, and only the cards written since are copied', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    const change = (byte: number) => () => {
      fill(segment, 1000, 1, byte);
      fill(segment, 700_000, 1, byte);
    };
    cycle(memory, segment, change(2));
    const first = cycle(memory, segment, change(3));
    const copyCards = vi.spyOn(addon, 'copyCards');
    const orderFetch = strategy === 'fork' ? vi.spyOn(addon, 'orderFetch') : undefined;
    onTestFinished(() => void vi.restoreAllMocks());
    const second = segment.pin();
    expect(second === first).toBe(true);
    const fetched = orderFetch?.mock.calls.map(([, , cards, , from, to]) => cards.length + to - from) ?? [];
    expect([...copyCards.mock.calls.map((call) => call[3]), ...fetched]).toEqual([2]);
    expect(firstDifference(second, segment.bytes.subarray(0, MIB))).toBe(-1);
  });

  test.each(strategy === 'fork' ? [256] : [254, 255, 256, 257])(
    'a card left alone for %i moments is still guarded',
    (moments) => {
      const memory = openMemory(strategy);
      const segment = filledSegment(memory, MIB, 1);
      for (let count = 1; count < moments; count++) cycle(memory, segment, () => fill(segment, 0, 1, count));
      const moment = memory.openMoment();
      fill(segment, 0, 1, 0);
      fill(segment, 500_000, 1, 9);
      expect(moment.images.of(segment).bytes[500_000]).toBe(1);
    },
  );

  test('views outlast growth from the heap into the file, and into longer mappings', () => {
    const memory = openMemory(strategy);
    const segment = new Segment(memory);
    const held = [1000, 200_000, 300_000, 2 * MIB, 5 * MIB].map((length, index) => {
      fill(segment, 0, length, index + 1);
      return { moment: memory.openMoment(), copy: Buffer.alloc(length, index + 1) };
    });
    fill(segment, 0, 5 * MIB, 99);
    for (const { moment, copy } of held) expect(firstDifference(moment.images.of(segment), copy)).toBe(-1);
  });

  test('a segment that has outgrown its idle views recycles the new ones', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    const older = memory.openMoment();
    fill(segment, 0, 1, 2);
    cycle(memory, segment, () => fill(segment, 0, 1, 3));
    memory.timeline.close(older);
    fill(segment, MIB, MIB, 4);
    const [first, second] = [5, 6].map((byte) => cycle(memory, segment, () => fill(segment, 0, 1, byte)));
    expect(second === first).toBe(true);
  });

  test('a freed segment stays readable until its last moment closes, and its successor starts as zeros', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    const moment = memory.openMoment();
    segment.free();
    filledSegment(memory, MIB, 2).free();
    expect(firstDifference(moment.images.of(segment), Buffer.alloc(MIB, 1))).toBe(-1);
    memory.timeline.close(moment);
    expect(memory.totalBytes).toBe(0);
    const successor = new Segment(memory);
    successor.reserve(MIB);
    expect(successor.bytes.subarray(0, MIB).equals(Buffer.alloc(MIB))).toBe(true);
  });

  test('an idle view gives its memory back when it has been cooled twice', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    cycle(memory, segment, () => fill(segment, 0, MIB, 2));
    memory.views.cool();
    expect(memory.views.idleBytes).toBe(MIB);
    memory.views.cool();
    expect(memory.views.idleBytes).toBe(0);
    expect(firstDifference(segment.pin(), Buffer.alloc(MIB, 2))).toBe(-1);
  });

  test('a view that is read between coolings is kept, though nothing is written', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    const views = new Set<View>();
    for (let round = 0; round < 5; round++) {
      views.add(cycle(memory, segment, () => {}));
      memory.views.cool();
    }
    expect(views.size).toBe(1);
  });

  test('idle views are cooled as time passes', () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, MIB, 1);
    cycle(memory, segment, () => fill(segment, 0, MIB, 2));
    vi.runAllTimers();
    expect(memory.views.idleBytes).toBe(0);
  });

  test('idle views stay within their budget', () => {
    const memory = openMemory(strategy, 2.5 * MIB);
    for (let count = 0; count < 5; count++) {
      const segment = filledSegment(memory, MIB, 1);
      cycle(memory, segment, () => fill(segment, 0, MIB, 2));
    }
    expect(memory.views.idleBytes).toBe(2 * MIB);
  });

  test('a handle leads to the bytes of its view', () => {
    const segment = filledSegment(openMemory(strategy), MIB, 1);
    const { handle } = segment.pin();
    fill(segment, 0, MIB, 2);
    expect(Buffer.from(attach(handle), 0, MIB).equals(Buffer.alloc(MIB, 1))).toBe(true);
  });

  test('a segment refuses to grow beyond 4 GiB, and stays usable', () => {
    const segment = filledSegment(openMemory(strategy), 100, 1);
    expect(() => segment.reserve(2 ** 32)).toThrow(expect.objectContaining({ code: '54000' }));
    expect(segment.bytes[99]).toBe(1);
  });
});

describe.runIf(addon.canMap).each(['cow', 'rewire'] as const)('a %s view', (strategy) => {
  const LENGTH = 2 * MIB + 100;
  function frozen() {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, LENGTH, 1);
    return { memory, segment, view: memory.openMoment().images.of(segment) };
  }

  test('owns only the pages that were overwritten', () => {
    const { memory, segment, view } = frozen();
    attach(view.handle);
    fill(segment, 10, 1, 2);
    fill(segment, MIB, 1, 2);
    fill(segment, LENGTH, MIB, 2);
    expect(memory.views.busyBytes).toBe(2 * addon.pageBytes);
    fill(segment, LENGTH - 1, 1, 2);
    expect(memory.views.busyBytes).toBe(3 * addon.pageBytes);
    expect(firstDifference(view, Buffer.alloc(LENGTH, 1))).toBe(-1);
  });

  test('owns only the cards that were overwritten, until it is read', () => {
    const { memory, segment, view } = frozen();
    fill(segment, 10, 1, 2);
    fill(segment, MIB, 1, 2);
    expect(memory.views.busyBytes).toBe(2 * 256);
    expect(firstDifference(view, Buffer.alloc(LENGTH, 1))).toBe(-1);
  });

  test('stays right when more is overwritten than it can save, and after its next refresh', () => {
    const memory = openMemory(strategy);
    const segment = filledSegment(memory, LENGTH, 1);
    const moment = memory.openMoment();
    for (const offset of [0, 300, 600]) for (let at = offset; at < 2 * MIB; at += 4096) fill(segment, at, 1, 2);
    expect(firstDifference(moment.images.of(segment), Buffer.alloc(LENGTH, 1))).toBe(-1);
    fill(segment, 0, 10, 3);
    memory.timeline.close(moment);
    expect(firstDifference(segment.pin(), segment.bytes.subarray(0, LENGTH))).toBe(-1);
  });
});
