/** Compiled by test/api/types.test.ts, and never run. */

import { type FeedSteps, open, type RowOf, t, table } from 'strobedb';
import { expectTypeOf } from 'vitest';

interface Sale {
  seq: number;
  shop: number;
  amount: number;
}
declare function salesAfter(offset: number | undefined): AsyncIterable<Sale>;
declare const maybeSales: (Sale | null)[];

const shops = table('shops', { id: t.integer().primaryKey(), region: t.text() });
const totals = table('totals', { region: t.text().primaryKey(), sum: t.double() });
const db = await open({ tables: [shops, totals] });

const counted = db.feed('a', {
  source: (offset) => salesAfter(offset + 0),
  steps: (steps) =>
    steps
      .lookup({ table: shops, key: 'shop', as: 'found' })
      .map(async ({ found, amount }) => ({ region: found?.region ?? '', amount }))
      .aggregate({ key: 'region', initial: { sum: 0 }, reduce: (row, sale) => ({ sum: row.sum + sale.amount }) }),
  into: totals,
});
expectTypeOf(counted.offset).toEqualTypeOf<number>();

const own = db.feed('b', {
  source: (offset) => salesAfter(offset),
  offsetOf: (sale) => sale.seq,
  steps: [{ filter: (sale: Sale) => sale.amount > 0 }, (sale: Sale) => ({ id: sale.shop })],
  into: 'shops',
});
expectTypeOf(own.offset).toEqualTypeOf<number | undefined>();

db.feed('c', {
  source: maybeSales,
  steps: (steps) => steps.filter((sale) => sale !== null).map((sale) => ({ id: sale.shop, region: 'north' })),
  into: shops,
});

const pushed = db.feed('d', {
  steps: (steps: FeedSteps<Sale, RowOf<typeof shops>>) => steps.map((sale) => ({ id: sale.shop, region: '' })),
  into: shops,
});
expectTypeOf(pushed.push).parameter(0).toEqualTypeOf<Sale>();

// @ts-expect-error: the rows lack a region
db.feed('e', { source: salesAfter, steps: (steps) => steps.map((sale) => ({ id: sale.shop })), into: shops });
db.feed('f', {
  source: salesAfter,
  // @ts-expect-error: a sale has no such field
  steps: (steps) => steps.aggregate({ key: 'shp', reduce: () => ({}) }),
  into: shops,
});

await db.query('table totals', [], { fresh: true });
db.live<{ sum: number }>('table totals', [], ({ rows }) => expectTypeOf(rows[0].sum).toEqualTypeOf<number>());
db.live('table totals', [], ({ rows }) => expectTypeOf(rows[0]).toEqualTypeOf<unknown[]>(), { rowMode: 'array' });
