/** What a live query costs writes, and how fast a feed loads beside one transaction that inserts the same rows. */

import { equal } from 'node:assert';
import { open, t, table } from 'strobedb';
import { race, rowsOf, scatter } from './measure.js';

const ACCOUNTS = 100_000;
const DEPOSITS = 200_000;
const RECORDS = 300_000;
const ROUNDS = { warmUps: 2, rounds: 7 };

const columns = () => ({ id: t.integer().primaryKey(), balance: t.integer() });
const [accounts, other] = [table('accounts', columns()), table('other', columns())];
const rate = (count, ms) => `${(count / ms / 1000).toFixed(2)} M/s`;

function compared(what, count, ms, peer, peerMs) {
  const ratio = peerMs / ms;
  return {
    what,
    ours: rate(count, ms),
    peer: `${peer} ${rate(count, peerMs)}`,
    result: `${ratio.toFixed(2)}×`,
  };
}

async function* writes(db) {
  await db.insertMany(
    accounts,
    rowsOf(ACCOUNTS, (id) => ({ id, balance: 0 })),
  );
  const deposit = (tx, id) => void tx.table(accounts).ref(id).balance++;
  const depositsBeside = (sql) => async () => {
    const subscription = sql && db.live(sql, [], () => {});
    for (let step = 0; step < DEPOSITS; step++) await db.call(deposit, scatter(step, 1, ACCOUNTS));
    subscription?.close();
  };
  const watched = [undefined, 'select sum(balance) from other', 'select sum(balance) from accounts'];
  const [alone, elsewhere, here] = await race(watched.map(depositsBeside), ROUNDS);
  yield compared('Writes, with another table watched', DEPOSITS, elsewhere, 'none', alone);
  yield compared('Writes, with a live sum of their table', DEPOSITS, here, 'none', alone);
}

async function* loads(db) {
  const toRow = (id) => ({ id, balance: id % 100 });
  async function* source() {
    for (let id = 0; id < RECORDS; id++) yield id;
  }
  const checked = (load) => async (round) => {
    await load(round);
    equal(await db.call((tx) => tx.table(other).count()), RECORDS);
    await db.query('truncate other');
  };
  const feed = (round) => db.feed(`round ${round}`, { source, steps: [toRow], into: other }).done;
  const insert = () => db.insertMany(other, rowsOf(RECORDS, toRow));
  const [fed, inserted] = await race([feed, insert].map(checked), ROUNDS);
  yield compared('A feed from an async generator', RECORDS, fed, 'insertMany', inserted);
}

export async function* run() {
  const db = await open({ tables: [accounts, other] });
  yield* writes(db);
  yield* loads(db);
  await db.close();
}
