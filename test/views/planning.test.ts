import { expect, test } from 'vitest';
import { add, grandTotal, openSales, planOf, ROWS, read } from './harness.ts';

const CUBE = `create materialized view shops as
  select region, shop, sum(amount), avg(id) from sales where note is null group by cube (region, shop)`;

const ANSWERED_FROM = [
  ['select region, count(*), sum(amount) from sales group by 1', 'totals'],
  ['select count(id), avg(amount) from sales s', 'totals'],
  ["select upper(region), sum(amount) from sales where region in ('r1', 'r2') group by rollup (1)", 'totals'],
  ['select r, sum(a) from (select region r, amount a from sales) s group by r having count(*) > 1', 'totals'],
  ['select * from sales where amount > (select avg(amount) from sales)', 'totals'],
  ['select shop % 2, sum(id) from sales where shop > 3 and note is null group by 1', 'shops'],
  ['select * from shops', 'shops'],
  ['select shop, sum(amount) from sales group by 1', undefined],
  ['select region, sum(amount) from sales where amount > 0 group by 1', undefined],
  ['select region, sum(shop) from sales group by 1', undefined],
  ['select region, max(amount) from sales group by 1', undefined],
  ['select count(distinct amount) from sales', undefined],
  ['select count(*) from sales where random() < 2', undefined],
  ['select count(*) from (select * from sales limit 5) s', undefined],
];

test('a query is answered from a view if, and only if, the view has what it needs', async () => {
  const db = await openSales({}, 1000);
  await db.query(CUBE);
  const found = [];
  for (const [sql] of ANSWERED_FROM) found.push([sql, /materialized view (\w+)/.exec(await planOf(db, sql))?.[1]]);
  expect(found).toEqual(ANSWERED_FROM);
});

test('a parameter filters the keys of a view', async () => {
  const db = await openSales();
  await db.call(add, 1, 5);
  const sql = 'select sum(amount) as total from sales where region = $1';
  expect(JSON.stringify((await db.query(`explain ${sql}`, ['r1'])).rows)).toContain('materialized view totals');
  for (const [region, total] of [
    ['r1', ROWS / 3 + 5],
    ['r2', ROWS / 3],
    ['none', null],
  ])
    expect((await db.query(sql, [region])).rows).toEqual([{ total }]);
});

test('an index is preferred to a large view, and a scan to a view that is no smaller than its table', async () => {
  const db = await openSales();
  await db.query('create materialized view each as select id, sum(amount) from sales group by id');
  expect(await planOf(db, 'select sum(amount) from sales where id = 5')).toContain('Index lookup');
  await db.query('update sales set amount = 2 where id < 99');
  expect(await planOf(db, 'select * from each')).not.toContain('materialized view');
});

test('a key that has equal values of several forms keeps them apart', async () => {
  const db = await openSales();
  await db.exec(`
    create table zeros as select case when id % 2 = 0 then '0' else '-0' end::float8 as zero from sales;
    create materialized view signs as select zero, count(*) from zeros group by zero`);
  expect(await planOf(db, 'select count(*) from zeros where zero < 1')).toContain('materialized view signs');
  expect(await read(db, "select count(*) from zeros where zero::text = '-0'")).toEqual([[ROWS / 2]]);
});

test('changes are read beside the cube until the background has folded them', async () => {
  const db = await openSales();
  db.callSync((tx) => tx.query('update sales set amount = 2 where id <= 1500'));
  const plan = planOf(db, 'table totals');
  expect(await plan).toContain('changes to sales');
  await expect.poll(() => planOf(db, 'table totals'), { timeout: 60_000 }).not.toContain('changes to sales');
  expect(await planOf(db, 'table totals')).toContain('materialized view totals');
  expect(await grandTotal(db)).toBe(ROWS + 1500);
});

test('changes that take a function to group are read on the workers', async () => {
  const db = await openSales();
  await db.query('create materialized view shares as select upper(region), sum(60 / amount) from sales group by 1');
  db.callSync((tx) => tx.query('update sales set amount = 0 where id <= 900'));
  const before = db.snapshot();
  db.callSync((tx) => tx.query('update sales set amount = 2 where id <= 900'));
  const after = db.snapshot();
  const sql = 'select sum(sum)::integer from shares';
  const results = [read(db, sql), read(after, sql)];
  expect(await planOf(after, sql)).toMatch(/on the workers.*materialized view shares.*changes to sales/s);
  for (const result of results) expect(await result).toEqual([[60 * ROWS - 30 * 900]]);
  await expect(before.query(sql)).rejects.toMatchObject({ code: '22012' });
  await Promise.all([before.close(), after.close()]);
});

test('a write to a column that no view reads leaves nothing to add', async () => {
  const db = await openSales();
  await db.query("update sales set note = 'seen' where id < 99");
  expect(await planOf(db, 'table totals')).not.toContain('changes to');
});

test('any other view is stored, and worked out again only once its tables have changed', async () => {
  const db = await openSales({ functions: new URL('./functions.js', import.meta.url) }, 100);
  await db.exec('create table unrelated (id integer)');
  await db.query('create materialized view top as select max(amount) as most, run(max(amount)) from sales');
  const [[, first]] = await read(db, 'table top');
  await db.query('insert into unrelated values (1)');
  expect([await read(db, 'table top'), await read(db, 'table top')]).toEqual([[[1, first]], [[1, first]]]);
  await db.call(add, 1, 5);
  expect([await read(db, 'table top'), await read(db, 'table top')]).toEqual([[[6, first + 1]], [[6, first + 1]]]);
});

test('a stored result keeps its order, and a stream and EXPLAIN ANALYZE read it', async () => {
  const db = await openSales();
  await db.query('create materialized view falling as select id from sales order by id desc');
  const ids = [];
  for await (const rows of db.stream('table falling')) ids.push(...rows.map(({ id }) => id));
  expect(ids).toEqual(Array.from({ length: ROWS }, (_, at) => ROWS - at));
  expect(await planOf(db, 'analyze table falling')).toContain('materialized view falling');
});
