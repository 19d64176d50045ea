import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, hasTerminal, MAIN, node, onTerminal, strobedb } from './harness.ts';

test('a file goes into a database, out as Parquet, and into a query', () => {
  const folder = folderWith({ 'a.csv': 'note;day\n=A1;03/04/2024\n' });
  const [db, csv, parquet] = ['db', 'a.csv', 'a.parquet'].map((name) => join(folder, name));
  expect(strobedb('import', db, 't', csv)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--date-order 'dmy'"),
  });
  expect(strobedb('import', '--db', db, 't', csv, '--date-order', 'dmy').status).toBe(0);
  expect(node([MAIN, 'import', db, 't', '-'], '{"note": "b"}').status).toBe(0);
  expect(strobedb('export', db, 't', '-').stdout).toBe("note,day\n'=A1,2024-04-03\nb,\n");
  expect(strobedb('export', db, 'select note from t', parquet)).toMatchObject({ status: 0, stdout: '' });
  const query = ['sql', '--import', `p=${parquet}`, '--format', 'csv', '-c', 'table p'];
  expect(strobedb(...query).stdout).toBe("note\r\n'=A1\r\nb\r\n");
  expect(strobedb(...query, '--no-escape-formulas').stdout).toBe('note\r\n=A1\r\nb\r\n');
  expect(strobedb('export', db, 't').status).toBe(2);
});

test('COPY reads stdin and writes stdout', () => {
  const sql = 'create table t (a int, b text); copy t from stdin csv; copy t to stdout';
  expect(node([MAIN, 'sql', '-c', sql], '1,\n')).toMatchObject({ status: 0, stdout: '1\t\\N\n' });
});

test.skipIf(!hasTerminal)('a terminal is shown control characters, in any format', async () => {
  const { output } = await onTerminal(`sql --format csv -c 'select chr(27); copy (select chr(155)) to stdout'`, []);
  expect(output).toMatch(/\\x1b\s+\\x9b/);
});
