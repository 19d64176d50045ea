/** The TPC-C mix in memory, with table handles and with SQL inside the procedures, against better-sqlite3 in memory. */

import { deepStrictEqual } from 'node:assert';
import { mixHash } from '../dist/src/storage/strings.js';
import { sizesFor } from '../dist/src/workloads/ch/draws.js';
import { TABLES } from '../dist/src/workloads/ch/schema.js';
import { Terminal } from '../dist/src/workloads/ch/terminal.js';
import { rate } from './bank.js';
import { race } from './measure.js';
import { withHandles, withSqlite, withStatements } from './tpcc-engines.js';

const WAREHOUSES = 4;
/** Enough that a round is not mostly refilling the caches after the other engines' turns. */
const TRANSACTIONS = 15_000;
const ROUNDS = { warmUps: 2, rounds: 9 };

function mixValue(hash, value) {
  if (typeof value !== 'string') return mixHash(mixHash(hash, value ?? -1), value / 2 ** 32);
  let mixed = mixHash(hash, value.length);
  for (let at = 0; at < value.length; at++) mixed = mixHash(mixed, value.charCodeAt(at));
  return mixed;
}

function digestsOf(engine) {
  return TABLES.map((table) => {
    let hash = 1;
    engine.forEachRow(table, (row) => {
      hash = row.reduce(mixValue, hash);
    });
    return [table.name, hash];
  });
}

/** What the transactions return is compared in a round of its own, and the tables when all are over. */
async function checkAgreement(engines, requests) {
  const outcomes = [];
  for (const engine of engines) {
    const results = [];
    await engine.run(requests, (result) => results.push(result));
    outcomes.push([results, digestsOf(engine)]);
  }
  for (const outcome of outcomes.slice(1)) deepStrictEqual(outcome, outcomes[0]);
}

export async function* run() {
  const sizes = sizesFor(WAREHOUSES);
  const engines = [await withHandles(sizes), await withStatements(sizes), withSqlite(sizes)];
  const terminal = new Terminal(sizes);
  const draw = () => Array.from({ length: TRANSACTIONS }, () => terminal.next());
  const batches = Array.from({ length: ROUNDS.warmUps + ROUNDS.rounds }, draw);
  const contenders = engines.map((engine) => (round) => engine.run(batches[round + ROUNDS.warmUps], () => {}));
  const [handlesMs, statementsMs, theirMs] = await race(contenders, ROUNDS);
  for (const [how, ourMs, least] of [
    ['table handles', handlesMs, 8],
    ['SQL statements', statementsMs, 2],
  ]) {
    yield {
      what: `TPC-C, ${how}`,
      ours: rate(TRANSACTIONS, ourMs),
      peer: `better-sqlite3 ${rate(TRANSACTIONS, theirMs)}`,
      result: `${(theirMs / ourMs).toFixed(1)}× as fast`,
      target: `${least}× or more`,
      isMet: theirMs / ourMs >= least,
    };
  }
  await checkAgreement(engines, draw());
  for (const engine of engines) await engine.close();
}
