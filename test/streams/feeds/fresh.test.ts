import { PassThrough } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { tableFromIPC } from '@uwdata/flechette';
import { expect, test } from 'vitest';
import { deferred } from '../../../src/values/deferred.ts';
import { rowsOf, temporaryDirectory } from '../../durability/harness.ts';
import { Random } from '../../model/random.ts';
import { channel, events, FRESH, idsOf, NO_TIMER, openWithTables, people, range, records } from './harness.ts';

const WITH_NAME = [
  { lookup: { table: people, key: 'id', as: 'person' } },
  ({ id, person }) => ({ id, note: person?.name ?? null }),
];

test.each([
  { by: 'pushing', isStored: false },
  { by: 'pushing', isStored: true },
  { by: 'sources', isStored: false },
  { by: 'sources', isStored: true },
])('200 overlapping fresh reads each see all that was submitted before them: %o', async ({ by, isStored }) => {
  const [db, random] = [await openWithTables(isStored ? { path: temporaryDirectory() } : {}), new Random()];
  const gate = deferred();
  const dawdle = (record) => (random.chance(0.01) ? gate.promise.then(() => setTimeout(1, record)) : record);
  const start = (name: string, options) => {
    const { source, send } = channel();
    const feed = db.feed(name, {
      ...options,
      ...NO_TIMER,
      batchSize: 64,
      queueSize: 20_000,
      ...(by === 'sources' && { source }),
    });
    return by === 'sources' ? send : (record) => feed.push(record);
  };
  const addPerson = start('people', { steps: [(record) => gate.promise.then(() => record), dawdle], into: people });
  const addEvent = start('events', { steps: [dawdle, ...WITH_NAME, dawdle], into: events });

  const reads: Promise<void>[] = [];
  let [submitted, finished] = [0, 0];
  const read = async (count: number) => {
    const sql = "select count(*) from events where id < $1 and note = 'p' || id";
    expect((await db.query(sql, [count], FRESH)).rows).toEqual([{ count }]);
    finished++;
  };
  const round = async () => {
    for (const end = submitted + 1 + random.below(40); submitted < end; submitted++) {
      addPerson({ id: submitted, name: `p${submitted}` });
      addEvent({ id: submitted });
    }
    reads.push(read(submitted));
    if (random.chance(0.5)) await setImmediate();
  };
  // The first 200 are all waiting at once, and 200 more come while those are being answered.
  while (reads.length < 200) await round();
  expect(finished).toBe(0);
  gate.resolve();
  while (reads.length < 400) await round();
  await Promise.all(reads);
});

test('a fresh query closes the batches that it depends on, and no others', async () => {
  const db = await openWithTables();
  await db.exec('create table other (id integer); create view named as select note from events');
  const feeds = [
    db.feed('people', { into: people, ...NO_TIMER }),
    db.feed('events', { steps: WITH_NAME, into: events, ...NO_TIMER }),
    db.feed('other', { into: 'other', ...NO_TIMER }),
  ];
  const pendingAfter = async (id: number, sql: string, options: object = FRESH) => {
    for (const feed of feeds) feed.push(feed.name === 'people' ? { id, name: `p${id}` } : { id });
    await db.query(sql, [], options);
    return feeds.map((feed) => feed.stats().pending);
  };
  expect(await pendingAfter(1, 'table events', { fresh: false })).toEqual([1, 1, 1]);
  expect(await pendingAfter(2, 'with events as (select 1) table events')).toEqual([2, 2, 2]);
  expect(await pendingAfter(3, 'table people')).toEqual([0, 3, 3]);
  expect(await pendingAfter(4, 'select (select count(*) from named)')).toEqual([0, 0, 4]);
  expect(await pendingAfter(5, 'delete from other')).toEqual([1, 1, 0]);
  expect(await pendingAfter(6, 'create table copied as table events')).toEqual([0, 0, 0]);
  expect(rowsOf(db, 'copied')).toEqual(range(1, 7).map((id) => ({ id, note: `p${id}` })));
});

test('a row waits for the feed of the table that its foreign key refers to', async () => {
  const db = await openWithTables();
  await db.query('alter table events add foreign key (id) references people');
  db.feed('people', { into: people, ...NO_TIMER }).push({ id: 1, name: 'one' });
  db.feed('events', { into: events, ...NO_TIMER }).push({ id: 1 });
  expect(await idsOf(db, FRESH)).toEqual([1]);
  const lookup = { table: events, key: 'id', as: 'event' };
  expect(() => db.feed('circle', { steps: [{ lookup }], into: people })).toThrow('through other feeds');
});

test('a feed stops rather than look into the table of one that has stopped', async () => {
  const db = await openWithTables();
  const [first, second] = [db.feed('people', { into: people }), db.feed('events', { steps: WITH_NAME, into: events })];
  const ends = Promise.allSettled([first.done, second.done]);
  first.push({ id: 1 });
  second.push({ id: 1 });
  await expect(idsOf(db, FRESH)).rejects.toMatchObject({ feed: 'events', cause: { feed: 'people', code: '23502' } });
  await ends;
  expect(await idsOf(db)).toEqual([]);
});

test('a fresh query sees what a source has ready, and ends though the source does not', async () => {
  const db = await openWithTables();
  db.feed('array', { source: records(0, 500), into: events, batchSize: 5 });
  expect(await idsOf(db, FRESH)).toEqual(range(0, 500));
  let id = 500;
  async function* source() {
    for (;;) yield { id: id++ };
  }
  db.feed('endless', { source, into: events, batchSize: 5 });
  await setImmediate();
  const given = id;
  expect((await idsOf(db, FRESH)).slice(0, given + 49)).toEqual(range(0, given + 49));
});

test('signal and timeoutMs end the wait, and the feed goes on', async () => {
  const db = await openWithTables();
  const [gate, stopper] = [deferred(), new AbortController()];
  db.feed('f', { steps: [(record) => gate.promise.then(() => record)], into: events }).push({ id: 1 });
  const aborted = idsOf(db, { fresh: true, signal: stopper.signal });
  stopper.abort();
  await expect(aborted).rejects.toMatchObject({ code: '57014' });
  await expect(idsOf(db, { fresh: true, signal: stopper.signal })).rejects.toMatchObject({ code: '57014' });
  await expect(idsOf(db, { fresh: true, timeoutMs: 5 })).rejects.toMatchObject({ code: '57014' });
  await expect(db.stream('table events', [], { fresh: true, timeoutMs: 5 }).next()).rejects.toThrow('5 ms');
  gate.resolve();
  expect(await idsOf(db, { fresh: true, timeoutMs: 60_000 })).toEqual([1]);
});

test('streams, exports, shared snapshots and other branches can be fresh too', async () => {
  const db = await openWithTables();
  await db.insertMany(events, records(-20_000, 0));
  const side = await db.createBranch('side');
  const [feed, sideFeed] = [db, side].map((branch) => branch.feed('f', { into: events, ...NO_TIMER }));
  const sql = 'select sum(sign(id))::integer + $1::integer as n from events';
  const params = [20_000];
  const stale = { maxStalenessMs: 60_000 };
  await db.query(sql, params, stale);

  feed.push({ id: 1 });
  expect((await db.query(sql, params, { ...stale, fresh: true })).rows).toEqual([{ n: 1 }]);
  feed.push({ id: 2 });
  for await (const rows of db.stream(sql, params, FRESH)) expect(rows).toEqual([{ n: 2 }]);
  feed.push({ id: 3 });
  expect(tableFromIPC(await db.queryArrow(sql, params, FRESH)).toArray()).toEqual([{ n: 3 }]);
  feed.push({ id: 4 });
  const output = new PassThrough();
  await db.exportFile(sql, output, { params, fresh: true });
  expect(String(output.read())).toMatch(/^n\s+4\s+$/);

  feed.push({ id: 5 });
  sideFeed.push({ id: 1 });
  expect((await db.query(sql, params, { asOf: 'side', fresh: true })).rows).toEqual([{ n: 1 }]);
  sideFeed.push({ id: 2 });
  const pending = db.query(sql.replace('events', 'side.events'), params, FRESH);
  params[0] = 0;
  expect([(await pending).rows, feed.stats().pending]).toEqual([[{ n: 2 }], 1]);
});

test('without a feed a fresh statement runs at once, and a snapshot refuses it', async () => {
  const db = await openWithTables();
  const insert = db.query('insert into events values (1)', [], FRESH);
  expect(rowsOf(db, 'events')).toHaveLength(1);
  await insert;
  await expect(idsOf(db, { fresh: 'yes' })).rejects.toThrow('fresh must be true or false');
  await expect(db.query('table nothing', [], FRESH)).rejects.toMatchObject({ code: '42P01' });
  const snapshot = db.snapshot();
  await expect(snapshot.query('table events', [], FRESH)).rejects.toThrow('cannot be made fresh');
  expect((await snapshot.query('table events', [], { fresh: undefined })).rowCount).toBe(1);
  snapshot.close();
});
