import type { OpenOptions } from '../../src/index.ts';
import { openAt } from '../schema/harness.ts';

export const ROWS = 12_000;
export const TOTALS = 'select region, count(*) as n, sum(amount) as total from sales group by region';

/** Each region has as many rows, and each amount is 1. The table is too large to be scanned on the caller's thread. */
export async function openSales(options: OpenOptions = {}, rows = ROWS) {
  const db = await openAt(options.path, options);
  await db.exec(`
    create table sales (id integer primary key, region text, shop integer, amount integer, note text);
    insert into sales select id, 'r' || id % 3, id % 10, 1 from generate_series(1, ${rows}) id`);
  await db.query(`create materialized view totals as ${TOTALS}`);
  return db;
}

export async function read(reader, sql: string, options = {}): Promise<unknown[][]> {
  return (await reader.query(sql, [], { ...options, rowMode: 'array' })).rows;
}

export async function planOf(reader, sql: string): Promise<string> {
  return (await read(reader, `explain ${sql}`)).join('\n');
}

export async function grandTotal(reader, options = {}): Promise<number> {
  return Number((await read(reader, 'select sum(total) from totals', options))[0][0]);
}

export function add(tx, id: number, amount: number): void {
  tx.table('sales').ref(id).amount += amount;
}
