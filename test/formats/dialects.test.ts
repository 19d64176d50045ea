import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { ImportOptions } from '../../src/index.ts';
import { Fixture } from './harness.ts';

const fixture = new Fixture();
const PLAIN = 'id,name\n1,José\n2,Zoë\n';
const ROWS = [
  [1, 'José'],
  [2, 'Zoë'],
];

test.each<[string, string | Buffer, ImportOptions?, string?]>([
  ['CRLF', PLAIN.replaceAll('\n', '\r\n')],
  ['CR', PLAIN.replaceAll('\n', '\r')],
  ['no last line break', PLAIN.trim()],
  ['blank lines', `\n\n${PLAIN.replaceAll('\n', '\n\n  \n')}`],
  ['a byte order mark before a quote', `\ufeff"id"${PLAIN.slice(2)}`],
  ['UTF-16 with a byte order mark', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
  ['UTF-16LE', Buffer.from(PLAIN, 'utf16le'), { encoding: 'utf16le' }],
  ['UTF-16BE', Buffer.from(PLAIN, 'utf16le').swap16(), { encoding: 'UTF-16BE' }],
  ['Latin-1', Buffer.from(PLAIN, 'latin1'), { encoding: 'latin-1' }],
  ['semicolons', PLAIN.replaceAll(',', ';')],
  ['tabs', PLAIN.replaceAll(',', '\t')],
  ['commas under the name of TSV', PLAIN, {}, 'data.tsv'],
  ['delimiters at the ends of its lines', PLAIN.replaceAll('\n', ',,\n')],
  ['bars', PLAIN.replaceAll(',', '|')],
  ['a given delimiter', PLAIN.replaceAll(',', ' '), { delimiter: ' ' }],
  ["Excel's delimiter line", `sep=:\r\n${PLAIN.replaceAll(',', ':')}`],
  ['spaces around quotes and names', 'id , name\n1, "José" \n2,"Zoë"\n'],
  ['a title', `A "report\r\n\r\n${PLAIN.replaceAll(',', ';')}`, { skipLines: 2 }],
  ['gzip', gzipSync(PLAIN.replaceAll(',', '\t')), {}, 'data.TSV.gz'],
  ['a format that overrides the extension', PLAIN, { format: 'csv' }, 'data.json'],
])('a file with %s reads like a plain one', async (_, contents, options = {}, name = 'data.csv') => {
  expect(await fixture.load(contents, options, name)).toEqual({
    names: ['id', 'name'],
    types: ['bigint', 'text'],
    rows: ROWS,
  });
});

test.each<[string, string, unknown[][], ImportOptions?, string?]>([
  ['delimiters inside quotes do not count', '"a;b;c",d\n"1;2;3",4\n', [['1;2;3', 4]]],
  ['decimal commas do not count', '1,5;2,5\n', [[1.5, 2.5]], { header: false }],
  ['a comma in a name loses to semicolons', 'item;price, EUR\nx;1,5\n', [['x', 1.5]]],
  ['a TSV file is split only at tabs', 'a,b\n1,2\n', [['1,2']], { format: 'tsv', exact: true }],
  ['a quote inside a field is a character', 'a,b\n5" disk,x\n', [['5" disk', 'x']]],
  ['quoting can be turned off', 'a\tb\n"Al" Y\t"\n', [['"Al" Y', '"']], { quoting: false }],
  ['only an unquoted empty field is NULL', 'a,b,c\nx,"",\n', [['x', '', null]]],
  ['a line of delimiters can be a row of NULLs', 'a,b\n,\n', [[null, null]], { exact: true }],
  ['a blank line is NULL in a file of one column', 'a\n1\n\n2\n', [[1], [null], [2]]],
  ["Latin-1 has Windows' characters", 'a\n\x80\n', [['€']], { encoding: 'latin1' }],
  ['a .tbl file has no header and a trailing bar', '1|a,b||\n\n', [[1, 'a,b', null]], {}, 'part.tbl'],
])('%s', async (_, text, rows, options = {}, name = 'data.csv') => {
  expect((await fixture.load(Buffer.from(text, 'latin1'), options, name)).rows).toEqual(rows);
});

test('empty and repeated names are made distinct', async () => {
  const { names } = await fixture.load('a,,A,a_1,a,__proto__,"x""`y"\n1,2,3,4,5,6,7\n');
  expect(names).toEqual(['a', 'column1', 'A_2', 'a_1', 'a_3', '__proto__', 'x"`y']);
});

test('a file with only a header makes an empty table of text', async () => {
  expect(await fixture.load('a,b')).toEqual({ names: ['a', 'b'], types: ['text', 'text'], rows: [] });
});

test('a field may be longer than many chunks', async () => {
  const long = 'line "é"\n'.repeat(300_000);
  const { rows } = await fixture.load(`a,b\n"${long.replaceAll('"', '""')}",1\n`);
  expect(rows[0][0] === long).toBe(true);
});

test('a path may be a file URL', async () => {
  expect(await fixture.db.importFile('t', pathToFileURL(fixture.write(PLAIN)))).toEqual({ rowCount: 2 });
});

test.skipIf(process.platform === 'win32')('a pipe is read like a file', async () => {
  const path = join(fixture.directory, 'pipe');
  execFileSync('mkfifo', [path]);
  await Promise.all([fixture.db.importFile('t', path), writeFile(path, PLAIN)]);
  expect((await fixture.read()).rows).toEqual(ROWS);
});
