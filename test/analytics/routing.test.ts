import { expect, onTestFinished, test, vi } from 'vitest';
import { Optimizer } from '../../src/sql/plan/optimizer.ts';
import { add, numbers, openNumbers, ROWS, TOTAL, total, watchWorkers } from './harness.ts';

test('indexed statements start no worker, and a scan starts the pool', async () => {
  const workers = watchWorkers();
  const db = await openNumbers();
  expect((await db.query('select value from numbers where id = $1', [123])).rows).toEqual([{ value: 23 }]);
  expect((await db.query('select id from numbers order by id desc limit 1')).rows).toEqual([{ id: ROWS - 1 }]);
  expect((await db.query('update numbers set value = value where id = 5')).rowCount).toBe(1);
  expect(workers).toHaveLength(0);
  expect(await total(db)).toBe(TOTAL);
  expect(workers).toHaveLength(2);
});

test('an index range that turns out long moves to the workers, and loses no row', async () => {
  const workers = watchWorkers();
  const db = await openNumbers();
  const sql = 'select id from numbers where id between $1 and $2';
  expect((await db.query(sql, [10, 12])).rows).toEqual([{ id: 10 }, { id: 11 }, { id: 12 }]);
  expect(workers).toHaveLength(0);
  const { rows } = await db.query(sql, [10, 60_000]);
  expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 59_991 }, (_, at) => 10 + at));
  expect(workers).toHaveLength(2);
});

test('EXPLAIN says where a statement runs, and writes nothing', async () => {
  const db = await openNumbers();
  const place = async (sql) => (await db.query(`explain ${sql}`)).rows[0]['QUERY PLAN'];
  expect(await place('select * from numbers where id = 1')).toMatch(/caller's thread/);
  expect(await place('select sum(value) from numbers')).toMatch(/workers/);
  expect(await place('delete from numbers')).toMatch(/caller's thread/);
  expect(await total(db)).toBe(TOTAL);
});

test('each query of a burst sees the commits before it, and a whole number of them', async () => {
  const db = await openNumbers();
  const queries = Array.from({ length: 60 }, (_, at) => {
    db.callSync((tx) => {
      add(tx, at, 3);
      add(tx, ROWS - 1 - at, 4);
    });
    return total(db);
  });
  expect(db.stats().snapshots.open).toBeLessThanOrEqual(2);
  for (const [at, seen] of (await Promise.all(queries)).entries()) {
    expect(seen - TOTAL).toBeGreaterThanOrEqual(7 * (at + 1));
    expect((seen - TOTAL) % 7).toBe(0);
  }
  expect(db.stats().snapshots).toEqual({ open: 0, retainedBytes: 0, oldestAgeMs: 0 });
});

test('maxStalenessMs lets queries share a snapshot, and others still see every commit', async () => {
  const db = await openNumbers();
  expect(await total(db, { maxStalenessMs: 60_000 })).toBe(TOTAL);
  await db.call(add, 1, 5);
  expect(await total(db, { maxStalenessMs: 60_000 })).toBe(TOTAL);
  expect(await total(db)).toBe(TOTAL + 5);
  expect(await total(db, { maxStalenessMs: 0.001 })).toBe(TOTAL + 5);
});

test('a query whose table is dropped while it waits fails, and one that has started finishes', async () => {
  const db = await openNumbers({ workers: 1 });
  const [started, waiting] = [total(db), total(db).catch((error) => error)];
  await db.query('drop table numbers');
  expect(await started).toBe(TOTAL);
  expect(await waiting).toMatchObject({ code: '42P01' });
});

test('an error in one lane reaches the caller with its code, and the pool goes on', async () => {
  const db = await openNumbers();
  for (let round = 0; round < 5; round++) {
    await expect(db.query('select sum(1 / (id - 77777)) from numbers')).rejects.toMatchObject({
      name: 'StrobeError',
      code: '22012',
    });
  }
  expect(await total(db)).toBe(TOTAL);
});

test('a query over its memory limit fails alone', async () => {
  const db = await openNumbers({ limits: { queryMemoryBytes: 4 << 20 } });
  const greedy = db.query('select a.id, b.id from numbers a join numbers b using (value) order by 1, 2');
  const [failure, sum] = await Promise.all([greedy.catch((error) => error), total(db)]);
  expect(failure).toMatchObject({ code: '53200', message: expect.stringContaining('queryMemoryBytes') });
  expect(sum).toBe(TOTAL);
});

test('a stream yields every row in order, as of its start', async () => {
  const db = await openNumbers();
  const values = [];
  let batches = 0;
  for await (const rows of db.stream('select value from numbers where id >= $1', [0])) {
    db.callSync((tx) => tx.table(numbers).update(ROWS - 1, { value: -++batches }));
    values.push(...rows.map(({ value }) => value));
  }
  expect(batches).toBeGreaterThan(10);
  expect(values).toEqual(Array.from({ length: ROWS }, (_, id) => id % 100));
});

test('a stream that is left, or dropped, lets go of its snapshot', async () => {
  const db = await openNumbers();
  for await (const _ of db.stream('select * from numbers')) break;
  expect(db.stats().snapshots.open).toBe(0);

  await db.stream('select * from numbers').next();
  expect(db.stats().snapshots.open).toBe(1);
  await expect
    .poll(() => {
      globalThis.gc();
      return db.stats().snapshots.open;
    })
    .toBe(0);
});

test('a query that waits for a worker keeps its parameters as they were', async () => {
  const db = await openNumbers({ workers: 1 });
  const params = [new Date(0), Uint8Array.of(1), { a: 1 }];
  const queries = Array.from({ length: 4 }, () =>
    db.query('select $1, $2, $3, sum(value) from numbers', params, { rowMode: 'array' }),
  );
  params[0].setTime(5);
  params[1][0] = 2;
  params[2].a = 2;
  for (const { rows } of await Promise.all(queries))
    expect(rows).toEqual([[new Date(0), Uint8Array.of(1), { a: 1 }, TOTAL]]);
});

test('a few long strings go to the workers, and stream in small batches', async () => {
  const workers = watchWorkers();
  const db = await openNumbers();
  await db.exec('create table pages (body text)');
  const pages = Array.from({ length: 200 }, (_, at) => ({ body: `${at}`.padEnd(100_000, 'x') }));
  await db.insertMany('pages', pages);
  expect((await db.query("select count(*) from pages where body like '%y%'")).rows).toEqual([{ count: 0 }]);
  expect(workers).toHaveLength(2);

  const batches = [];
  for await (const rows of db.stream('select body from pages')) batches.push(rows);
  expect(batches.length).toBeGreaterThan(4);
  expect(batches.flat()).toEqual(pages);
});

test('a query is planned again for a change in a column that it reads or that gains a NULL, and not for others', async () => {
  const db = await openNumbers();
  await db.exec('alter table numbers add column note integer default 1');
  const sql = 'select sum(value) as total from numbers where note is not null';
  const optimize = vi.spyOn(Optimizer.prototype, 'optimize');
  onTestFinished(() => optimize.mockRestore());
  const afterWriting = async (id, patch) => {
    db.callSync((tx) => tx.table('numbers').update(id, patch));
    optimize.mockClear();
    return [(await db.query(sql)).rows[0].total, optimize.mock.calls.length > 0];
  };
  await db.query(sql);
  expect(await afterWriting(0, { id: 2 ** 30 })).toEqual([TOTAL, false]);
  expect(await afterWriting(100, { value: 2 ** 30 })).toEqual([TOTAL + 2 ** 30, true]);
  expect(await afterWriting(100, { note: null })).toEqual([TOTAL, true]);
});
