import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Branch } from '../../../src/index.ts';
import { fingerprintOf } from '../../../src/streams/live/fingerprint.ts';
import { deferred } from '../../../src/values/deferred.ts';
import { node, ROOT } from '../../cli/harness.ts';
import { openForTest } from '../../durability/harness.ts';
import { openSimulated } from '../../durability/inline-background.ts';
import { SimulatedDisk } from '../../durability/simulated-disk.ts';
import { Random } from '../../model/random.ts';
import { aWhile, eventually, follow, warnings } from './harness.ts';

const SUM = 'select coalesce(sum(n), 0)::integer from a';

async function openWithTables() {
  const db = await openForTest({});
  await db.exec(`
    create table a (id integer primary key, n integer);
    create table b (id integer primary key, a_id integer references a on delete cascade);
    insert into a values (1, 10)`);
  return db;
}

test('the first result comes after the call has returned, and is that of query', async () => {
  const db = await openWithTables();
  const onResult = vi.fn();
  const params = [new Date(5000)];
  db.live('select n, $1::timestamptz as at from a', params, onResult);
  params[0].setTime(0);
  expect(onResult).not.toHaveBeenCalled();
  await eventually(() => expect(onResult).toHaveBeenCalled());
  await db.query('update a set n = 11');
  const expected = await db.query('select n, $1::timestamptz as at from a', [new Date(5000)]);
  await eventually(() => expect(onResult).toHaveBeenLastCalledWith(expected));
});

test.each([
  'select count(*) from b',
  'select count(*) from outer_view',
  'select (select count(*) from b)',
  'select count(*) from a where exists (select from b where a_id = a.id)',
  'select count(*) from a where id in (select a_id from b)',
  'with c as (select * from b) select count(*) from c',
  'with recursive c as (select id from b union select id from c) select count(*) from c',
  'select count(*) from (select id from a where false union all select id from b) u',
  'select count(*) from a, lateral (select * from b where a_id = a.id) l',
  'select count(*) from main.B',
])('a change is followed through: %s', async (sql) => {
  const db = await openWithTables();
  await db.exec('create view inner_view as select * from b; create view outer_view as select * from inner_view');
  const { shows } = follow(db, sql);
  await shows(0);
  await db.query('insert into b values (1, 1)');
  await shows(1);
  await db.query('delete from a');
  await shows(0);
});

test('every way of writing is followed', async () => {
  const db = await openWithTables();
  await db.tag('start');
  const { shows, errors } = follow(db, SUM);
  const merge = async () => {
    await (await db.createBranch('side')).query('insert into a values (9, 1)');
    await db.merge('side');
  };
  const writes: [() => Promise<unknown>, number][] = [
    [() => db.call((tx) => tx.table<{ n: number }>('a').ref(1).n++), 11],
    [() => db.transaction((tx) => tx.query('update a set n = 12')), 12],
    [() => db.insertMany('a', Readable.from([{ id: 2, n: 1 }])), 13],
    [merge, 14],
    [() => db.restore('start'), 10],
    [() => db.query('truncate a cascade'), 0],
    [() => db.importFile('a', Readable.from(['id,n\n1,5\n']), { format: 'csv' }), 5],
    [() => db.copy('copy a from stdin', { input: Readable.from(['2\t1\n']) }), 6],
    [() => db.query('alter table a alter n type bigint using n * 2'), 12],
    [() => db.query('update a set n = null'), 0],
    [() => db.restore('start'), 10],
    [() => db.query('delete from a'), 0],
  ];
  await shows(10);
  for (const [write, sum] of writes) {
    await write();
    await shows(sum);
  }
  expect(errors).toEqual([]);
});

test('a replaced view is followed to its new table', async () => {
  const db = await openWithTables();
  await db.query('create view v as select id from a');
  const { shows } = follow(db, 'select id from v');
  await shows(1);
  await db.query('create or replace view v as select id from b');
  await shows();
  await db.query('insert into b values (7, 1)');
  await shows(7);
});

test('writes elsewhere, and writes that are undone, run nothing', async () => {
  const db = await openWithTables();
  const { results } = follow(db, 'select random() from a');
  await eventually(() => expect(results).toHaveLength(1));
  await db.query('insert into b values (1, 1)');
  await expect(db.query('insert into a values (2, 2), (1, 1)')).rejects.toThrow();
  await aWhile();
  expect(results).toHaveLength(1);
});

test('an equal result is not delivered, whatever the callback has done to the last', async () => {
  const db = await openWithTables();
  const seen: unknown[] = [];
  db.live('select n from a where id = 1', [], ({ rows }) => seen.push(rows.pop()));
  await eventually(() => expect(seen).toHaveLength(1));
  await db.query('insert into a values (2, 2)');
  await aWhile();
  await db.query('update a set n = 11');
  await eventually(() => expect(seen).toEqual([{ n: 10 }, { n: 11 }]));
});

test('values that JSON would blur are told apart', () => {
  const values = [null, Number.NaN, Infinity, -Infinity, 0, -0, 2n ** 60n, 2n ** 60n + 1n, new Date(0), new Date(1)];
  const all = [...values, new Uint8Array([1]), new Uint8Array([2]), [Number.NaN], [null], '\ud800', '\ud801'];
  const prints = all.map((value) => fingerprintOf({ rows: [{ value }], fields: [], rowCount: 1 }));
  expect(new Set(prints).size).toBe(all.length);
});

test.each([10, 20_000])(
  'under random bursts on %i rows, results are states in order, and end with the last',
  async (size) => {
    const [db, random] = [await openWithTables(), new Random()];
    await db.query('insert into a select id, 0 from generate_series(2, $1::integer) id', [size]);
    const { results, shows } = follow(db, SUM, [], { intervalMs: 1 });
    let sum = 10;
    for (let burst = 0; burst < 30; burst++) {
      for (let write = random.below(40); write >= 0; write--, sum += 2) {
        const ids = [1 + random.below(size), 1 + random.below(size)];
        db.callSync((tx) => ids.map((id) => tx.table<{ n: number }>('a').ref(id).n++));
        if (random.chance(0.1)) await setImmediate();
      }
      if (random.chance(0.4)) await shows(sum);
    }
    await shows(sum);
    const sums = results.flat() as number[];
    expect(sums).toEqual([...new Set(sums)].filter((seen) => seen % 2 === 0).sort((a, b) => a - b));
    expect(sums.length).toBeLessThan((sum - 10) / 4);
  },
);

test('an async callback is awaited, and the changes meanwhile come as one', async () => {
  const db = await openWithTables();
  const [seen, gate] = [[] as unknown[], deferred()];
  db.live('select n from a', [], ({ rows }) => seen.push(rows[0].n) && gate.promise);
  await eventually(() => expect(seen).toEqual([10]));
  for (const n of [11, 12, 13]) await db.query('update a set n = $1', [n]).then(aWhile);
  expect(seen).toEqual([10]);
  gate.resolve();
  await eventually(() => expect(seen).toEqual([10, 13]));
});

test('a mistake in the call is thrown', async () => {
  const db = await openWithTables();
  const codeOf = (...args: unknown[]) => {
    try {
      return Reflect.apply(db.live, db, args);
    } catch (error) {
      return error.code;
    }
  };
  const none = () => {};
  const writes = ['delete from a', 'with d as (delete from a returning *) select * from d', 'drop table b', 'call p()'];
  for (const sql of [...writes, 'select * into c from a']) expect(codeOf(sql, [], none), sql).toMatch(/25006|0A000/);
  expect(codeOf("copy a to 'a.csv'", [], none)).toBe('22023');
  expect(codeOf('selec 1', [], none)).toBe('42601');
  expect(codeOf('select * from nothing', [], none)).toBe('42P01');
  expect(codeOf('select $1::integer', [], none)).toBe('42P02');
  for (const args of [[none], [[]], [[], none, { interval: 1 }], [[], none, { intervalMs: -1 }]]) {
    expect(codeOf(SUM, ...args)).toBe('22023');
  }
  expect(db.callSync(() => codeOf(SUM, [], none))).toBe('25001');
  expect((await db.query('select * from a')).rowCount).toBe(1);
});

test('an error is reported once, and the result after it even if it is the same as before', async () => {
  const db = await openWithTables();
  const { results, errors, shows, fails } = follow(db, 'select 100 / n from a where id = 1');
  await shows(10);
  await db.query('update a set n = 0');
  await fails('22012');
  await db.query('insert into a values (2, 2)').then(aWhile);
  await db.query('drop table a cascade');
  await fails('42P01');
  await db.query('create table a as select 1 as id, 10 as n');
  await eventually(() => expect(results).toEqual([[10], [10]]));
  expect(errors).toHaveLength(2);
});

test('what a callback or onError throws becomes a warning, and the subscription goes on', async () => {
  const [db, warned] = [await openWithTables(), warnings()];
  db.live(SUM, [], () => Promise.reject(new Error('in the callback')));
  db.live(SUM, [], () => JSON.parse('{'), { onError: () => Promise.reject(Object.create(null)) });
  await eventually(() => expect(warned).toHaveLength(2));
  await db.query('update a set n = 1');
  await eventually(() => expect(warned).toHaveLength(4));
  expect(warned.join()).toMatch(/select coalesce.*failed: in the callback/);
  expect(warned.join()).toMatch(/so did its onError: an object/);
});

test('nothing is delivered after close, at whatever point it comes, and commits are no longer observed', async () => {
  const db = await openWithTables();
  await db.query('insert into a select id, 0 from generate_series(2, 20000) id');
  const { undo } = Branch.engineOf(db).executor;
  for (let turns = 0; turns < 12; turns++) {
    const stopper = new AbortController();
    const { subscription, results, errors, shows } = follow(db, SUM, [], { signal: stopper.signal });
    if (turns > 0) await shows(10 + turns);
    db.callSync((tx) => tx.query('update a set n = n + 1 where id = 1'));
    for (let turn = 1; turn < turns; turn++) await setImmediate();
    [() => subscription.close(), () => stopper.abort(), () => subscription[Symbol.asyncDispose]()][turns % 3]();
    const delivered = results.length;
    await aWhile();
    expect([subscription.closed, results.length, errors]).toEqual([true, delivered, []]);
  }
  const visit = vi.spyOn(undo, 'visitChanges');
  await db.query('delete from a');
  expect(visit).not.toHaveBeenCalled();
  await eventually(() => expect(db.stats().snapshots.open).toBe(0));
});

test('a branch has its own subscriptions, others may read it, and both hear when it is dropped', async () => {
  const db = await openWithTables();
  const side = await db.createBranch('side');
  const [main, own, across] = [follow(db, SUM), follow(side, SUM), follow(db, 'select n from side.a')];
  await Promise.all([main.shows(10), own.shows(10), across.shows(10)]);
  await side.query('update a set n = 3');
  await Promise.all([own.shows(3), across.shows(3)]);
  await db.dropBranch('side');
  await Promise.all([own.fails('57P04'), across.fails('3F000')]);
  expect([own.subscription.closed, main.results]).toEqual([true, [[10]]]);
});

test('closing the database ends its subscriptions without a word', async () => {
  const db = await openWithTables();
  const { subscription, results, errors, shows } = follow(db, SUM);
  await shows(10);
  db.callSync((tx) => tx.query('update a set n = 1'));
  await db.close().then(aWhile);
  expect([subscription.closed, results, errors]).toEqual([true, [[10]], []]);
  expect(() => follow(db, SUM)).toThrow('The database is closed');
});

test('in sync no result is delivered before the commit that it saw is durable', async () => {
  const { db, background, close } = await openSimulated(new SimulatedDisk(new Random()));
  await background.settle(db.exec('create table a (n integer)'));
  const { results, shows } = follow(db, SUM);
  await shows(0);
  const commit = db.query('insert into a values (1)');
  await aWhile();
  expect(results).toEqual([[0]]);
  await background.settle(commit);
  await shows(1);
  await close();
});

test('a process ends by itself, once it has delivered the last change', () => {
  const script = `
    const db = await (await import(${JSON.stringify(join(ROOT, 'dist/src/index.js'))})).open();
    await db.exec('create table a (n integer)');
    db.live('select count(*) from a', [], ({ rows: [{ count }] }) => {
      console.log(count);
      if (count < 2) db.query('insert into a values (1)');
    }, { intervalMs: 50 });`;
  expect(node(['--input-type=module', '-e', script])).toMatchObject({ status: 0, stdout: '0\n1\n2\n', stderr: '' });
});
