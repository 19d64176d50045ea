/** Uses every part that is loaded by path: the parser, the addon, a query's worker, and the threads that write. */
const { mkdtempSync } = require('node:fs');

module.exports = async function trial({ open, procedure, t, table }) {
  const readings = table('readings', { id: t.integer().primaryKey(), level: t.double() });
  const raise = procedure('raise', (tx, id) => {
    tx.table(readings).ref(id).level += 1000;
  });
  const total = async (reader) => (await reader.query('select sum(level) from readings where id > 10')).rows[0].sum;

  const options = { path: mkdtempSync('data-'), tables: [readings], workers: 1 };
  let db = await open(options);
  await db.insertMany(
    readings,
    Array.from({ length: 50_000 }, (_, row) => ({ id: row + 1, level: 1 })),
  );
  const snapshot = db.snapshot();
  await db.call(raise, 20);
  const before = await total(snapshot);
  const secondOpener = await open(options).catch(({ code }) => code);
  await db.close();

  db = await open(options);
  const { addon, snapshots } = db.stats().platform;
  console.log(JSON.stringify({ before, after: await total(db), secondOpener, addon, snapshots }));
  await db.close();
};
