/** Joins and groupings that are large enough to go through partitions, beside DuckDB. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { differenceOf, openDuck } from '../../bench/duckdb.js';
import { type Database, open } from '../../src/index.ts';

const ROWS = 700_000;
const SCRIPT = [
  `create table big as select i::integer as id, nullif(h, 5)::integer as k, (h * 4000000000000)::bigint as wide,
      (h % 1000)::integer as low, (h - h % 1000)::integer as high, h::float8 / 4 as f, 'tag ' || nullif(h % 50, 7) as tag
    from (select i, i::bigint * 48271 % 1000003 * 16807 % 1000003 as h from generate_series(1, ${ROWS}) numbers (i)) hashed`,
  'delete from big where id % 101 = 0 or id between 16000 and 25000',
  'update big set k = 77 where id % 50 = 0',
];

const digestOf = (groups: string): string =>
  `select count(*), count(key), sum(n * n), sum(n * total), min(least) from (${groups}) g (key, n, total, least)`;

const PARTITIONED = {
  'groups with NULL and a frequent key': digestOf('select k, count(*), sum(id), min(tag) from big group by 1'),
  'groups on wide and float keys': digestOf('select wide, count(*), sum(id), min(low) from big group by 1, f'),
  'an inner join': 'select count(*), sum(a.low * b.low), max(b.tag) from big a join big b on a.k = b.id',
  'a join on wide keys': 'select count(*), sum(a.id + b.low) from big a join big b on a.wide = b.wide',
  'a join on two keys': 'select count(*), sum(a.id - b.low) from big a join big b using (low, high)',
  'a full join': 'select count(*), count(a.id), count(b.id) from big a full join big b on a.k = b.id',
  'an anti join': 'select count(*), sum(id) from big a where not exists (select 1 from big b where b.id = a.k)',
};

let duck: Awaited<ReturnType<typeof openDuck>>;
let db: Database;

const isPartitioned = async (database: Database, sql: string): Promise<boolean> =>
  JSON.stringify((await database.query(`explain ${sql}`)).rows).includes('partitions');

beforeAll(async () => {
  [duck, db] = await Promise.all([openDuck(), open({ workers: 2 })]);
  for (const sql of SCRIPT) await Promise.all([duck.query(sql), db.query(sql)]);
});
afterAll(() => Promise.all([duck.close(), db.close()]));

test.each(Object.entries(PARTITIONED))('partitions give the same answer for %s', async (_, sql) => {
  expect(await isPartitioned(db, sql)).toBe(true);
  expect(differenceOf(sql, await db.query(sql, [], { rowMode: 'array' }), await duck.query(sql))).toBeUndefined();
});

test.each([
  ['keys that are in order', 'select count(*) from big a join big b using (id)'],
  ['a join under a LIMIT', 'select a.id from big a join big b using (wide) limit 5'],
  ['few groups', 'select low, count(*) from big group by 1'],
])('there are no partitions for %s', async (_, sql) => {
  expect(await isPartitioned(db, sql)).toBe(false);
});
