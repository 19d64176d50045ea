import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { tableFromIPC } from '@uwdata/flechette';
import { afterAll, expect, test } from 'vitest';
import { open } from '../../src/index.ts';

const directory = fileURLToPath(new URL('../../node_modules/vega-datasets/data', import.meta.url));
const files = readdirSync(directory).filter((name) => /\.[ct]sv$/.test(name));
const jsonFiles = readdirSync(directory).filter((name) => name.endsWith('.json'));
/** DuckDB has to be told of months by name. */
const DATE_FORMATS: Record<string, string> = { 'stocks.csv': '%b %d %Y', 'sp500.csv': '%b %d %Y' };
const DUCKDB_TYPES: Record<string, string> = { VARCHAR: 'text', DOUBLE: 'double precision' };

const db = await open({ workers: 1 });
const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
const duckdb = await instance.connect();

afterAll(async () => {
  duckdb.closeSync();
  instance.closeSync();
  await db.close();
});

function aggregatesOf(name: string, type: string): string[] {
  const column = `"${name}"`;
  const counts = [`count(${column})`, `count(distinct ${column})`];
  if (type !== 'bigint' && type !== 'double precision') {
    return [...counts, `cast(min(${column}) as text)`, `cast(max(${column}) as text)`];
  }
  return [...counts, ...['min', 'max', 'sum', 'avg'].map((aggregate) => `${aggregate}(${column})`)];
}

test('the package has its files', () => {
  expect(files.length).toBeGreaterThanOrEqual(25);
});

test.each(files)('%s has the columns and the aggregates that DuckDB finds', async (file) => {
  const path = join(directory, file);
  const { rowCount } = await db.importFile(file, path);
  const dates = file in DATE_FORMATS ? `, dateformat = '${DATE_FORMATS[file]}'` : '';
  await duckdb.run(`create table "${file}" as from read_csv($1, sample_size = -1${dates})`, [path]);

  const described = (await duckdb.runAndReadAll(`describe "${file}"`)).getRows() as string[][];
  const { fields } = await db.query(`select * from "${file}" limit 0`);
  expect(fields).toEqual(described.map(([name, type]) => ({ name, type: DUCKDB_TYPES[type] ?? type.toLowerCase() })));

  const aggregates = ['count(*)', ...fields.flatMap(({ name, type }) => aggregatesOf(name, type))];
  const sql = `select ${aggregates.join(', ')} from "${file}"`;
  const [expected] = (await duckdb.runAndReadAll(sql)).getRows();
  const [actual] = (await db.query<unknown[]>(sql, [], { rowMode: 'array' })).rows;
  expect(rowCount).toBe(Number(expected[0]));
  for (const [index, aggregate] of aggregates.entries()) {
    const value = expected[index];
    if (typeof value === 'number' && /^(sum|avg)/.test(aggregate)) {
      // A sum of doubles depends on the order of its terms.
      expect(Math.abs(Number(actual[index]) - value), aggregate).toBeLessThanOrEqual(Math.abs(value) * 1e-10);
    } else expect(String(actual[index]), aggregate).toBe(String(value));
  }
});

test.each(jsonFiles)('%s has the values that JSON.parse finds', async (file) => {
  const records: Record<string, unknown>[] = [JSON.parse(readFileSync(join(directory, file), 'utf8'))].flat();
  expect(await db.importFile(file, join(directory, file))).toEqual({ rowCount: records.length });
  const { fields, rows } = await db.query(`select * from "${file}" limit 200`);
  expect(fields.map(({ name }) => name).sort()).toEqual([...new Set(records.flatMap(Object.keys))].sort());
  for (const { name, type } of fields.filter(({ type }) => !/date|timestamp/.test(type))) {
    const written = records.slice(0, rows.length).map((record) => record[name] ?? null);
    const expected = written.map((value) => (type === 'text' && value !== null ? String(value) : value));
    expect(rows.map((row) => row[name])).toEqual(expected);
  }
});

test('flights-200k.arrow has the rows that flechette finds', async () => {
  const path = join(directory, 'flights-200k.arrow');
  const table = tableFromIPC(readFileSync(path));
  expect(await db.importFile('arrow', path)).toEqual({ rowCount: table.numRows });
  expect((await db.query('select * from arrow offset 199999')).rows).toEqual([table.at(199_999)]);
});
