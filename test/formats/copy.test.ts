import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { PGlite } from '@electric-sql/pglite';
import { afterAll, expect, test } from 'vitest';
import { Fixture, failure } from './harness.ts';

const fixture = new Fixture();
const COLUMNS = '(id integer, note text, ok boolean, data bytea, at timestamp)';
const SETUP = `create table source ${COLUMNS}; create table t ${COLUMNS};
  insert into source values (1, E'a\\tb\\n\\\\N "é", |\\r', true, '\\x00ff', '2024-01-02 03:04:05.5'),
    (2, '', false, '', null), (3, 'NA', null, null, null), (4, ' =1 ', null, null, null), (null, null, null, null, null)`;
const postgres = await PGlite.create();
await postgres.exec(SETUP);
afterAll(() => postgres.close());

function copyIn(sql: string, data: string): Promise<unknown> {
  return fixture.db.copy(sql, { input: Readable.from(Array.from(Buffer.from(data), (byte) => Buffer.of(byte))) });
}

test.each(['', "(delimiter '|', null '')", '(header)', 'csv header', "(format csv, null 'NA', delimiter ';')"])(
  'COPY %s writes what PostgreSQL writes, and reads it',
  async (options) => {
    await fixture.db.exec(SETUP);
    const expected = (await (await postgres.query(`copy source to '/dev/blob' ${options}`)).blob?.text()) as string;
    const output = new PassThrough();
    expect(await fixture.db.copy(`copy source to stdout ${options}`, { output })).toEqual({ rowCount: 5 });
    expect(await text(output.end())).toBe(expected);

    await postgres.exec('truncate t');
    await postgres.query(`copy t from '/dev/blob' ${options}`, [], { blob: new Blob([expected]) });
    expect(await copyIn(`copy t from stdin ${options}`, expected)).toEqual({ rowCount: 5 });
    const sql = 'select id, note, ok, data::text, at::text from t';
    expect((await fixture.db.query(sql)).rows).toEqual((await postgres.query(sql)).rows);
  },
);

test('a list of columns leaves the others their defaults, and \\. ends the data', async () => {
  await fixture.db.exec('create table t (id integer, note text, n integer default 7)');
  await copyIn('copy t (note, id) from stdin with (freeze on)', '\\101\\x42\t1\r\n\\.\r\nrest');
  expect((await fixture.read()).rows).toEqual([[1, 'AB', 7]]);
});

test.each(['x.csv', 'x.txt', 'x.parquet', 'x.jsonl.gz', 'x.arrow'])('COPY goes through the file %s', async (name) => {
  const { db, directory } = fixture;
  await db.exec(SETUP);
  const query = "select * from source where note <> ')' and id < 4";
  expect((await db.query(`/* ( */ copy (${query}) to '${join(directory, name)}'`)).rowCount).toBe(3);
  expect((await db.query(`copy t from '${join(directory, name)}'`)).rowCount).toBe(3);
  expect((await db.query('table t')).rows).toEqual((await db.query(query)).rows);
  if (name === 'x.csv') expect(readFileSync(join(directory, name), 'utf8')).toMatch(/^id,note/);
});

test.each([
  ['copy t (id) from stdin', '1\nx\n', '22P02', 'COPY t, line 2, column "id"'],
  ['copy t (id, note) from stdin', '1\ta\n2\n', '22P04', 'line 2: Expected 2 fields'],
  ['copy t (note) from stdin', '\\xff\n', '22021', 'not valid UTF-8'],
  ['copy t (note) from stdin (format csv, header match)', 'id\n', '22P04', 'header does not name note'],
  ['copy t (nope) from stdin', '', '42703', 'nope'],
  ['copy nope from stdin', '', '42P01', 'nope'],
  ['copy t from stdin where id > 1', '', '0A000', 'WHERE'],
  ['copy t from stdin (format binary)', '', '0A000', 'binary'],
  ["copy t from program 'true'", '', '0A000', 'never runs a program'],
])('%s of %j is refused with %s', async (sql, data, code, message) => {
  await fixture.db.exec(SETUP);
  const error = await failure(copyIn(sql, data));
  expect([error.code, error.message]).toEqual([code, expect.stringContaining(message)]);
  expect((await fixture.read()).rows).toEqual([]);
});

test('only a query that allows files reaches one', async () => {
  const { db, directory } = fixture;
  await db.exec(SETUP);
  const path = fixture.write('id\n1\n');
  for (const sql of [`copy t from '${path}'`, `copy source to '${path}.csv'`]) {
    expect((await failure(db.query(sql, [], { files: false }))).code).toBe('42501');
    expect((await failure(copyIn(sql, ''))).code).toBe('42501');
    const others = [
      () => db.exec(sql),
      () => db.query(`explain ${sql}`),
      () => db.stream(sql).next(),
      () => db.call((tx) => tx.query(sql)),
      () => db.transaction((tx) => tx.query(sql)),
    ];
    for (const run of others) expect((await failure(run())).code).toMatch(/0A000|42601/);
  }
  expect([readdirSync(directory), (await fixture.read()).rows]).toEqual([['data.csv'], []]);
});
