/** Materialized views: reading one beside a scan of its table, and writing to a table with and without one. */

import { open } from 'strobedb';
import { percentile, rowsOf, scatter, timed } from './measure.js';

const ROWS = 5_000_000;
const CHANGED_ROWS = ROWS / 100;
const WRITES = 50_000;
const ROUNDS = 25;
const REGIONS = Array.from({ length: 20 }, (_, at) => `region ${at}`);
const QUERY = 'select region, kind, count(*) as n, sum(cents) as cents, avg(weight) as weight from sales group by 1, 2';

const saleAt = (id) => ({
  id,
  region: REGIONS[scatter(id, 1, REGIONS.length)],
  kind: scatter(id, 2, 10),
  cents: scatter(id, 3, 100_000),
  weight: scatter(id, 4, 100_000) / 7,
});

async function sales() {
  const db = await open();
  await db.exec('create table sales (id integer primary key, region text, kind integer, cents integer, weight float8)');
  await db.insertMany('sales', rowsOf(ROWS, saleAt));
  return db;
}

const reprice = (tx, id) => {
  tx.table('sales').ref(id).cents += 1;
};
const move = (tx, id, to) => {
  tx.table('sales').ref(id).region = REGIONS[to % REGIONS.length];
};
const sell = (tx, id) => void tx.table('sales').insert(saleAt(id));

const planOf = async (db, sql) => (await db.query(`explain ${sql}`, [], { rowMode: 'array' })).rows.join('\n');

/** The changes are made without a turn of the event loop, so the read that follows finds none of them folded. */
async function* reading(viewed, plain) {
  const [first, again, folded, scans] = [[], [], [], []];
  for (let round = -4; round < 11; round++) {
    const change = (db) => {
      for (let at = 0; at < CHANGED_ROWS; at++) db.callSync(at % 2 ? reprice : move, scatter(at, round + 9, ROWS), at);
    };
    change(plain);
    // The first scan after the writes also has to bring its snapshot up to date, which is left out of its time.
    await plain.query(QUERY);
    const [scanMs] = await timed(() => plain.query(QUERY));
    change(viewed);
    const read = async () => (await timed(() => viewed.query('select * from totals')))[0];
    const times = [await read(), await read()];
    const isUnfolded = (await planOf(viewed, 'select * from totals')).includes('changes to sales');
    await viewed.query('refresh materialized view totals');
    await read();
    times.push(await read(), scanMs);
    if (round >= 0 && isUnfolded)
      for (const [at, list] of [first, again, folded, scans].entries()) list.push(times[at]);
  }
  const scanMs = percentile(scans, 0.5);
  for (const [what, times] of [
    ['View, 1% changed, first read', first],
    ['View, 1% changed, next read', again],
    ['View, changes folded', folded],
  ]) {
    const ms = percentile(times, 0.5);
    yield {
      what,
      ours: `${ms.toFixed(2)} ms`,
      peer: `scan ${scanMs.toFixed(1)} ms`,
      result: `${(scanMs / ms).toFixed(1)}× as fast`,
      target: '10× or more',
      isMet: scanMs / ms >= 10,
    };
  }
}

/**
 * The event loop turns among the writes, so the time of the refreshes counts too. With no reader, writes this fast make
 * the view stop following them. Its reader's own time is left out, since the other database has none.
 */
async function* writing(viewed, plain) {
  let salt = 100;
  const writes = (db, write, isRead) => async () => {
    const [ms] = await timed(async () => {
      for (let at = 0; at < WRITES; at++) await write(db, at);
    });
    if (isRead) await db.query('select * from totals');
    salt++;
    return ms;
  };
  const nextIds = new Map([viewed, plain].map((db) => [db, { id: ROWS }]));
  for (const isRead of [true, false]) {
    for (const [what, write] of [
      ['Updates of a sum', (db, at) => db.call(reprice, scatter(at, salt, ROWS))],
      ['Updates of a key', (db, at) => db.call(move, scatter(at, salt, ROWS), at)],
      ['Inserts', (db) => db.call(sell, nextIds.get(db).id++)],
    ]) {
      await viewed.query('refresh materialized view totals');
      const contenders = [writes(viewed, write, isRead), writes(plain, write, false)];
      const times = [[], []];
      for (let round = 0; round < ROUNDS; round++) for (const at of [0, 1]) times[at].push(await contenders[at]());
      const [beside, alone] = times.map((list) => percentile(list, 0.5));
      yield {
        what: `${what}, view ${isRead ? 'being read' : 'unread'}`,
        ours: `${(WRITES / beside / 1000).toFixed(2)} M/s`,
        peer: `no view ${(WRITES / alone / 1000).toFixed(2)} M/s`,
        result: `${Math.round((100 * alone) / beside)}% as fast`,
        target: '80% or more',
        isMet: alone / beside >= 0.8,
      };
    }
  }
}

export async function* run() {
  const [viewed, plain] = [await sales(), await sales()];
  await viewed.query(`create materialized view totals as ${QUERY}`);
  yield* reading(viewed, plain);
  yield* writing(viewed, plain);
  await Promise.all([viewed.close(), plain.close()]);
}
