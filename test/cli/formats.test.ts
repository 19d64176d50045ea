import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeFailure } from '../../src/cli/failure.ts';
import { type FORMAT_NAMES, formatOf } from '../../src/cli/sql/formats.ts';
import { progressOf } from '../../src/cli/sql/script.ts';
import { displayWidth } from '../../src/cli/text.ts';
import { StrobeError } from '../../src/index.ts';
import { loadParser } from '../../src/sql/parse/parser.ts';
import { folderWith } from './harness.ts';

function render(
  format: (typeof FORMAT_NAMES)[number],
  names: string[],
  rows: unknown[][],
  types: string[] = [],
): string {
  const fields = names.map((name, at) => ({ name, type: types[at] ?? 'text' }));
  return [...formatOf(format, false).lines({ fields, rows, rowCount: rows.length })].join('');
}

const awkward = fc.option(fc.string({ unit: fc.constantFrom(...'a,"\r\n\t \\é日😀\x1b') }));
const awkwardRows = fc.sample(fc.tuple(awkward, awkward), { numRuns: 500, seed: 1 });

test('CSV quotes as RFC 4180 says, and keeps repeated names', () => {
  const rows = [
    [null, '', 'plain'],
    ['a,b', 'say "hi"', 'two\nlines'],
  ];
  expect(render('csv', ['a', 'a', 'b,c'], rows)).toBe('a,a,"b,c"\r\n,"",plain\r\n"a,b","say ""hi""","two\nlines"\r\n');
});

test('DuckDB reads CSV back as it was, NULLs and empty strings included', async () => {
  const path = join(folderWith({}), 'rows.csv');
  writeFileSync(path, render('csv', ['a', 'b'], awkwardRows));
  const peer = await (await DuckDBInstance.create()).connect();
  const result = await peer.runAndReadAll(
    `from read_csv($1, auto_detect = false, header = true, quote = '"', escape = '"', new_line = '\\r\\n',
       allow_quoted_nulls = false, columns = { a: 'text', b: 'text' })`,
    [path],
  );
  expect(result.getRows()).toEqual(awkwardRows);
});

test('JSON parses back as it was', () => {
  expect(JSON.parse(render('json', ['a', '"'], awkwardRows))).toEqual(awkwardRows.map(([a, b]) => ({ a, '"': b })));
  expect(JSON.parse(render('json', ['a'], []))).toEqual([]);
});

test('JSON loses no column to a repeated name', () => {
  expect(JSON.parse(render('json', ['a', 'a', 'a_2'], [['x', 'y', 'z']]))).toEqual([{ a: 'x', a_3: 'y', a_2: 'z' }]);
});

test('a table aligns wide characters and numbers, and spells out controls', () => {
  const rows = [
    ['日本語', 1],
    ['a\n\x1b[0m', null],
    ['\u202e', 250],
  ];
  expect(render('table', ['x\ty', 'n'], rows, ['text', 'integer']).split('\n')).toEqual([
    'x\\ty       |    n',
    '-----------+-----',
    '日本語     |    1',
    'a\\n\\x1b[0m | NULL',
    '\\u202e     |  250',
    '(3 rows)',
    '',
  ]);
});

test.each([
  ['e\u0301', 1],
  ['한글', 4],
  ['Ａｱ', 3],
  ['😀', 2],
  ['👩\u200d👩\u200d👧', 2],
  ['🇳🇴', 2],
  ['❤\ufe0f', 2],
  ['a\u200bb', 2],
])('%s is %i columns wide', (text, width) => {
  expect(displayWidth(text)).toBe(width);
});

test('the caret stays under its place in a long line', () => {
  const text = `${'a'.repeat(500)}X${'b'.repeat(500)}`;
  const error = new StrobeError('42601', 'Wrong.', { position: 501 });
  const [, , line, caret] = describeFailure(error, { name: '-c', text }).split('\n');
  expect(line.length).toBeLessThan(140);
  expect(line[caret.indexOf('^')]).toBe('X');
});

test.each([
  ['\n', true],
  ['select 1\n', false],
  ['select 1; -- done\n', true],
  ['select 1 -- ;\n', false],
  ['select 1; select\n', false],
  ["select 'a;\n", false],
  ['select /* ;\n', false],
  ['selec 1\n', false],
  ['selec 1;\n', true],
])('the prompt takes %j as complete: %s', async (typed, expected) => {
  await loadParser();
  expect(progressOf(typed) === 'complete').toBe(expected);
});
