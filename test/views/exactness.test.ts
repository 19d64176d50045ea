import { expect, test } from 'vitest';
import { databaseWith } from '../sql/support/database.ts';
import { Random, ROUNDS } from '../sql/support/random.ts';
import { add, openSales, planOf, ROWS, read } from './harness.ts';

/** Groups 1 and 2 have zeros, so that the view is always cheaper than a scan. */
async function openValues() {
  const db = await databaseWith(`
    create table t (id integer primary key, g integer, d float8);
    insert into t select -id, 1 + id % 2, 0 from generate_series(1, 900) id`);
  await db.query('create materialized view sums as select g, sum(d) as total from t group by g');
  const total = async () => {
    expect(await planOf(db, 'table sums')).toContain('materialized view sums');
    return (await read(db, 'select total from sums where g = 1'))[0][0];
  };
  const put = (id: number, d: number) => db.callSync((tx) => tx.table('t').upsert({ id, g: 1, d }));
  return { db, total, put };
}

test.for([
  [[1e300], 1e300],
  [[1e300, 1e200, 1e100, 1e-100, 1e-300, 5e-324], 1e300],
  [[Infinity, Infinity], Infinity],
  [[-Infinity], -Infinity],
  [[Infinity, -Infinity], NaN],
  [[NaN], NaN],
  [[Number.MAX_VALUE, Number.MAX_VALUE], Infinity],
])('%s come and go, and leave a sum as it was', async ([values, sum]) => {
  for (const isFolded of [false, true]) {
    const { db, total, put } = await openValues();
    put(100, 0.1);
    for (const [id, value] of (values as number[]).entries()) put(id, value);
    if (isFolded) await db.query('refresh materialized view sums');
    expect(await total()).toBe(sum);
    await db.query('delete from t where id between 0 and 99');
    expect(await total()).toBe(0.1);
    await db.query('refresh materialized view sums');
    expect(await total()).toBe(0.1);
  }
});

test('a sum of doubles of all sizes is the true sum, rounded', async () => {
  const { db, total, put } = await openValues();
  const random = new Random(7);
  // The model keeps each value as an integer, in units of 2^-300.
  const model = new Map<number, bigint>();
  for (let step = 0; step < 150 * ROUNDS; step++) {
    const [id, digits] = [random.below(12), random.below(2 ** 26) * 2 ** 26 + random.below(2 ** 26) - 2 ** 51];
    const exponent = random.chance(50) ? 280 + random.below(40) : random.below(600);
    model.set(id, BigInt(digits) << BigInt(exponent));
    put(id, digits * 2 ** (exponent - 300));
    if (random.chance(20)) await db.query('refresh materialized view sums');
    const expected = Number([...model.values()].reduce((sum, value) => sum + value)) * 2 ** -300;
    expect(Math.abs(((await total()) as number) / expected - 1)).toBeLessThanOrEqual(Number.EPSILON);
  }
});

test('a group of NULLs has no sum, a group without rows is gone, and no rows leave the grand total', async () => {
  const db = await openSales();
  await db.query('create materialized view whole as select count(*), sum(amount), avg(amount) from sales where id < 4');
  await db.query("update sales set region = 'few', amount = null where id < 4");
  const few = () => read(db, "select * from totals where region = 'few'");
  expect([await few(), await read(db, 'table whole')]).toEqual([[['few', 3, null]], [[3, null, null]]]);
  await db.query('refresh materialized view totals');
  await db.query('delete from sales where id < 4');
  expect([await few(), await read(db, 'table whole')]).toEqual([[], [[0, null, null]]]);
});

test.for([1, 2000])(
  '%i rows that make an expression fail stop no commit, and are forgotten once gone',
  async (count) => {
    const db = await openSales();
    await db.query('create materialized view shares as select sum(60 / amount) from sales');
    await db.query('update sales set amount = 0 where id <= $1', [count]);
    await expect(db.query('table shares')).rejects.toMatchObject({ code: '22012' });
    await db.query('update sales set amount = 2 where amount = 0');
    const expected = [[60 * ROWS - 30 * count]];
    expect(db.callSync((tx) => tx.query('table shares', [], { rowMode: 'array' })).rows).toEqual(expected);
    expect(await read(db, 'table shares')).toEqual(expected);
    await db.query('refresh materialized view shares');
    expect(await planOf(db, 'table shares')).toContain('materialized view shares');
    expect(await read(db, 'table shares')).toEqual(expected);
  },
);

test('a view that could not be built is built once it can be', async () => {
  const db = await openSales();
  await db.call(add, 1, -1);
  await db.query('create materialized view shares as select sum(60 / amount) from sales');
  await expect(db.query('table shares')).rejects.toMatchObject({ code: '22012' });
  await db.call(add, 1, 1);
  expect(await read(db, 'table shares')).toEqual([[60 * ROWS]]);
  await expect.poll(() => planOf(db, 'table shares'), { timeout: 60_000 }).toContain('materialized view shares');
});

test.for([
  ['form::float8', '0', '-0'],
  ['form::real', '-0', '0'],
  ['form::interval', '1 day', '24:00:00'],
])('a group by %s shows a form of its key that some row still has', async ([key, first, second]) => {
  const db = await databaseWith(`
    create table t (id integer primary key, form text);
    insert into t select id, '${first}' from generate_series(1, 900) id`);
  await db.query(`create materialized view forms as select ${key} as key, count(*), sum(id::float8) from t group by 1`);
  const expectGroups = async (columns: string, expected: unknown[][]) => {
    const sql = `select ${columns} from forms`;
    expect(await planOf(db, sql)).toContain('materialized view forms');
    expect(await read(db, sql)).toEqual(expected);
    await db.query('refresh materialized view forms');
    expect(await read(db, sql)).toEqual(expected);
  };
  await db.query('update t set form = $1 where id > 850', [second]);
  await expectGroups('count, sum', [[900, 405_450]]);
  await db.query('delete from t where id between 51 and 850');
  await db.query('refresh materialized view forms');
  await db.query('delete from t where id <= 50');
  await expectGroups('key::text, count', [[second, 50]]);
});
