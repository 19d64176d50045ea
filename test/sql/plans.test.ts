/** What the optimiser chooses, read from EXPLAIN. The answers are checked against arithmetic. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Database, open } from '../../src/index.ts';
import { databaseWith, rowsOf } from './support/database.ts';

let db: Database;

beforeAll(async () => {
  db = await open({ workers: 2 });
  await db.exec(`
    create table shops (id integer primary key, region integer, country integer, name text);
    create table sales (id integer primary key, shop integer references shops, amount integer, code bigint, label text);
    insert into shops select i, i % 50, i % 50 / 10, 'shop ' || i from generate_series(1, 1000) i;
    insert into sales select i, 1 + i % 1000, i % 7, i * 1000003::bigint, 'sale ' || i from generate_series(1, 100000) i`);
});
afterAll(() => db.close());

async function planOf(sql: string, options = ''): Promise<string> {
  return (await rowsOf(db, `explain ${options} ${sql}`)).join('\n');
}

function planInProcedure(sql: string): string {
  return db.callSync((tx) => tx.query(`explain ${sql}`, [], { rowMode: 'array' }).rows.join('\n'));
}

function figureOf(plan: string, line: RegExp, figure: 'rows≈' | 'actual '): number {
  return Number(new RegExp(`${line.source}.*${figure}(\\d+)`).exec(plan)?.[1]);
}

test.for([
  ['the smaller side builds', 'select count(*) from shops s, sales where s.id = shop', /Scan sales.*\n.*Scan shops/],
  [
    "a function of a subquery's one text is called once",
    "select count(*) from sales where label > (select right(string_agg(name, ''), 9) from shops)",
    /Compute: right.*\n *Aggregate: string_agg/,
  ],
  [
    'a filter follows an equality',
    'select count(*) from shops s, sales where s.id = shop and s.id < 9',
    /Scan sales: shop < 9/,
  ],
  [
    'a filter passes through grouping',
    'select * from (select amount, count(*) from sales group by 1) s where amount = 3',
    /Scan sales: amount = 3/,
  ],
  [
    'a filter passes into a union',
    'select sum(a) from (select amount a from sales union all select 1) s where a = 3',
    /Scan sales: amount = 3/,
  ],
  [
    'an outer join becomes inner',
    'select count(*) from shops s full join sales on s.id = shop where amount > region',
    /Hash join/,
  ],
  [
    'an OR gives up its common part, and a filter for each table',
    'select count(*) from shops s, sales where (s.id = shop and region = 1 and amount = 1) or (s.id = shop and region = 2 and amount = 2)',
    /Hash join: .*\n.*amount = 1\) OR \(amount = 2.*\n.*\n.*region = 1\) OR \(s.region = 2/,
  ],
  [
    'EXISTS builds from the few outer rows',
    'select count(*) from shops s where exists (select from sales where shop = s.id and amount > region)',
    /semi join, building from the left/,
  ],
  [
    'a correlated aggregate is one grouping',
    'select (select sum(amount) from sales where shop = s.id) from shops s',
    /Group by shop: sum/,
  ],
  [
    'a test of text is made before a join repeats its row',
    "select count(*) filter (where name like '%7') from shops s join sales on shop = s.id",
    /Compute: s.name LIKE '%7'.*\n.*Scan shops/,
  ],
  [
    'a sample counts the values of a function',
    'select left(label, 5) from sales group by 1',
    /Group by left.*rows≈1\)/,
  ],
  [
    'the branches of a union are aggregated first',
    'select count(*) from (select from sales union all select from shops) s',
    /Union all.*\n.*Aggregate/,
  ],
] as const)('%s', async ([, sql, expected]) => {
  await using snapshot = db.snapshot();
  expect((await snapshot.query(`explain ${sql}`, [], { rowMode: 'array' })).rows.join('\n')).toMatch(expected);
});

test.for([
  'select sum(amount) from shops s join sales on shop = s.id where s.id = 7',
  'select (select sum(amount) from sales where shop = s.id) from shops s where id = 7',
  'select sum(amount) from sales where id in (1, 2, 3, 3)',
  'select sum(amount) from sales where id in (select id from shops where id = 5)',
  'select count(name) from sales left join shops s on s.id = amount where sales.id between 6 and 8',
])('in a procedure, indexes serve %s', async (sql) => {
  expect(planInProcedure(sql)).not.toMatch(/Scan (sales|shops)/);
  await using snapshot = db.snapshot();
  expect(await snapshot.query(sql)).toEqual(db.callSync((tx) => tx.query(sql)));
});

test.for([
  ['close integers', 'id'],
  ['scattered integers', 'code'],
  ['text', 'label'],
])("a join's keys thin out the scan below a grouping: %s", async ([, column]) => {
  const sql = `select count(*) from (select ${column} k from sales group by 1) g join sales s on s.${column} = k where s.shop = 1`;
  expect(await rowsOf(db, sql)).toEqual([[100]]);
  const plan = await planOf(sql, 'analyze');
  expect(figureOf(plan, /Group by/, 'actual ')).toBeLessThan(5000);
});

test('a range that is too narrow for a sample is estimated from its width', async () => {
  const plan = await planOf('select * from sales where id between 50001 and 50005');
  expect(figureOf(plan, /Filter/, 'rows≈')).toBe(5);
});

test('the matches of a left join are aggregated before it', async () => {
  const sql = `select s.id % 2, count(amount), sum(amount), min(label) from (select id * 2 as id from shops) s
    left join sales on shop = s.id and amount > 0 group by 1`;
  await using snapshot = db.snapshot();
  expect((await snapshot.query(`explain ${sql}`, [], { rowMode: 'array' })).rows.join()).toMatch(
    /left join.*Group by shop/,
  );
  const matches = Array.from({ length: 100_000 }, (_, at) => at + 1).filter((id) => id % 2 === 1 && id % 7 > 0);
  expect(await rowsOf(snapshot, sql)).toEqual([
    [0, matches.length, matches.reduce((sum, id) => sum + (id % 7), 0), 'sale 1'],
  ]);
});

test('a sample sees that two filters go together', async () => {
  const estimate = figureOf(await planOf('select * from sales where amount = 3 and id % 7 = 3'), /Filter/, 'rows≈');
  expect(estimate / (100_000 / 7)).toBeCloseTo(1, 0);
});

test('the count of distinct values follows the data, with no command', async () => {
  const own = await databaseWith('create table n as select i, i % 10 as k from generate_series(1, 60000) i');
  const groups = async (comment = ''): Promise<number> =>
    figureOf((await rowsOf(own, `explain select k from n group by k ${comment}`)).join('\n'), /Group/, 'rows≈');
  expect(await groups()).toBe(10);
  // The bounds of the column stay as they are, so nothing but the statistics can tell.
  await own.query('update n set k = i % 3');
  expect(await groups()).toBe(3);
  await own.query('update n set k = case when i % 3 = 0 then i else i % 100 end');
  // A sample cannot count these, but the sketch that follows it can. Each text gets a plan of its own.
  let polls = 0;
  await expect
    .poll(async () => Math.abs((await groups(`-- ${polls++}`)) / 20_000 - 1), { timeout: 20_000 })
    .toBeLessThan(0.15);
});

test('EXPLAIN ANALYZE gives the rows of each operator and the time of each pipeline', async () => {
  const plan = await planOf(
    'select amount, count(*) from sales where id > 30000 group by 1 order by 1 limit 2',
    '(analyze, buffers)',
  );
  expect([/Scan/, /Group/, /Sort/].map((line) => figureOf(plan, line, 'actual '))).toEqual([70_000, 7, 2]);
  expect(plan).toMatch(
    /Pipeline 1: [\d.]+ ms\nPipeline 2: [\d.]+ ms\nPipeline 3: [\d.]+ ms\nTotal: [\d.]+ ms on 2 threads$/,
  );
  expect(await planOf('select * from shops where id = 1', 'analyze')).toMatch(/caller's thread\n.*actual 1,/);
});

test('no subquery is run for each row', async () => {
  const counts = [
    'amount not in (select amount + 1 from sales)',
    'code > all (select code from sales where id < 99991)',
    'exists (select from sales t where t.id = s.id + 1 and t.amount < s.amount)',
    'id = (select id from sales t where t.shop = s.shop order by code desc limit 1)',
  ].map(async (test) => (await rowsOf(db, `select count(*) from sales s where ${test}`))[0][0]);
  expect(await Promise.all(counts)).toEqual([14_285, 10, 14_285, 1000]);
});

test('a sliding frame of any size costs little, across tasks and lanes', async () => {
  const sql = `select count(*) from (
    select id, sum(id) over (order by id rows between 29999 preceding and current row) as total,
      min(id) over (partition by amount order by id range 7000 preceding) as least from sales
  ) s where id > 30000 and total = 30000::bigint * id - 29999 * 15000 and least = id - 7000`;
  expect(await rowsOf(db, sql)).toEqual([[70_000]]);
});

test('a deep recursion builds its hash table once', async () => {
  const sql =
    'with recursive r (n) as (select 1 union all select id from sales join r on id - 1 = n) select count(*) from r';
  await using snapshot = db.snapshot();
  expect((await snapshot.query(sql)).rows).toEqual([{ count: 100_000 }]);
});
