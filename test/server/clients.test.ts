import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import postgres from 'postgres';
import { expect, onTestFinished, test } from 'vitest';
import { procedure } from '../../src/index.ts';
import { HOST, pgClient, served } from './harness.ts';

const ENDLESS = 'select count(*) from big a, big b, big c where a.n + b.n + c.n < 0 or a.n * b.n = -c.n';
const BIG = 'create table big as select n from generate_series(1, 20000) as s (n)';

function postgresClient(port: number) {
  const sql = postgres({ host: HOST, port, user: 'ada', database: 'strobedb', max: 1 });
  onTestFinished(() => sql.end({ timeout: 0 }));
  return sql;
}

test('pg writes values that the program reads, and reads them back to the digit', async () => {
  const { db, port } = await served();
  const client = await pgClient(port);
  await client.query(
    'create table t (id serial primary key, price numeric(30,10), at timestamptz, doc jsonb, data bytea)',
  );
  const values = ['12345678901234567890.0123456789', '2024-02-29 01:02:03.000004+00', { a: [1] }, Buffer.of(0, 255)];
  const inserted = await client.query(
    'insert into t (price, at, doc, data) values ($1, $2, $3, $4) returning id',
    values,
  );
  expect(inserted).toMatchObject({ command: 'INSERT', rowCount: 1, rows: [{ id: 1 }] });
  expect((await db.query('select price, doc from t')).rows).toEqual([{ price: values[0], doc: values[2] }]);
  client.setTypeParser(pg.types.builtins.TIMESTAMPTZ, String);
  const read = await client.query({
    text: 'select price, at, doc, data from t where id = any($1)',
    values: [[1, 2]],
    rowMode: 'array',
  });
  expect(read.rows).toEqual([values]);
  await expect(client.query("select 'é'; select nope from t")).rejects.toMatchObject({ code: '42703', position: '20' });
});

test('postgres runs transactions, savepoints, arrays and cursors, and recovers from a changed table', async () => {
  const { db, port } = await served();
  await db.exec(`${BIG}; create table t (id int primary key, ok boolean, doc jsonb, at timestamptz)`);
  const sql = postgresClient(port);
  const row = { id: 1, ok: true, doc: { a: 'b' }, at: new Date(1e12) };
  await sql.begin(async (tx) => {
    await tx`insert into t ${tx(row)}`;
    await expect(tx.savepoint((inner) => inner`insert into t (id) values (2), (1)`)).rejects.toMatchObject({
      code: '23505',
    });
  });
  const read = async () => [...(await sql`select * from t where id = any(${[1, 2]})`)];
  expect(await read()).toEqual([row]);
  await db.exec('alter table t add x int');
  expect(await read()).toEqual([{ ...row, x: null }]);
  const sizes: number[] = [];
  for await (const rows of sql`select n from big`.cursor(7000)) sizes.push(rows.length);
  expect(sizes).toEqual([7000, 7000, 6000]);
});

test('of two transactions that change one row, the second to commit gets 40001', async () => {
  const { db, port } = await served();
  await db.exec('create table t (id int primary key, n int); insert into t values (1, 0)');
  const [first, second] = [await pgClient(port), await pgClient(port)];
  for (const client of [first, second]) await client.query('begin; update t set n = n + 1');
  await first.query('commit');
  await expect(second.query('commit')).rejects.toMatchObject({ code: '40001' });
  expect((await second.query('select n from t')).rows).toEqual([{ n: 1 }]);
});

test('a query stops at a cancel request or at statement_timeout, and the session goes on', async () => {
  const { db, port } = await served();
  await db.exec(BIG);
  const sql = postgresClient(port);
  await sql`select 1`;
  const running = sql.unsafe(ENDLESS).execute();
  await expect.poll(() => db.stats().snapshots.open, { timeout: 20_000 }).toBe(1);
  running.cancel();
  await expect(running).rejects.toMatchObject({ code: '57014' });
  await sql`set statement_timeout = '30ms'`;
  await expect(sql.unsafe(ENDLESS)).rejects.toMatchObject({ code: '57014' });
  expect([...(await sql`select 1 as one`)]).toEqual([{ one: 1 }]);
});

test('CALL takes typed arguments, gives JSON, and undoes a procedure that throws', async () => {
  const add = procedure('add', (tx, n: number) => {
    tx.table('t').insert({ n });
    if (n < 0) throw new Error('declined');
    return { next: n + 1 };
  });
  const { db, port } = await served({}, { procedures: [add] });
  await db.exec('create table t (n int)');
  const client = await pgClient(port);
  expect((await client.query('call add($1::int)', [1])).rows).toEqual([{ add: { next: 2 } }]);
  expect([...(await postgresClient(port).begin((tx) => tx`call add(${2}::int)`))]).toEqual([{ add: { next: 3 } }]);
  await expect(client.query('call add($1)', [1])).rejects.toMatchObject({ code: '42P18' });
  await expect(client.query('call add(-1)')).rejects.toMatchObject({ code: 'P0001', message: 'declined' });
  expect((await db.query('select n from t order by n')).rows).toEqual([{ n: 1 }, { n: 2 }]);
});

test("Kysely's introspection finds tables, views and their columns", async () => {
  const { db, port } = await served();
  await db.exec(
    `create table "Pets" (id serial primary key, name text default 'x'); create view names as select name from "Pets"`,
  );
  const pool = new pg.Pool({ host: HOST, port, user: 'ada' }).on('error', () => {});
  const kysely = new Kysely({ dialect: new PostgresDialect({ pool }) });
  const [tables, schemas] = [await kysely.introspection.getTables(), await kysely.introspection.getSchemas()];
  await kysely.destroy();
  expect(schemas).toContainEqual({ name: 'public' });
  expect(tables).toMatchObject([
    {
      name: 'Pets',
      isView: false,
      columns: [
        { name: 'id', dataType: 'int4', isNullable: false, isAutoIncrementing: true },
        { name: 'name', dataType: 'text', isNullable: true, hasDefaultValue: true, isAutoIncrementing: false },
      ],
    },
    { name: 'names', isView: true, columns: [{ name: 'name', dataType: 'text' }] },
  ]);
});
