import { expect, test } from 'vitest';
import type { Database } from '../../src/index.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { openSimulated } from '../durability/inline-background.ts';
import { SimulatedDisk } from '../durability/simulated-disk.ts';
import { Random } from '../model/random.ts';

const codesOf = (outcomes: PromiseSettledResult<unknown>[]) => outcomes.map((outcome) => outcome.reason?.code);

const CHANGES: Record<string, (db: Database) => Promise<unknown>> = {
  tag: (db) => db.tag('next'),
  createBranch: (db) => db.createBranch('next'),
  merge: (db) => db.merge('dev'),
};

test.for(Object.keys(CHANGES))(
  '%s on a full disk leaves nothing for the checkpoint that waits behind it',
  async (name) => {
    const disk = new SimulatedDisk(new Random());
    const { db, background, close } = await openSimulated(disk);
    await background.settle(db.exec('create table t (id integer primary key)'));
    const dev = await background.settle(db.createBranch('dev'));
    await background.settle(Promise.all([db.exec('insert into t values (1)'), dev.exec('insert into t values (2)')]));
    disk.onCall = (syscall, file) => {
      if (syscall !== 'write' || !file.endsWith('.data')) return;
      disk.onCall = undefined;
      disk.failAfter(0, 'ENOSPC');
    };
    const outcomes = await background.settle(Promise.allSettled([CHANGES[name](db), db.checkpoint()]));
    expect(codesOf(outcomes)).toEqual(['53100', undefined]);
    expect([db.tags().length, db.branches().length]).toEqual([0, 2]);
    await background.settle(CHANGES[name](db));
    await close();

    const reopened = await openSimulated(disk);
    const sql = `select id from ${name === 'merge' ? 'main' : 'next'}.t order by id`;
    const { rows } = await reopened.background.settle(reopened.db.query(sql));
    expect(rows.map(({ id }) => id)).toEqual(name === 'merge' ? [1, 2] : [1]);
    await reopened.close();
  },
);

test('a branch that has no room leaves nothing for the backup and the checkpoint that wait behind it', async () => {
  const db = await openForTest({ path: temporaryDirectory(), snapshots: 'copy', limits: { memoryBytes: 6e6 } });
  await db.exec('create table t as select i::double precision as x from generate_series(1, 400000) i');
  const calls = [db.checkpoint(), db.createBranch('dev'), db.backup(temporaryDirectory()), db.checkpoint()];
  expect(codesOf(await Promise.allSettled(calls))).toEqual([undefined, '53200', undefined, undefined]);
  expect((await db.query('delete from t where x = 1')).rowCount).toBe(1);
});
