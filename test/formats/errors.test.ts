import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { ImportOptions } from '../../src/index.ts';
import { Fixture, failure, lines } from './harness.ts';

const fixture = new Fixture();
const SCHEMA = `
  create table airports (code text primary key);
  create table t (id integer primary key, delay integer, note varchar(5), day date, origin text references airports);
  insert into t (id) values (0)`;

test('an error names the file, the line, the column, the value and the way out', async () => {
  await fixture.db.exec(SCHEMA);
  const contents = `id,delay\n${lines(1040, (index) => `${index + 1},5`)}2000,n/a\n`;
  expect(await failure(fixture.load(contents, {}, 'flights.csv'))).toMatchObject({
    code: '22P02',
    message: `flights.csv, line 1042, column "delay": "n/a" is not a number. Pass nullValues: ['n/a'] to read it as NULL.`,
  });
  expect((await fixture.load(contents, { nullValues: ['n/a'] })).rows.at(-1)).toEqual([2000, null, null, null, null]);
});

test.each<[string, string, string, ImportOptions?]>([
  ['id,note\n1,"a\r\nb"\n\n2.5,c\n', '22P02', 'line 5, column "id": "2.5" is not an integer.'],
  ['id,delay\n1,x\ny,2\n', '22P02', 'line 2, column "delay"'],
  ['id\n2147483648\n', '22003', 'line 2, column "id": 2147483648 is out of range for integer.'],
  ['id,note\n1,too long\n', '22001', 'line 2, column "note": The text is too long'],
  ['id,day\n1,2023-02-29\n', '22008', 'line 2, column "day"'],
  ['id,day\n1,01/02/2024\n', '22007', `"01/02/2024" could be 2024-02-01 or 2024-01-02. Pass dateOrder`],
  ['id,note\n,a\n', '23502', 'line 2, column "id": The value is missing'],
  ['id,note\n1,"a\nb"\n\n2,"\r"\n1,c\n3,d\n', '23505', 'line 7: Duplicate key'],
  ['id\n1\n0\n', '23505', 'line 3: Duplicate key'],
  ['id,origin\n1,\n2,SEA\n', '23503', 'line 3: Foreign key violation'],
  ['id,dealy\n', '42703', 'line 1: Table "t" has no column "dealy". Did you mean "delay"?'],
  ['17,23\n', '42703', 'pass header: false'],
  ['id,,note\n', '42703', 'line 1: Field 2 of the header has no name.'],
  ['id,ID\n', '42701', 'line 1: Column "ID" of "t" is listed twice.'],
  ['note\nx\n', '23502', 'The file has no column for t.id'],
  ['1,2,3,4,5,6\n', '22P04', 'line 1: The line has 6 fields', { header: false }],
])('%j is refused with %s, and the table stays as it was', async (contents, code, message, options = {}) => {
  await fixture.db.exec(SCHEMA);
  const before = await fixture.read();
  const error = await failure(fixture.load(contents, options));
  expect(error.message).toContain(message);
  expect(error.code).toBe(code);
  expect(await fixture.read()).toEqual(before);
});

test.each<[string, string | Buffer, string, string, ImportOptions?]>([
  ['a long line', 'a,b\n"1\n",2\n3,4,5\n', '22P04', 'line 4: Expected 2 fields, as on the first line, but found 3.'],
  ['a short line', 'a,b\n1\n', '22P04', 'line 2: Expected 2 fields'],
  ['an unclosed quote', 'a,b\n"1\n","2\n3,4\n', '22P04', 'line 3: A quote is never closed.'],
  ['text after a quote', 'a,b\n"1"x,2\n', '22P04', 'line 2: A quoted field goes on after its closing quote.'],
  ['a title', 'Report\na;b\nx;y\n', '22P04', 'Pass skipLines'],
  ['two headers', 'Who,,What,\na,b,c,d\n1,2,3,4\n', '22P04', 'line 2 like the header. Pass skipLines: 1'],
  ['nothing', '', '22P04', 'data.csv: The file is empty'],
  ['too many columns', 'a,'.repeat(1600), '54011', 'line 1: The line has 1601 fields'],
  [
    'UTF-8 and Latin-1 mixed',
    Buffer.from('a\n"Ã©\ny"\nJosé\n', 'latin1'),
    '22021',
    "line 4: The text is not valid UTF-8. Pass the file's",
  ],
  ['UTF-16 for UTF-8', Buffer.from('a,b\n', 'utf16le'), '22021', "pass encoding: 'utf-16le'", { encoding: 'utf8' }],
  ['broken UTF-16', Buffer.from('a\n\ud800\n', 'utf16le'), '22021', 'not valid utf-16le', { encoding: 'utf-16le' }],
  ['cut gzip', gzipSync('a,b\n1,2\n').subarray(0, 20), '22P04', 'The gzip data is damaged'],
  ['a fault inside gzip', gzipSync(`a,b\n1\n${'1,2\n'.repeat(500_000)}`), '22P04', 'line 2: Expected 2 fields'],
])('a file with %s is refused, and makes no table', async (_, contents, code, message, options = {}) => {
  const error = await failure(fixture.load(contents, options));
  expect(error.message).toContain(message);
  expect(error.code).toBe(code);
  expect((await failure(fixture.read())).code).toBe('42P01');
});

test('a stray quote does not pull a whole large file into memory', async () => {
  const contents = gzipSync(`a,b\n"1,2\n${'3,4\n'.repeat(17 << 20)}`, { level: 1 });
  expect((await failure(fixture.load(contents))).message).toContain('line 2: The record is longer than 64 MB.');
});

test.each<[unknown, string, string]>([
  [{ delimeter: ';' }, '22023', 'Did you mean "delimiter"?'],
  [null, '22023', 'must be an object'],
  [{ format: 'avro' }, '0A000', '"avro" is not supported'],
  [{ delimiter: '::' }, '22023', 'one ASCII character'],
  [{ delimiter: '"' }, '22023', 'one ASCII character'],
  [{ header: 'yes' }, '22023', 'true or false'],
  [{ skipLines: -1 }, '22023', 'a whole number'],
  [{ encoding: 'klingon' }, '22023', 'Unknown encoding "klingon"'],
  [{ nullValues: 'NA' }, '22023', 'an array of strings'],
  [{ onProgress: 1 }, '22023', 'a function'],
])('the options %j are refused', async (options, code, message) => {
  const error = await failure(fixture.load('a\n1\n', options as ImportOptions));
  expect(error.message).toContain(message);
  expect(error.code).toBe(code);
});

test('a path that is not a readable CSV file is refused', async () => {
  const { db, directory } = fixture;
  expect((await failure(db.importFile('t', join(directory, 'absent.csv')))).code).toBe('58P01');
  expect((await failure(db.importFile('t', directory))).message).toContain('it is a directory');
  expect((await failure(db.importFile('t', 5 as never))).code).toBe('22023');
  expect((await failure(db.importFile('t', fixture.write('PK', 'data.xlsx')))).code).toBe('0A000');
});
