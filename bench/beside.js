/** Writes beside one stream of queries on fresh snapshots, against writes alone, and the event loop's delay meanwhile. */

import { open } from 'strobedb';
import { sizesFor } from '../dist/src/workloads/ch/draws.js';
import { TABLES } from '../dist/src/workloads/ch/schema.js';
import { setUpCh } from '../dist/src/workloads/ch/workload.js';
import { drive, transactionsPerSecond } from '../dist/src/workloads/driver.js';
import { setUpMixed } from '../dist/src/workloads/mixed/workload.js';
import { rate } from './bank.js';
import { percentile } from './measure.js';
import { tpchSuite } from './suites.js';

const WAREHOUSES = 4;
const SCALE = 0.1;
const SECONDS = 0.5;
const WARM_UPS = 4;
const ROUNDS = 21;
/** Snapshots a second, and the least share of the throughput alone. */
const TARGETS = [
  [10, 0.85],
  [100, 0.6],
];
const MAX_DELAY_MS = 5;

/** Takes the queries in turn from one round to the next, so that a round need not wait for all of them. */
function inRotation(workload) {
  const queries = Object.values(workload.queries);
  let next = 0;
  return { ...workload, queries: { next: () => queries[next++ % queries.length]() } };
}

async function* compare(name, workload) {
  for (let set = 0; set < WARM_UPS; set++) await drive(workload, { seconds: 0, sessions: 0, streams: 1 });
  const rotating = inRotation(workload);
  const loads = [{ streams: 0 }, ...TARGETS.map(([snapshotsPerSecond]) => ({ streams: 1, snapshotsPerSecond }))];
  const rounds = loads.map(() => []);
  for (let round = -WARM_UPS; round < ROUNDS; round++) {
    for (const [at, load] of loads.entries()) {
      const measurement = await drive(rotating, { ...load, seconds: SECONDS, sessions: 1 });
      if (round >= 0) rounds[at].push(measurement);
    }
  }
  await workload.db.close();

  const medianOf = (measurements, figure) => percentile(measurements.map(figure), 0.5);
  const [alone, ...beside] = rounds;
  const aloneRate = medianOf(alone, transactionsPerSecond);
  const delayOf = (measurements) => medianOf(measurements, ({ eventLoopDelay }) => eventLoopDelay.p99Ms);
  for (const [at, [asked, least]] of TARGETS.entries()) {
    const besideRate = medianOf(beside[at], transactionsPerSecond);
    // The tables grow, and the machine's speed drifts, so each round is compared with its own neighbour.
    const share = medianOf(
      beside[at],
      (measured, round) => transactionsPerSecond(measured) / transactionsPerSecond(alone[round]),
    );
    const taken = medianOf(beside[at], ({ snapshots, seconds }) => snapshots / seconds);
    yield {
      what: `${name}, ${Math.round(taken)} of ${asked} snapshots a second`,
      ours: rate(besideRate, 1000),
      peer: `alone ${rate(aloneRate, 1000)}`,
      result: `${Math.round(100 * share)}% as fast`,
      target: `${100 * least}% or more`,
      isMet: share >= least && taken >= 0.95 * asked,
    };
    yield {
      what: '  event-loop delay, p99',
      ours: `${delayOf(beside[at]).toFixed(1)} ms`,
      peer: `alone ${delayOf(alone).toFixed(1)} ms`,
      result: '',
      target: `under ${MAX_DELAY_MS} ms`,
      isMet: delayOf(beside[at]) < MAX_DELAY_MS,
    };
  }
}

export async function* run() {
  yield* compare('TPC-C', await setUpCh(await open({ tables: TABLES }), sizesFor(WAREHOUSES)));
  yield* compare('Mixed', await setUpMixed(await (await tpchSuite(SCALE)).open({})));
}
