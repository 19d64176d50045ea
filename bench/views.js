/** Materialized views: reading one beside a scan of its table, and writing to a table with and without one. */

import { open } from 'strobedb';
import { percentile, rowsOf, scatter, timed } from './measure.js';

const ROWS = 5_000_000;
const CHANGED_ROWS = ROWS / 100;
const TURNS = 9;
const ROUNDS = 3;
/** Bursts of 1% in a round, which is then long enough to have a refresh in it. */
const BURSTS = 3;
const REGIONS = Array.from({ length: 20 }, (_, at) => `region ${at}`);
const QUERY = 'select region, kind, count(*) as n, sum(cents) as cents, avg(weight) as weight from sales group by 1, 2';
const READ = 'select * from totals';
const UPDATE = 'update sales set kind = $1, cents = cents + 1 where id = $2';

const saleAt = (id) => ({
  id,
  region: REGIONS[scatter(id, 1, REGIONS.length)],
  kind: scatter(id, 2, 10),
  cents: scatter(id, 3, 100_000),
  weight: scatter(id, 4, 100_000) / 7,
});

const reprice = (tx, id) => {
  tx.table('sales').ref(id).cents += 1;
};
const move = (tx, id, to) => {
  tx.table('sales').ref(id).region = REGIONS[to % REGIONS.length];
};
const sell = (tx, id) => void tx.table('sales').insert(saleAt(id));

const planOf = async (db, sql) => (await db.query(`explain ${sql}`, [], { rowMode: 'array' })).rows.join('\n');

async function withView(db, measure) {
  await db.query(`create materialized view totals as ${QUERY}`);
  await measure();
  await db.query('drop materialized view totals');
}

/** The changes are made without a turn of the event loop, so the read that follows finds none of them folded. */
async function* reading(db) {
  const time = async (sql) => (await timed(() => db.query(sql)))[0];
  const change = (round) => {
    for (let at = 0; at < CHANGED_ROWS; at++) db.callSync(at % 2 ? reprice : move, scatter(at, round + 9, ROWS), at);
  };
  const [scans, unfolded, folded] = [[], [], []];
  // The first scan after a change also has to bring its snapshot up to date. That is left out, in the scan's favour.
  for (let round = 0; round < 15; round++) scans.push(await time(QUERY));
  await withView(db, async () => {
    for (let round = 0; round < 21; round++) {
      change(round);
      unfolded.push(await time(READ));
      const plan = await planOf(db, READ);
      if (!plan.includes('materialized view totals')) throw new Error(`The view was not used:\n${plan}`);
      await db.query('refresh materialized view totals');
      folded.push(await time(READ));
    }
  });
  const scanMs = percentile(scans, 0.5);
  for (const [what, times] of [
    ['First read of a view, 1% changed', unfolded],
    ['First read once they are folded', folded],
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
 * One table takes turns with and without the view, since V8 favours the first of two that share a procedure. Each phase
 * is compared with the nearer one that has no view, which shares its slow spells. The event loop turns among the writes,
 * so refreshes count too. While a view is new, its reads and refreshes are also being planned and compiled.
 */
async function* writing(db) {
  let [salt, nextId] = [100, ROWS];
  for (const [what, write] of [
    ['Sum updates', (at) => db.call(reprice, scatter(at, salt, ROWS))],
    ['Key updates', (at) => db.call(move, scatter(at, salt, ROWS), at)],
    ['SQL updates', (at) => db.query(UPDATE, [at % 10, scatter(at, salt, ROWS)])],
    ['Inserts', () => db.call(sell, nextId++)],
  ]) {
    const read = () => db.query(READ);
    const msPerBurst = async (rounds, afterEach) => {
      let ms = 0;
      for (let burst = 0; burst < rounds * BURSTS; burst++, salt++) {
        const start = performance.now();
        for (let at = 0; at < CHANGED_ROWS; at++) await write(at);
        ms += performance.now() - start;
        await afterEach?.();
      }
      return ms / (rounds * BURSTS);
    };
    const pairs = { 'view unread': [], 'new view read': [], 'view read': [] };
    let before = await msPerBurst(ROUNDS);
    for (let turn = 0; turn < TURNS; turn++) {
      let last;
      await withView(db, async () => {
        pairs['view unread'].push([await msPerBurst(1), before]);
        await read();
        pairs['new view read'].push([await msPerBurst(2 * ROUNDS, read), before]);
        last = await msPerBurst(ROUNDS, read);
      });
      // The garbage that the view leaves must not count against the table alone.
      globalThis.gc();
      before = await msPerBurst(ROUNDS);
      pairs['view read'].push([last, before]);
    }
    for (const [how, all] of Object.entries(pairs)) {
      const [ms, aloneMs] = all.toSorted(([a, b], [c, d]) => b / a - d / c)[TURNS >> 1];
      yield {
        what: `${what}, ${how}`,
        ours: `${(CHANGED_ROWS / ms / 1000).toFixed(2)} M/s`,
        peer: `no view ${(CHANGED_ROWS / aloneMs / 1000).toFixed(2)} M/s`,
        result: `${Math.round((100 * aloneMs) / ms)}% as fast`,
        target: '80% or more',
        isMet: aloneMs / ms >= 0.8,
      };
    }
  }
}

export async function* run() {
  const db = await open();
  await db.exec('create table sales (id integer primary key, region text, kind integer, cents integer, weight float8)');
  await db.insertMany('sales', rowsOf(ROWS, saleAt));
  yield* reading(db);
  yield* writing(db);
  await db.close();
}
