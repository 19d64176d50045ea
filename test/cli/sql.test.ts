import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { folderWith, MAIN, node, ROOT, strobedb } from './harness.ts';

test('the statements of stdin run in order, and only results with columns are printed', () => {
  const script = `-- é; a comment
    create table t (id integer, note text);
    insert into t values (1, 'a;b'), (2, $$😀;$$); /* ; */ ;
    select note from t order by id;
    update t set id = id + 10;
    select sum(id) as "a;" from t`;
  expect(node([MAIN, 'sql', '--format', 'csv'], script)).toEqual({
    status: 0,
    stdout: 'note\r\na;b\r\n😀;\r\n\r\na;\r\n23\r\n',
    stderr: '',
  });
});

test('-c may be repeated, and may open with a comment', () => {
  const { stdout } = strobedb('sql', '--format=csv', '-c', 'create table t (n int)', '-c', '-- all\nselect n from t');
  expect(stdout).toBe('n\r\n');
});

test('a script without statements succeeds', () => {
  expect(node([MAIN, 'sql'], '-- nothing\n')).toEqual({ status: 0, stdout: '', stderr: '' });
});

test('files are imported before a script runs, with progress on stderr', () => {
  const folder = folderWith({
    'a=b.csv': 'id,city\n1,Oslo\n2,Lima\n',
    'sales.tsv': 'shop\tunits\n1\t5\n2\t7\n1\t4\n',
    'report.sql': '\ufeffselect city, max(units) as units from shops join sales on id = shop group by 1 order by 1',
  });
  const imports = ['--import', `shops=${join(folder, 'a=b.csv')}`, '--import', `sales=${join(folder, 'sales.tsv')}`];
  const { status, stdout, stderr } = strobedb('sql', ...imports, '--format=json', join(folder, 'report.sql'));
  expect(stderr).toMatch(/2 rows into shops.*\n.*3 rows into sales/);
  expect(JSON.parse(stdout)).toEqual([
    { city: 'Lima', units: 7 },
    { city: 'Oslo', units: 5 },
  ]);
  expect(status).toBe(0);
});

test('JSON keeps every kind of value exact', () => {
  const sql = `select 9007199254740993 as big, 12345678901234567890.10 as exact, 'NaN'::float8 as nan,
    '-Infinity'::float8 as low, 0.1::real as tenth, '\\x00ff'::bytea as bytes, date '2024-02-29' as day,
    timestamptz '2024-02-29 12:00:00+01' as moment, '{"a": [1]}'::jsonb as document, '"1"'::jsonb as word,
    true as yes, null as nothing, 1 as "__proto__"`;
  const [row] = JSON.parse(strobedb('sql', '--format', 'json', '-c', sql).stdout);
  expect(Object.entries(row)).toEqual([
    ['big', '9007199254740993'],
    ['exact', '12345678901234567890.10'],
    ['nan', 'NaN'],
    ['low', '-Infinity'],
    ['tenth', 0.1],
    ['bytes', '\\x00ff'],
    ['day', '2024-02-29'],
    ['moment', '2024-02-29T11:00:00.000Z'],
    ['document', { a: [1] }],
    ['word', '1'],
    ['yes', true],
    ['nothing', null],
    ['__proto__', 1],
  ]);
});

test('an error shows its SQLSTATE and its place in the script, and stops the script', () => {
  const script = "select '😀' as a;\nselect 1,\n\t'日本😀', nope;\nselect 'unreached';";
  const { status, stdout, stderr } = node([MAIN, 'sql', '--format=csv'], script);
  const [heading, ...excerpt] = stderr.split('\n');
  expect(heading).toMatch(/^error 42703: .*nope/);
  expect(excerpt).toEqual(['  at stdin:3:9', "3 |   '日本😀', nope;", `  | ${' '.repeat(12)}^`, '']);
  expect({ status, stdout }).toEqual({ status: 1, stdout: 'a\r\n😀\r\n' });
});

test('a syntax error anywhere keeps the whole script from running', () => {
  const { status, stdout, stderr } = strobedb('sql', '-c', 'select 1; select 2 +\n');
  expect(stderr).toMatch(/^error 42601: .*\n {2}at -c:1:21\n/);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
});

test.each([
  [['missing.sql'], /58P01.*missing\.sql/],
  [['--import', 't=missing.csv', '-c', 'select 1'], /missing\.csv/],
])('%j fails', (args, reason) => {
  expect(strobedb('sql', ...args)).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(reason) });
});

test('a script that is not UTF-8 is refused, not altered', () => {
  const result = node([MAIN, 'sql'], Buffer.from("select 'caf\xe9'", 'latin1'));
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining('22021') });
});

test('a closed pipe ends the command quietly', async () => {
  const numbers = Array.from({ length: 500 }, (_, number) => `(${number})`).join();
  const sql = `create table t (n integer); insert into t values ${numbers}; select * from t a, t b`;
  const child = spawn(process.execPath, [MAIN, 'sql', '--format=csv', '-c', sql]);
  child.stdout.once('data', () => child.stdout.destroy());
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('BEGIN opens a transaction with savepoints, which is rolled back if the script does not commit it', () => {
  const script = `begin; create table t (n integer); insert into t values (1); commit;
    begin isolation level repeatable read; insert into t values (2); savepoint s; delete from t; rollback to s; commit;
    begin; delete from t; rollback;
    begin; insert into t values (4); select sum(n) from t`;
  const db = ['sql', '--format=csv', '--db', folderWith({})];
  const stderr = 'The transaction had no COMMIT, and was rolled back.\n';
  expect(strobedb(...db, '-c', script)).toEqual({ status: 1, stdout: 'sum\r\n7\r\n', stderr });
  expect(
    strobedb(...db, '-c', '\\dt', '-c', 'select sum(n) from t', '-c', 'begin; drop table t;\ntable t; commit'),
  ).toEqual({
    status: 1,
    stdout: 'name,kind,columns\r\nt,table,1\r\n\r\nsum\r\n3\r\n',
    stderr: expect.stringMatching(/^error 42P01.*\n {2}at -c:2:7/),
  });
});

test('--functions names a module of SQL functions', () => {
  const module = `import { sqlFunction, t } from '${pathToFileURL(join(ROOT, 'dist/src/index.js'))}';
    export const twice = sqlFunction('twice', { args: [t.integer()], returns: t.integer() }, (n) => 2 * n);`;
  const file = join(folderWith({ 'functions.mjs': module }), 'functions.mjs');
  const { stdout } = strobedb('sql', '--functions', file, '--format=expanded', '-c', 'select twice(21), 1 as n');
  expect(stdout).toBe('-- row 1\ntwice | 42\nn     | 1\n(1 row)\n');
});

test.each(['', 'begin;'])('output keeps microseconds, and the digits and the null of a document %s', (begin) => {
  const document = '{"a":[12345678901234567890.12,"x \\" y"]}';
  const sql = `${begin} create table t (n int); select timestamp '0099-01-02 03:04:05.0006' as at,
    array[timestamptz '2024-01-01 00:00:00.5+01'] as ats, '${document}'::jsonb as doc, 'null'::jsonb as nil; ${begin && 'commit'}`;
  expect(strobedb('sql', '--format', 'json', '-c', sql).stdout).toBe(
    `[\n{"at":"0099-01-02T03:04:05.000600Z","ats":["2023-12-31T23:00:00.500Z"],"doc":${document},"nil":null}\n]\n`,
  );
});

test('\\copy is COPY', () => {
  const path = join(folderWith({ 'in.csv': '7\n' }), 'in.csv');
  const statements = ['create table t (n int)', `\\copy t from '${path}' csv`, 'table t'];
  expect(strobedb('sql', '--format=csv', ...statements.flatMap((sql) => ['-c', sql])).stdout).toBe('n\r\n7\r\n');
});
