import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { type Database, type OpenOptions, t, table } from '../../src/index.ts';
import { node } from '../cli/harness.ts';
import { openForTest, startChild, temporaryDirectory } from '../durability/harness.ts';
import { openSimulated } from '../durability/inline-background.ts';
import { SimulatedDisk } from '../durability/simulated-disk.ts';
import { Random } from '../model/random.ts';
import { commitsOf, take } from './harness.ts';

const items = table('items', { id: t.integer().primaryKey(), note: t.text().nullable() });
const add = (db: Database, id: number, note: string | null = null) => db.insertMany(items, [{ id, note }]);
const keysOf = (commits: { changes: { key: unknown }[] }[]) =>
  commits.flatMap(({ changes }) => changes.map(({ key }) => key));
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);
const bytesIn = (path: string) => readdirSync(path).reduce((sum, name) => sum + statSync(join(path, name)).size, 0);

/** Each commit that `act` makes, as lines such as `insert items 1 {"id":1}`. */
async function toldOf(db: Database, act: () => Promise<unknown>): Promise<string[][]> {
  await db.exec('create table if not exists ends (n integer)');
  const commits = db.changes();
  await act();
  await db.exec('insert into ends values (1)');
  const told: string[][] = [];
  for await (const { changes } of commits) {
    if (changes[0].table === 'ends') break;
    told.push(changes.map(({ op, table, key, row }) => `${op} ${table} ${key} ${Object.values(row).join('/')}`));
  }
  return told;
}

describe('a commit is told as its net effect', () => {
  test.each([
    ['an insert that is deleted again', "insert into p values (3, 'c'); delete from p where id = 3", []],
    [
      'an insert that is updated',
      "insert into p values (3, 'c'); update p set v = 'd' where id = 3",
      ['insert p 3 3/d'],
    ],
    ['two updates', "update p set v = 'x' where id = 1; update p set v = 'y' where id = 1", ['update p 1 1/y']],
    [
      'an update and a delete',
      "update p set v = 'x', id = 9 where id = 1; delete from p where id = 9",
      ['delete p 1 1/a'],
    ],
    ['a delete and an insert', "delete from p where id = 1; insert into p values (1, 'x')", ['update p 1 1/x']],
    ['a changed key', 'update p set id = 9 where id = 1', ['delete p 1 1/a', 'insert p 9 9/a']],
    ['swapped keys', 'update p set id = 3 - id', ['update p 2 2/a', 'update p 1 1/b']],
    ['an update with no key', 'update bag set n = 8 where n = 7', ['delete bag null 7', 'insert bag null 8']],
    ['a delete of equal rows', 'delete from bag where n = 5', ['delete bag null 5', 'delete bag null 5']],
    [
      'TRUNCATE',
      "update p set v = 'x'; insert into p values (3, 'c'); truncate p",
      ['delete p 1 1/a', 'delete p 2 2/b'],
    ],
    ['DROP', 'delete from p where id = 1; drop table p', ['delete p 1 1/a', 'delete p 2 2/b']],
    ['a new column', 'alter table p add w integer default 4', ['update p 1 1/a/4', 'update p 2 2/b/4']],
    ['a new default', "alter table p alter v set default 'z'; alter table bag alter n set default 1", []],
    [
      'a new name',
      'delete from p where id = 2; alter table p rename to q',
      ['insert q 1 1/a', 'delete p 1 1/a', 'delete p 2 2/b'],
    ],
    ['a new index', 'create index on p (v)', []],
    ['a new key', 'delete from bag where n = 5; alter table bag add primary key (n)', null],
    ['CREATE TABLE AS', 'create table c as select 4 as n', ['insert c null 4']],
    ['a column called __proto__', 'create table c as select 4 as __proto__', ['insert c null 4']],
  ])('%s', async (_, script, expected) => {
    const db = await openForTest({});
    await db.exec(`create table p (id integer primary key, v text); insert into p values (1, 'a'), (2, 'b');
      create table bag (n integer not null); insert into bag values (5), (5), (7)`);
    const wanted = expected ?? ['delete bag 5 5', 'delete bag 5 5'];
    expect(await toldOf(db, () => db.exec(script))).toEqual(wanted.length === 0 ? [] : [wanted]);
  });

  test('cascades, interactive transactions, loads, merges and restores are commits, and branches are not', async () => {
    const db = await openForTest({});
    await db.exec(`create table p (id integer primary key); insert into p values (1);
      create table c (p integer references p on delete cascade, n integer, primary key (p, n)); insert into c values (1, 2)`);
    const told = await toldOf(db, async () => {
      await db.tag('before');
      await (await db.createBranch('side')).exec('insert into p values (5)');
      await db.transaction(async (tx) => tx.table('p').delete(1));
      await expect(db.exec('insert into p values (6), (6)')).rejects.toMatchObject({ code: '23505' });
      await db.insertMany(
        'p',
        (async function* () {
          yield { id: 7 };
        })(),
      );
      await db.merge('side');
      await db.restore('before');
    });
    expect(told.map((lines) => lines.toSorted())).toEqual([
      ['delete c 1,2 1/2', 'delete p 1 1'],
      ['insert p 7 7'],
      ['insert p 5 5'],
      ['delete p 5 5', 'delete p 7 7', 'insert c 1,2 1/2', 'insert p 1 1'],
    ]);
  });
});

test('values are in the form that the definition asks for, and a filter leaves other tables out', async () => {
  const columns = (mode?: 'number') => ({
    a: t.text(),
    b: t.bigint({ mode: 'bigint' }),
    price: t.decimal(8, 2, { mode }),
  });
  const [prices, asText] = (['number', undefined] as const).map((mode) =>
    table('prices', columns(mode), { primaryKey: ['a', 'b'] }),
  );
  const db = await openForTest({ tables: [items, prices] });
  await add(db, 1);
  await db.exec("insert into items values (2); insert into prices values ('x', 1, 2.5)");
  for (const [name, price] of [
    ['PRICES', 2.5],
    [asText, '2.50'],
  ] as const) {
    const changes = [{ table: 'prices', op: 'insert', key: ['x', 1n], row: { a: 'x', b: 1n, price } }];
    expect(await commitsOf(db, { after: 0, tables: [name] }, 1)).toStrictEqual([{ seq: db.seq, changes }]);
  }
});

describe.each([
  ['in memory', (): OpenOptions => ({})],
  ['in a directory', (): OpenOptions => ({ path: temporaryDirectory(), durability: 'async' })],
])('%s', (_, place) => {
  test('a new database can be read from 0 by a late reader, until it has grown', async () => {
    const db = await openForTest({ ...place(), tables: [items] });
    for (const id of range(0, 50)) await add(db, id);
    await db.checkpoint();
    expect(keysOf(await commitsOf(db, { after: 0 }, 50))).toEqual(range(0, 50));

    const grown = await openForTest({ ...place(), tables: [items] });
    await add(grown, 1, 'x'.repeat(3 << 20));
    await expect(commitsOf(grown, { after: 0 }, 1)).rejects.toMatchObject({ code: '72000' });
  });

  test('a snapshot and the changes after its seq have each row once', async () => {
    const db = await openForTest({ ...place(), tables: [items], keepChanges: false });
    await add(db, 1);
    using snapshot = db.snapshot();
    const commits = db.changes({ after: snapshot.seq });
    await add(db, 2);
    expect((await snapshot.query('select id from items')).rows).toEqual([{ id: 1 }]);
    expect(keysOf(await take(commits, 1))).toEqual([2]);
  });

  test('a reader that stands still holds up no write, and is told when it is too far behind', async () => {
    const db = await openForTest({ ...place(), tables: [items], limits: { changeLogBytes: 20_000 } });
    const [slow, quick] = [db.changes(), db.changes()];
    for (const id of range(0, 400)) {
      await add(db, id, 'x'.repeat(200));
      if (id % 50 === 49) expect(keysOf(await take(quick, 50))).toEqual(range(id - 49, id + 1));
      if (id % 70 === 0) await db.checkpoint();
    }
    await expect(slow.next()).rejects.toMatchObject({
      code: '72000',
      message: expect.stringContaining('changeLogBytes'),
    });
    expect(keysOf(await commitsOf(db, { after: db.seq - 70 }, 70))).toEqual(range(330, 400));
  });

  test('a commit that is larger than the limit is still told', async () => {
    const db = await openForTest({ ...place(), tables: [items], limits: { changeLogBytes: 20_000 } });
    const commits = db.changes();
    await db.insertMany(
      items,
      range(0, 30_000).map((id) => ({ id })),
    );
    await add(db, 30_000);
    await db.checkpoint();
    expect(keysOf(await take(commits, 2))).toEqual(range(0, 30_001));
  });

  test('closing ends a loop after the last commit, and aborting or leaving ends one that waits', async () => {
    const db = await openForTest({ ...place(), tables: [items] });
    const controller = new AbortController();
    const [aborted, left] = [db.changes({ signal: controller.signal }), db.changes()];
    const waits = [aborted.next().catch(({ code }) => code), left.next()];
    await setImmediate();
    controller.abort();
    await left.return();
    expect(await Promise.all(waits)).toEqual(['57014', { done: true, value: undefined }]);

    const [waiting, late] = [take(db.changes(), 9), db.changes()];
    await Promise.all([add(db, 1), add(db, 2), db.close()]);
    expect([keysOf(await waiting), keysOf(await take(late, 9))]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    await expect(db.changes().next()).rejects.toMatchObject({ code: '08003' });
  });
});

test('a reader goes on after a restart, even if commits came before it did, and readOnly gives what is kept', async () => {
  const options = { path: temporaryDirectory(), tables: [items] };
  const first = await openForTest(options);
  await add(first, 1);
  const [{ seq }] = await commitsOf(first, { after: 0 }, 1);
  await add(first, 2);
  await first.close();
  const second = await openForTest(options);
  await add(second, 3);
  await second.checkpoint();
  await add(second, 4);
  expect(keysOf(await commitsOf(second, { after: seq }, 3))).toEqual([2, 3, 4]);
  await second.check();
  await second.backup(join(options.path, 'copy'));
  await second.close();

  const reader = await openForTest({ ...options, readOnly: true });
  expect(keysOf(await commitsOf(reader, { after: 0 }, 9))).toEqual([1, 2, 3, 4]);
  const copy = await openForTest({ path: join(options.path, 'copy') });
  expect(copy.seq).toBe(seq + 3);
  await expect(commitsOf(copy, { after: seq }, 1)).rejects.toMatchObject({ code: '72000' });
});

test.each([true, false])(
  'megabytes of changes pass through checkpoints, with the event loop turning: %s',
  async (turns) => {
    const options = { path: temporaryDirectory(), durability: 'async', keepChanges: true, tables: [items] } as const;
    const noteOf = (id: number) => `${id}é`.repeat(id === 7 ? 1_500_000 : 10_000);
    const db = await openForTest({ ...options, limits: { checkpointLogBytes: 6 << 20 } });
    for (const id of range(0, 300)) {
      db.callSync((tx) => void tx.table(items).insert({ id, note: noteOf(id) }));
      if (turns) await setImmediate();
    }
    await db.checkpoint();
    await db.close();
    const commits = await commitsOf(await openForTest(options), { after: 1 }, 300);
    expect(keysOf(commits)).toEqual(range(0, 300));
    expect(commits.filter(({ changes }, id) => changes[0].row.note !== noteOf(id))).toHaveLength(0);
  },
);

test('a process that exits without closing leaves its seq and its changes', async () => {
  const path = temporaryDirectory();
  await startChild('commitAtExit', { path, keepChanges: true, durability: 'async' }).ended;
  const db = await openForTest({ path });
  expect(db.seq).toBe(501);
  const commits = await commitsOf(db, { after: 0, tables: ['counter'] }, 500);
  expect(commits.map(({ seq, changes }) => [seq, changes[0].row.last])).toEqual(range(1, 501).map((n) => [n + 1, n]));
});

test('the directory has no changes unless they are followed, no more than the limit, and none once they are off', async () => {
  const bytesAfter = async (options: OpenOptions): Promise<number> => {
    const db = await openForTest({ ...options, tables: [items], durability: 'async' });
    for (const n of range(0, 500)) await db.call((tx) => tx.table(items).upsert({ id: 1, note: `${n}`.padEnd(1000) }));
    await db.close();
    return bytesIn(options.path);
  };
  const path = temporaryDirectory();
  expect(await bytesAfter({ path })).toBeLessThan(10_000);
  expect(await bytesAfter({ path, keepChanges: true })).toBeGreaterThan(900_000);
  expect(await bytesAfter({ path, limits: { changeLogBytes: 100_000 } })).toBeLessThan(150_000);
  expect(await bytesAfter({ path, keepChanges: false })).toBeLessThan(10_000);
  expect(await bytesAfter({ path })).toBeLessThan(10_000);
});

test('a commit whose rows would fill the heap is an error, and not the end of the process', () => {
  const program = `
    import { open } from ${JSON.stringify(new URL('../../dist/src/index.js', import.meta.url))};
    const db = await open({ workers: 1 });
    const commits = db.changes();
    await db.exec('create table t (n integer)');
    await db.insertMany('t', (function* () {
      for (let n = 0; n < 1e6; n++) yield { n };
    })());
    console.log(await commits.next().catch(({ code }) => code));`;
  expect(node(['--max-old-space-size=64', '--input-type=module'], program)).toMatchObject({ stdout: '54000\n' });
});

test("in 'async' a commit is told only once it is on disk", async () => {
  const { db, background, close } = await openSimulated(new SimulatedDisk(new Random()), { durability: 'async' });
  const commits = db.changes();
  await db.exec('create table items as select 1 as id');
  let isTold = false;
  const next = commits.next().finally(() => {
    isTold = true;
  });
  for (let turn = 0; turn < 20; turn++) await setImmediate();
  expect(isTold).toBe(false);
  expect((await background.settle(next)).value).toMatchObject({ seq: 1 });
  await close();
});

test.each([
  [{ after: -1 }, '22023'],
  [{ after: '1' }, '22023'],
  [{ after: 99 }, '22023'],
  [{ since: 0 }, '22023'],
  [{ tables: 'items' }, '22023'],
  [{ tables: ['itmes'] }, '42P01'],
  [{ signal: {} }, '22023'],
  [{ signal: AbortSignal.abort() }, '57014'],
  [null, '22023'],
])('the options %o are refused', async (options, code) => {
  const db = await openForTest({ tables: [items] });
  await expect(db.changes(options as never).next()).rejects.toMatchObject({ code });
});
