import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import postgres from 'postgres';
import { expect, test } from 'vitest';
import { procedure } from '../../src/index.ts';
import { serve } from '../../src/server/index.ts';
import { serverSettingsOf } from '../../src/server/options.ts';
import { challenge, verifierOf } from '../../src/server/scram.ts';
import { folderWith } from '../cli/harness.ts';
import {
  bind,
  execute,
  HOST,
  int32,
  loggedIn,
  message,
  parse,
  pgClient,
  query,
  rawClient,
  STARTUP,
  SYNC,
  served,
  summaryOf,
} from './harness.ts';

const hasOpenssl = spawnSync('openssl', ['version']).status === 0;
const UNTIL_CLOSED = Infinity;
const PATIENT = { timeout: 20_000 };

test('the default address is loopback, and any other needs a password', () => {
  expect(serverSettingsOf({})).toMatchObject({ host: HOST, port: 5432 });
  for (const host of ['0.0.0.0', '::', '127.0.0.1.invalid'])
    expect(() => serverSettingsOf({ host })).toThrow('needs a password');
  expect(serverSettingsOf({ host: '0.0.0.0', password: 'x' }).host).toBe('0.0.0.0');
  for (const options of [
    { host: '' },
    { password: '' },
    { tls: {} },
    { readonly: true },
    { limits: { connections: 0 } },
  ])
    expect(() => serverSettingsOf(options)).toThrow(expect.objectContaining({ code: '22023' }));
});

test('a port that is taken is named', async () => {
  const { db, port } = await served();
  await expect(serve(db, { port })).rejects.toMatchObject({ code: '55006' });
});

test('SCRAM gives the exchange of RFC 7677', async () => {
  const verifier = await verifierOf('pencil', Buffer.from('W22ZaJ0SNY7soEsUEjb6gQ==', 'base64'));
  const nonce = '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0';
  const { answer } = challenge(verifier, 'n,,n=user,r=rOprNGfwEbeRWgbNEkqO', nonce);
  const final = `c=biws,r=rOprNGfwEbeRWgbNEkqO${nonce},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=`;
  expect(answer(final)).toBe('v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=');
  expect(() => challenge(verifier, 'n,,n=user,r=rOprNGfwEbeRWgbNEkqO').answer(final)).toThrow('does not follow');
});

test('only the right password lets a client in', async () => {
  const { port } = await served({ password: 'pässword' });
  expect((await (await pgClient(port, { password: 'pässword' })).query('select current_user')).rows).toEqual([
    { current_user: 'ada' },
  ]);
  const sql = postgres({ host: HOST, port, user: 'ada', password: 'pässword', max: 1 });
  expect(await sql`select 1`).toHaveLength(1);
  await sql.end();
  await expect(pgClient(port, { password: 'password' })).rejects.toMatchObject({ code: '28P01' });
  expect((await rawClient(port).exchange([STARTUP, query('select 1')])).map(summaryOf).slice(1)).toEqual(['E 08P01']);
});

test.runIf(hasOpenssl)('with TLS, a client in the clear is refused', async () => {
  const folder = folderWith({});
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=localhost';
  spawnSync('openssl', request.split(' '), { cwd: folder });
  const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(folder, name)));
  const { port } = await served({ tls: { key, cert }, password: 'secret' });
  const client = await pgClient(port, { password: 'secret', ssl: { ca: cert, checkServerIdentity: () => undefined } });
  const long = 'x'.repeat(300_000);
  expect((await client.query('select $1 as text', [long])).rows).toEqual([{ text: long }]);
  await expect(pgClient(port, { password: 'secret' })).rejects.toMatchObject({ code: '28000' });
  expect((await rawClient(port).exchange([message('', int32(80_877_103)), STARTUP], 1)).map(summaryOf)).toEqual([
    'E 08P01',
  ]);
});

test('a read-only server refuses every way to write', async () => {
  const { db, port } = await served(
    { readOnly: true },
    { procedures: [procedure('wipe', (tx) => tx.query('delete from t'))] },
  );
  await db.exec('create table t (n int); insert into t values (1)');
  const client = await pgClient(port);
  for (const sql of [
    'delete from t',
    'delete from t; drop table t',
    'select 1 into u',
    'with gone as (delete from t returning n) select * from gone',
    'copy t from stdin',
    'copy (delete from t returning n) to stdout',
    'call wipe()',
    'set default_transaction_read_only = off; begin read write; truncate t',
  ])
    await expect(client.query(sql), sql).rejects.toMatchObject({ code: '25006' });
  await client.query('rollback');
  expect((await client.query('select n from t')).rows).toEqual([{ n: 1 }]);
});

test("a client cannot reach the server's files", async () => {
  const folder = folderWith({ 'in.csv': '1\n' });
  const procedures = [procedure('run', (tx, sql: string) => tx.query(sql))];
  const { db, port } = await served({}, { procedures });
  await db.exec('create table t (n int)');
  const client = await pgClient(port);
  const codeOf = async (config: pg.QueryConfig): Promise<unknown> => {
    const { code } = await client.query(config).catch((error) => error);
    await client.query('rollback');
    return code;
  };
  const copies = [
    `t from '${folder}/in.csv'`,
    `t to '${folder}/out.csv'`,
    `(select 1) to '${folder}/out.parquet'`,
    "t to program 'true'",
  ];
  for (const [at, sql] of copies.map((rest) => `copy ${rest}`).entries()) {
    for (const before of ['', 'delete from t;', 'begin;', 'begin; create table u (n int);', 'select * from pg_class;'])
      expect(await codeOf({ text: before + sql }), before + sql).toBe('42501');
    expect(await codeOf({ text: sql, name: `s${at}` })).toBe('42501');
    expect(await codeOf({ text: 'call run($1::text)', values: [sql] })).toBe('0A000');
    expect(await codeOf({ text: `begin; call run($$${sql}$$)` })).toBe('0A000');
    for (const text of [
      `explain ${sql}`,
      `prepare p as ${sql}`,
      `copy (${sql}) to stdout`,
      `with c as (${sql}) select 1`,
    ])
      expect(await codeOf({ text }), text).toBe('42601');
  }
  expect(await codeOf({ text: 'copy t from stdin (format parquet)' })).toBe('0A000');
  expect([readdirSync(folder), (await db.query('table t')).rows]).toEqual([['in.csv'], []]);
});

test('connections, messages, statements and logging in are bounded', async () => {
  const { port } = await served({ limits: { connections: 1, messageBytes: 2048 } });
  const { exchange } = await loggedIn(port);
  await expect(pgClient(port)).rejects.toMatchObject({ code: '53300' });
  const statements = Array.from({ length: 9 }, (_, at) => parse('select 1', [], `s${at}`));
  expect((await exchange([...statements, SYNC])).map(summaryOf)).toContain('E 54000');
  const portals = Array.from({ length: 99 }, (_, at) => bind([], { statement: 's0', portal: `p${at}` }));
  expect((await exchange([...portals, SYNC])).map(summaryOf)).toContain('E 54000');
  expect((await exchange([Buffer.from('Q'), int32(2049)], UNTIL_CLOSED)).map(summaryOf)).toEqual(['E 54000']);
  await pgClient(port);
  const impatient = await served({ limits: { loginMs: 20 } });
  expect((await rawClient(impatient.port).exchange([], UNTIL_CLOSED)).map(summaryOf)).toEqual(['E 57014']);
});

test.each(['idles', 'vanishes', 'is shut out'])('the transaction of a client that %s is rolled back', async (fate) => {
  const { db, server, port } = await served(fate === 'idles' ? { limits: { idleTransactionMs: 50 } } : {});
  await db.exec('create table t (n int)');
  const { exchange, socket } = await loggedIn(port);
  const replies = await exchange([query('begin; insert into t values (1)')], fate === 'idles' ? UNTIL_CLOSED : 1);
  expect(summaryOf(replies[replies.length - 1])).toBe(fate === 'idles' ? 'E 25P03' : 'Z "T"');
  if (fate === 'vanishes') socket.resetAndDestroy();
  if (fate === 'is shut out') await server.close();
  await expect.poll(() => db.stats().transactions.open, PATIENT).toEqual([]);
  expect((await db.query('select * from t')).rows).toEqual([]);
});

test('a query outlives a cancel request with the wrong key, but not its client', async () => {
  const { db, port } = await served();
  await db.exec('create table big as select n from generate_series(1, 20000) as s (n)');
  const { socket, key } = await loggedIn(port);
  socket.write(query('select count(*) from big a, big b, big c where a.n + b.n + c.n < 0 or a.n * b.n = -c.n'));
  await expect.poll(() => db.stats().snapshots.open, PATIENT).toBe(1);
  key[7] ^= 1;
  await rawClient(port).exchange([message('', int32(80_877_102), key)], UNTIL_CLOSED);
  await sleep(50);
  expect(db.stats().snapshots.open).toBe(1);
  socket.destroy();
  await expect.poll(() => db.stats().snapshots.open, PATIENT).toBe(0);
});

test('suspended portals keep no worker from other clients', async () => {
  const { db, port } = await served();
  await db.exec('create table big as select n from generate_series(1, 20000) as s (n)');
  const { socket } = await loggedIn(port);
  const cursors = ['a', 'b', 'c', 'd'].flatMap((portal) => [bind([], { portal }), execute(1, portal)]);
  let received = '';
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  socket.write(Buffer.concat([parse('select n from big'), ...cursors, message('H')]));
  await expect.poll(() => received.split('s\0\0\0\x04').length - 1, PATIENT).toBe(4);
  expect((await db.query('select count(*) from big where n > 1')).rows).toEqual([{ count: 19_999 }]);
});

test('a client that reads nothing holds up its own statements only, and is dropped', async () => {
  const { db, port } = await served({ limits: { idleTransactionMs: 200, connections: 1 } });
  await db.exec('create table t (n int)');
  const { socket } = await loggedIn(port);
  socket
    .pause()
    .write(
      Buffer.concat([
        query("select repeat('x', 10000) || n from generate_series(1, 3000) as s (n)"),
        query('insert into t values (1)'),
      ]),
    );
  await expect.poll(() => pgClient(port).then(Boolean, () => false), PATIENT).toBe(true);
  expect((await db.query('select * from t')).rows).toEqual([]);
});
