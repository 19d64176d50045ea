import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { emptyPeer } from '../server/peer.ts';
import { Fixture, failure, lines } from './harness.ts';

const fixture = new Fixture();
const COLUMNS = '(id integer, note text, ok boolean, data bytea, at timestamp)';
const SETUP = `create table source ${COLUMNS}; create table t ${COLUMNS};
  insert into source values (1, E'a\\tb\\n\\\\N "é", |\\r', true, '\\x00ff', '2024-01-02 03:04:05.5'),
    (2, '', false, '', null), (3, 'NA', null, null, null), (4, ' =1 ', null, null, null), (null, null, null, null, null)`;
const postgres = await emptyPeer();
await postgres.exec(SETUP);

function copyIn(sql: string, data: string): Promise<unknown> {
  return fixture.db.copy(sql, { input: Readable.from(Array.from(Buffer.from(data), (byte) => Buffer.of(byte))) });
}

test.each([
  '',
  "(delimiter '|', null '')",
  '(header)',
  'csv header',
  "(format csv, null 'NA', delimiter ';')",
  "csv quote '''' escape '\\'",
])('COPY %s writes what PostgreSQL writes, and reads it', async (options) => {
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
});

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
    expect((await failure(db.exec(`select 1; ${sql}`, { files: false }))).code).toBe('42501');
    expect((await failure(db.transaction((tx) => tx.query(sql, [], { files: false })))).code).toBe('42501');
    const others = [
      () => db.query(`explain ${sql}`),
      () => db.stream(sql).next(),
      () => db.call((tx) => tx.query(sql)),
      () => db.exportFile(sql, new PassThrough()),
    ];
    for (const run of others) expect((await failure(run())).code).toMatch(/0A000|42601|22023/);
  }
  expect([readdirSync(directory), (await fixture.read()).rows]).toEqual([['data.csv'], []]);
});

test('CSV is read as PostgreSQL reads it, with nothing forgiven or detected', async () => {
  const data = 'sep=;\n "a" b\nx"y,"z\n\n""\n';
  await fixture.db.exec(SETUP);
  await postgres.exec('truncate t');
  await postgres.query("copy t (note) from '/dev/blob' csv", [], { blob: new Blob([data]) });
  await copyIn('copy t (note) from stdin csv', data);
  expect((await fixture.db.query('select note from t')).rows).toEqual(
    (await postgres.query('select note from t')).rows,
  );
});

test.each([3, 100_001])('COPY of %i rows is part of its transaction', async (count) => {
  const { db, directory } = fixture;
  await db.exec("create table t (id serial primary key, n integer unique, note text default 'x')");
  const path = fixture.write(`n\n${lines(count, String)}`);
  const total = 'select count(*), max(id), min(note) from t';
  const load = (keeps: boolean) =>
    db.transaction(async (tx) => {
      await tx.query('insert into t (n) values (-1)');
      expect((await tx.query(`copy t from '${path}'`)).rowCount).toBe(count);
      expect((await db.query(total)).rows[0].count).toBe(0);
      await tx.query(`copy (${total}) to '${directory}/total.jsonl'`);
      if (!keeps) await tx.query(`copy t from '${fixture.write('n\n-2\n1\n', 'again.csv')}'`);
    });
  expect((await failure(load(false))).message).toContain('again.csv, line 3: Duplicate key');
  expect((await db.query(total)).rows[0].count).toBe(0);
  await load(true);
  const expected = { count: count + 1, max: count + 1, min: 'x' };
  expect(JSON.parse(readFileSync(join(directory, 'total.jsonl'), 'utf8'))).toEqual(expected);
  expect((await db.query(total)).rows).toEqual([expected]);
});

test('a script with COPY is one transaction', async () => {
  const path = fixture.write('day\n03/04/2024\n');
  const script = (options: string) => `create table t (day date); copy t from '${path}' ${options}; select * from t`;
  expect((await failure(fixture.db.exec(script('')))).message).toContain("Pass DATE_ORDER 'dmy'");
  expect((await fixture.db.exec(script("(date_order 'dmy')")))[2].rows).toEqual([{ day: '2024-04-03' }]);
});

test('a transaction that alters a table while COPY reads for it gets an error', async () => {
  await fixture.db.exec('create table t (n integer)');
  const run = fixture.db.transaction(
    (tx) =>
      Promise.all([tx.query(`copy t from '${fixture.write('n\n1\n')}'`), tx.query('alter table t alter n type text')]),
    { retries: 0 },
  );
  expect((await failure(run)).message).toContain('was altered while its rows were read');
});
