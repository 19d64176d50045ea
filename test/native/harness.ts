import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { onTestFinished } from 'vitest';
import { addon, type MemoryFile } from '../../bindings/addon.ts';

export const PAGE = addon.pageBytes;

/** Parameters for fast-check. Set STROBEDB_SEED to try other cases. */
export const SEEDED = { seed: Number(process.env.STROBEDB_SEED ?? 1), numRuns: 200 };

/** The limits of each column type, and the numbers on either side of them. */
export const EDGES = [0, 0.1, 2 ** 7, 2 ** 15, 2 ** 24, 2 ** 31, 2 ** -149, 2 ** 128 - 2 ** 104, Number.MAX_VALUE]
  .flatMap((edge) => [edge - 1, edge - 0.5, edge * (1 - 2 ** -52), edge, edge * (1 + 2 ** -52), edge + 1])
  .concat(Math.fround(0.1), Number.MIN_VALUE, Infinity, NaN)
  .flatMap((edge) => [edge, -edge]);

export const NUMBERS = fc.oneof(fc.constantFrom(...EDGES), fc.integer({ min: -5, max: 5 }), fc.integer(), fc.double());

const root = fileURLToPath(new URL('../..', import.meta.url));
export const addonPath = (): string => createRequire(import.meta.url)('node-gyp-build').path(root);

/** A memory file that is closed when the test ends. */
export function openFile(): MemoryFile {
  const file = addon.createMemoryFile();
  onTestFinished(() => file.close());
  return file;
}

export function mapBytes(file: MemoryFile, pages: number, sharing: 'shared' | 'private'): Uint8Array {
  return new Uint8Array(file.map(0, pages * PAGE, sharing).buffer);
}

export function firstByteOfEachPage(bytes: Uint8Array): number[] {
  return Array.from({ length: bytes.length / PAGE }, (_, page) => bytes[page * PAGE]);
}

/** Finalises whatever is unreachable. Each round is a collection, and the turn in which its finalisers run. */
export async function collectGarbage(): Promise<void> {
  if (!globalThis.gc) throw new Error('These tests need node --expose-gc.');
  for (let round = 0; round < 4; round++) {
    await setImmediate();
    globalThis.gc();
  }
  await setImmediate();
}

/** Runs `body` in a real thread, with `addon`, `parentPort` and `workerData` in scope, until the test ends. */
export function startWorker(body: string, workerData?: unknown): Worker {
  const prelude = `
    const { parentPort, workerData } = require('node:worker_threads');
    const addon = require(${JSON.stringify(addonPath())});`;
  const worker = new Worker(prelude + body, { eval: true, workerData, execArgv: [] });
  onTestFinished(async () => {
    await worker.terminate();
  });
  return worker;
}

export async function nextMessage(worker: Worker): Promise<unknown> {
  const [message] = await once(worker, 'message');
  return message;
}

/** A process's name, state letter and parent, or undefined once it is gone. */
export function statusOf(pid: number): { name: string; state: string; parent: number } | undefined {
  try {
    const [, name, state, parent] = /\((.*)\) (\S) (\d+)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8')) ?? [];
    return { name, state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

/** Zombies too. */
export function childrenOf(parent = process.pid): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0 && statusOf(pid)?.parent === parent);
}

/** The mappings of memory files, as the kernel counts them. */
export function countFileMappings(): number {
  return readFileSync('/proc/self/maps', 'utf8').split('memfd:strobedb').length - 1;
}
