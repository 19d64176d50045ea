import { beforeAll, expect, test, vi } from 'vitest';
import { Mirror } from '../changes/harness.ts';
import { SEED } from '../model/random.ts';
import { Simulation } from './simulation.ts';

/** Set STROBEDB_ROUNDS for another number of power cuts. */
const ROUNDS = Number(process.env.STROBEDB_ROUNDS ?? 100);
const TIMEOUT_MS = 60_000 + 1000 * ROUNDS;

beforeAll(() => {
  // An automatic checkpoint that is cut short warns.
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
});

async function cutRepeatedly(simulation: Simulation, cuts: number): Promise<void> {
  const { disk, random } = simulation;
  for (let done = 0; done < cuts; ) {
    const halt = (limit: number): void => disk.failAfter(random.below(limit), 'halt');
    const isInRecovery = random.chance(0.3);
    if (isInRecovery) halt(90);
    await simulation.live(30, {}, () => isInRecovery || halt(random.pick([60, 300, 900])));
    const isCut = disk.isHalted && random.chance(0.8);
    // A process that is only killed leaves its unsynced writes for a later power cut to drop.
    if (isCut || !disk.isHalted) disk.cutPower();
    else disk.restart();
    if (isCut) done++;
  }
  await simulation.live(0);
}

test.each([
  { tables: 'small tables', share: 0.92, cutsEach: 23, isLarge: false },
  { tables: 'tables of several blocks', share: 0.08, cutsEach: 8, isLarge: true },
])(
  'a power cut leaves a prefix of the commits that has every acknowledged one, in $tables',
  async ({ share, cutsEach, isLarge }) => {
    for (let run = 0; run * cutsEach < Math.round(ROUNDS * share); run++) {
      const seed = SEED * 100_000 + run;
      await expect(cutRepeatedly(new Simulation(seed, isLarge), cutsEach), `run ${run}`).resolves.toBeUndefined();
    }
  },
  TIMEOUT_MS,
);

test(
  'after a power cut the kept changes lead to exactly what was recovered, from 0 and from where a reader stood',
  async () => {
    let commits = 0;
    for (let run = 0; run * 60 < ROUNDS; run++) {
      const simulation = new Simulation(SEED * 100_000 + run);
      const resumed = new Mirror();
      simulation.inspect = async ({ db }) => {
        for (const mirror of [resumed, new Mirror()]) {
          await mirror.catchUp(db);
          mirror.expectToHold(simulation.model.tables);
        }
      };
      await expect(cutRepeatedly(simulation, 12), `run ${run}`).resolves.toBeUndefined();
      commits += resumed.seq;
    }
    expect(commits).toBeGreaterThan(0);
  },
  TIMEOUT_MS,
);
