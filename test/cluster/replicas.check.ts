/** Primaries and replicas in this process, on one server that takes only small messages. */

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { openReplica, type ReplicaOptions, replicate } from '../../src/adapters/nats/index.ts';
import { Stream } from '../../src/adapters/nats/stream.ts';
import { type Database, type OpenOptions, t, table } from '../../src/index.ts';
import { take } from '../changes/harness.ts';
import { folderWith, MAIN, node, ROOT, strobedb } from '../cli/harness.ts';
import { PAGES } from '../docs/pages.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { pgClient } from '../server/harness.ts';
import { eventually, managerFor } from './harness.ts';
import { startServers } from './servers.js';

const notes = table('notes', { id: t.integer().primaryKey(), body: t.text() });
const write = (db: Database, id: number, bytes = 8) =>
  db.call((tx) => void tx.table(notes).upsert({ id, body: randomBytes(bytes / 2).toString('hex') }));
const rowsOf = async (db: Database) => (await db.query('select * from notes order by id')).rows;

let nats: Awaited<ReturnType<typeof startServers>>;
let streams = 0;

beforeAll(async () => {
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  nats = await startServers(1, 'max_payload: 32768');
});
afterAll(() => nats.stop());

async function setUp(options: OpenOptions = {}) {
  const stream = { servers: nats.servers, name: `test${++streams}` };
  const db = await openForTest({ tables: [notes], ...options });
  const follow = async (more: Partial<ReplicaOptions> = {}) => {
    const replica = await openReplica({ ...stream, workers: 1, ...more });
    onTestFinished(() => replica.close());
    return replica;
  };
  const expectCopy = async (replica: Awaited<ReturnType<typeof follow>>, of: Database = db): Promise<void> => {
    await replica.waitFor(of.seq);
    expect(await rowsOf(replica)).toEqual(await rowsOf(of));
  };
  return { db, stream, follow, expectCopy };
}

/** A way to the server that can drop its answers, send questions about a consumer astray, or be cut. */
async function startRelay() {
  const sockets = new Set<Socket>();
  const sound = { dropsAnswers: false, hidesConsumers: false, isCut: false };
  const state = { ...sound };
  const server = createServer((client) => {
    if (state.isCut) return void client.destroy();
    const upstream = connect(nats.nodes[0].port, '127.0.0.1');
    client.on('data', (bytes) => {
      const text = bytes.toString('latin1');
      upstream.write(state.hidesConsumers ? text.replaceAll('CONSUMER.INFO', 'CONSUMER.LOST') : text, 'latin1');
    });
    upstream.on('data', (bytes) => state.dropsAnswers || client.write(bytes));
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => [client, upstream].map((one) => one.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const set = (next: Partial<typeof state>): void => {
    Object.assign(state, sound, next);
    if (!state.dropsAnswers) for (const socket of sockets) socket.destroy();
  };
  return { servers: `127.0.0.1:${(server.address() as AddressInfo).port}`, set };
}

test('a replica starts from a checkpoint, follows rows and schema, and refuses writes', async () => {
  const { db, stream, follow, expectCopy } = await setUp();
  await write(db, 1);
  await db.tag('private');
  const replication = await replicate(db, stream);
  const replica = await follow();
  expect([replica.seq, replica.tags(), await rowsOf(replica)]).toEqual([db.seq, [], await rowsOf(db)]);

  const commits = replica.changes();
  await write(db, 2);
  await db.exec('create index on notes (body); create view total as select count(*) from notes');
  await replication.flush();
  expect(replication.seq).toBe(db.seq);
  await expectCopy(replica);
  expect(await take(commits, 1)).toMatchObject([{ seq: db.seq - 1, changes: [{ op: 'insert', key: 2 }] }]);
  expect((await replica.query('table total')).rows).toEqual([{ count: 2 }]);
  expect(await replica.lag()).toEqual({ commits: 0, ms: 0 });

  for (const attempt of [
    write(replica, 3),
    replica.exec('drop table notes cascade'),
    replica.transaction(async (tx) => tx.table(notes).delete(1)),
  ])
    await expect(attempt).rejects.toMatchObject({ code: '25006' });
  await expect(replica.waitFor(db.seq + 1, { timeoutMs: 20 })).rejects.toMatchObject({ code: '57014' });
  await write(db, 3);
  await expectCopy(replica);
  const waiting = replica.waitFor(db.seq + 1).catch(({ code }) => code);
  await Promise.all([replica.close(), db.close()]);
  expect([await waiting, await replication.closed]).toEqual(['08003', undefined]);
});

test('a materialized view follows the commits on a replica, and its own after a promotion', async () => {
  const { db, stream, follow } = await setUp();
  await db.exec(`
    create table sales (id integer primary key, region text, amount integer);
    insert into sales select id, 'r' || id % 3, 1 from generate_series(1, 6000) id;
    create materialized view totals as select region, sum(amount) as total from sales group by region`);
  const replication = await replicate(db, stream);
  const replica = await follow();
  const move = (on: Database, id: number) =>
    on.call((tx) => tx.table('sales').update(id, { region: 'far', amount: 2 }));
  const expectMoved = async (rows: number): Promise<void> => {
    const sql = "select total from totals where region = 'far'";
    expect((await replica.query(sql)).rows).toEqual(rows === 0 ? [] : [{ total: 2 * rows }]);
    expect(JSON.stringify((await replica.query(`explain ${sql}`)).rows)).toContain('materialized view totals');
  };
  await expectMoved(0);
  for (let id = 1; id <= 300; id++) await move(db, id);
  await db.query('delete from sales where id <= 50');
  await replica.waitFor(db.seq);
  await expectMoved(250);
  await replication.close();
  await replica.promote();
  for (let id = 301; id <= 400; id++) await move(replica, id);
  await expectMoved(350);
});

test('a database with nothing in it can be replicated', async () => {
  const { db, stream, follow, expectCopy } = await setUp({ tables: [] });
  await replicate(db, stream);
  const replica = await follow();
  await db.exec("create table notes as select 1 as id, 'a' as body");
  await expectCopy(replica);
});

test('a commit may be larger than a message, and larger than the stream', async () => {
  const { db, stream, follow, expectCopy } = await setUp();
  await replicate(db, { ...stream, retainBytes: 2 << 20, acknowledge: 'jetstream' });
  const replica = await follow();
  for (const [id, bytes] of [200_000, 8, 5_000_000, 8].entries()) {
    await write(db, id, bytes);
    await expectCopy(replica);
  }
  await expectCopy(await follow());
});

test('a replica that is behind what the stream keeps goes on from a checkpoint', async () => {
  const { db, stream, follow, expectCopy } = await setUp();
  await replicate(db, { ...stream, retainBytes: 1 << 20, acknowledge: 'jetstream' });
  const [relay, path, manager] = [await startRelay(), temporaryDirectory(), await managerFor(nats.servers)];
  await write(db, 0);
  const cutOff = await follow({ servers: relay.servers });
  await (await follow({ path })).close();
  using snapshot = cutOff.snapshot();
  relay.set({ isCut: true });
  for (let count = 0; count < 200; count++) await write(db, count % 5, 10_000);
  expect((await manager.streams.info(stream.name)).state.first_seq).toBeGreaterThan(50);
  // Old checkpoints are removed: each is about 50 kB.
  await eventually(async () =>
    expect((await manager.streams.info(`OBJ_${stream.name}`)).state.bytes).toBeLessThan(250_000),
  );
  relay.set({});
  await expectCopy(cutOff);
  await expectCopy(await follow({ path }));
  expect((await snapshot.query('select id from notes')).rows).toEqual([{ id: 0 }]);
});

test('a replica whose consumer fails reports its lag, and takes no commit twice when messages come again', async () => {
  const { db, stream, follow, expectCopy } = await setUp();
  await replicate(db, { ...stream, acknowledge: 'jetstream' });
  const { read } = Stream.prototype;
  const spy = vi.spyOn(Stream.prototype, 'read').mockImplementation(() => {
    throw new Error('no consumer');
  });
  onTestFinished(() => spy.mockRestore());
  const replica = await follow();
  await write(db, 1);
  const publishedMs = Date.now();
  await write(db, 2, 100_000);
  await write(db, 3);
  const leastMs = Date.now() - publishedMs;
  const { commits, ms } = await replica.lag();
  expect(commits).toBe(3);
  expect(ms).toBeGreaterThanOrEqual(leastMs);

  spy.mockImplementation(async function* (this: Stream, from) {
    const seen = [];
    for await (const delivery of read.call(this, from)) {
      seen.push(delivery);
      yield* seen;
    }
  });
  await expectCopy(replica);
  expect(replica.seq).toBe(db.seq);
});

test('a publish whose answer is lost is stored once, and its commit is acknowledged only then', async () => {
  const { db, stream, follow } = await setUp();
  const relay = await startRelay();
  await replicate(db, { ...stream, servers: relay.servers, acknowledge: 'jetstream' });
  const [replica, manager] = [await follow(), await managerFor(nats.servers)];
  const before = (await manager.streams.info(stream.name)).state.messages;
  relay.set({ dropsAnswers: true });
  const released = vi.fn();
  const results = [write(db, 1), db.query('select count(*) from notes')].map((result) => result.then(released));
  await replica.waitFor(db.seq);
  expect(released).not.toHaveBeenCalled();
  expect(() => db.callSync((tx) => tx.table(notes).delete(1))).toThrow(expect.objectContaining({ code: '0A000' }));
  relay.set({});
  await Promise.all(results);
  expect((await manager.streams.info(stream.name)).state.messages).toBe(before + 1);
  expect(await rowsOf(db)).toHaveLength(1);
});

test('a replica goes on after a reconnect, though no server answers for its consumer', async () => {
  const { db, stream, follow, expectCopy } = await setUp();
  const relay = await startRelay();
  await replicate(db, stream);
  const replica = await follow({ servers: relay.servers });
  await write(db, 1);
  await expectCopy(replica);
  relay.set({ isCut: true });
  // Until the server has forgotten its request for messages.
  await sleep(1500);
  relay.set({ hidesConsumers: true });
  await write(db, 2);
  await replica.waitFor(db.seq, { timeoutMs: 60_000 });
  expect(await rowsOf(replica)).toHaveLength(2);
});

test('a primary that is cut off says so, and catches up even from behind its own kept changes', async () => {
  const { db, stream, follow, expectCopy } = await setUp({ limits: { changeLogBytes: 10_000 } });
  const relay = await startRelay();
  const replication = await replicate(db, { ...stream, servers: relay.servers, timeoutMs: 500 });
  const replica = await follow();
  relay.set({ isCut: true });
  for (let id = 0; id < 100; id++) await write(db, id, 1000);
  await expect(replication.flush()).rejects.toMatchObject({ code: '08006' });
  relay.set({});
  await expectCopy(replica);
});

test('a live query that JetStream has kept waiting too long delivers its result when that is back', async () => {
  const { db, stream } = await setUp();
  const relay = await startRelay();
  await replicate(db, { ...stream, servers: relay.servers, timeoutMs: 500, acknowledge: 'jetstream' });
  const told: unknown[] = [];
  db.live('select count(*) from notes', [], ({ rows }) => told.push(rows[0].count), {
    onError: (error) => told.push(error.code),
  });
  await eventually(() => expect(told).toEqual([0]));
  relay.set({ isCut: true });
  await expect(write(db, 1)).rejects.toMatchObject({ code: '08006' });
  await eventually(() => expect(told).toContain('08006'));
  relay.set({});
  await eventually(() => expect(told.at(-1)).toBe(1));
});

test('a reader of changes gets every commit that JetStream has and no other, even after the database closes', async () => {
  const { db, stream } = await setUp();
  const relay = await startRelay();
  await replicate(db, { ...stream, servers: relay.servers, timeoutMs: 500, acknowledge: 'jetstream' });
  const commits = db.changes();
  await write(db, 1);
  relay.set({ isCut: true });
  await expect(write(db, 2)).rejects.toMatchObject({ code: '08006' });
  await db.close();
  expect((await take(commits, 1))[0].changes).toMatchObject([{ key: 1 }]);
  await expect(commits.next()).rejects.toMatchObject({ code: '08003' });
});

test('a feed goes on from its offset on the promoted replica, under a live query and a reader of changes', async () => {
  const { db, stream, follow } = await setUp();
  await replicate(db, { ...stream, acknowledge: 'jetstream' });
  const rows = Array.from({ length: 30 }, (_, id) => ({ id, body: `note ${id}` }));
  const feed = db.feed('notes', { into: notes });
  const replica = await follow();
  const commits = replica.changes({ tables: ['notes'] });
  let count: unknown;
  replica.live('select count(*) from notes', [], ({ rows }) => {
    count = rows[0].count;
  });
  for (const row of rows.slice(0, 10)) void feed.push(row);
  await feed.flush();
  await replica.waitFor(db.seq);
  const source = vi.fn((offset: number) => rows.slice(offset));
  expect(() => replica.feed('notes', { into: notes, source })).toThrow('is a replica');

  await replica.promote({ acknowledge: 'jetstream' });
  void feed.push(rows[10]);
  await expect(feed.done).rejects.toMatchObject({ code: '25006', offset: 10 });
  await replica.feed('notes', { into: notes, source }).done;
  expect(source.mock.calls.map(([offset]) => offset)).toEqual([10]);
  await eventually(() => expect(count).toBe(30));
  await replica.close();
  expect((await take(commits, Infinity)).flatMap(({ changes }) => changes.map(({ row }) => row))).toEqual(rows);
});

test('what a server has acknowledged and then lost is published again', async () => {
  const { folder, nodes, servers, stop } = await startServers(1);
  onTestFinished(stop);
  const { db, stream, follow, expectCopy } = await setUp();
  const restart = async (from: string, to: string): Promise<void> => {
    await nodes[0].kill();
    rmSync(join(folder, to), { recursive: true, force: true });
    cpSync(join(folder, from), join(folder, to), { recursive: true });
    await nodes[0].start();
  };
  await replicate(db, { ...stream, servers, acknowledge: 'jetstream' });
  const replica = await follow({ servers });
  await restart(nodes[0].name, 'earlier');
  for (const id of [1, 2, 3]) await write(db, id);
  await expectCopy(replica);
  await restart('earlier', nodes[0].name);
  await write(db, 4);
  await expectCopy(replica);
  await expectCopy(await follow({ servers }));
});

test('a primary goes on after a restart, and a copy that is behind or has strayed is refused', async () => {
  const folder = temporaryDirectory();
  const { db, stream, follow, expectCopy } = await setUp({ path: join(folder, 'primary') });
  await replicate(db, stream);
  const replica = await follow();
  await db.backup(join(folder, 'backup'));
  await write(db, 1);
  await db.close();

  const [restored, other] = [await openForTest({ path: join(folder, 'backup') }), (await setUp()).db];
  for (const stray of [restored, other]) {
    await expect(replicate(stray, stream)).rejects.toMatchObject({ code: '55000' });
    for (const id of [7, 8, 9]) await write(stray, id);
    await expect(replicate(stray, stream)).rejects.toMatchObject({ code: '55000' });
  }
  await restored.close();

  const again = await openForTest({ path: join(folder, 'primary') });
  for (const id of [2, 3, 4, 5]) await write(again, id);
  await replicate(again, stream);
  await expect(replicate(again, stream)).rejects.toMatchObject({ code: '55006' });
  await expectCopy(replica, again);
  await expect(follow({ path: join(folder, 'backup') })).rejects.toMatchObject({ code: '55000' });
  expect(await rowsOf(await openForTest({ path: join(folder, 'backup') }))).toHaveLength(3);
});

test('a deposed primary finds out while idle, cannot come back as the primary, and can as a replica', async () => {
  const path = temporaryDirectory();
  const { db, stream, follow, expectCopy } = await setUp({ path });
  const replication = await replicate(db, stream);
  await write(db, 1);
  await replication.flush();
  const heir = await follow();
  await heir.promote();
  await expect(heir.promote()).rejects.toMatchObject({ code: '55000' });
  expect(await replication.closed).toMatchObject({ code: '25006' });
  await expect(write(db, 2)).rejects.toMatchObject({ code: '25006' });
  await db.close();

  const again = await openForTest({ path });
  await expect(replicate(again, stream)).rejects.toMatchObject({ code: '55000' });
  await again.close();
  await write(heir, 3);
  await expectCopy(await follow({ path }), heir);
});

test('of two replicas that are promoted at once, no more than one can commit', async () => {
  const { db, stream, follow } = await setUp();
  await replicate(db, stream);
  const rivals = [await follow(), await follow()];
  await Promise.allSettled(rivals.map((rival) => rival.promote({ acknowledge: 'jetstream' })));
  const writes = await Promise.allSettled(rivals.map((rival, id) => write(rival, id)));
  expect(writes.map(({ status }) => status).toSorted()).toEqual(['fulfilled', 'rejected']);
});

test('mistakes are named', async () => {
  const { db, stream, follow } = await setUp();
  for (const mistake of [{ servers: [] }, { name: 'a.b' }, { acknowledge: true }, { copies: 9 }, { retain: 1 }])
    await expect(replicate(db, { ...stream, ...mistake } as never)).rejects.toMatchObject({ code: '22023' });
  await expect(replicate((await db.createBranch('b')) as never, stream)).rejects.toThrow('not a branch');
  await expect(follow({ migrations: {} } as never)).rejects.toMatchObject({ code: '22023' });
  await expect(follow({ timeoutMs: 50 })).rejects.toThrow('no primary has made it');
  await expect(replicate(db, { ...stream, copies: 3, timeoutMs: 50 })).rejects.toMatchObject({ code: '08006' });
  const relay = await startRelay();
  relay.set({ isCut: true });
  await expect(replicate(db, { servers: relay.servers })).rejects.toMatchObject({ code: '08006' });
  await (await managerFor(nats.servers)).streams.add({ name: stream.name, subjects: ['other'] });
  await expect(replicate(db, stream)).rejects.toMatchObject({ code: '55000' });
});

test('strobedb serve publishes, follows and takes over', async () => {
  const serve = async (args: string) => {
    const child = spawn(process.execPath, [MAIN, 'serve', '--port', '0', '--stream', 'served', ...args.split(' ')]);
    onTestFinished(() => void child.kill('SIGKILL'));
    const [line] = await once(child.stderr, 'data');
    return { child, client: await pgClient(Number(/port (\d+)/.exec(line)?.[1])) };
  };
  const primary = await serve(`--publish ${nats.servers} --acknowledge jetstream`);
  await primary.client.query('create table t as select 1 as n');
  const replica = await serve(`--follow ${nats.servers}`);
  const roleOf = async ({ client }) => {
    const settings = "current_setting('transaction_read_only'), current_setting('in_hot_standby')";
    return (await client.query({ text: `select ${settings}, pg_is_in_recovery()`, rowMode: 'array' })).rows[0];
  };
  expect(await roleOf(primary)).toEqual(['off', 'off', false]);
  expect(await roleOf(replica)).toEqual(['on', 'on', true]);
  await expect(replica.client.query('delete from t')).rejects.toMatchObject({ code: '25006' });
  const heir = await serve(`--follow ${nats.servers} --promote`);
  await expect(primary.client.query('delete from t')).rejects.toMatchObject({ code: '25006' });
  expect([await roleOf(primary), await roleOf(heir)].map((role) => role[2])).toEqual([true, false]);
  await heir.client.query('insert into t values (2)');
  await eventually(async () => expect((await replica.client.query('table t')).rows).toEqual([{ n: 1 }, { n: 2 }]));
  for (const { child } of [primary, replica, heir]) {
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  }
  for (const args of ['--promote', '--stream s', '--acknowledge local'])
    expect(strobedb('serve', '--port', '0', ...args.split(' ')).status).toBe(2);
});

test("the manual's examples run", () => {
  const blocks = PAGES.find(({ path }) => path === 'docs/replicas.md').blocks.filter(({ file }) => file);
  const texts = blocks.map(({ file, text }) => [file, text.replaceAll('nats://127.0.0.1:4222', nats.servers[0])]);
  const folder = folderWith({
    ...Object.fromEntries(texts),
    'package.json': '{ "type": "module" }',
    'node_modules/.keep': '',
  });
  symlinkSync(ROOT, join(folder, 'node_modules/strobedb'), 'junction');
  const run = (file: string) =>
    node(['--eval', `process.chdir(${JSON.stringify(folder)}); import(require('node:url').pathToFileURL('${file}'))`]);
  expect(run('primary.js')).toMatchObject({ status: 0, stderr: '' });
  expect(run('replica.js')).toEqual({ status: 0, stderr: '', stdout: '[ { count: 1 } ]\n{ commits: 0, ms: 0 }\n' });
});
