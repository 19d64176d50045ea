// Kysely migrates, writes and reports, with no server. Run it with: node examples/kysely.js
import { Kysely, Migrator } from 'kysely';
import { open } from 'strobedb';
import { StrobeDialect } from 'strobedb/kysely';

const migrations = {
  '0001_orders': {
    up: ({ schema }) =>
      schema
        .createTable('orders')
        .addColumn('id', 'serial', (column) => column.primaryKey())
        .addColumn('city', 'text', (column) => column.notNull())
        .addColumn('total', 'numeric(10, 2)', (column) => column.notNull())
        .execute(),
  },
};

const db = await open();
const kysely = new Kysely({ dialect: new StrobeDialect(db) });
const { error } = await new Migrator({
  db: kysely,
  provider: { getMigrations: async () => migrations },
}).migrateToLatest();
if (error) throw error;

await kysely.transaction().execute(async (tx) => {
  const { id } = await tx
    .insertInto('orders')
    .values({ city: 'Oslo', total: 20 })
    .returning('id')
    .executeTakeFirstOrThrow();
  await tx
    .insertInto('orders')
    .values([
      { city: 'Oslo', total: 4.5 },
      { city: 'Lima', total: 7 },
    ])
    .execute();
  await tx
    .updateTable('orders')
    .set((eb) => ({ total: eb('total', '-', 2) }))
    .where('id', '=', id)
    .execute();
});

const report = kysely
  .selectFrom('orders')
  .select(({ fn }) => ['city', fn.sum('total').as('revenue')])
  .groupBy('city')
  .orderBy('city');
console.log(await report.execute());
await db.close();
