/** Many small commits wait in the undo log, and are settled in batches. The model is a plain array of rows. */

import { expect, test } from 'vitest';
import { take } from '../changes/harness.ts';
import { crashCopy, openAt, temporaryDirectory } from '../schema/harness.ts';
import { Random, ROUNDS } from '../sql/support/random.ts';
import { add, grandTotal, openSales, planOf, ROWS, read } from './harness.ts';

const SLOTS = 3000;
const STEPS = 60 * ROUNDS;
const SUMMED = ['small', 'wide', 'single', 'double'];
const LONG = 'a long name, '.repeat(8);

const SETUP = `
  create table t (id integer primary key, name text, kind smallint, small integer, wide bigint, single real, double float8);
  create table other (id integer primary key, n integer);
  insert into other values (1, 0);
  create materialized view sums as select name, kind, count(*) n, count(small) smalls,
    ${SUMMED.map((column) => `sum(${column}) ${column}`).join(', ')} from t group by 1, 2;
  create materialized view top as select max(small) from t`;
/** It has `small` in a condition, so that column is no longer only added up. */
const LARGE = 'create materialized view large as select count(*) n, sum(double) from t where small > 5';

class Rollback extends Error {}

/** Sums of these are exact in any order. `step` lets the columns widen, and meet their first NULL, one after another. */
function valueFor(random: Random, column: string, step: number) {
  const isRare = random.below(400) === 0;
  if (isRare && step > 10 + 4 * column.length) return null;
  if (column === 'name') return isRare ? random.pick([LONG, `rare ${random.below(9)}`]) : `name ${random.below(3)}`;
  if (column === 'kind') return random.below(3);
  if (column === 'small') return random.below(10) * (step > 15 ? 300 : 1);
  if (column === 'wide') return random.below(100) * 2 ** Math.min(step, 33);
  return isRare && step > 45 ? NaN : random.below(64) / 4;
}

function expectedOf(rows) {
  const present = (some, column) => some.map((row) => row[column]).filter((value) => value !== null);
  const sum = (values) => (values.length === 0 ? null : values.reduce((total, value) => total + value));
  const live = rows.filter(Boolean);
  const groups = new Map();
  for (const row of live) {
    const key = JSON.stringify([row.name, row.kind]);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  const large = live.filter(({ small }) => small > 5);
  return {
    sums: Array.from(groups, ([key, some]) => [
      ...JSON.parse(key),
      some.length,
      present(some, 'small').length,
      ...SUMMED.map((column) => sum(present(some, column))),
    ]),
    top: [[Math.max(...present(live, 'small'))]],
    large: [[large.length, sum(present(large, 'double'))]],
  };
}

function sorted(rows: unknown[][]): string[] {
  return rows.map((row) => row.map(String).join('|')).sort();
}

test('views follow small commits of every kind, beside a log, a reader of changes and snapshots', async () => {
  const random = new Random(11);
  const path = temporaryDirectory();
  const db = await openAt(path, { workers: 1, durability: 'async', keepChanges: true });
  await db.exec(SETUP);
  const views = ['sums', 'top'];
  const rows = [];
  let step = 0;
  let commits = 0;

  const valuesFor = (columns: string[]) => Object.fromEntries(columns.map((one) => [one, valueFor(random, one, step)]));
  const write = (tx, id: number, columns: string[], mayDelete: boolean) => {
    if (rows[id] === undefined) return tx.table('t').insert({ id, ...valuesFor(['name', 'kind', ...SUMMED]) });
    if (mayDelete && random.chance(10)) return void tx.table('t').delete(id);
    const patch = valuesFor(columns);
    Object.assign(tx.table('t').ref(id), patch);
    return { ...rows[id], ...patch };
  };
  const commit = (id: number, columns: string[], mayDelete = false): void => {
    rows[id] = db.callSync((tx) => write(tx, id, columns, mayDelete));
    commits++;
  };
  /** Before its end it has a nested call undone, and may read a view. */
  const abort = (id: number, columns: string[], expected): void => {
    const undone = (tx) => {
      write(tx, id, columns, true);
      throw new Rollback();
    };
    const body = (tx) => {
      tx.table('other').ref(1).n++;
      expect(() => tx.call(undone)).toThrow(Rollback);
      if (expected) expect(sorted(tx.query('table sums', [], { rowMode: 'array' }).rows)).toEqual(sorted(expected));
      undone(tx);
    };
    expect(() => db.callSync(body)).toThrow(Rollback);
  };
  const check = async (reader, expected, names = views): Promise<void> => {
    for (const name of names) expect(sorted(await read(reader, `table ${name}`)), name).toEqual(sorted(expected[name]));
  };

  const changes = db.changes({ tables: ['t'] });
  for (let id = 0; id < SLOTS; id++) commit(id, []);
  const held = [];
  let readsWithChanges = 0;
  for (; step < STEPS; step++) {
    if (step === 25) {
      await db.query(LARGE);
      views.push('large');
    }
    const columns = random.list(1, 3, () => random.pick(random.chance(70) ? SUMMED : ['name', 'kind']));
    const [mayDelete, spread] = [random.chance(30), random.pick([40, SLOTS, SLOTS])];
    for (let left = random.pick([1, 20, 100, 400, 700]); left > 0; left--) {
      const id = random.below(spread);
      if (rows[id] !== undefined || mayDelete) commit(id, columns, mayDelete);
      if (random.chance(3)) db.callSync((tx) => void tx.table('other').ref(1).n++);
      if (random.chance(2)) abort(id, columns, random.chance(20) && expectedOf(rows).sums);
      if (random.below(400) === 0) held.push([db.snapshot(), expectedOf(rows), [...views]]);
    }
    if (random.chance(20)) continue;
    if ((await planOf(db, 'table sums')).includes('changes to t')) readsWithChanges++;
    await check(db, expectedOf(rows));
    for (const [snapshot, expected, names] of held.splice(0)) {
      await check(snapshot, expected, names);
      await snapshot.close();
    }
    if (random.chance(70)) await db.query('refresh materialized view sums');
  }
  expect(readsWithChanges).toBeGreaterThan(STEPS / 3);

  await db.flush();
  await check(await openAt(crashCopy(path)), expectedOf(rows));
  // Each of those commits has changed one row. None is given another's records.
  expect((await take(changes, commits)).filter((one) => one.changes.length !== 1)).toEqual([]);
});

test('a code that is freed and given to another string within a batch does not move a row to that group', async () => {
  const db = await openSales();
  const move = (id: number, region: string) => db.callSync((tx) => tx.table('sales').update(id, { region }));
  for (let id = 1; id <= 100; id++) move(id, 'first');
  await db.query('refresh materialized view totals');
  await grandTotal(db);
  for (let id = 1; id <= 100; id++) move(id, 'r0');
  for (let id = 101; id <= 130; id++) move(id, 'second');
  const sql = "select region, n from totals where region not like 'r_'";
  expect(await planOf(db, sql)).toContain('changes to sales');
  expect(await read(db, sql)).toEqual([['second', 30]]);
});

const BURSTS = {
  updates: [1, (tx, at: number) => add(tx, 1 + at, 1)],
  inserts: [1, (tx, at: number) => void tx.table('sales').insert({ id: -at, amount: 1 })],
  deletes: [-1, (tx, at: number) => void tx.table('sales').delete(1 + at)],
} as const;

test.for([
  ['updates', 30_000, true],
  ['inserts', 30_000, true],
  ['deletes', 30_000, true],
  ['updates', 35_000, false],
  ['inserts', 35_000, false],
] as const)(
  'after a burst of %s, %i that nobody reads, the cube is still there: %s',
  async ([kind, writes, isKept]) => {
    const [rows, [change, write]] = [140_000, BURSTS[kind]];
    const db = await openSales({}, rows);
    for (let at = 0; at < writes; at++) db.callSync(write, at);
    const plan = JSON.stringify(db.callSync((tx) => tx.query('explain table totals')).rows);
    expect(plan.includes('materialized view totals')).toBe(isKept);
    expect(await grandTotal(db)).toBe(rows + change * writes);
  },
);

test('commits that wait outlast a transaction that grows the undo log and is undone', async () => {
  const db = await openSales();
  for (let id = 1; id <= 9; id++) db.callSync((tx) => tx.table('sales').update(id, { region: LONG + id, amount: 2 }));
  for (let id = 1; id <= 9; id++) db.callSync((tx) => tx.table('sales').update(id, { region: 'moved' }));
  const huge = (tx) => {
    for (let at = 0; at < 300_000; at++) add(tx, 1 + (at % ROWS), 1);
    throw new Rollback();
  };
  expect(() => db.callSync(huge)).toThrow(Rollback);
  expect(await read(db, "select * from totals where region not like 'r_'")).toEqual([['moved', 9, 18]]);
  expect(await grandTotal(db)).toBe(ROWS + 9);
});

test('a snapshot among small commits keeps its cube, though the first commit after it is to another table', async () => {
  const db = await openSales();
  await db.exec('create table other (id integer)');
  const held = [];
  for (let round = 0; round < 3; round++) {
    db.callSync((tx) => tx.query('insert into other values (1)'));
    for (let id = 1; id <= 10; id++) db.callSync(add, id, 1);
    held.push(db.snapshot());
  }
  for (const [at, snapshot] of held.entries()) {
    expect(await planOf(snapshot, 'table totals')).toContain('materialized view totals');
    expect(await grandTotal(snapshot)).toBe(ROWS + 10 * (at + 1));
    await snapshot.close();
  }
});

test('the slots of rows that small commits delete are used again', async () => {
  const db = await openSales();
  const churn = async (first: number) => {
    for (let id = first; id < first + 10_000; id++) {
      db.callSync((tx) => tx.table('sales').insert({ id: -id, region: 'r0', amount: 1 }));
      db.callSync((tx) => tx.table('sales').delete(-id));
    }
    expect(await grandTotal(db)).toBe(ROWS);
    return db.stats().memoryBytes;
  };
  const before = await churn(1);
  expect((await churn(10_001)) - before).toBeLessThan(20_000);
});
