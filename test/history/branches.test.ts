import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { addon } from '../../bindings/addon.ts';
import { type Branch, MergeConflictError, t, table } from '../../src/index.ts';
import { strobedb } from '../cli/harness.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { pgClient, served } from '../server/harness.ts';

const accounts = table('accounts', {
  id: t.integer().primaryKey().identity(),
  owner: t.text().unique(),
  balance: t.decimal(8, 2, { mode: 'number' }).default(0),
});
const SETUP = `
  insert into accounts (owner, balance) values ('ada', 10), ('bo', 20), ('cy', 30);
  create table cards (id integer primary key, account integer references accounts on delete cascade);
  insert into cards values (1, 1);
  create view rich as select id, owner from accounts where balance > 15 group by id`;
const WIDE = `create table wide (id integer primary key, x double precision, y double precision);
  insert into wide select i, i, i from generate_series(1, 300000) i`;

async function rows(source: Pick<Branch, 'query'>, sql: string, options = {}) {
  return (await source.query(sql, [], { ...options, rowMode: 'array' })).rows;
}

const balances = async (source: Branch) => (await rows(source, 'select balance::int from accounts order by id')).flat();
const refusal = (code: string, text = '') => ({ code, message: expect.stringContaining(text) });

async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

describe.for(['in memory', 'on disk'])('%s', (place) => {
  async function bank() {
    const db = await openForTest({ tables: [accounts], path: place === 'on disk' ? temporaryDirectory() : undefined });
    await db.exec(SETUP);
    return db;
  }

  test('a tag has the moment of its call, and SQL reads it by asOf or as a schema', async () => {
    const db = await bank();
    await Promise.all([db.tag('v1', { message: 'First' }), db.query('update accounts set balance = 0 where id = 2')]);
    await db.tag('V2.0');
    expect(db.tags()).toEqual([
      { name: 'v1', message: 'First', time: expect.any(Date), parent: null, branch: 'main' },
      { name: 'V2.0', message: '', time: expect.any(Date), parent: 'v1', branch: 'main' },
    ]);
    expect(await rows(db, 'select owner from rich order by 1', { asOf: 'v1' })).toEqual([['bo'], ['cy']]);
    expect(await rows(db, 'table "v2.0".rich')).toEqual([[3, 'cy']]);
    const joined = `select id, v1.accounts.balance - public.accounts.balance from accounts join v1.accounts using (id)
      where v1.accounts.balance <> public.accounts.balance`;
    expect(await rows(db, joined)).toEqual([[2, '20.00']]);
    expect(await rows(db, 'select count(*) from rich, main.rich m', { asOf: 'v1' })).toEqual([[2]]);
    expect(await all(db.stream('select owner from accounts where id = 1', [], { asOf: 'v1' }))).toEqual([
      [{ owner: 'ada' }],
    ]);
    using snapshot = db.snapshot();
    expect(await rows(snapshot, joined)).toEqual([[2, '20.00']]);
    await db.query('update accounts a set balance = old.balance from v1.accounts old where old.id = a.id');
    expect(await balances(db)).toEqual([10, 20, 30]);
  });

  test('what cannot be done with another version is refused', async () => {
    const db = await bank();
    await db.tag('v1');
    const dev = await db.createBranch('dev');
    using snapshot = db.snapshot();
    for (const [attempt, code] of [
      [() => db.query('delete from accounts', [], { asOf: 'v1' }), '25006'],
      [() => db.query('delete from v1.accounts'), '3F000'],
      [() => db.query('create view old as table v1.accounts'), '3F000'],
      [() => db.query('select accounts.id from accounts, v1.accounts'), '42P09'],
      [() => db.query('table v3.accounts'), '3F000'],
      [() => db.query('table accounts', [], { asOf: 'v3' }), '3F000'],
      [() => db.transaction((tx) => tx.query('table dev.accounts')), '0A000'],
      [() => db.transaction((tx) => tx.query('table accounts', [], { asOf: 'v1' })), '0A000'],
      [() => snapshot.query('table dev.accounts'), '0A000'],
      [() => db.call(() => dev.callSync(() => {})), '25001'],
      [() => db.tag('DEV'), '42710'],
      [() => db.createBranch('main'), '42710'],
      [() => db.dropBranch('main'), '22023'],
      [() => db.dropTag('dev'), '42809'],
      [() => db.restore('v3'), '42704'],
      [() => db.merge('main'), '22023'],
      [() => db.merge('dev', { onConflict: 'mine' }), '22023'],
      [() => db.createBranch('next', { from: 'v3' }), '42704'],
      [() => all(db.diff('v1', 'dev', 'acounts')), '42P01'],
      ...['', '../up', 'a/b', 'a b', 'public', 'pg_temp', 'x'.repeat(64)].map((name) => [() => db.tag(name), '42602']),
    ])
      await expect(attempt(), `${attempt}`).rejects.toMatchObject({ code });
    expect([db.tags().length, db.branches().length, await balances(db)]).toEqual([1, 2, [10, 20, 30]]);
  });

  test('a branch has its own rows, schema and constraints, and outlives its parent', async () => {
    const db = await bank();
    const dev = await db.createBranch('dev');
    await dev.exec("alter table cards add note text; insert into accounts (owner) values ('di')");
    const inner = await dev.createBranch('inner');
    await expect(inner.query("insert into accounts (owner) values ('di')")).rejects.toMatchObject({ code: '23505' });
    await inner.transaction(async (tx) => tx.table(accounts).delete(1));
    await db.dropBranch('dev');
    await expect(dev.query('select 1')).rejects.toMatchObject(refusal('57P04', '"dev" has been dropped'));
    expect(db.branches()).toEqual([
      { name: 'main', parent: null },
      { name: 'inner', parent: 'main' },
    ]);
    expect([db.branch('main'), db.branch('INNER')]).toEqual([db, inner]);
    expect([await rows(db, 'table cards'), await rows(inner, 'select note from cards')]).toEqual([[[1, 1]], []]);
    expect(await balances(inner)).toEqual([20, 30, 0]);
  });

  test('diff gives rows by key, also where one has moved to another slot', async () => {
    const db = await bank();
    await db.tag('v1');
    await db.exec('delete from accounts where id > 1');
    await db.exec(
      "insert into accounts values (9, 'di', 1), (3, 'cy', 30); update accounts set balance = 11 where id = 1",
    );
    expect(await all(db.diff('v1', 'main', accounts))).toEqual([
      {
        op: 'update',
        key: 1,
        before: { id: 1, owner: 'ada', balance: 10 },
        after: { id: 1, owner: 'ada', balance: 11 },
      },
      { op: 'delete', key: 2, before: { id: 2, owner: 'bo', balance: 20 }, after: null },
      { op: 'insert', key: 9, before: null, after: { id: 9, owner: 'di', balance: 1 } },
    ]);
  });

  test('restore brings back tables, keys and views, and no identity', async () => {
    const db = await bank();
    await db.tag('good');
    await db.exec("drop view rich; alter table accounts add x integer; insert into accounts (owner) values ('di')");
    await db.exec('create table rich (id integer); delete from accounts where id = 1');
    using before = db.snapshot();
    await db.restore('good');
    expect([await rows(db, 'table cards'), await rows(db, 'select count(*) from rich')]).toEqual([[[1, 1]], [[2]]]);
    expect(await db.call((tx) => tx.table(accounts).insert({ owner: 'ed' }))).toEqual({
      id: 5,
      owner: 'ed',
      balance: 0,
    });
    await expect(db.query('insert into cards values (2, 77)')).rejects.toMatchObject({ code: '23503' });
    expect(await rows(before, 'select count(*), count(x) from accounts')).toEqual([[3, 0]]);
    await db.check();
  });

  test('a merge combines columns, lists conflicts, and does not bring a settled one up again', async () => {
    const db = await bank();
    const dev = await db.createBranch('dev');
    await dev.exec('update accounts set balance = balance + 1');
    await db.exec("update accounts set owner = 'Ada' where id = 1; update accounts set balance = 25 where id = 2");
    await db.exec('delete from accounts where id = 3');
    const error = await db.merge('dev').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(MergeConflictError);
    expect(error).toMatchObject(refusal('40001', 'accounts 2 (balance); accounts 3 (deleted here)'));
    expect(await balances(db)).toEqual([10, 25]);

    const onConflict = ({ base, ours, theirs }) =>
      ours && { ...ours, balance: ours.balance + theirs.balance - base.balance };
    expect(await db.merge('dev', { onConflict })).toEqual({ inserted: 0, updated: 2, deleted: 0, conflicts: 2 });
    expect(await rows(db, 'select owner, balance::int from accounts order by id')).toEqual([
      ['Ada', 11],
      ['bo', 26],
    ]);
    await dev.exec('update accounts set balance = 12 where id = 1');
    expect(await db.merge('dev')).toMatchObject({ updated: 1, conflicts: 0 });
    await dev.merge('main');
    expect(await balances(dev)).toEqual([12, 26]);
  });

  test.for([
    ["insert into accounts values (7, 'di')", "insert into accounts values (8, 'di')", '23505', 'owner'],
    ['insert into cards values (2, 2)', 'delete from accounts where id = 2', '23503', 'cards'],
    ['select 1', 'alter table cards add note text', '55000', 'it has altered "cards"'],
    ['alter table cards add note text', 'delete from cards', '55000', 'which this branch has altered'],
    [
      'drop view rich; alter table accounts alter owner type varchar(3)',
      "update accounts set owner = 'Boris' where id = 2",
      '55000',
      'this branch has altered',
    ],
    ['alter table cards alter account type smallint', 'delete from cards', '55000', 'this branch has altered'],
    ['select 1', 'create table more (id integer)', '55000', 'it has created "more"'],
    [
      'create table log (line text)',
      "create table log (line text); insert into log values ('a')",
      '55000',
      'no primary key',
    ],
  ])('after %s, merging %s changes nothing', async ([ours, theirs, code, text]) => {
    const db = await bank();
    const dev = await db.createBranch('dev');
    await db.exec(ours);
    await dev.exec(`update accounts set balance = 0 where id = 1; ${theirs}`);
    await expect(db.merge('dev', { onConflict: 'theirs' })).rejects.toMatchObject(refusal(code, text));
    expect((await balances(db))[0]).toBe(10);
  });

  test('rows merge once both sides have had the same migration', async () => {
    const db = await bank();
    const dev = await db.createBranch('dev');
    for (const branch of [db, dev]) await branch.exec('alter table cards add pin integer not null default 0');
    await dev.exec('update cards set pin = 1234');
    await db.exec('update cards set account = 2');
    await db.merge('dev');
    expect(await rows(db, 'table cards')).toEqual([[1, 2, 1234]]);
  });

  test.for(['', 'create table cards (id integer primary key)'])(
    'a table that both sides have renamed keeps its base: %s',
    async (rest) => {
      const db = await bank();
      await db.exec('insert into cards values (2, 2), (3, 3)');
      const dev = await db.createBranch('dev');
      for (const branch of [db, dev]) await branch.exec(`alter table cards rename to keys; ${rest}`);
      await dev.exec('delete from keys where id = 1; update keys set account = 1 where id = 3');
      await db.exec('delete from keys where id = 2');
      await db.merge('dev');
      expect(await rows(db, 'table keys')).toEqual([[3, 1]]);
    },
  );

  test('a merge may swap unique values that other rows refer to', async () => {
    const db = await bank();
    await db.exec(`create table notes (id integer primary key, owner text references accounts (owner) on update cascade);
      insert into notes values (1, 'ada')`);
    const dev = await db.createBranch('dev');
    await dev.exec("update accounts set owner = case id when 1 then 'bo' else 'ada' end where id < 3");
    await db.merge('dev');
    expect(await rows(db, 'select a.id, owner from notes join accounts a using (owner)')).toEqual([[1, 'bo']]);
  });

  test('an async onConflict is refused, and its rejection is handled', async () => {
    const db = await bank();
    await (await db.createBranch('dev')).exec('update accounts set balance = 1');
    await db.exec('update accounts set balance = 2');
    const onConflict = () => Promise.reject(new Error('Too late'));
    await expect(db.merge('dev', { onConflict })).rejects.toMatchObject(refusal('22023', 'a promise'));
  });

  test('a branch that takes the name of a dropped one does not inherit its tags', async () => {
    const db = await bank();
    await (await db.createBranch('dev')).tag('v1');
    await db.dropBranch('dev');
    await db.createBranch('dev', { from: 'v1' });
    await db.dropTag('v1');
    expect(db.branches()[1]).toEqual({ name: 'dev', parent: 'main' });
  });

  test('dropping a branch rolls back its open transactions, and says why', async () => {
    const db = await bank();
    const outcome = (await db.createBranch('dev')).transaction(() => new Promise(() => {})).catch((error) => error);
    await db.dropBranch('dev');
    expect(await outcome).toMatchObject(refusal('57P04', '"dev" has been dropped'));
  });

  test.for([3, 20_000])('a transaction reads a tag beside its own snapshot and writes, with %i rows', async (count) => {
    const db = await bank();
    await db.query('create table t as select i as id, i as n from generate_series(1, $1::int) i', [count]);
    await db.exec('alter table t add primary key (id)');
    await db.tag('v1');
    await db.exec('update t set n = 0 where id <= 2');
    const changed = 'select id, now.n from main.t now join v1.t old using (id) where now.n <> old.n order by id';
    const seen = [];
    await db.transaction(async (tx) => {
      if (seen.length === 0) await db.exec('update t set n = 7 where id = 3');
      await tx.query('update t set n = old.n from v1.t old where old.id = t.id and t.id = 1');
      seen.push(await rows(tx, changed));
      const added = 'insert into t values (0, 0) returning (select count(*) from v1.t)';
      expect([await rows(tx, added), await rows(tx, 'select n from v1.t where id = 2')]).toEqual([[[count]], [[2]]]);
    });
    // The first attempt has not seen the other commit, and so conflicts with it.
    expect(seen).toEqual([
      [[2, 0]],
      [
        [2, 0],
        [3, 7],
      ],
    ]);
    expect(await rows(db, 'select n from t where id <= 2 order by id')).toEqual([[0], [1], [0]]);
  });

  test('closing ends the changes that are under way', async () => {
    const db = await bank();
    const outcomes = Promise.allSettled([db.createBranch('a'), db.tag('b'), db.merge('a'), db.dropBranch('a')]);
    await db.close();
    for (const outcome of await outcomes) expect(outcome.reason?.code ?? '08003').toBe('08003');
  });

  test.runIf(addon.canMap)('branches take memory for what they change, and give it back', async () => {
    const db = await openForTest({ path: place === 'on disk' ? temporaryDirectory() : undefined });
    await db.exec(WIDE);
    const { memoryBytes } = db.stats();
    for (let at = 0; at < 10; at++)
      await (await db.createBranch(`b${at}`)).query('update wide set x = 0 where id between $1 and $1 + 999', [
        at * 1000,
      ]);
    await db.query('update wide set y = 0 where id < 30000');
    expect(db.stats().memoryBytes).toBeLessThan(memoryBytes * 1.5);
    expect(await rows(db.branch('b3'), 'select count(*) filter (where x = 0), min(y) from wide')).toEqual([[1000, 1]]);
    for (let at = 0; at < 10; at++) await db.dropBranch(`b${at}`);
    expect(db.stats().memoryBytes).toBeLessThan(memoryBytes * 1.2);
  });
});

function dataBytes(path: string): number {
  const files = readdirSync(path).filter((name) => name.endsWith('.data'));
  return files.reduce((bytes, name) => bytes + statSync(join(path, name)).size, 0);
}

test('tags share blocks, also in a backup, are in memory only while read, and give their disk back', async () => {
  const [path, copy] = [temporaryDirectory(), temporaryDirectory()];
  const db = await openForTest({ path });
  await db.exec(WIDE);
  await db.tag('old');
  const one = dataBytes(path);
  await db.query('update wide set x = 0 where id < 1000');
  await db.tag('new');
  await (await db.createBranch('dev')).query('delete from wide where id = 5');
  await db.backup(copy);
  expect(Math.max(dataBytes(path), dataBytes(copy))).toBeLessThan(one * 1.1);
  const counts = 'select (select count(*) from old.wide where x = 0), (select count(*) from dev.wide where x = 0)';
  expect(await rows(await openForTest({ path: copy }), counts)).toEqual([[0, 998]]);

  const { memoryBytes } = db.stats();
  const sum = () => db.callSync((tx) => tx.query('select sum(x) from old.wide').rows);
  expect(sum()).toEqual([{ sum: 45_000_150_000 }]);
  expect(db.stats().memoryBytes).toBeGreaterThan(memoryBytes + one / 2);
  while (db.stats().memoryBytes > memoryBytes + one / 2) await sleep(50);

  await db.exec('drop table wide');
  await Promise.all([db.dropTag('old'), db.dropTag('new'), db.dropBranch('dev')]);
  expect(dataBytes(path)).toBe(0);
});

test('a client of the server picks a branch by the name of the database', async () => {
  const { db, port } = await served({}, { tables: [accounts] });
  await db.exec(SETUP);
  await db.tag('v1');
  await db.createBranch('dev');
  const client = await pgClient(port, { database: 'dev' });
  for (const sql of ['begin; delete from accounts where id > 1', 'commit']) {
    await client.query(sql);
    expect((await client.query('select count(*)::int from v1.accounts where id > $1', [1])).rows).toEqual([
      { count: 2 },
    ]);
  }
  expect([await balances(db), await balances(db.branch('dev'))]).toEqual([[10, 20, 30], [10]]);
  await db.dropBranch('dev');
  await expect(client.query('table accounts')).rejects.toMatchObject({ code: '57P04' });
  for (const database of ['dev', 'v1'])
    await expect(pgClient(port, { database })).rejects.toMatchObject({ code: '3D000' });
});

test('the command makes and lists tags and branches, and shows their differences', async () => {
  const path = temporaryDirectory();
  const db = await openForTest({ path, tables: [accounts] });
  await db.exec(SETUP);
  await db.close();
  expect(strobedb('tag', path, 'v1', '-m', 'First').status).toBe(0);
  expect(strobedb('branch', path, 'dev', '--from', 'v1').status).toBe(0);
  strobedb(
    'sql',
    '--db',
    path,
    '--branch',
    'dev',
    '-c',
    "update accounts set owner = 'a\x1bb' where id = 1; delete from cards",
  );
  expect(strobedb('branch', path).stdout).toBe('main\ndev (from v1)\n');
  expect(strobedb('log', path).stdout).toMatch(/^v1 {2}\S+Z {2}on main\n {4}First\n$/);
  expect(strobedb('diff', path, 'v1', 'dev').stdout).toBe(
    '~ accounts 1  owner: "ada" -> "a\\u001bb"\n- cards 1  id: 1, account: 1\n',
  );
});
