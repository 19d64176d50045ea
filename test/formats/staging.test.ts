import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { Fixture, failure, lines } from './harness.ts';

const fixture = new Fixture();
const CREATE = `create table t (id integer primary key, code text unique, n bigint, wide numeric(30,0), x real,
  tag varchar(4), note text, kept text not null default 'k')`;
const HEADER = 'id,code,n,wide,x,tag,note\n';
const ALL = 'select id, code, n::text, wide::text, x, tag, note from t order by id';

/** Later rows need wider columns, and enough of them overflow the dictionary of `note`. */
function rowOf(id: number): (string | number | null)[] {
  const unless = <Value>(step: number, value: Value): Value | null => (id % step === 0 ? null : value);
  const wide = unless(5, String(BigInt(id) ** 6n));
  const tag = unless(11, ['a', 'éééé', 'bc'][id % 3]);
  return [
    id,
    `c${id}`,
    unless(7, String(-(id ** 3) || 0)),
    wide,
    unless(3, id / 4),
    tag,
    unless(97, `a longer note ${id}`),
  ];
}

const rowsOf = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => rowOf(from + at));
const fileOf = (from: number, to: number, tail = '') =>
  fixture.write(HEADER + lines(to - from, (at) => rowOf(from + at).join()) + tail);

test('rows reach a table that is unused, has rows or has gaps, and no earlier snapshot', async () => {
  const path = join(fixture.directory, 'db');
  const db = await open({ path, workers: 1 });
  const options = { rowMode: 'array' } as const;
  await db.exec(CREATE);
  const empty = db.snapshot();
  await db.importFile('t', fileOf(0, 100));
  const small = db.snapshot();
  await db.importFile('t', fileOf(100, 34_000));
  await db.exec('delete from t where id between 50 and 59 or id >= 33900');
  await db.importFile('t', fileOf(33_900, 34_200));
  const expected = JSON.stringify([...rowsOf(0, 50), ...rowsOf(60, 34_200)]);
  expect(JSON.stringify((await db.query(ALL, [], options)).rows)).toBe(expected);
  expect((await empty.query(ALL, [], options)).rows).toEqual([]);
  expect((await small.query(ALL, [], options)).rows).toEqual(rowsOf(0, 100));
  await db.close();

  await using reopened = await open({ path, workers: 1 });
  expect(JSON.stringify((await reopened.query(ALL, [], options)).rows)).toBe(expected);
  await reopened.check();
});

test.each([0, 10])('a duplicate names its line, and leaves a table of %i rows fit for use', async (count) => {
  const { db } = fixture;
  await db.exec(CREATE);
  await db.importFile('t', fileOf(0, count));
  const tail = `${rowOf(20).join()}\n${lines(9, (at) => rowOf(900 + at).join())}`;
  const error = await failure(db.importFile('t', fileOf(count, 300, tail)));
  expect(error).toMatchObject({ code: '23505', message: expect.stringContaining(`line ${302 - count}`) });
  await db.importFile('t', fileOf(count, 1000));
  await db.exec(`update t set tag = 'new' where id = 1; update t set tag = 'éééé' where id = 1`);
  expect((await db.query(ALL, [], { rowMode: 'array' })).rows).toEqual(rowsOf(0, 1000));
  await db.check();
});
