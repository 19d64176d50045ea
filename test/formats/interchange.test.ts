import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as arrow from '@uwdata/flechette';
import { expect, test } from 'vitest';
import { inflateLz4Frame } from '../../src/formats/arrow/lz4.ts';
import { openDuckdb } from './duckdb.ts';
import { Fixture, failure } from './harness.ts';

const fixture = new Fixture();
const duckdb = await openDuckdb();
const pathOf = (name: string): string => join(fixture.directory, name);

/** Both engines take these statements. */
const COLUMNS = `(id integer, b boolean, s smallint, l bigint, r real, d double precision, n numeric(12,2),
  w numeric(38,10), t text, day date, "at" timestamp, tz timestamptz, u uuid)`;
const ROWS = `values
  (1, true, -32768, 9223372036854775807, 1.5, 0.1, -1234567890.12, -1234567890123456789012345678.0123456789,
   'a,"b"\n é😀\t', '0001-01-01', '9999-12-31 23:59:59.999999', '1969-12-31 23:59:59.000001+00',
   'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'),
  (2, false, 7, -9007199254740993, -0.25, 1e300, 0, 0.0000000001, ' 007 ', '2024-02-29', '2024-01-01', '2024-01-01 10:00:00+02',
   'ffffffff-0000-0000-0000-000000000000'),
  (3, null, null, null, null, null, null, null, null, null, null, null, null)`;
await duckdb(`create table expected ${COLUMNS}; insert into expected ${ROWS}`);

async function createSource(): Promise<void> {
  await fixture.db.exec(`create table source ${COLUMNS}; insert into source ${ROWS}; create table t ${COLUMNS}`);
}

async function asText(table: string): Promise<unknown> {
  return (await fixture.db.query(`select to_json(x)::text from ${table} x order by id`)).rows;
}

test.each(['csv', 'tsv', 'json', 'jsonl', 'parquet', 'arrow', 'arrows'].flatMap((name) => [name, `${name}.gz`]))(
  'every type comes back unchanged from a .%s file',
  async (extension) => {
    const { db } = fixture;
    await createSource();
    const extra = `'{"a": [1, 12345678901234567890.5]}'::jsonb as j, '"x"'::jsonb as k, '\\x00ff'::bytea as y, '' as e`;
    await db.exec(
      `create table wide as select *, ${extra} from source; create table back as select * from wide limit 0`,
    );
    expect(await db.exportFile('select * from wide', pathOf(`x.${extension}`))).toEqual({ rowCount: 3 });
    await db.importFile('back', pathOf(`x.${extension}`));
    expect(await asText('back')).toEqual(await asText('wide'));
    if (!/parquet|arrow/.test(extension)) return;
    await db.importFile('inferred', fixture.write(readFileSync(pathOf(`x.${extension}`)), 'nameless'));
    expect(await fixture.read('inferred')).toEqual(await fixture.read('wide'));
  },
);

test.each(['csv', 'tsv', 'csv.gz', 'json', 'jsonl', 'jsonl.gz', 'parquet'])(
  'DuckDB reads our .%s',
  async (extension) => {
    await createSource();
    const path = pathOf(`x.${extension}`);
    // DuckDB reads a JSON fraction as a double.
    const wide = /json/.test(extension) ? 'w::text as w' : 'w';
    await fixture.db.exportFile(`select id, b, s, l, r, d, n, ${wide}, t, day, "at", tz, u from source`, path);
    await duckdb(`create or replace table found as from expected limit 0; copy found from '${path}'`);
    expect(await duckdb('from found')).toEqual(await duckdb('from expected'));
    if (extension === 'parquet')
      expect(await duckdb(`describe from '${path}'`)).toEqual(await duckdb('describe expected'));
  },
);

test.each([
  ['csv', ''],
  ['csv.gz', ''],
  ['jsonl', '(format json)'],
  ['json', '(format json, array true)'],
  ...['snappy', 'zstd', 'gzip', 'brotli', 'lz4_raw'].map((codec) => ['parquet', `(compression ${codec})`]),
  ['parquet', '(parquet_version v2)'],
])("we read DuckDB's .%s %s", async (extension, options) => {
  await createSource();
  await duckdb(`copy expected to '${pathOf(`x.${extension}`)}' ${options}`);
  await fixture.db.importFile('t', pathOf(`x.${extension}`));
  expect(await asText('t')).toEqual(await asText('source'));
});

test('Parquet types that no column has become the nearest that loses nothing', async () => {
  await duckdb(`copy (select 255::utinyint, 4294967295::uinteger, 18446744073709551615::ubigint, -1.5::decimal(4,1),
    time '01:02:03.5', interval '1 month 2 days 3 seconds', [1, null, 9007199254740993], {'d': date '2024-01-02', 'x': [0.5]} s,
    map {'k': 'v'}, 'b'::enum('a', 'b'), '2024-01-01 00:00:00.000001'::timestamp_ns) to '${pathOf('x.parquet')}'`);
  await fixture.db.importFile('t', pathOf('x.parquet'));
  const { names, types } = await fixture.read();
  const { rows } = await fixture.db.query(
    `select ${names.map((name) => `"${name.replaceAll('"', '""')}"::text`)} from t`,
    [],
    { rowMode: 'array' },
  );
  expect(types.map((type, at) => `${type} ${rows[0][at]}`)).toEqual([
    'smallint 255',
    'bigint 4294967295',
    'numeric 18446744073709551615',
    'numeric -1.5',
    'text 01:02:03.5',
    'text 1 mons 2 days 3 secs',
    'jsonb [1, null, 9007199254740993]',
    'jsonb {"d": "2024-01-02", "x": [0.5]}',
    'jsonb {"k": "v"}',
    'text b',
    'timestamp 2024-01-01 00:00:00.000001',
  ]);
});

test('our Parquet statistics do not make DuckDB skip rows, and floats keep their special values', async () => {
  const path = pathOf('x.parquet');
  await fixture.db.exportFile(
    `select w::numeric(38,2), s, d::float8 from (values (-1, 'z', 'NaN'), (1e30, '😀', '-0'), (-1e30, '\uffff', '0'),
      (0, '', '-Infinity'), (2, 'a', '-0'), (3, 'a', '0')) v(w, s, d)`,
    path,
  );
  for (const test of ['w < -2', 'w > 9', "s = '😀'", "s = '\uffff'", "s = ''", "d = 'NaN'", 'd < 0']) {
    expect(await duckdb(`select count(*) from '${path}' where ${test}`), test).toEqual([[1n]]);
  }
  expect((await duckdb(`select d from '${path}'`)).flat()).toEqual([NaN, -0, 0, -Infinity, -0, 0]);
});

test('DuckDB finds a NaN among ordinary numbers in our Parquet', async () => {
  const path = pathOf('x.parquet');
  await fixture.db.exportFile("select d::float8, d::real as r from (values ('1'), ('NaN'), ('-0')) v(d)", path);
  for (const test of ["d = 'NaN'", 'd > 5', 'r > 5']) {
    expect(await duckdb(`select count(*) from '${path}' where ${test}`), test).toEqual([[1n]]);
  }
});

test.each([
  ['123456789012345.678::decimal(18,3)', '123456789012345.678'],
  ['-12345678901234567890123.45::decimal(30,2)', '-12345678901234567890123.45'],
  ['0.1::float', '0.1'],
  ["time '01:02:03'", '"01:02:03"'],
  ["date '2020-02-29'", '"2020-02-29"'],
  ["timestamptz '2020-01-01 00:00:00+02'", '"2019-12-31T22:00:00+00:00"'],
  ["'2020-01-01 00:00:00.000000001'::timestamp_ns", '"2020-01-01T00:00:00.000000001"'],
  ['interval 2 day', '"0 mons 2 days 0 secs"'],
  ["uuid 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'", '"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"'],
  ["'12345678901234567891'::json", '12345678901234567891'],
  ["'__proto__'", '"__proto__"'],
])('%s keeps all of itself in the lists, structs and maps of Parquet', async (value, json) => {
  const key = json.startsWith('"') ? json : `"${json}"`;
  await duckdb(`copy (select [[v, null], [], null] as l, {'a': v, 'b': [{'c': v}, null]} as s, map {v: [v]} as m,
      [map {v: map {v: v}}, map {}, null] as ms from (select ${value} as v)
    union all select null, null, null, null union all select [], null, map {}, []) to '${pathOf('x.parquet')}'`);
  await fixture.db.importFile('t', pathOf('x.parquet'));
  const { rows } = await fixture.db.query('select l::text, s::text, m::text, ms::text from t', [], {
    rowMode: 'array',
  });
  expect(rows).toEqual([
    [
      `[[${json}, null], [], null]`,
      `{"a": ${json}, "b": [{"c": ${json}}, null]}`,
      `{${key}: [${json}]}`,
      `[{${key}: {${key}: ${json}}}, {}, null]`,
    ],
    [null, null, null, null],
    ['[]', null, '{}', '[]'],
  ]);
});

test('nanoseconds are dropped only for a declared column', async () => {
  const { db } = fixture;
  await duckdb(`copy (select '1969-01-01 00:00:00.000000007'::timestamp_ns as ns) to '${pathOf('x.parquet')}'`);
  expect((await failure(db.importFile('t', pathOf('x.parquet')))).message).toContain('row 1, column "ns": 1969-01-01');
  await db.exec('create table t (ns text)');
  await db.importFile('t', pathOf('x.parquet'));
  expect((await fixture.read()).rows).toEqual([['1969-01-01 00:00:00.000000007']]);
});

test.each(['parquet', 'arrow', 'arrows', 'json'])('a .%s file of many batches keeps its rows', async (extension) => {
  const { db } = fixture;
  const path = pathOf(`x.${extension}`);
  await db.exportFile("select i, nullif(i % 3, 0) as m, 'r' || i % 7 as s from generate_series(1, 70000) i", path);
  const reports: { bytesRead: number; totalBytes: number }[] = [];
  await db.importFile('t', path, { onProgress: (progress) => reports.push(progress) });
  const { rows } = await db.query(
    "select count(*) from t where m is not distinct from nullif(i % 3, 0) and s = 'r' || i % 7",
  );
  expect(rows).toEqual([{ count: 70000 }]);
  expect(reports.length).toBeGreaterThan(1);
  expect(reports.at(-1)?.bytesRead).toBe(readFileSync(path).length);
  if (extension === 'arrow')
    expect(arrow.tableFromIPC(readFileSync(path)).at(69999)).toEqual({ i: 70000, m: 1, s: 'r0' });
});

test.each(['csv', 'parquet', 'arrow', 'arrows'])('an empty result keeps its columns in .%s', async (extension) => {
  await fixture.db.exportFile("select 'x' as a, 'y' as b where false", pathOf(`x.${extension}`));
  await fixture.db.importFile('t', pathOf(`x.${extension}`));
  expect(await fixture.read()).toEqual({ names: ['a', 'b'], types: ['text', 'text'], rows: [] });
});

test.each(['parquet', 'arrow', 'arrows', 'json'])('a .%s file that is cut short makes no table', async (extension) => {
  await createSource();
  await fixture.db.exportFile('select * from source', pathOf(`x.${extension}`));
  const whole = readFileSync(pathOf(`x.${extension}`));
  for (const length of [0, 3, 20, whole.length >> 1, whole.length - 12]) {
    for (const bytes of [whole.subarray(0, length), gzipSync(whole.subarray(0, length))]) {
      expect((await failure(fixture.db.importFile('cut', fixture.write(bytes, `cut.${extension}`)))).code).toBe(
        '22P04',
      );
    }
  }
  expect((await failure(fixture.read('cut'))).code).toBe('42P01');
});

test('a query gives Arrow', async () => {
  const bytes = await fixture.db.queryArrow("select $1::int as a, 1.25 as a, time '01:00' as t, array[1] as l", [7]);
  expect(arrow.tableFromIPC(bytes).toArray()).toEqual([{ a: 7, a_2: 1.25, t: 3_600_000_000, l: '[1]' }]);
});

test('Arrow dictionaries and nested values are read', async () => {
  const data = { word: ['a', null, 'a'], list: [[1, 2], null, []], point: [{ x: 1.5 }, { x: null }, null] };
  const bytes = arrow.tableToIPC(arrow.tableFromArrays(data, { maxBatchRows: 2 }), { format: 'file' }) as Uint8Array;
  const { rows } = await fixture.load(bytes, {}, 'x.feather');
  expect(rows).toEqual([0, 1, 2].map((row) => Object.values(data).map((column) => column[row])));
});

test('an Arrow file that Polars wrote is read', async () => {
  await fixture.db.importFile('t', new URL('polars.arrow', import.meta.url));
  expect((await fixture.read()).rows).toEqual([
    [1, 'long enough to be out of line', 'b', [1.5]],
    [null, null, null, null],
    [3, 'é', 'a', []],
  ]);
});

test('an LZ4 block may refer to the one before it', () => {
  // A stored block "abc", and then a match of nine bytes at distance three and the literal "!".
  const frame = Buffer.from('04224d184040c0 03000080616263 050000000503001021 00000000'.replaceAll(' ', ''), 'hex');
  expect(Buffer.from(inflateLz4Frame(frame, 13)).toString()).toBe('abcabcabcabc!');
});
