/** Views among snapshots, transactions, history, loads and limits. */

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { node } from '../cli/harness.ts';
import { STRATEGIES } from '../memory/harness.ts';
import { openAt, temporaryDirectory } from '../schema/harness.ts';
import { add, grandTotal, openSales, planOf, ROWS, read } from './harness.ts';

const FROM_VIEW = 'materialized view totals';

test.for(STRATEGIES)('under %s a snapshot keeps its cells and changes through later refreshes', async (snapshots) => {
  // Enough for the cells and the changes to be mapped, where smaller ones are copied.
  const rows = 140_000;
  const db = await openSales({ snapshots }, rows);
  await db.query('create materialized view quarters as select id / 4, sum(amount / 1::float8) from sales group by 1');
  const held = [];
  for (let round = 1; round <= 4; round++) {
    await db.query('update sales set amount = amount + 1 where id % 40 = $1', [round]);
    await grandTotal(db);
    held.push(db.snapshot());
    if (round < 4) await db.exec('refresh materialized view quarters; refresh materialized view totals');
  }
  await db.exec('drop table sales cascade');
  for (const [at, snapshot] of held.entries()) {
    const expected = rows + ((at + 1) * rows) / 40;
    expect(await planOf(snapshot, 'table totals')).toContain(FROM_VIEW);
    expect([await grandTotal(snapshot), await read(snapshot, 'select sum(sum) from quarters')]).toEqual([
      expected,
      [[expected]],
    ]);
    await snapshot.close();
  }
});

test('a procedure reads the cube until it writes to the table, and then sees its own writes', async () => {
  const db = await openSales();
  await db.call(add, 1, 1);
  const seen = db.callSync((tx) => {
    const look = () => [
      JSON.stringify(tx.query('explain table totals').rows).includes(FROM_VIEW),
      Number(tx.query('select sum(total) from totals').rows[0].sum) - ROWS,
    ];
    const before = look();
    add(tx, 2, 10);
    return [before, look()];
  });
  expect(seen).toEqual([
    [true, 1],
    [false, 11],
  ]);
  expect(await grandTotal(db)).toBe(ROWS + 11);
});

test('a write may read a view of its own table', async () => {
  const db = await openSales();
  await db.query('insert into sales select -row_number() over (), region, 0, total from totals');
  expect(await grandTotal(db)).toBe(2 * ROWS);
});

test('a transaction reads a view as of its start, and conflicts with a change to the rows behind it', async () => {
  const db = await openSales();
  await db.exec('create table report (total integer)');
  const seen = [];
  await db.transaction(async (tx) => {
    const before = await grandTotal(tx);
    if (seen.length === 0) {
      await db.call(add, 1, 5);
      await db.query('refresh materialized view totals');
    }
    seen.push([before, await grandTotal(tx)]);
    await tx.query('insert into report values ($1)', [before]);
  });
  expect(seen).toEqual([
    [ROWS, ROWS],
    [ROWS + 5, ROWS + 5],
  ]);
  expect(await read(db, 'table report')).toEqual([[ROWS + 5]]);
});

test('branches, tags, merges and restores each show their own rows, also when opened again read-only', async () => {
  const path = temporaryDirectory();
  const db = await openSales({ path });
  await db.tag('start');
  const side = await db.createBranch('side');
  expect(await planOf(side, 'table totals')).toContain(FROM_VIEW);
  await side.call(add, 1, 10);
  await db.call(add, 2, 100);
  const extras = async (main) =>
    [
      await grandTotal(main),
      await grandTotal(main.branch('side')),
      await grandTotal(main, { asOf: 'start' }),
      await grandTotal(main, { asOf: 'side' }),
      (await read(main, 'select sum(amount) from start.sales'))[0][0] as number,
      Number((await read(main, 'select sum(total) from side.totals'))[0][0]),
    ].map((total) => total - ROWS);
  expect(await extras(db)).toEqual([100, 10, 0, 10, 0, 10]);
  await db.merge('side');
  expect(await extras(db)).toEqual([110, 10, 0, 10, 0, 10]);
  await db.restore('start');
  expect(await extras(db)).toEqual([0, 10, 0, 10, 0, 10]);
  await db.exec('truncate sales');
  expect(await read(db, 'table totals')).toEqual([]);
  await db.restore('start');
  await db.close();
  const reopened = await openAt(path, { readOnly: true });
  expect(await extras(reopened)).toEqual([0, 10, 0, 10, 0, 10]);
  expect(await planOf(reopened, 'table totals')).toContain(FROM_VIEW);
});

test.for([3000, 40_000])(
  'loads of %i rows reach a view, whether they hand columns over or add to them',
  async (rows) => {
    const db = await openSales({}, 0);
    const file = join(temporaryDirectory(), 'sales.csv');
    await db.exportFile(`select id, 'r' || id % 3 region, 2 amount from generate_series(1, ${rows}) id`, file);
    await db.importFile('sales', file);
    expect(await planOf(db, 'table totals')).toContain(FROM_VIEW);
    expect(await grandTotal(db)).toBe(2 * rows);
    await db.insertMany(
      'sales',
      (async function* () {
        for (let id = 1; id <= rows; id++) yield { id: -id, region: `place ${id % 50}`, amount: 1 };
      })(),
    );
    expect(await grandTotal(db)).toBe(3 * rows);
  },
);

test('deletes that cascade reach a view', async () => {
  const db = await openSales();
  await db.exec(`
    create table shops (id integer primary key);
    insert into shops select generate_series(0, 9);
    alter table sales add foreign key (shop) references shops on delete cascade`);
  expect(await planOf(db, 'table totals')).toContain(FROM_VIEW);
  await db.query('delete from shops where id = 3');
  expect(await grandTotal(db)).toBe(0.9 * ROWS);
});

test('what is kept of changes is counted, stays bounded without a refresh, and goes with its view', async () => {
  const db = await openSales({ limits: { idleSnapshotBytes: 0 } });
  // Only with a reader about are the changes settled as they come.
  await grandTotal(db);
  const sizes = [];
  for (let at = 0; at < 300_000; at++) {
    if (at % 10_000 === 0) sizes.push(db.stats().memoryBytes);
    db.callSync(add, 1 + (at % ROWS), 1);
  }
  expect(Math.max(...sizes) - sizes[0]).toBeGreaterThan(100_000);
  expect(Math.max(...sizes) - sizes[0]).toBeLessThan(500_000);
  expect(await grandTotal(db)).toBe(ROWS + 300_000);
  await db.query('update sales set amount = 1 where id < 2000');
  await db.query('drop materialized view totals');
  expect(db.stats().memoryBytes).toBeLessThan(sizes[0]);
});

test('a commit that changes most rows gives the cube up, and the next reader has it built again', async () => {
  const db = await openSales({}, 40_000);
  const planInProcedure = () => JSON.stringify(db.callSync((tx) => tx.query('explain table totals')).rows);
  await db.query('update sales set amount = 2');
  expect(planInProcedure()).not.toContain(FROM_VIEW);
  expect(await grandTotal(db)).toBe(80_000);
  expect(planInProcedure()).toContain(FROM_VIEW);
});

test('a checkpoint settles the changes of a branch that has fallen behind another', async () => {
  const db = await openSales({ path: temporaryDirectory() }, 100_000);
  const side = await db.createBranch('side');
  await grandTotal(side);
  await side.query("update sales set region = 'moved' where id = 7");
  await db.query('update sales set amount = 100000 where id = 7');
  await db.checkpoint();
  expect(await read(side, "select total from totals where region = 'moved'")).toEqual([[1]]);
});

test('no commit fails for want of memory to log it', async () => {
  const { memoryBytes } = (await openSales({ limits: { idleSnapshotBytes: 0 } })).stats();
  const db = await openSales({ limits: { idleSnapshotBytes: 0, memoryBytes: 8 * memoryBytes } });
  await db.exec('create table filler (id bigint)');
  const fill = () => db.callSync((tx) => tx.query('insert into filler select 1e12 from generate_series(1, 500)'));
  expect(() => {
    for (;;) fill();
  }).toThrow(expect.objectContaining({ code: '53200' }));
  for (let id = 1; id <= ROWS; id++) db.callSync(add, id, 1);
  await db.exec('drop table filler');
  expect(await grandTotal(db)).toBe(2 * ROWS);
});

test('a reader that waits for a refresh can be cancelled, and so can the refresh by closing', async () => {
  const db = await openSales();
  const endless = 'select count(*) from sales a, sales b, sales c where a.id + b.id <> c.id';
  db.callSync((tx) => tx.query(`create materialized view endless as ${endless}`));
  await expect(db.query('table endless', [], { timeoutMs: 20 })).rejects.toMatchObject({ code: '57014' });
  const waiting = expect(db.query('table endless')).rejects.toMatchObject({ code: '08003' });
  await db.close();
  await waiting;
});

test('a view with changes to fold does not keep the process alive', () => {
  const script = `
    const db = await (await import('${new URL('../../dist/src/index.js', import.meta.url)}')).open();
    await db.exec('create table t as select generate_series(1, 5000) id');
    await db.query('create materialized view v as select sum(id) from t');
    await db.query('update t set id = 1');
    console.log(process.getActiveResourcesInfo().includes('Timeout'));`;
  expect(node(['--input-type=module', '-e', script])).toMatchObject({ status: 0, stdout: 'false\n' });
});
