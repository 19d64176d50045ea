import { expect, test } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { type Database, open, StrobeError } from '../../src/index.ts';
import { STRATEGY_NAMES } from '../../src/memory/strategy.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { openSimulated } from '../durability/inline-background.ts';
import { SimulatedDisk } from '../durability/simulated-disk.ts';
import { Random, SEED } from '../model/random.ts';
import { START } from './model.ts';
import { DEPTH, Workload } from './workload.ts';

const STRATEGIES = addon.canMap ? STRATEGY_NAMES : (['copy'] as const);
const STEPS = Number(process.env.STROBEDB_STEPS ?? 150);
const IS_LONG = process.env.STROBEDB_STEPS !== undefined;
/** Only `cow` shares pages in a quick run. */
const bigRowsFor = (strategy: string) => (strategy === 'cow' || IS_LONG ? 34_000 : 600);

function depthOf(db: Database): number {
  const depths = new Map<string | null, number>();
  for (const { name, parent } of db.branches()) depths.set(name, (depths.get(parent) ?? -1) + 1);
  return Math.max(...depths.values());
}

test.for(STRATEGIES)('nested branches in memory match deep copies, under %s', async (snapshots) => {
  const random = new Random(SEED + STRATEGY_NAMES.indexOf(snapshots));
  const workload = new Workload(random, bigRowsFor(snapshots));
  await using db = await open({ snapshots, workers: 1 });
  let model = START;
  let depth = 0;
  const held = [];
  for (let count = 0; count < STEPS; count++) {
    const step = count === 0 ? workload.first() : workload.next(model);
    await step.run(db);
    model = step.after;
    depth = Math.max(depth, depthOf(db));
    const name = random.pick([...model.keys()]);
    expect(await workload.matches(db, model, [name], random.chance(0.7)), `${name} after step ${count}`).toBe(true);
    if (model.get(name)?.kind === 'branch' && random.chance(0.1))
      held.push({ name, snapshot: db.branch(name).snapshot(), rows: model.get(name).tables.get('big').rows });
  }
  for (const { name, snapshot, rows } of held.filter(({ name }) => model.has(name))) {
    const sum = [...rows.values()].reduce((total, { x }) => total + x, 0);
    expect((await snapshot.query('select sum(x) from big')).rows, name).toEqual([{ sum }]);
    snapshot.close();
  }
  expect(depth).toBeGreaterThanOrEqual(DEPTH);
  await db.check();
  for (const { name } of db.branches().slice(IS_LONG ? 0 : -4)) workload.compareBranch(db, model, name);

  const path = temporaryDirectory();
  await db.backup(path);
  const copy = await openForTest({ path, snapshots, readOnly: true });
  expect(await workload.matches(copy, model, random.shuffled([...model.keys()]).slice(0, 6))).toBe(true);
});

test.for(STRATEGIES)('after power cuts they have each step whole or not at all, under %s', async (snapshots) => {
  const random = new Random(SEED + 10 + STRATEGY_NAMES.indexOf(snapshots));
  const workload = new Workload(random, IS_LONG ? 34_000 : 600);
  const disk = new SimulatedDisk(random);
  const settings = { queueBytes: 1 << 16, segmentBytes: 1 << 14, checkpointLogBytes: 1 << 16 };
  let life = await openSimulated(disk, settings, snapshots);
  let model = START;
  let cuts = 0;
  let depth = 0;
  for (let count = 0; count < STEPS; count++) {
    const step = count === 0 ? workload.first() : workload.next(model);
    const isCut = random.chance(0.2);
    if (isCut) disk.failAfter(random.below(40), 'halt');
    const failure = await life.background.settle((async () => step.run(life.db))()).then(
      () => undefined,
      (error) => error,
    );
    if (failure && !(disk.isHalted && failure instanceof StrobeError)) throw failure;
    if (isCut) {
      disk.isHalted = true;
      await life.close().catch(() => {});
      disk.cutPower();
      cuts++;
      life = await openSimulated(disk, settings, snapshots);
      const [isUndone, isDone] = [
        failure !== undefined && (await workload.matches(life.db, model, [...model.keys()])),
        await workload.matches(
          life.db,
          step.after,
          failure ? [...step.after.keys()] : [random.pick([...step.after.keys()])],
        ),
      ];
      expect(isUndone || isDone, `after step ${count}`).toBe(true);
      // Sums cannot tell whether a merge that changes no row was made, nor an index.
      if (isUndone) await life.background.settle(step.run(life.db)).catch((error) => expect(isDone, error).toBe(true));
    }
    model = step.after;
    depth = Math.max(depth, depthOf(life.db));
  }
  expect(depth).toBeGreaterThanOrEqual(DEPTH);
  expect(cuts).toBeGreaterThan(10);
  for (const { name } of life.db.branches()) workload.compareBranch(life.db, model, name);
  expect(await workload.matches(life.db, model, [...model.keys()])).toBe(true);
  await life.background.settle(life.db.check());
  await life.close();
  expect(disk.openFiles).toBe(0);
});
