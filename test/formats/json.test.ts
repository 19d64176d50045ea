import { expect, test } from 'vitest';
import { JsonSplitter } from '../../src/formats/json/splitter.ts';
import { Fixture, failure } from './harness.ts';

const fixture = new Fixture();

test.each<[string, string, unknown[]]>([
  ['1, null, 9007199254740993', 'bigint', [1, null, 9007199254740993n]],
  ['1, 2.5e1, "NaN"', 'double precision', [1, 25, NaN]],
  ['"12", "true"', 'text', ['12', 'true']],
  ['"Alien", 1984, 1.50', 'text', ['Alien', '1984', '1.50']],
  ['"2024-02-29", null', 'date', ['2024-02-29', null]],
  ['"2024-01-01T10:00:00Z"', 'timestamptz', [new Date('2024-01-01T10:00Z')]],
  ['[1], "x", {"a": null}', 'jsonb', [[1], 'x', { a: null }]],
])('the values %s make a column of %s', async (values, type, expected) => {
  const records = values.split(', ').map((value) => `{"v": ${value}}`);
  const { types, rows } = await fixture.load(`[${records}]`, {}, 'data.json');
  expect([types, rows.flat()]).toEqual([[type], expected]);
});

test.each<[string, string | Buffer, string?]>([
  ['an array', '[\r\n {"a": 1},\r\n {"b": "é]", "a": 2}\r\n]'],
  ['lines', '{"a":1}\n\n{"b":"é]","a":2}', 'data.ndjson'],
  ['lines in a .json file', '\ufeff{"a":1}\r\n{"b":"é]","a":2}\r\n'],
  ['UTF-16', Buffer.from('[{"a":1},{"b":"é]","a":2}]', 'utf16le')],
  ['an array in a .jsonl file', '[{"a":1},{"b":"é]","a":2}]', 'data.jsonl'],
  ['no extension', '[{"a":1},{"b":"é]","a":2}]', 'data'],
])('JSON as %s gives a column for each key', async (_, contents, name = 'data.json') => {
  expect(await fixture.load(contents, {}, name)).toMatchObject({
    names: ['a', 'b'],
    rows: [
      [1, null],
      [2, 'é]'],
    ],
  });
});

test('the records are the same wherever a chunk ends', () => {
  const texts = ['{"a":"\\\\","b":"\\"é]"}', '12', '"x, y"', '[[]]'];
  const bytes = Buffer.from(`[${texts.join(',\r\n')}]`);
  for (let cut = 0; cut <= bytes.length; cut++) {
    const splitter = new JsonSplitter(true);
    const parts = [splitter.push(bytes.subarray(0, cut)), splitter.push(bytes.subarray(cut)), splitter.end()];
    expect(parts.flatMap((part) => part.texts)).toEqual(texts);
    expect(parts.flatMap((part) => part.lines)).toEqual([1, 2, 3, 4]);
  }
});

test.each([
  ['{"id":1}\n{"id":2,}', '22P04', 'line 2: The record is not valid JSON'],
  ['{"id":1}\n{"id":"2}\n{"id":3}', '22P04', 'line 2: A string in this record is never closed.'],
  ['[{"id":1}\n{"id":2}]', '22P04', 'line 2: A comma is missing'],
  ['[{"id":1},', '22P04', 'ends before its array is closed'],
  ['{"id":1}\n\n{"id":2.5}', '22P02', 'line 3, column "id"'],
  ['{"id":1.0}\n{"id":1}', '23505', 'line 2: Duplicate key'],
  ['{"id":1,"di":1}', '42703', 'no column "di"'],
])('%j is refused with %s', async (contents, code, message) => {
  await fixture.db.exec('create table t (id integer primary key)');
  const error = await failure(fixture.load(contents, {}, 'data.json'));
  expect([error.code, error.message]).toEqual([code, expect.stringContaining(message)]);
  expect((await fixture.read()).rows).toEqual([]);
});

test("Python's bare NaN and Infinity are numbers", async () => {
  const { rows } = await fixture.load('{"a": NaN, "b": "\\" NaN"}\n{"a": -Infinity}\n{"a": 1.5}\n', {}, 'a.jsonl');
  expect(rows).toEqual([
    [Number.NaN, '" NaN'],
    [-Infinity, null],
    [1.5, null],
  ]);
});
