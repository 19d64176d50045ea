import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { addonPath, childrenOf, nextMessage, PAGE, startWorker, statusOf } from './harness.ts';

const NO_CARDS = new Int32Array(0);
const PATIENTLY = { timeout: 10_000 };

/** For another thread or process: leaves a child waiting. */
const FORK = `
  globalThis.held = addon.mapAnonymous(${PAGE}, true);
  addon.orderFetch(held.id, new Uint8Array(held.buffer), new Int32Array(0), 256, 0, ${PAGE}, 0);`;

function order({ bytes = PAGE, cards = NO_CARDS, from = 0, child = 0 } = {}) {
  const source = new Uint8Array(addon.mapAnonymous(bytes, true).buffer).fill(1);
  const { id, buffer } = addon.mapAnonymous(bytes, false);
  onTestFinished(() => void addon.cancelFetch(id));
  return {
    id,
    source,
    target: new Uint8Array(buffer),
    child: addon.orderFetch(id, source, cards, 256, from, bytes, child),
  };
}

async function onlyChild(parent?: number): Promise<number> {
  const [pid, ...others] = childrenOf(parent);
  expect(others).toEqual([]);
  await expect.poll(() => statusOf(pid)?.name, PATIENTLY).toBe('strobedb-frozen');
  return pid;
}

describe.runIf(addon.canMap)('a fetch', () => {
  test('gives the bytes as they were when it was ordered, on any thread, and leaves no process', async () => {
    const { id, source, target } = order({ bytes: 3 << 20 });
    source.fill(2);
    await nextMessage(startWorker('parentPort.postMessage(addon.completeFetch(workerData));', id));
    expect(Buffer.alloc(3 << 20, 1).equals(target)).toBe(true);
    expect(addon.cancelFetch(id)).toBe(false);
    addon.awaitReaping();
    expect(childrenOf()).toEqual([]);
  });

  test('takes more scattered cards than one system call does, in any order', () => {
    const cards = Int32Array.from({ length: 1500 }, (_, at) => ((at * 7) % 1500) * 16);
    const { id, target } = order({ bytes: 8 << 20, cards, from: 7 << 20 });
    addon.completeFetch(id);
    const expected = Buffer.alloc(8 << 20).fill(1, 7 << 20);
    for (const card of cards) expected.fill(1, card * 256, (card + 1) * 256);
    expect(expected.equals(target)).toBe(true);
  });

  test('shares its child with another, until the last has no need of it', () => {
    const { id, source, child } = order();
    const second = addon.mapAnonymous(PAGE, false);
    source.fill(2);
    expect(addon.orderFetch(second.id, source, NO_CARDS, 256, 0, PAGE, child)).toBe(child);
    expect([addon.cancelFetch(id), addon.childCount()]).toEqual([true, 1]);
    addon.completeFetch(second.id);
    expect([new Uint8Array(second.buffer)[0], addon.childCount()]).toEqual([1, 0]);
  });

  test('is refused, with no fork, unless it lies inside both buffers', () => {
    const { id } = addon.mapAnonymous(PAGE, false);
    const [short, long] = [new Uint8Array(256), new Uint8Array(2 * PAGE)];
    const calls: Parameters<typeof addon.orderFetch>[] = [
      [id, short, NO_CARDS, 256, 0, PAGE, 0],
      [id, long, NO_CARDS, 256, 0, 2 * PAGE, 0],
      [id, long, NO_CARDS, 256, 2, 1, 0],
      [id, long, NO_CARDS, 0, 0, 1, 0],
      [id, long, Int32Array.of(-1), 256, 0, PAGE, 0],
      [id, long, Int32Array.of(PAGE / 256), 256, 0, PAGE, 0],
      [0, long, NO_CARDS, 256, 0, PAGE, 0],
    ];
    for (const args of calls) expect(() => addon.orderFetch(...args)).toThrow(RangeError);
    expect([addon.childCount(), addon.completeFetch(0), addon.cancelFetch(0)]).toEqual([0, false, false]);
  });
});

describe.runIf(addon.canMap)('a child', () => {
  beforeEach(() => addon.awaitReaping());

  test('holds no descriptor, lock or directory, and outlasts the signals of a terminal', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'strobedb-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const [first, second] = [openSync(folder, 'r'), openSync(folder, 'r')];
    addon.lock(first, 'exclusive');
    const { id, target } = order();
    closeSync(first);
    await expect.poll(() => addon.lock(second, 'exclusive')).toBe(true);
    closeSync(second);
    addon.awaitReaping();
    const pid = await onlyChild();
    expect([readdirSync(`/proc/${pid}/fd`), readlinkSync(`/proc/${pid}/cwd`)]).toEqual([[], '/']);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR1']) process.kill(pid, signal);
    addon.completeFetch(id);
    expect(target[0]).toBe(1);
  });

  test("sends no SIGCHLD, and leaves the host's own children alone", async () => {
    const onSignal = vi.fn();
    process.on('SIGCHLD', onSignal);
    onTestFinished(() => void process.off('SIGCHLD', onSignal));
    const own = spawn('sh', ['-c', 'read line; exit 7']);
    for (let count = 0; count < 5; count++) addon.completeFetch(order().id);
    addon.awaitReaping();
    own.stdin.end();
    expect(await once(own, 'exit')).toEqual([7, null]);
    await expect.poll(() => onSignal).toHaveBeenCalledTimes(1);
  });

  test('that is killed fails its fetch each time, is not used again, and is reaped', async () => {
    const { id, child } = order();
    const pid = await onlyChild();
    process.kill(pid, 'SIGKILL');
    await expect.poll(() => statusOf(pid)?.state, PATIENTLY).toBe('Z');
    for (const _ of [1, 2]) expect(() => addon.completeFetch(id)).toThrow(expect.objectContaining({ code: 'ESRCH' }));
    expect(order({ child }).child).not.toBe(child);
    addon.cancelFetch(id);
    addon.awaitReaping();
    expect(statusOf(pid)).toBeUndefined();
  });

  test('is gone once the worker that forked it has ended', async () => {
    const worker = startWorker(`${FORK} parentPort.postMessage('forked'); setInterval(() => {}, 1000);`);
    await nextMessage(worker);
    addon.awaitReaping();
    await onlyChild();
    await worker.terminate();
    addon.awaitReaping();
    expect(childrenOf()).toEqual([]);
  });

  test.each(['exit', 'SIGKILL'])('ends with its parent, at %s', async (ending) => {
    const script = `const addon = require(process.argv[1]); ${FORK} console.log(); process.stdin.on('data', () => process.exit());`;
    const parent = spawn(process.execPath, ['-e', script, addonPath()]);
    onTestFinished(() => void parent.kill());
    await once(parent.stdout, 'data');
    const pid = await onlyChild(parent.pid);
    if (ending === 'exit') parent.stdin.write('\n');
    else parent.kill('SIGKILL');
    await once(parent, 'close');
    if (ending === 'exit') expect(statusOf(pid)).toBeUndefined();
    // After a SIGKILL it is for init to reap, whenever it likes.
    else await expect.poll(() => statusOf(pid)?.state ?? 'Z', PATIENTLY).toBe('Z');
  });
});
