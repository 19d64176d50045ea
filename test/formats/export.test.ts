import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Fixture, failure } from './harness.ts';

const fixture = new Fixture();
const MANY = 'select i from generate_series(1, 20000) i';

test.each(['x.csv', 'x.csv.gz', 'x.parquet'])('%s keeps its old contents when an export fails', async (name) => {
  const { db, directory } = fixture;
  const path = fixture.write('old', name);
  const stop = new AbortController();
  const onProgress = (): void => {
    expect(readFileSync(path, 'utf8')).toBe('old');
    stop.abort();
  };
  expect((await failure(db.exportFile(MANY, path, { onProgress, signal: stop.signal }))).code).toBe('57014');
  const late = `select 1 / (i - 20000) from (${MANY}) x`;
  expect((await failure(db.exportFile(late, path))).code).toBe('22012');
  expect([readdirSync(directory), readFileSync(path, 'utf8')]).toEqual([[name], 'old']);
});

test.skipIf(process.platform === 'win32')('a replaced file keeps its permissions and its link', async () => {
  const [path, link] = [fixture.write('old'), join(fixture.directory, 'link.csv')];
  chmodSync(path, 0o600);
  symlinkSync(path, link);
  await fixture.db.exportFile('select 1 as a', link);
  expect(readFileSync(path, 'utf8')).toBe('a\n1\n');
  expect([statSync(path).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([0o600, true]);
});

test('an export refuses a write, a missing directory and a misplaced option', async () => {
  const { db, directory } = fixture;
  const path = join(directory, 'x.json');
  await db.exec('create table t as select 1 as a');
  expect((await failure(db.exportFile('delete from t returning a', path))).code).toBe('22023');
  expect((await failure(db.exportFile('table t', join(directory, 'no/x.csv')))).code).toBe('58P01');
  expect((await failure(db.exportFile('table t', directory))).message).toContain('it is a directory');
  expect((await failure(db.exportFile('table t', path, { delimiter: ';' }))).message).toContain('does not apply');
  expect([(await fixture.read()).rows, existsSync(path)]).toEqual([[[1]], false]);
});

test('a snapshot exports its own moment', async () => {
  const path = join(fixture.directory, 'x.jsonl');
  await fixture.db.exec('create table t as select 1 as a');
  const snapshot = fixture.db.snapshot();
  await fixture.db.exec('update t set a = 2');
  await snapshot.exportFile('table t', path);
  expect(readFileSync(path, 'utf8')).toBe('{"a":1}\n');
  await snapshot.query(`copy t to '${path}'`);
  expect(readFileSync(path, 'utf8')).toBe('{"a":1}\n');
  expect((await failure(snapshot.query(`copy t from '${path}'`))).code).toBe('25006');
  snapshot.close();
});

test.each([
  ['=1+1', "'=1+1"],
  ['+A1', "'+A1"],
  ['-2+3', "'-2+3"],
  ['@SUM(A1)', "'@SUM(A1)"],
  ['\t=1', `"'\t=1"`],
  [' =1', "' =1"],
  ['a;=1', '"a;=1"'],
  ['-5', '-5'],
])('the text %j is written as %j, unless that is turned off', async (text, written) => {
  const path = join(fixture.directory, 'x.csv');
  const sql = 'select $1::text as "=h", -1 as n';
  await fixture.db.exportFile(sql, path, { params: [text] });
  expect(readFileSync(path, 'utf8')).toBe(`'=h,n\n${written},-1\n`);
  await fixture.db.exportFile(sql, path, { params: [text], escapeFormulas: false });
  await fixture.db.importFile('t', path, { textColumns: ['=h'] });
  expect((await fixture.read()).rows).toEqual([[text, -1]]);
});
