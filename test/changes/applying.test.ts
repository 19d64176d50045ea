/** What a replica does with entries and checkpoints, with no server between it and its primary. */

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Applier } from '../../src/durability/changes/applier.ts';
import { EntryCursor } from '../../src/durability/changes/kept-log.ts';
import { describeByName } from '../../src/durability/changes/schema-applier.ts';
import { Directory } from '../../src/durability/directory.ts';
import { Branch, type Database, type OpenOptions } from '../../src/index.ts';
import { verifyTable } from '../../src/transaction/verify.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { Model } from '../durability/model.ts';
import { Rollback, Workload } from '../durability/workload.ts';
import { Random, SEED } from '../model/random.ts';
import { SCENARIOS, SETUP } from '../schema/scenarios.ts';
import { Mirror, take } from './harness.ts';

const ROUNDS = Number(process.env.STROBEDB_ROUNDS ?? 2);

const instanceOf = (db: Database) => Branch.engineOf(db).instance;
const applierOf = (db: Database) => new Applier(instanceOf(db).main.executor, instanceOf(db).sequence);

function catchUp(primary: Database, replica: Database, applier: Applier): void {
  for (const cursor = new EntryCursor(instanceOf(primary).sequence.kept, replica.seq); cursor.seq < primary.seq; ) {
    const entry = cursor.peek();
    applier.apply(entry, 'author');
    cursor.pass(entry);
  }
}

/** The schema, and each row by its slot. */
function contentsOf(db: Database) {
  const { tables, views } = instanceOf(db).main.executor.catalog;
  const byName = <Named extends { name?: string }>(list: readonly Named[]) =>
    list.toSorted((a, b) => a.name.localeCompare(b.name));
  const described = byName(tables).map((table) => {
    verifyTable(table);
    const { name, columns, indexes, foreignKeys, checks } = describeByName(table);
    const schema = JSON.parse(JSON.stringify([name, columns, byName(indexes), byName(foreignKeys), checks]));
    const slots = Array.from({ length: table.slots.count }, (_, row) => row).filter((row) => table.slots.isLive(row));
    return { schema, rows: slots.map((row) => [row, ...table.columns.map((column) => column.get(row))]) };
  });
  return { described, views };
}

function runSome(db: Database, workload: Workload, model: Model, count: number): void {
  for (let step = 0; step < count; step++) {
    const start = model.savepoint();
    try {
      db.callSync((tx) => workload.transaction(tx));
    } catch (error) {
      if (!(error instanceof Rollback)) throw error;
      model.rollbackTo(start);
    }
  }
}

test('a replica stays what its primary is, through checkpoints, restarts and a change of roles', async () => {
  for (let round = 0; round < ROUNDS; round++) {
    const [random, model, folder] = [new Random(SEED * 1000 + round), new Model(), temporaryDirectory()];
    const workload = new Workload(random, model);
    const options: OpenOptions = { path: join(folder, 'replica'), durability: 'async', keepChanges: true };
    const primary = await openForTest({ keepChanges: true });
    let replica = await openForTest(options);
    let applier = applierOf(replica);
    const mirror = new Mirror();
    for (let phase = 0; phase < 6; phase++) {
      runSome(primary, workload, model, 25);
      if (phase === 1) {
        await primary.backup(join(folder, 'checkpoint'));
        await applier.load(new Directory(join(folder, 'checkpoint')), () => {});
      } else if (phase === 3) {
        await replica.close();
        replica = await openForTest(options);
        applier = applierOf(replica);
      }
      catchUp(primary, replica, applier);
      expect(replica.seq).toBe(primary.seq);
      expect(contentsOf(replica), `round ${round}`).toStrictEqual(contentsOf(primary));
      await mirror.catchUp(primary);
      mirror.expectToHold(model.tables);
    }
    applier.finish();
    runSome(replica, workload, model, 40);
    catchUp(replica, primary, applierOf(primary));
    expect(contentsOf(primary)).toStrictEqual(contentsOf(replica));
    await mirror.catchUp(replica);
    mirror.expectToHold(model.tables);
  }
});

test('a replica follows every change of schema', async () => {
  for (const { name, changes, probes } of SCENARIOS) {
    const [primary, replica] = [await openForTest({ keepChanges: true }), await openForTest({})];
    const applier = applierOf(replica);
    for (const statement of [SETUP, ...changes, ...probes]) {
      await primary.exec(statement).catch(() => {});
      catchUp(primary, replica, applier);
      expect(contentsOf(replica), `${name}: ${statement}`).toStrictEqual(contentsOf(primary));
    }
    await Promise.all([primary.close(), replica.close()]);
  }
});

test('a replica never hands out an identity that its primary has, even one that no commit left in a row', async () => {
  const [primary, replica] = [await openForTest({ keepChanges: true }), await openForTest({})];
  await primary.exec('create table jobs (id serial, n integer); create table moved (id serial, n integer)');
  await primary.exec('insert into jobs (n) values (1), (2), (3); delete from jobs; insert into moved (n) values (1)');
  await primary.exec('update moved set id = 50; update moved set id = 2');
  const applier = applierOf(replica);
  catchUp(primary, replica, applier);
  applier.finish();
  expect((await replica.query('insert into jobs (n) values (0) returning id')).rows).toEqual([{ id: 4 }]);
  expect((await replica.query('insert into moved (n) values (0) returning id')).rows).toEqual([{ id: 51 }]);
});

test("a replica's snapshots, transactions and readers of changes see its commits as any others", async () => {
  const [primary, replica] = [await openForTest({ keepChanges: true }), await openForTest({})];
  const applier = applierOf(replica);
  await primary.exec('create table bag (n integer); insert into bag values (1), (1), (2)');
  catchUp(primary, replica, applier);
  using snapshot = replica.snapshot();
  const commits = replica.changes();
  await replica.transaction(async (tx) => {
    await primary.exec('delete from bag where n = 2; update bag set n = 5; insert into bag values (7)');
    catchUp(primary, replica, applier);
    expect((await tx.query('select sum(n)::integer from bag')).rows).toEqual([{ sum: 4 }]);
  });
  expect((await snapshot.query('select sum(n)::integer from bag')).rows).toEqual([{ sum: 4 }]);
  expect((await replica.query('select sum(n)::integer from bag')).rows).toEqual([{ sum: 17 }]);
  expect(await take(commits, 1)).toEqual(await take(primary.changes({ after: 1 }), 1));
});
