import { join } from 'node:path';
import type { PGlite } from '@electric-sql/pglite';
import { beforeAll, expect, test } from 'vitest';
import { folderWith } from '../../cli/harness.ts';
import { emptyPeer } from '../../server/peer.ts';
import { databaseWith, rowsOf } from '../support/database.ts';
import { ROUTES } from '../support/oracle.ts';
import { differencesOf, resetPostgres, statementsOf } from './scenarios.ts';
import { PROBES, SCENARIOS, SETUP } from './write-scenarios.ts';

let postgres: PGlite;

beforeAll(async () => {
  postgres = await emptyPeer();
});

const ROUTES_THAT_WRITE: Record<string, typeof ROUTES.database> = {
  database: ROUTES.database,
  transaction: (db, sql) => db.transaction((tx) => tx.query(sql, [], { rowMode: 'array' })),
};
const CASES = Object.keys(SCENARIOS).flatMap((name) => Object.keys(ROUTES_THAT_WRITE).map((route) => [name, route]));

test.for(CASES)('PostgreSQL agrees on %s, through the %s', async ([name, route]) => {
  await resetPostgres(postgres, SETUP);
  const db = await databaseWith(SETUP);
  const statements = statementsOf(SCENARIOS[name]);
  expect(await differencesOf(postgres, db, ROUTES_THAT_WRITE[route], statements, PROBES)).toEqual([]);
  await db.check();
});

test('an upsert in a procedure counts as a map does, while its columns widen', async () => {
  const db = await databaseWith('create table counts (word text primary key, total bigint)');
  const model = new Map<string, number>();
  const sql = `insert into counts values ($1, $2)
    on conflict (word) do update set total = counts.total + excluded.total * $3 returning total`;
  db.callSync((tx) => {
    for (let step = 0; step < 500; step++) {
      const [word, amount] = [`wörd ${(step * step) % 37}`, step ** 4];
      const before = model.get(word);
      model.set(word, before === undefined ? amount : before + amount * 2);
      expect(tx.query(sql, [word, amount, 2]).rows).toEqual([{ total: model.get(word) }]);
    }
  });
  expect(new Map((await rowsOf(db, 'select * from counts')) as [string, number][])).toEqual(model);
});

test('CREATE TABLE AS takes parameters, and counts its rows', async () => {
  const db = await databaseWith(SETUP);
  expect((await db.query('create table t as select id, $2 as note from stock where id > $1', [1, 'x'])).rowCount).toBe(
    2,
  );
  expect(await rowsOf(db, 'select note from t')).toEqual([['x'], ['x']]);
});

test('the parts of a statement share their parameters and their random values', async () => {
  const db = await databaseWith(`
    create table a (id uuid primary key default gen_random_uuid(), x float8);
    create table b (id uuid references a, x float8, note text)`);
  const sql = `with r as (select random() + $1 as x), made as (insert into a (x) select x from r returning id)
    insert into b select id, x, $2 from made, r`;
  for (const note of ['one', 'two']) await db.query(sql, [1, note]);
  expect(await rowsOf(db, 'select note from a natural join b order by note')).toEqual([['one'], ['two']]);
  await expect(db.query(sql, [1, 'a', 2])).rejects.toMatchObject({ code: '08P01' });
  await expect(db.query('with gone as (delete from b) update b set x = 0')).rejects.toMatchObject({ code: '21000' });
  await db.check();
});

test('a list of columns is set from one row of a random subquery', async () => {
  const db = await databaseWith('create table t (a float8, b float8); insert into t values (0, 1)');
  expect(await rowsOf(db, 'update t set (a, b) = (select x, x from (select random() x) r) returning a = b')).toEqual([
    [true],
  ]);
});

test.for([
  'insert into moves values (1) returning (select count(*) from moves)',
  'insert into stock (id) values (7), (1) on conflict (id) do update set a = (select count(*) from stock)',
  'with x as (select count(*) n from moves) insert into moves values (1) returning (select n from x)',
  'with a as (delete from moves) insert into tree values (9) returning (select count(*) from moves)',
])('%s is refused, as it would see its own writes', async (sql) => {
  await expect((await databaseWith(SETUP)).query(sql)).rejects.toMatchObject({ code: '0A000' });
});

test('RETURNING shows the random values that an UPDATE has stored', async () => {
  const db = await databaseWith(`
    create table t (id integer, x float8, u uuid default gen_random_uuid());
    insert into t (id) values (1), (2), (3)`);
  const returned = await rowsOf(db, 'update t set x = random(), u = default returning id, x, u, x + 0');
  expect(returned).toEqual(await rowsOf(db, 'select id, x, u, x from t'));
  expect(new Set(returned.flatMap(([, x, u]) => [x, u])).size).toBe(6);
});

test('a joined write over many blocks changes each row once, from the values before it', async () => {
  const db = await databaseWith('create table t (id integer primary key, n integer)');
  const count = 20_000;
  await db.insertMany(
    't',
    Array.from({ length: count }, (_, id) => ({ id, n: id })),
  );
  const sql = 'update t set n = t.n + o.n from t o, (values (1), (2)) twice where o.id = t.id - 1';
  expect((await db.query(sql)).rowCount).toBe(count - 1);
  expect(await rowsOf(db, 'select count(*) from t where n = 2 * id - 1')).toEqual([[count - 1]]);
});

test.for([
  'insert into t select count(*) from t a, t b, t c, t d where a.n + b.n < c.n + d.n',
  'update t set n = -1 from t a, t b, t c where t.n + a.n + b.n + c.n < 0 or t.n * a.n + b.n * c.n = 1',
  'create table u as select a.n from t a, t b, t c, t d',
])('%s stops at its timeout, and changes nothing', async (sql) => {
  const db = await databaseWith('create table t (n integer)');
  await db.insertMany(
    't',
    Array.from({ length: 2000 }, (_, n) => ({ n })),
  );
  await expect(db.query(sql, [], { timeoutMs: 20 })).rejects.toMatchObject({ code: '57014' });
  await expect(db.query(sql, [], { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: '57014' });
  await expect(db.query('select * from u')).rejects.toMatchObject({ code: '42P01' });
  expect((await db.query('delete from t where n >= 0')).rowCount).toBe(2000);
  expect(await rowsOf(db, 'select * from t')).toEqual([]);
});

test('children follow their own parent when keys take each other’s places', async () => {
  const db = await databaseWith(`create table p (id integer primary key, name text);
    create table c (id integer references p on update cascade, name text);
    insert into p values (1, 'a'), (2, 'b'), (3, 'c'); insert into c select * from p`);
  await db.query('update p set id = id + 1');
  await db.transaction((tx) => tx.query('update p set id = 6 - id'));
  await db.call((tx) => {
    tx.table('p').ref(4).id = 7;
  });
  expect((await db.query('select id from c order by name')).rows.map(({ id }) => id)).toEqual([7, 3, 2]);
  await db.check();
});

test('arrays, times and rounded timestamps pass through handles and files', async () => {
  const db = await databaseWith('create table e (tags text[] primary key, opens time, at timestamptz(0))');
  const row = { tags: ['a,"b"', null], opens: '09:30:00', at: new Date(2000) };
  await db.insertMany('e', [{ ...row, opens: '9:30', at: new Date(1600) }]);
  expect(db.callSync((tx) => tx.table('e').get(row.tags))).toEqual(row);
  await expect(db.insertMany('e', [{ tags: [1] }])).rejects.toMatchObject({ code: '22P02' });
  const folder = folderWith({});
  for (const name of ['e.csv', 'e.json', 'e.parquet', 'e.arrow']) {
    await db.exportFile("select tags, opens, at + interval '0.4 s' as at from e", join(folder, name));
    await db.query('truncate e');
    await db.importFile('e', join(folder, name));
    expect((await db.query('select * from e')).rows, name).toEqual([row]);
  }
});
