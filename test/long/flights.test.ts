import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { Fixture } from '../formats/harness.ts';

const fixture = new Fixture();

test('flights-3m.parquet has the aggregates that DuckDB finds', async () => {
  const path = fileURLToPath(new URL('../../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url));
  expect(await fixture.db.importFile('flights', path)).toEqual({ rowCount: 3_000_000 });
  const select = 'select origin, count(*)::text, sum(delay * distance)::text, max(date)::text, max(destination)';
  const duckdb = await (await DuckDBInstance.create()).connect();
  const expected = await duckdb.runAndReadAll(`${select} from read_parquet($1) group by 1 order by 1`, [path]);
  duckdb.closeSync();
  const { rows } = await fixture.db.query(`${select} from flights group by 1 order by 1`, [], { rowMode: 'array' });
  expect(rows).toEqual(expected.getRows());
});
