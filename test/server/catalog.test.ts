import { expect, test } from 'vitest';
import { pgClient, served } from './harness.ts';
import { emptyPeer } from './peer.ts';

const SCHEMA = `
  create table "user" (id int generated always as identity primary key, "it's" varchar(9) not null unique, n int default 5 check (n > 0));
  create table orders (id bigint, line smallint, owner int references "user" on delete cascade, total numeric(12,2),
    at timestamptz default now(), doc jsonb, weight float8, sent timestamp(3), seen timestamptz(0), codes varchar(4)[], prices numeric(6,2)[], primary key (id, line));
  create table notes (id serial, a varchar default 'x', b json, c char(3));
  create schema if not exists public;
  create index by_time on orders (at, total);
  create view totals as select owner, sum(total) as total from orders group by owner;
  create materialized view counts as select owner, count(*) from orders group by owner`;
const IN_PUBLIC = "relnamespace = 'public'::regnamespace and relkind <> 'S'";

const QUERIES = [
  "select table_name, table_type from information_schema.tables where table_schema = 'public'",
  `select table_name, column_name, ordinal_position, column_default, is_nullable, data_type, udt_name, character_maximum_length,
    numeric_precision, numeric_scale, datetime_precision, is_identity, identity_generation, identity_start, identity_maximum
    from information_schema.columns where columns.table_schema = current_schema()`,
  `select c.table_name, constraint_name, constraint_type, column_name, ordinal_position from information_schema.table_constraints c
    join information_schema.key_column_usage k using (constraint_schema, constraint_name) where constraint_schema = 'public'`,
  `select constraint_name, unique_constraint_name, delete_rule, table_name, column_name from information_schema.referential_constraints
    join information_schema.constraint_column_usage using (constraint_name)`,
  `select relname, relkind, relnatts, relhasindex from pg_catalog.pg_class where ${IN_PUBLIC}`,
  `select attname, pg_catalog.format_type(atttypid, atttypmod), attnotnull from pg_attribute where attrelid = 'public.orders'::regclass and attnum > 0`,
  `select conname, conrelid::regclass::text, conkey, confkey, pg_get_constraintdef(oid) from pg_constraint
    where connamespace = 'public'::regnamespace and contype <> 'n'`,
  `select indexrelid::regclass::text, indkey[0], indoption[0], generate_subscripts(indkey, 1) as subscript from pg_index
    where indrelid = 'orders'::regclass`,
  "select attname from pg_attribute where attrelid = 'orders'::regclass and atttypid = any('{int,int8}'::regtype[])",
  `select indkey::varchar, indoption::text from pg_index where indrelid = 'orders'::regclass::oid`,
  `select ('"pg_catalog"."' || udt_name || '"')::regtype::text as type from information_schema.columns where table_name = 'orders'`,
  "select indkey, i.indoption as options from pg_index i, current_schemas(false) where indrelid = 'orders'::regclass",
  `select sequencename, start_value::text, min_value::text, max_value::text, increment_by::text, cycle, cache_size::text
    from pg_sequences where sequencename like 'user%'`,
  'select schemaname, matviewname, tablespace, hasindexes, ispopulated from pg_matviews',
  "select viewname from (table pg_views) v where schemaname = 'public'",
  'with m as (TABLE ONLY pg_catalog.pg_matviews order by 2 limit 1) select matviewname from m',
  'select matviewname from only pg_matviews',
  'with pg_class as (select 1 as n) select * from pg_class',
  "select tablename, indexname, indexdef from pg_indexes where schemaname = 'public'",
  "select to_regclass('orders')::text as found, to_regclass('nothing')::text as missing",
  "select oid, typlen, typarray, typcategory from pg_type where typname in ('numeric', 'uuid', 'int8', '_text', 'time', 'jsonb')",
];

test('the catalogs describe a schema as those of PostgreSQL do, even before it is committed', async () => {
  const peer = await emptyPeer();
  const client = await pgClient((await served()).port);
  await peer.exec(SCHEMA);
  await client.query(`begin; ${SCHEMA}`);
  const sorted = ({ rows }: { rows: unknown[] }) => rows.map((row) => JSON.stringify(row)).sort();
  for (const sql of QUERIES) expect(sorted(await client.query(sql)), sql).toEqual(sorted(await peer.query(sql)));
  await client.query('rollback');
  expect((await client.query(QUERIES[0])).rows).toEqual([]);
});

test('a prepared query of the catalogs follows the schema, and nested macros are bounded', async () => {
  const { db, port } = await served();
  const client = await pgClient(port);
  const names = { name: 'names', text: 'select tablename from pg_tables where schemaname = $1', values: ['public'] };
  expect((await client.query(names)).rows).toEqual([]);
  await db.exec('create table t (n int)');
  expect((await client.query(names)).rows).toEqual([{ tablename: 't' }]);
  await expect(client.query(`select ${'format_type(1, '.repeat(40)}1${')'.repeat(40)}`)).rejects.toMatchObject({
    code: '54001',
  });
});

test("a table's size is that of its columns, by name or by number", async () => {
  const { db, port } = await served();
  await db.exec('create table t as select i / 3.0::float8 as x from generate_series(1, 100000) i');
  const sql = "select pg_table_size('t')::int as named, pg_relation_size(oid)::int as numbered from pg_class";
  const [{ named, numbered }] = (await (await pgClient(port)).query(sql)).rows;
  expect(numbered).toBe(named);
  expect(named).toBeGreaterThanOrEqual(8 * 100_000);
  expect(named).toBeLessThanOrEqual(db.stats().memoryBytes);
});
