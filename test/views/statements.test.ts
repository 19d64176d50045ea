import { expect, test } from 'vitest';
import { emptyPeer } from '../server/peer.ts';
import { differencesOf, resetPostgres, statementsOf } from '../sql/statements/scenarios.ts';
import { databaseWith, rowsOf } from '../sql/support/database.ts';
import { ROUTES } from '../sql/support/oracle.ts';

const SETUP = `
  create table item (id integer primary key, kind text, price integer, spare integer);
  insert into item values (1, 'a', 5, 0), (2, 'a', 7, 0), (3, null, null, 0);
  create materialized view kinds (name, total) as select kind, sum(price), count(*) from item group by kind with data;
  create materialized view dearest as select max(total) from kinds;
  create view plain as select * from kinds`;

/** No row is written, so PostgreSQL's views stay current too. */
test.for([
  `create materialized view kinds as select 1
   create materialized view if not exists kinds as select 1
   create materialized view item as select 1
   create materialized view v (a, b) as select 1
   create materialized view v as select id, id from item
   create materialized view v as select nope from item
   create or replace view kinds as select 1
   create table kinds (a integer)
   create materialized view v as select 'with' as "with", 1 as data -- with data
   refresh materialized view kinds
   refresh materialized view kinds with data
   refresh materialized view nope
   analyze kinds (name)`,
  `insert into kinds values ('b', 1, 1)
   update kinds set total = 0
   delete from kinds
   truncate kinds
   drop view kinds
   drop table kinds
   drop materialized view plain
   drop materialized view item
   drop materialized view nope
   drop materialized view if exists nope
   drop materialized view kinds
   drop table item
   drop materialized view dearest
   drop materialized view kinds cascade`,
  `alter table item drop price
   alter table item alter price type bigint
   alter table item drop spare
   alter table item rename price to cost
   alter table item rename to thing
   alter table thing add extra integer
   alter materialized view kinds rename name to title
   alter materialized view kinds rename to v
   alter materialized view if exists kinds rename to w
   alter materialized view plain rename to w
   alter table v rename to kinds
   alter table thing drop cost cascade`,
])('PostgreSQL agrees on the statements of scenario %#', async (text) => {
  const postgres = await emptyPeer();
  await resetPostgres(postgres, SETUP);
  const probes = ['kinds', 'dearest', 'plain', 'v'].map((name) => `select * from ${name}`);
  expect(await differencesOf(postgres, await databaseWith(SETUP), ROUTES.database, statementsOf(text), probes)).toEqual(
    [],
  );
});

test.for([
  ['create materialized view v as select random()', 'volatile function random'],
  ['create materialized view v as select 1 where exists (select from item where random() < id)', 'random'],
  ['create materialized view v as with w as materialized (select gen_random_uuid()) table w', 'gen_random_uuid'],
  ['create materialized view v as select * from item, lateral (select id * random()) r', 'random'],
  ['create materialized view v as select current_date', 'the current time'],
  ['create materialized view v as select 1 with no data', 'WITH NO DATA'],
  ['refresh materialized view kinds with no data', 'WITH NO DATA'],
  ['create unlogged materialized view v as select 1', 'unlogged'],
  ['create index on kinds (name)', 'An index on a materialized view'],
  ['alter materialized view kinds owner to somebody', 'other than RENAME'],
  ['explain create materialized view v as select 1', 'EXPLAIN'],
])('%s is refused', async ([sql, words]) => {
  const db = await databaseWith(SETUP);
  await expect(db.query(sql)).rejects.toMatchObject({ code: '0A000', message: expect.stringContaining(words) });
});

test('a view follows a plain view below it that is replaced, even by a volatile one', async () => {
  const db = await databaseWith(`${SETUP};
    create view cheap as select price::float8 from item where price < 6;
    create materialized view v as select sum(price) from cheap`);
  expect(await rowsOf(db, 'table v')).toEqual([[5]]);
  await db.exec('create or replace view cheap as select price::float8 from item');
  expect(await rowsOf(db, 'table v')).toEqual([[12]]);
  await db.exec('create or replace view cheap as select random() as price');
  expect(await rowsOf(db, 'table v')).not.toEqual(await rowsOf(db, 'table v'));
});

test('a view that was made, read and rolled back leaves nothing behind', async () => {
  const db = await databaseWith(SETUP);
  const script = `truncate item; insert into item values (9, 'z', 1); table kinds;
    create materialized view v as select count(*) from item; table v; select 1 / 0`;
  await expect(db.exec(script)).rejects.toMatchObject({ code: '22012' });
  await expect(db.query('table v')).rejects.toMatchObject({ code: '42P01' });
  await db.query('refresh materialized view concurrently kinds');
  expect(await rowsOf(db, 'table dearest')).toEqual([[12]]);
});

test('values of every type come back as their query gives them', async () => {
  const values = `true b, 1.50::numeric n, 1e30::numeric * id huge, 0.1::real r, id / 3.0 q, interval '1 mon -2 days 00:00:03.000004' * id i,
    array[kind, null] a, row(id, kind) rec, '{"b": 1,  "a": 2}'::json j, '[1.0]'::jsonb jb, '\\xff00'::bytea y, time '12:00' t,
    timestamptz '2024-01-01 00:00:00.5Z' ts, md5(kind)::uuid u, null nothing`;
  const db = await databaseWith(`${SETUP};
    create view expected as select ${values} from item order by id desc;
    create materialized view v as table expected;
    create materialized view spans as select interval '1 hour' * price span, count(*) from item group by 1`);
  await db.query('refresh materialized view v');
  expect((await rowsOf(db, 'explain table v')).join()).toContain('materialized view v');
  expect(await db.query('table v')).toEqual(await db.query('table expected'));
  await db.query('update item set price = 5');
  expect(await rowsOf(db, 'select span::text, count from spans')).toEqual([['05:00:00', 3]]);
});
