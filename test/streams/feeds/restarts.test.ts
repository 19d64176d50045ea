import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import type { Database } from '../../../src/index.ts';
import { openForTest, rowsOf, temporaryDirectory } from '../../durability/harness.ts';
import { openSimulated } from '../../durability/inline-background.ts';
import { SimulatedDisk } from '../../durability/simulated-disk.ts';
import { Random } from '../../model/random.ts';
import { warnings } from '../live/harness.ts';
import { range } from './harness.ts';
import { isCopied, SCHEMA, startFeeds } from './workload.js';

const ROUNDS = Number(process.env.STROBEDB_ROUNDS ?? 40);
const TIMEOUT_MS = 60_000 + 1000 * ROUNDS;

/** The tables must be just what the stored offsets say, and those no less than was acknowledged. */
function checkAgainstModel(db: Database, acknowledged: number[]): void {
  const stored = rowsOf(db, 'strobedb_feeds');
  const offsets = ['copies', 'totals'].map((feed) =>
    Number(stored.find(({ name }) => name === feed)?.source_offset ?? 0),
  );
  for (const [at, offset] of offsets.entries()) expect(offset).toBeGreaterThanOrEqual(acknowledged[at]);
  const copies = rowsOf(db, 'copies').map(({ id }) => id as number);
  expect(copies.sort((a, b) => a - b).join()).toBe(range(0, offsets[0]).filter(isCopied).join());
  const totals = range(0, Math.min(7, offsets[1])).map((id) => {
    const own = range(0, offsets[1]).filter((record) => record % 7 === id);
    return { id, n: own.length, sum: own.reduce((sum, record) => sum + record) };
  });
  expect(rowsOf(db, 'totals')).toEqual(totals);
}

test('power cuts, kills and clean closes neither lose nor repeat a row', { timeout: TIMEOUT_MS }, async () => {
  warnings();
  const random = new Random();
  const disk = new SimulatedDisk(random);
  const first = await openSimulated(disk);
  await first.background.settle(first.db.exec(SCHEMA));
  startFeeds(first.db, {});
  await first.close();

  let [acknowledged, halts] = [[0, 0], 0];
  for (let round = 0; round < ROUNDS; round++) {
    const durability = random.pick(['sync', 'sync', 'async'] as const);
    const { db, background, close } = await openSimulated(disk, { durability, checkpointLogBytes: 5000 });
    checkAgainstModel(db, acknowledged);
    const feeds = startFeeds(db, { batchSize: 1 + random.below(20) });
    if (random.chance(0.8)) disk.failAfter(random.below(80), 'halt');
    for (let turn = random.below(60); turn > 0 && !disk.isHalted; turn--) {
      await setImmediate();
      if (random.chance(0.5)) background.drain();
      if (random.chance(0.2)) background.finishTask();
    }
    await close().catch((error) => expect(disk.isHalted, error.stack).toBe(true));
    if (durability === 'sync' || !disk.isHalted) acknowledged = feeds.map(({ offset }) => offset);
    if (disk.isHalted) halts++;
    if (random.chance(0.7)) disk.cutPower();
    else disk.restart();
  }
  expect(Math.min(halts, ...acknowledged)).toBeGreaterThan(ROUNDS / 4);
});

test('SIGKILL neither loses nor repeats a row', { timeout: TIMEOUT_MS }, async () => {
  const [path, random] = [temporaryDirectory(), new Random()];
  const program = fileURLToPath(new URL('workload.js', import.meta.url));
  for (let kill = 0; kill < ROUNDS / 20; kill++) {
    const child = spawn(process.execPath, [program, path], { stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    let acknowledged = [0, 0];
    const lines = createInterface(child.stdout).on('line', (line) => {
      acknowledged = JSON.parse(line);
    });
    const ended = once(child, 'close');
    await Promise.race([once(lines, 'line'), ended]);
    await setTimeout(random.below(150));
    child.kill('SIGKILL');
    expect(await ended).toEqual([null, 'SIGKILL']);
    expect(acknowledged[1]).toBeGreaterThan(0);
    const db = await openForTest({ path, readOnly: true });
    checkAgainstModel(db, acknowledged);
    await db.close();
  }
});
