import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Database, open } from '../../src/index.ts';
import { linesOf } from './support/examples.ts';

/** PostgreSQL accepts each of these. */
const UNSUPPORTED = linesOf(`
  select * from a tablesample system (5)
  select * from information_schema.tables
  select * from pg_catalog.pg_class
  select id from a order by array[j]
  select id from a for update skip locked
  create view locked as select id from a for share
  select ctid from a
  select '\\x00'::bytea like '\\x00'
  select abs(x => 1)
  select concat(variadic '{a}'::text[])
  select b'01'
  select array[array[1]]
  select '{{1}}'::integer[]
  select '[0:0]={1}'::integer[]
  select (array[1])[1][1]
  select t collate "en-x-icu" from a
  select j @? '$.a' from a
  select regexp_like(t, 'a', 'b') from a
  create table c (x time(3))
  select current_user
  select current_time
  select 'NaN'::numeric
  select 'NaN'::float8::numeric
  select 'infinity'::date
  select 1::numeric(50, 2)
  select 15::numeric(3, -1)
  insert into a (id) values (1) returning old.id
  update a set id = default
  update a set j['a'] = '1'
  update a set id = 1 where current of c
  merge into a using a b on true when matched then delete
  copy a from stdin
  alter table a set unlogged
  create temporary view v as select 1
  create recursive view v (n) as select 1
  create view v as select * from a with check option
  create view v with (security_barrier) as select 1
  create table c (like a)
  create table c (x integer check (x > 0) no inherit)
  create table c (x integer, check (x > 0) not enforced)
  create table c (x integer generated always as (1) stored)
  create table c (x integer generated always as identity (increment by 5))
  create table c (x integer unique deferrable)
  create table c (x integer, unique nulls not distinct (x))
  create table c (x integer references a on update set default)
  create table c (x integer references a on delete set default)
  create table c (x integer references a match full)
  create table c (x integer default random())
  create table c (x text collate "C")
  create table c (x interval)
  create table c (x interval[])
  create table c (x integer) partition by range (x)
  create table c (x integer) with (autovacuum_enabled = false)
  create temporary table c (x integer)
  create index on a (lower(t))
  create unique index on a (id) where id > 0
  create index on a (id) include (t)
  create index on a using gin (j)
  create type mood as enum ('sad')
  create schema s
  create sequence s
  explain analyze delete from a
  explain (format json) select 1
  explain create table c as select 1
  begin
  set timezone = 'UTC'
  show timezone
  prepare p as select 1
  reindex table a`);

let db: Database;

beforeAll(async () => {
  db = await open({ workers: 1 });
  await db.exec(`create table a (id serial primary key, t text, j jsonb); insert into a values (7, 'a', '1')`);
});
afterAll(() => db.close());

test.for(UNSUPPORTED)('%s gives 0A000, and changes nothing', async (sql) => {
  await expect(db.query(sql)).rejects.toMatchObject({ name: 'StrobeError', code: '0A000' });
  expect((await db.query('select * from a')).rows).toEqual([{ id: 7, t: 'a', j: 1 }]);
});
