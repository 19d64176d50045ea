/** What tags and branches cost: time to branch, memory, the speed of `main` beside idle branches, and disk. */

import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DiffText, open, t, table } from 'strobedb';
import { percentile, race, residentBytes, rowsOf, scatter, scratchFolder, timed } from './measure.js';

const ROWS = 1_000_000;
/** With its key and its index, about 100 MB in memory. */
const LARGE_ROWS = 1_200_000;
const TRANSFERS = 100_000;
const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

async function accounts(rows, options = {}) {
  const db = await open({ workers: 1, ...options });
  await db.exec(`
    create table accounts (id integer primary key, shop integer, balance bigint, score double precision, note text);
    create index on accounts (shop)`);
  const rowAt = (id) => ({
    id,
    shop: scatter(id, 1, 100_000),
    balance: 5e9 + id,
    score: id / 7,
    note: `an account note ${id}`,
  });
  await db.insertMany('accounts', rowsOf(rows, rowAt));
  return db;
}

/** Every column that has no index, in one stretch of a hundredth of the rows. */
function changeHundredth(branch, at, rows) {
  const sql =
    "update accounts set balance = balance + 1, score = 0, note = 'changed: ' || id where id >= $1 and id < $2";
  return branch.query(sql, [(at * rows) / 100, ((at + 1) * rows) / 100]);
}

/** The time for which the work keeps this thread busy, which leaves out the wait for the disk. */
async function busyMs(run) {
  const before = performance.eventLoopUtilization();
  await run();
  return performance.eventLoopUtilization(before).active;
}

async function* creation() {
  for (const [place, path] of [
    ['in memory', undefined],
    ['with a path', scratchFolder()],
  ]) {
    const db = await accounts(ROWS, { path });
    const write = (branch, id) => branch.call((tx) => tx.table('accounts').update(id, { score: -1 }));
    const [times, waits, firstUses] = [[], [], []];
    for (let round = 0; round < 31; round++) {
      await write(db, round);
      const [allMs, ms] = await timed(() => busyMs(() => db.createBranch(`b${round}`)));
      times.push(ms);
      waits.push(Math.max(allMs - ms, 0));
    }
    // Apart, because a first use sets off V8's collector, whose work would spill into the next branching.
    for (const round of times.keys()) firstUses.push(await busyMs(() => write(db.branch(`b${round}`), ROWS / 2)));
    await db.close();
    const [median, wait, firstUse] = [times, waits, firstUses].map((list) => percentile(list, 0.5));
    yield {
      what: `Branching a million indexed rows, ${place}`,
      ours: `${median.toFixed(1)} ms`,
      peer: `wait ${wait.toFixed(1)} ms, first write ${firstUse.toFixed(1)} ms`,
      result: `first ${times[0].toFixed(1)} ms, worst ${Math.max(...times).toFixed(1)} ms`,
      target: 'under 10 ms',
      isMet: median < 10,
    };
  }
}

async function* memory() {
  const db = await accounts(LARGE_ROWS);
  const [one, resident] = [db.stats().memoryBytes, await residentBytes()];
  for (let at = 0; at < 100; at++) await changeHundredth(await db.createBranch(`b${at}`), at, LARGE_ROWS);
  const [all, allResident] = [db.stats().memoryBytes, await residentBytes()];
  await db.close();
  yield {
    what: '100 branches, each 1% changed',
    ours: megabytes(all),
    peer: `alone ${megabytes(one)}`,
    result: `process +${megabytes(allResident - resident)}`,
    target: 'under 300 MB',
    isMet: Math.max(all, one + allResident - resident) < 3e8,
  };
}

async function* idleBranches() {
  const dbs = [await accounts(ROWS), await accounts(ROWS)];
  for (let at = 0; at < 10; at++) await changeHundredth(await dbs[0].createBranch(`b${at}`), at, ROWS);
  const transfer = (tx, from, to) => {
    tx.table('accounts').ref(from).balance -= 1;
    tx.table('accounts').ref(to).balance += 1;
  };
  const write = (db) => (round) => {
    for (let at = 0; at < TRANSFERS; at++)
      db.callSync(transfer, scatter(at, round + 9, ROWS), scatter(at, round + 99, ROWS));
  };
  const scan = (db) => () => db.query('select sum(balance), max(score) from accounts where shop < 50000');
  for (const [what, work, rounds] of [
    ['Writes', write, 31],
    ['Scans', scan, 101],
  ]) {
    const [beside, alone] = await race(dbs.map(work), { warmUps: 3, rounds });
    yield {
      what: `${what} beside 10 idle branches`,
      ours: `${beside.toFixed(1)} ms`,
      peer: `none ${alone.toFixed(1)} ms`,
      result: `${Math.round((100 * alone) / beside)}% as fast`,
      target: '90% or more',
      isMet: alone / beside >= 0.9,
    };
  }
  await Promise.all(dbs.map((db) => db.close()));
}

async function closedSize(db, path) {
  await db.close();
  return readdirSync(path).reduce((bytes, name) => bytes + statSync(join(path, name)).size, 0);
}

async function* disk() {
  const path = scratchFolder();
  const first = await accounts(LARGE_ROWS, { path });
  await first.tag('t0');
  const one = await closedSize(first, path);
  const db = await open({ path });
  for (let at = 1; at < 100; at++) {
    await changeHundredth(db, at, LARGE_ROWS);
    await db.tag(`t${at}`);
  }
  const all = await closedSize(db, path);
  yield {
    what: '100 tags, 1% apart, on disk',
    ours: megabytes(all),
    peer: `one ${megabytes(one)}`,
    result: `${(all / one).toFixed(2)}× the size`,
    target: 'under 3×',
    isMet: all < 3 * one,
  };
}

async function* difftext() {
  const pages = table('pages', { id: t.integer().primaryKey(), body: t.difftext() });
  const path = scratchFolder();
  const db = await open({ path, tables: [pages], durability: 'async' });
  let text = Array.from({ length: 20_000 }, (_, at) => String.fromCharCode(97 + scatter(at, 1, 26))).join('');
  await db.insertMany(pages, [{ id: 1, body: DiffText.build(text) }]);
  for (let edit = 0; edit < 1000; edit++) {
    const at = scatter(edit, 2, text.length);
    text = `${text.slice(0, at)}edit ${edit}${text.slice(at + 8)}`;
    await db.query('update pages set body = set_current_version(body, $1) where id = 1', [text]);
  }
  const [bytes, full] = [db.stats().memoryBytes, 1001 * 20_000];
  const stored = await closedSize(db, path);
  yield {
    what: 'difftext, 1,000 edits of 20 KB',
    ours: `${(bytes / 1e6).toFixed(2)} MB, on disk ${(stored / 1e6).toFixed(2)} MB`,
    peer: `full copies ${megabytes(full)}`,
    result: `${((100 * bytes) / full).toFixed(1)}% of them`,
    target: 'under 10%',
    isMet: Math.max(bytes, stored) < full / 10,
  };
}

export async function* run() {
  for (const part of [memory, creation, idleBranches, disk, difftext]) yield* part();
}
