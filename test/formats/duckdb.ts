import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll } from 'vitest';

/** Gives a function that runs a statement in a DuckDB that lasts for the test file. */
export async function openDuckdb(): Promise<(sql: string) => Promise<unknown[][]>> {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  afterAll(() => {
    connection.closeSync();
    instance.closeSync();
  });
  await connection.run("set timezone = 'UTC'");
  return async (sql) => (await connection.runAndReadAll(sql)).getRows();
}
