import { expect, test } from 'vitest';
import { pgClient, served } from './harness.ts';

test('an advisory lock has one holder, and passes on when its session or transaction ends', async () => {
  const { port } = await served();
  const [first, second, third] = await Promise.all([pgClient(port), pgClient(port), pgClient(port)]);
  const tryLock = async (): Promise<boolean> =>
    (await third.query('select pg_try_advisory_lock($1) as ok', [1])).rows[0].ok;
  await first.query('select pg_advisory_lock(1), pg_advisory_lock(1)');
  await first.query('select pg_advisory_unlock(1)');
  const patient = `with t as (select set_config('lock_timeout', '5', true)) select pg_advisory_lock(1) from t`;
  await expect(third.query(patient)).rejects.toMatchObject({ code: '55P03' });
  const waiting = second.query('begin; select pg_advisory_xact_lock(1)');
  await first.end();
  await waiting;
  expect(await tryLock()).toBe(false);
  await second.query('commit');
  expect(await tryLock()).toBe(true);

  await second.query('select pg_advisory_lock(2)');
  const both = [second.query('select pg_advisory_lock(1)'), third.query('select pg_advisory_lock(2)')];
  await expect(Promise.race(both)).rejects.toMatchObject({ code: '40P01' });
});

test('a function that changes the session is refused where it might not be reached', async () => {
  const client = await pgClient((await served()).port);
  for (const sql of [
    'select pg_advisory_lock(1) where false',
    'select pg_advisory_lock(oid) from pg_class',
    "select set_config('app.x', '1', false), current_setting('app.x', true)",
  ])
    await expect(client.query(sql)).rejects.toMatchObject({ code: '0A000' });
});

test('an error names the constraint, and a duplicate has its key as drivers expect it', async () => {
  const { db, port } = await served();
  await db.exec("create table t (a text not null, b int check (b > 0), unique (a, b)); insert into t values ('x', 1)");
  const client = await pgClient(port);
  const errorOf = (values: string) => client.query(`insert into t values (${values})`).catch((error) => error);
  expect(await errorOf("'x', 1")).toMatchObject({
    table: 't',
    constraint: 't_a_b_key',
    detail: 'Key (a, b)=(x, 1) already exists.',
  });
  expect(await errorOf("'x', 0")).toMatchObject({ table: 't', constraint: 't_b_check' });
  expect(await errorOf('null, 1')).toMatchObject({ table: 't', column: 'a' });
});

test("a client's own time zone does not keep it out, and the database has the name that it gave", async () => {
  const client = await pgClient((await served()).port, { database: 'shop', options: '-c TimeZone=Asia/Tokyo' });
  const sql = "select current_setting('timezone') as zone, current_database() as name, datname from pg_database";
  expect((await client.query(sql)).rows).toEqual([{ zone: 'UTC', name: 'shop', datname: 'shop' }]);
});

test('a long result in a transaction shows its writes, and holds nothing once the transaction ends', async () => {
  const { db, port } = await served();
  await db.exec('create table t as select generate_series(1, 20000) as n');
  const client = await pgClient(port);
  await client.query(
    'begin; delete from t where n = 1; declare c cursor for select n from t; delete from t where n = 19000',
  );
  await db.query('delete from t where n > 10000');
  expect((await client.query('fetch c')).rows).toEqual([{ n: 2 }]);
  expect((await client.query('move 18997 c')).rowCount).toBe(18_997);
  expect((await client.query('fetch c')).rows).toEqual([{ n: 19_000 }]);
  await client.query('declare d cursor for select n from t; rollback');
  await expect.poll(() => db.stats().snapshots.open).toBe(0);
});
