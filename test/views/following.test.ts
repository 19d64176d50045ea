import { expect, test } from 'vitest';
import { add, openSales, planOf, ROWS, read } from './harness.ts';

const MOST = 'create materialized view top as select max(amount) as most from sales';

/** A cube, a query that it answers, and a stored result, each with its value once a sale of 1 has grown by `more`. */
const READS: [string, (more: number) => number][] = [
  ['select sum(total)::integer from totals', (more) => ROWS + more],
  ['select sum(amount) from sales', (more) => ROWS + more],
  ['table top', (more) => 1 + more],
];

test('a live query follows the table behind a view', async () => {
  const db = await openSales();
  await db.query(MOST);
  const latest = [];
  for (const [at, [sql]] of READS.entries()) {
    expect(await planOf(db, sql)).toContain('materialized view');
    db.live(sql, [], ({ rows }) => latest.splice(at, 1, rows[0][0]), { rowMode: 'array' });
    await expect.poll(() => latest.length, { timeout: 60_000 }).toBe(at + 1);
  }
  for (const more of [5, 10]) {
    await db.call(add, 1, 5);
    await expect.poll(() => latest, { timeout: 60_000 }).toEqual(READS.map(([, valueFor]) => valueFor(more)));
  }
});

test('a fresh query waits for the feeds into the table behind a view', async () => {
  const db = await openSales();
  await db.query(MOST);
  await using feed = db.feed('corrections', { into: 'sales', upsert: true, batchMs: Infinity });
  for (const [at, [sql, valueFor]] of READS.entries()) {
    await read(db, sql);
    await feed.push({ id: 1, region: 'r1', amount: 2 + at });
    expect(await read(db, sql, { fresh: true })).toEqual([[valueFor(1 + at)]]);
  }
});

test("a transaction reads a tag's view beside its own", async () => {
  const db = await openSales();
  await db.tag('before');
  await db.call(add, 3, 5);
  const sql = "select n.total - o.total from totals n join before.totals o using (region) where region = 'r0'";
  await db.transaction(async (tx) => {
    expect(await read(tx, sql)).toEqual([[5]]);
    add(tx, 3, 2);
    expect(await read(tx, sql)).toEqual([[7]]);
  });
});
