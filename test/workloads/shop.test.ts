import { expect, onTestFinished, test } from 'vitest';
import type { Database, OpenOptions } from '../../src/index.ts';
import { audit, holds, report } from '../../src/workloads/shop/books.ts';
import { archiveOrders, placeOrder } from '../../src/workloads/shop/procedures.ts';
import { type Reading, runShop } from '../../src/workloads/shop/run.ts';
import { openShop } from '../../src/workloads/shop/schema.ts';
import { STRATEGIES } from '../memory/harness.ts';

async function shop(snapshots?: OpenOptions['snapshots']): Promise<Database> {
  const db = await openShop({ workers: 1, snapshots });
  onTestFinished(() => db.close());
  return db;
}

async function read(db: Database) {
  const snapshot = db.snapshot();
  const rows = await report(snapshot);
  const checks = await audit(snapshot, rows);
  snapshot.close();
  return { rows, checks, failed: checks.filter((check) => !holds(check)).map(({ name }) => name) };
}

test('the report follows orders, declined ones leave nothing, and archived ones stay in the books', async () => {
  const db = await shop();
  await db.query('update products set price = 1.10 where id = 0');
  await db.query('update products set price = 7.25 where id = 200');
  const book = { product: 0, quantity: 3 };
  await db.call(placeOrder, 1, [book, { product: 200, quantity: 2 }]);
  await db.call(placeOrder, 2, [book]);
  const before = await read(db);
  expect(before.rows).toEqual([
    { category: 'Coffee', lines: 1, units: 2, revenue: '14.50' },
    { category: 'Books', lines: 2, units: 6, revenue: '6.60' },
  ]);

  expect(() => db.callSync(placeOrder, 1, [book, { product: 200, quantity: 1000 }])).toThrow('out of stock');
  expect(() => db.callSync(placeOrder, 1, [book, { product: 200, quantity: 100 }])).toThrow('cannot pay');
  expect(await read(db)).toEqual(before);

  await db.call(archiveOrders, 1);
  expect(await read(db)).toMatchObject({ rows: [{ category: 'Books', revenue: '3.30' }], failed: [] });
});

test('the audit notices damage to each table', async () => {
  const db = await shop();
  await db.call(placeOrder, 1, [{ product: 0, quantity: 3 }]);
  for (const [table, column, step, failed] of [
    ['customers', 'balance', 0.01, ['money']],
    ['orders', 'total', 0.01, ['money', 'sales']],
    ['lines', 'amount', 0.01, ['sales']],
    ['lines', 'quantity', 1, ['goods']],
    ['products', 'stock', 1, ['goods']],
    ['ledger', 'deposited', 0.01, ['money']],
  ]) {
    await db.query(`update ${table} set ${column} = ${column} + ${step}`);
    expect((await read(db)).failed, `${table}.${column}`).toEqual(failed);
    await db.query(`update ${table} set ${column} = ${column} - ${step}`);
  }
});

test.each(STRATEGIES)('under %s, every snapshot of a busy shop balances', async (strategy) => {
  const db = await shop(strategy);
  const stop = new AbortController();
  const readings: Reading[] = [];
  const last = await runShop(db, { seconds: 3600, seed: 1, keptOrders: 2000, signal: stop.signal }, (reading) => {
    readings.push(reading);
    if (reading.placed > 20_000 && readings.length > 5) stop.abort();
  });
  expect(readings.flatMap(({ checks }) => checks).filter((check) => !holds(check))).toEqual([]);
  expect(readings.some(({ commitsMeanwhile }) => commitsMeanwhile > 0)).toBe(true);
  expect(last.declined).toBeGreaterThan(0);
  expect(db.callSync((tx) => tx.table('orders').count())).toBe(2000 + (last.placed % 100));
  expect(db.stats().snapshots.open).toBe(0);
});
