import { Readable } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FeedError, t, table } from '../../../src/index.ts';
import { deferred } from '../../../src/values/deferred.ts';
import { rowsOf, temporaryDirectory } from '../../durability/harness.ts';
import { aWhile, eventually, warnings } from '../live/harness.ts';
import { events, FRESH, idsOf, NO_TIMER, openWithTables, people, range, records } from './harness.ts';

const failAt = (bad: number) => (record) => {
  if (record.id === bad) throw new Error('no good');
  return record;
};

const SOURCES = {
  'an array': (end: number) => records(0, end),
  'an async iterable': (end: number) => Readable.from(records(0, end)),
  'a function': (end: number) => (offset: number) => records(offset, end),
  'an async function': (end: number) => async (offset: number) => Readable.from(records(offset, end)),
};

test.each(Object.entries(SOURCES))('a feed from %s goes on where it was after a reopening', async (_, sourceTo) => {
  const path = temporaryDirectory();
  for (const end of [25, 25, 2500]) {
    const db = await openWithTables({ path });
    const feed = db.feed('f', { source: sourceTo(end), into: events });
    await feed.done;
    expect([feed.offset, await idsOf(db)]).toEqual([end, range(0, end)]);
    await db.close();
  }
});

test('with offsetOf the source is given the last offset, and redelivered records are passed over', async () => {
  const db = await openWithTables();
  const given: unknown[] = [];
  const run = async (ids: number[]) => {
    const source = (offset) => given.push(offset) && ids.map((id) => ({ id }));
    const feed = db.feed('f', { source, offsetOf: 'id', into: events });
    await feed.done;
    return feed.stats();
  };
  await run([0, 5, 5, 9]);
  expect(await run([5, 9, 12])).toEqual({ pending: 0, written: 1, bad: 0, repeated: 2 });
  expect([given, await idsOf(db)]).toEqual([
    [undefined, 9],
    [0, 5, 9, 12],
  ]);
});

test('an offset may be a string, if the source can be told of it', async () => {
  const db = await openWithTables();
  const options = { offsetOf: ({ id }) => `page-${id}`, into: events };
  await db.feed('f', { ...options, source: () => records(8, 11) }).done;
  expect(rowsOf(db, 'strobedb_feeds')).toEqual([{ name: 'f', source_offset: 'page-10' }]);
  expect(() => db.feed('f', { into: events })).toThrow('not a count of records');
  await expect(db.feed('g', { ...options, source: records(0, 1) }).done).rejects.toThrow('have no order');
  const pushed = db.feed('f', { offsetOf: 'id', into: events });
  await expect(pushed.push({ id: 1 })).rejects.toThrow('cannot follow "page-10"');
  await expect(pushed.push({})).rejects.toThrow('not undefined');
});

test('steps map, filter and look up, as a list or as a chain', async () => {
  const db = await openWithTables();
  await db.insertMany(people, [
    { id: 0, name: 'zero' },
    { id: 2, name: 'two' },
  ]);
  const [make, isEven] = [async (id) => ({ id }), async ({ id }) => id % 2 === 0];
  const lookup = { table: people, key: 'id', as: 'person' } as const;
  const finish = ({ id, person }) => ({ id, note: person === null ? 'nobody' : person.name });
  const forms = [
    [make, { filter: isEven }, { lookup }, { map: finish }],
    (steps) => steps.map(make).filter(isEven).lookup(lookup).map(finish),
  ];
  for (const [at, steps] of forms.entries()) {
    const feed = db.feed(`f${at}`, { source: range(0, 6), steps, into: 'events' });
    await feed.done;
    expect(feed.offset).toBe(6);
    expect((await db.query('delete from events returning note')).rows.map(({ note }) => note).sort()).toEqual([
      'nobody',
      'two',
      'zero',
    ]);
  }
});

test.each([1, 7, 1000])('totals are those of GROUP BY, with batches of %i', async (batchSize) => {
  const columns = { a: t.integer(), b: t.text(), n: t.integer(), sum: t.decimal(9, 2, { mode: 'number' }) };
  const totals = table('totals', columns, { primaryKey: ['a', 'b'] });
  const db = await openWithTables({ tables: [totals] });
  const aggregate = {
    key: (id) => [id % 3, `k${id % 2}`],
    initial: { n: 0, sum: 0 },
    reduce: ({ n, sum }, id) => ({ n: n + 1, sum: sum + id / 100 }),
  };
  for (const end of [40, 100])
    await db.feed('f', { source: range(0, end), steps: [{ aggregate }], into: totals, batchSize }).done;
  const expected = await db.query(`select id % 3 as a, 'k' || id % 2 as b, count(*) as n, sum(id * 0.01) as sum
    from generate_series(0, 99) id group by 1, 2 order by 1, 2`);
  expect((await db.query('select * from totals order by 1, 2')).rows).toEqual(expected.rows);
});

test('upsert lets a later record replace an earlier one', async () => {
  const db = await openWithTables();
  await db.feed('f', { source: ['old', 'new'].map((note) => ({ id: 1, note })), into: events, upsert: true }).done;
  expect(rowsOf(db, 'events')).toEqual([{ id: 1, note: 'new' }]);
});

test('a step works on a later batch while the next step is held on an earlier one', async () => {
  const db = await openWithTables();
  const [mapped, gate] = [[] as number[], deferred()];
  const steps = [(record) => mapped.push(record.id) && record, (record) => gate.promise.then(() => record)];
  const feed = db.feed('f', { source: records(0, 6), steps, into: events, batchSize: 2 });
  await eventually(() => expect(mapped).toEqual(range(0, 6)));
  expect(await idsOf(db)).toEqual([]);
  gate.resolve();
  await feed.done;
  expect(await idsOf(db)).toEqual(range(0, 6));
});

test('concurrent calls are limited, and keep the order', async () => {
  const db = await openWithTables();
  await db.query('create table ordered (place integer generated always as identity, id integer)');
  let [running, most] = [0, 0];
  const map = async (record) => {
    most = Math.max(most, ++running);
    await setTimeout(record.id % 3);
    running--;
    return record;
  };
  await db.feed('f', { source: records(1, 30), steps: [{ map, concurrency: 4 }], into: 'ordered' }).done;
  expect([most, rowsOf(db, 'ordered')]).toEqual([4, range(1, 30).map((id) => ({ place: id, id }))]);
});

test('a full queue holds back a source and a push', async () => {
  const db = await openWithTables();
  const gate = deferred();
  const options = { steps: [(record) => gate.promise.then(() => record)], into: events, batchSize: 4, queueSize: 10 };
  let [pulled, pushed] = [0, 0];
  function* source() {
    while (pulled < 100) yield { id: pulled++ };
  }
  const [pulling, pushing] = [db.feed('pull', { ...options, source }), db.feed('push', options)];
  const producer = (async () => {
    while (pushed < 100) await pushing.push({ id: 100 + pushed++ });
  })();
  await eventually(() => expect([pulled, pushed]).toEqual([10, 10]));
  await aWhile();
  expect([pulled, pushed, pushing.stats().pending]).toEqual([10, 10, 10]);
  gate.resolve();
  await Promise.all([pulling.done, producer.then(() => pushing.close())]);
  expect(await idsOf(db)).toEqual(range(0, 200));
});

test('a batch commits by itself after batchMs, with its offset', async () => {
  const db = await openWithTables();
  db.feed('f', { into: events, batchMs: 1 }).push({ id: 1 });
  const { commits } = db.stats();
  await eventually(() => expect(db.stats().commits).toBe(commits + 1));
  expect([await idsOf(db), rowsOf(db, 'strobedb_feeds')]).toEqual([[1], [{ name: 'f', source_offset: 1 }]]);
});

test('an endless source lets timers through, and close tells it to end', async () => {
  const db = await openWithTables();
  const ended = deferred<boolean>();
  function* source(offset, { signal }) {
    try {
      for (let id = offset; ; id++) yield { id };
    } finally {
      ended.resolve(signal.aborted);
    }
  }
  const feed = db.feed('f', { source, into: events });
  await eventually(() => expect(feed.offset).toBeGreaterThan(0));
  await feed.close();
  expect(await ended.promise).toBe(true);
  expect(await idsOf(db)).toEqual(range(0, feed.offset));
});

const BAD = {
  'a step throws': { steps: [failAt(13)], code: '38000' },
  'a step rejects': { steps: [{ filter: async (record) => failAt(13)(record) }], code: '38000' },
  'a value does not fit': { steps: [({ id }) => ({ id: id === 13 ? 0.5 : id })], code: '22P02' },
  'a key is taken': { steps: [({ id }) => ({ id: id === 13 ? 12 : id })], code: '23505' },
  'a map gives nothing': { steps: [(record) => (record.id === 13 ? undefined : record)], code: '22023' },
  "a lookup's key is wrong": {
    steps: [{ lookup: { table: 'people', key: ({ id }) => (id === 13 ? 'x' : null), as: 'note' } }],
    code: '22P02',
  },
  'a reducer throws': {
    steps: [{ aggregate: { key: 'id', reduce: (_, record) => failAt(13)(record) } }],
    code: '38000',
  },
};

test.each(Object.entries(BAD))(
  'when %s, the feed stops at that record or hands it over',
  async (_, { steps, code }) => {
    const db = await openWithTables();
    const options = { source: records(0, 40), steps, into: events, batchSize: 5 };
    const stopped = db.feed('f', options);
    const expected = { feed: 'f', offset: 13, record: { id: 13 }, code, message: expect.stringContaining('offset 13') };
    await expect(stopped.done).rejects.toMatchObject(expected);
    await expect(idsOf(db, FRESH)).rejects.toBeInstanceOf(FeedError);
    expect([stopped.offset, await idsOf(db)]).toEqual([13, range(0, 13)]);

    const handled: unknown[] = [];
    const onError = async (error) => handled.push(error, await idsOf(db));
    const feed = db.feed('f', { ...options, onError });
    await feed.done;
    expect(handled).toMatchObject([expected, range(0, 13)]);
    expect([feed.offset, feed.stats().bad, await idsOf(db, FRESH)]).toEqual([
      40,
      1,
      [...range(0, 13), ...range(14, 40)],
    ]);
  },
);

test('a handler that throws stops the feed at the record', async () => {
  const db = await openWithTables();
  const onError = () => Promise.reject(new Error('nowhere to put it'));
  const feed = db.feed('f', { source: records(0, 9), steps: [failAt(4)], into: events, onError });
  await expect(feed.done).rejects.toMatchObject({ offset: 4, cause: { message: 'nowhere to put it' } });
  expect(await idsOf(db)).toEqual(range(0, 4));
});

test('a failure that nobody awaits is one warning, and pushes that nobody awaits end no process', async () => {
  const [db, warned] = [await openWithTables(), warnings()];
  const feed = db.feed('f', { steps: [failAt(1)], into: events, queueSize: 2 });
  for (const record of records(0, 9)) feed.push(record);
  await eventually(() => expect(warned).toEqual(['The feed "f" has a bad record at offset 1: no good']));
  feed.push({ id: 9 });
  await expect(feed.push({ id: 10 })).rejects.toMatchObject({ offset: 1 });
  await feed.close();
  expect(await idsOf(db, FRESH)).toEqual([0]);
});

test('what a source gave before it failed is committed', async () => {
  const db = await openWithTables();
  async function* source() {
    yield* records(0, 3);
    throw new Error('line down');
  }
  const feed = db.feed('f', { source, into: events, ...NO_TIMER });
  await expect(feed.done).rejects.toThrow('The feed "f" has stopped at offset 3: line down');
  expect(await idsOf(db)).toEqual([0, 1, 2]);
  await expect(db.feed('g', { source: () => 7, into: events }).done).rejects.toThrow('must give an iterable');
});

test("a missing table or a lack of memory is no record's fault", async () => {
  warnings();
  const db = await openWithTables({ limits: { memoryBytes: 2 ** 23 } });
  const onError = () => expect.unreachable();
  const feed = db.feed('f', { into: people, onError });
  await db.query('drop table people');
  feed.push({ id: 1, name: 'one' });
  await expect(feed.close()).rejects.toMatchObject({ code: '42P01', offset: 0 });

  const steps = [({ id }) => ({ id, note: String(id).repeat(10_000) })];
  const large = db.feed('g', { source: records(0, 2000), steps, into: events, onError, batchSize: 20 });
  await expect(large.done).rejects.toMatchObject({ code: '53200' });
  expect(await idsOf(db)).toEqual(range(0, large.offset));
});

test('a feed follows its table through a change of columns', async () => {
  const db = await openWithTables();
  const feed = db.feed('f', { into: 'events', ...NO_TIMER });
  await feed.push({ id: 1 });
  await db.query('alter table events add extra integer default 7');
  await feed.close();
  expect(rowsOf(db, 'events')).toEqual([{ id: 1, note: null, extra: 7 }]);
});

test('offsets are branched and restored with the rows', async () => {
  warnings();
  const db = await openWithTables();
  const options = { source: (offset) => records(offset, 9), into: events };
  await db.feed('f', { ...options, source: records(0, 3) }).done;
  await db.tag('three');
  const side = await db.createBranch('side');
  await side.feed('f', options).done;
  expect([await idsOf(db), await idsOf(side)]).toEqual([range(0, 3), range(0, 9)]);

  const running = db.feed('f', { into: events });
  await running.push({ id: 3 }).then(() => running.flush());
  await db.restore('three');
  await running.push({ id: 4 });
  await expect(running.close()).rejects.toThrow('was set to 3 while it ran');
  await db.feed('f', options).done;
  expect(await idsOf(db)).toEqual(range(0, 9));

  const orphan = side.feed('f', { into: events }).done;
  await db.dropBranch('side');
  await expect(orphan).rejects.toMatchObject({ code: '57P04' });
});

test('closing the database commits what was pushed, and gives up on a step that never returns', async () => {
  const path = temporaryDirectory();
  const db = await openWithTables({ path });
  const feed = db.feed('f', { steps: [(record) => setImmediate(record)], into: events, ...NO_TIMER });
  const stuck = db.feed('g', { steps: [() => new Promise(() => {})], into: people });
  for (const record of records(0, 5)) feed.push(record);
  stuck.push({});
  const outcomes = Promise.allSettled([feed.done, stuck.done, db.query('table people', [], FRESH)]);
  await db.close();
  const refused = { reason: { code: '08003' } };
  expect(await outcomes).toMatchObject([{ status: 'fulfilled' }, refused, refused]);
  await expect(feed.push({ id: 5 })).rejects.toThrow('is closed');

  const reader = await openWithTables({ path, readOnly: true });
  expect(await idsOf(reader)).toEqual(range(0, 5));
  expect(() => reader.feed('f', { source: records(0, 9), into: events })).toThrow('opened with readOnly');
});

test('a mistake in the call is thrown, and leaves nothing behind', async () => {
  const db = await openWithTables();
  await db.query('create table keyless (id integer)');
  const aggregate = { key: 'id', reduce: () => ({}) };
  const mistakes: [object, string][] = [
    [{ into: undefined }, 'needs the option "into"'],
    [{ into: 'event' }, 'Did you mean "events"?'],
    [{ sorce: [] }, 'Did you mean "source"?'],
    [{ source: 'text' }, 'must be an iterable'],
    [{ batchSize: 0 }, 'batchSize must be'],
    [{ batchMs: -1 }, 'batchMs must be'],
    [{ steps: () => {} }, 'a list or a chain'],
    [{ steps: [{ fliter: () => true }] }, 'Did you mean "filter"?'],
    [{ steps: [{ map: String, filter: String }] }, 'exactly one of'],
    [{ steps: [{ map: 1 }] }, 'Step 1 must be a function'],
    [{ steps: [{ aggregate }, String] }, 'must be the last step'],
    [{ steps: [{ aggregate }], into: 'keyless' }, 'has no primary key'],
    [{ upsert: true, into: 'keyless' }, 'has no primary key'],
    [{ steps: [{ lookup: { table: 'keyless', key: 'id', as: 'x' } }] }, 'has no primary key'],
    [{ steps: [{ lookup: { table: people, as: 'x' } }] }, '"key" must be'],
    [{ steps: [{ lookup: { table: events, key: 'id', as: 'x' } }] }, 'cannot depend on that table'],
  ];
  for (const [options, message] of mistakes) expect(() => db.feed('f', { into: events, ...options })).toThrow(message);
  await expect(db.query('table strobedb_feeds')).rejects.toMatchObject({ code: '42P01' });

  const feed = db.feed('f', { into: events });
  expect(() => db.feed('f', { into: people })).toThrow('already running');
  await expect(db.callSync(() => [feed.push({ id: 1 })])[0]).rejects.toMatchObject({ code: '25001' });
  await expect(db.feed('g', { source: [], into: events }).push({ id: 1 })).rejects.toThrow('has a source');
});
