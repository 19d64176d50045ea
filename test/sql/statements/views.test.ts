import { join } from 'node:path';
import type { PGlite } from '@electric-sql/pglite';
import { beforeAll, expect, test } from 'vitest';
import { crashCopy, openAt, temporaryDirectory } from '../../schema/harness.ts';
import { emptyPeer } from '../../server/peer.ts';
import { databaseWith, rowsOf } from '../support/database.ts';
import { ROUTES } from '../support/oracle.ts';
import { differencesOf, resetPostgres, statementsOf } from './scenarios.ts';
import { PROBES, SCENARIOS, SETUP } from './view-scenarios.ts';

let postgres: PGlite;

beforeAll(async () => {
  postgres = await emptyPeer();
});

test.for(Object.keys(SCENARIOS))('PostgreSQL agrees on %s, also after a crash', async (name) => {
  await resetPostgres(postgres, SETUP);
  const path = temporaryDirectory();
  const db = await openAt(path);
  await db.exec(SETUP);
  expect(await differencesOf(postgres, db, ROUTES.database, statementsOf(SCENARIOS[name]), PROBES)).toEqual([]);
  expect(await differencesOf(postgres, await openAt(crashCopy(path)), ROUTES.procedure, PROBES)).toEqual([]);
});

test('views are in a checkpoint, the log after it and a backup', async () => {
  const [before, after] = ['alter table item rename name to title', 'drop view report; create view v as select 1 a'];
  await resetPostgres(postgres, `${SETUP}; ${before}; ${after}`);
  const [path, backup] = [temporaryDirectory(), join(temporaryDirectory(), 'backup')];
  const db = await openAt(path);
  await db.exec(`${SETUP}; ${before}`);
  await db.checkpoint();
  await db.exec(after);
  const crashed = crashCopy(path);
  await db.backup(backup);
  await db.close();
  for (const directory of [path, crashed, backup])
    expect(await differencesOf(postgres, await openAt(directory), ROUTES.procedure, PROBES)).toEqual([]);
});

test('a snapshot sees the views of its time', async () => {
  const db = await databaseWith(`${SETUP}; create view v as select count(*) n from item`);
  const snapshot = db.snapshot();
  await db.exec(
    'create or replace view v as select count(*) n from sale; create view w as select 1; drop table item cascade',
  );
  expect((await snapshot.query('select n, name from v, report')).rows).toEqual([{ n: 3, name: 'é;' }]);
  await expect(snapshot.query('select * from w')).rejects.toMatchObject({ code: '42P01' });
  expect(await rowsOf(db, 'select n from v')).toEqual([[4]]);
  await snapshot.close();
});

test('changes to views roll back with their transaction', async () => {
  const db = await databaseWith(SETUP);
  const before = await rowsOf(db, 'select * from report');
  const script = 'alter table item rename to old; create view v as select 1; drop view totals cascade; select 1 / 0';
  await expect(db.exec(script)).rejects.toMatchObject({ code: '22012' });
  expect(await rowsOf(db, 'select * from report')).toEqual(before);
  await expect(db.query('select * from v')).rejects.toMatchObject({ code: '42P01' });
});

test('a long view is found in a long script', async () => {
  const text = 'é;'.repeat(1000);
  const db = await databaseWith(`select 'é'; create view public.as as select '${text}' as t; select '${text}'`);
  expect(await rowsOf(db, 'select t from "as"')).toEqual([[text]]);
});

test.for([
  ['create or replace view named as select id, name from report', '42P17'],
  ['create view v as select $1', '42P02'],
  ['insert into named values (5)', '0A000'],
  ['delete from named', '0A000'],
])('%s fails with %s', async ([sql, code]) => {
  await expect((await databaseWith(SETUP)).query(sql)).rejects.toMatchObject({ code });
});
