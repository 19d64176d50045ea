/** Compiled by types.test.ts, and never run. */

import { type InsertOf, open, procedure, type QueryResult, type RowOf, sqlFunction, t, table } from 'strobedb';
import { expectTypeOf } from 'vitest';

const orders = table('orders', {
  id: t.integer().primaryKey().identity(),
  total: t.decimal(12, 2),
  tip: t.decimal(12, 2, { mode: 'number' }).default(0),
  serial: t.bigint({ mode: 'bigint' }),
  note: t.text().nullable(),
  extra: t.json<{ gift: boolean }>(),
});

const lines = table(
  'lines',
  { order: t.integer().references(orders, 'id'), product: t.text(), at: t.timestamp() },
  { primaryKey: ['order', 'product'], indexes: { by_time: ['at'] } },
);

expectTypeOf<RowOf<typeof orders>>().toEqualTypeOf<{
  id: number;
  total: string;
  tip: number;
  serial: bigint;
  note: string | null;
  extra: { gift: boolean };
}>();

const order: InsertOf<typeof orders> = { total: '1.50', serial: 1n, extra: { gift: true } };

const place = procedure('place', (tx, product: string) => {
  const { id } = tx.table(orders).insert(order);
  expectTypeOf(tx.table(lines).get([id, product])?.at).toEqualTypeOf<Date | undefined>();
  // @ts-expect-error: the key is a number
  tx.table(orders).get('1');
  // @ts-expect-error: the key has two parts
  tx.table(lines).get(1);
  // @ts-expect-error: total has no default
  tx.table(orders).insert({ serial: 1n, extra: { gift: true } });
  // @ts-expect-error: there is no such column
  tx.table(orders).update(1, { totl: '2' });
  // @ts-expect-error: the column is NOT NULL
  tx.table(orders).update(1, { total: null });
  return id;
});

// @ts-expect-error: there is no such column
table('bad', { a: t.integer() }, { indexes: { by_b: ['b'] } });
// @ts-expect-error: there is no such column
t.integer().references(orders, 'number');
// @ts-expect-error: a procedure is synchronous
procedure('slow', async () => 1);

const db = await open({ tables: [orders, lines], procedures: [place] });
expectTypeOf(db.call(place, 'tea')).toEqualTypeOf<Promise<number>>();
expectTypeOf(db.callSync((tx, id: number) => tx.table(orders).delete(id), 1)).toEqualTypeOf<boolean>();
expectTypeOf(db.callSync((tx) => tx.call(place, 'tea'))).toEqualTypeOf<number>();
db.callSync(() => {
  throw new Error('never returns');
});
// @ts-expect-error: the argument is a string
db.call(place, 1);
// @ts-expect-error: a procedure is synchronous
db.call(async () => 1);
// @ts-expect-error: the row lacks columns
db.insertMany(orders, [{ total: '1' }]);
db.insertMany('orders', [{ total: '1' }]);
expectTypeOf((await db.query<{ sum: string }>('select 1')).rows).toEqualTypeOf<{ sum: string }[]>();
expectTypeOf((await db.query('select 1', [], { rowMode: 'array' })).rows).toEqualTypeOf<unknown[][]>();
expectTypeOf(db.callSync((tx) => tx.query('select 1', [], { rowMode: 'array' }).rows)).toEqualTypeOf<unknown[][]>();
export const later: () => Promise<QueryResult<unknown[]>> = async () =>
  db.callSync((tx) => tx.query('select 1', [], { rowMode: 'array' }));
export const soon: () => Promise<number> = async () => db.call(place, 'tea');

const label = sqlFunction(
  'label',
  { args: [t.decimal(8, 2, { mode: 'number' }), t.timestamp().nullable()], returns: t.text().nullable() },
  (price, at) => {
    expectTypeOf(price).toEqualTypeOf<number>();
    expectTypeOf(at).toEqualTypeOf<Date | null>();
    return at === null ? null : price.toFixed(2);
  },
);
expectTypeOf(label(1, null)).toEqualTypeOf<string | null>();
// @ts-expect-error: the result is not nullable
sqlFunction('f', { args: [], returns: t.text() }, () => null);
// @ts-expect-error: there is one argument
sqlFunction('f', { args: [t.text()], returns: t.text() }, (a: string, b: string) => a + b);
// @ts-expect-error: a function is synchronous
sqlFunction('f', { args: [], returns: t.text() }, async () => '');
