import { appendFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { open, sqlFunction, t } from '../../../src/index.ts';
import { folderWith, node, ROOT } from '../../cli/harness.ts';
import { collatz, shout } from './functions.js';

const functions = new URL('./functions.js', import.meta.url);
const ROWS = 70_000;

const db = await open({ functions, workers: 2 });
afterAll(() => db.close());
await db.exec(`
  create table numbers (id integer primary key, label text);
  insert into numbers select n, case when n % 4 > 0 then 'n' || n % 4 end from generate_series(1, ${ROWS}) n`);

const AS_ARRAYS = { rowMode: 'array' } as const;
const onWorkers = async (sql: string, params = []) => {
  const snapshot = db.snapshot();
  return (await snapshot.query(sql, params, AS_ARRAYS).finally(() => snapshot.close())).rows;
};
const PLACES = {
  'on the workers': onWorkers,
  'in a procedure': async (sql: string, params = []) => (await db.call((tx) => tx.query(sql, params, AS_ARRAYS))).rows,
  'in a transaction': async (sql: string, params = []) =>
    (await db.transaction((tx) => tx.query(sql, params, AS_ARRAYS))).rows,
};

/** A folder whose modules can import the package. */
function projectWith(files: Record<string, string>): string {
  const folder = folderWith({ ...files, 'node_modules/.keep': '' });
  symlinkSync(ROOT, join(folder, 'node_modules/strobedb'));
  return folder;
}

const IMPORTS = "import { open, sqlFunction, t } from 'strobedb';";
const declaring = (name: string, as = 'f'): string =>
  `export const ${as} = sqlFunction('${name}', { args: [], returns: t.integer() }, () => 1);`;

describe.each(Object.entries(PLACES))('%s', (_, run) => {
  test.each([
    'select sum(STEP(id)) from numbers',
    'select LOUD(label), count(*) from numbers where STEP(id) % 3 = 1 group by 1 order by 1',
    'select a.id, b.id from numbers a join numbers b on STEP(a.id) = b.id order by STEP(b.id) desc, 1 limit 3',
    'select id, sum(STEP(id)) over (order by STEP(id), id) from numbers where id < 9 order by 1',
    'select id from numbers where id = STEP(27)',
    'select (select max(STEP(b.id + a.id)) from numbers b where b.id < 5) from numbers a where id < 4 order by 1',
    'with recursive r (n) as (select 27 union all select STEP(n) from r where n > 1) select count(*), max(n) from r',
    'select count(*) from numbers a left join (select * from numbers where id < 9) b using (id) where LOUD(b.label) is null',
  ])('%s gives what the same in SQL does', async (sql) => {
    const inSql = sql
      .replace(/STEP\((.*?)\)/g, '(case when ($1) % 2 = 0 then ($1) / 2 else 3 * ($1) + 1 end)')
      .replace(/LOUD\((.*?)\)/g, "(upper($1) || '!')");
    expect(await run(sql.replaceAll('STEP', 'collatz').replaceAll('LOUD', 'shout'))).toEqual(await onWorkers(inSql));
  });

  test('only a nullable argument is handed NULL', async () => {
    const sql = `select orElse(null, 'b'), orElse('a', null), orElse('', 'b'), "orElse"($1, $2), shout(null)`;
    expect(await run(sql, ['a', 'b'])).toEqual([['b', null, null, 'a', null]]);
    const padded = `select count(*) from numbers a left join numbers b on b.id = -a.id where orElse(b.label, 'x') = 'x'`;
    expect(await run(padded)).toEqual([[ROWS]]);
  });

  test('a volatile function is called for each row', async () => {
    expect(await run('select count(distinct draw()) from numbers where id <= 100')).toEqual([[100]]);
  });

  test.each([
    ['error', '38000', 'The function fault("error", 77) threw: no such planet.'],
    ['string', '38000', 'threw: "oops".'],
    ['recursion', '38000', 'call stack'],
    ['text', '22P02', 'fault("text", 77) gave a result that is not valid. The type integer takes a whole number'],
    ['fraction', '22P02', '2.5 is not an integer'],
    ['overflow', '22003', 'fault("overflow", 77)'],
    ['null', '22004', 'declare the result .nullable()'],
    ['undefined', '22004', 'It is undefined'],
    ['promise', '42P13', 'The function fault must be synchronous'],
  ])('a fault of the kind %s is %s', async (kind, code, message) => {
    await expect(run('select sum(fault($1, id)) from numbers', [kind])).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
      ...(kind === 'error' && { cause: { stack: expect.stringContaining('functions.js') } }),
    });
  });
});

test('JavaScript can call a function too', () => {
  expect([shout('hi'), collatz(3)]).toEqual(['HI!', 10]);
});

test("a scan calls it on the workers alone, and a lookup on the caller's thread", async () => {
  const threads = async (sql: string) => (await db.query(sql)).rows.map(({ thread }) => thread);
  expect(await threads('select thread(id) from numbers')).not.toContain(0);
  expect(await threads('select thread(id) from numbers where id = 5')).toEqual([0]);
});

test.each([
  ['boolean', 'true', 'Boolean'],
  ['smallint', '-7', 'Number'],
  ['bigint', '9007199254740993', 'BigInt'],
  ['big', '5', 'BigInt'],
  ['real', '0.1::real', 'Number'],
  ['double', "'-infinity'::float8", 'Number'],
  ['decimal', '123456789012345678.91', 'String'],
  ['number', '-0.07', 'Number'],
  ['date', "date '2024-02-29'", 'String'],
  ['timestamp', "timestamptz '1969-12-31 23:59:59.123Z'", 'Date'],
  ['uuid', "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid", 'String'],
  ['json', `'{"a": [1, null, "é"]}'::jsonb`, 'Object'],
  ['bytes', "'\\x00ff'::bytea", 'Uint8Array'],
])('a %s goes in and comes out unchanged', async (name, literal, className) => {
  const [[before, after, seen]] = await onWorkers(
    `select (${literal})::text, same_${name}(${literal})::text, class_of_${name}(${literal})`,
  );
  expect([after, seen]).toEqual([before, className]);
});

test('it can be called by its schema, in FROM and on a count', async () => {
  expect((await db.query('select public.collatz(count(*)) from collatz(1)')).rows).toEqual([{ collatz: 4 }]);
});

test.each([
  ['select collatz(2.5)', '42883', 'There is collatz(integer).'],
  ['select collatz()', '42883', 'There is collatz(integer).'],
  ['select colatz(1)', '42883', 'Did you mean "collatz"?'],
  ['select collatz(5000000000)', '22003', 'integer'],
  ['select collatz(distinct 1)', '42809', 'not an aggregate'],
  ['select collatz(n => 1)', '0A000', 'Naming the arguments'],
  ['create table bad (a integer default collatz(1))', '0A000', 'A default other than'],
])('%s is refused with %s', async (sql, code, message) => {
  await expect(db.query(sql)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
});

test('a write in which it throws changes nothing', async () => {
  await expect(db.query("update numbers set label = fault('error', id)")).rejects.toMatchObject({ code: '38000' });
  expect((await db.query('select label from numbers where id = 1')).rows).toEqual([{ label: 'n1' }]);
});

test('it cannot use the database', async () => {
  globalThis.databaseForFunctions = db;
  onTestFinished(() => void delete globalThis.databaseForFunctions);
  await expect(db.query("select fault('database', 77)")).rejects.toMatchObject({ cause: { code: '25001' } });
});

test('a condition that uses it is part of what a transaction has read', async () => {
  const attemptsBeside = async (label: string) => {
    let attempts = 0;
    await db.transaction(async (tx) => {
      await tx.query("select count(*) from numbers where shout(label) = 'NEW!'");
      if (++attempts === 1) await db.query('update numbers set label = $1 where id = 4', [label]);
      await tx.query('update numbers set label = null where id = 8');
    });
    await db.query('update numbers set label = null where id = 4');
    return attempts;
  };
  expect([await attemptsBeside('other'), await attemptsBeside('new')]).toEqual([1, 2]);
});

test('a scan that is stuck in it can be cancelled', async () => {
  const stuck = db.query("select count(*) from numbers where fault('endless', id) > 0", [], { timeoutMs: 50 });
  await expect(stuck).rejects.toMatchObject({ code: '57014' });
});

test('views and checks use it again after a reopen, and say so when it is gone', async () => {
  const path = folderWith({});
  const first = await open({
    path,
    functions,
    workers: 1,
    migrations: {
      start: `create table words (word text check (shout(word) <> 'NO!'), size integer);
        insert into words values ('yes', 3);
        alter table words alter size type bigint using collatz(size);
        create view loud as select shout(word), size from words`,
    },
  });
  await first.close();

  const without = await open({ path });
  const missing = { code: '42883', message: expect.stringMatching(/"loud"|"words".*There is no function shout/) };
  await expect(without.query('select * from loud')).rejects.toMatchObject(missing);
  await expect(without.query("insert into words values ('maybe')")).rejects.toMatchObject(missing);
  expect((await without.query('select word from words')).rows).toEqual([{ word: 'yes' }]);
  await without.close();

  const again = await open({ path, functions, workers: 1 });
  onTestFinished(() => again.close());
  expect((await again.query('select * from loud')).rows).toEqual([{ shout: 'YES!', size: 10 }]);
  await expect(again.query("insert into words values ('no')")).rejects.toMatchObject({ code: '23514' });
});

test.each([
  [() => sqlFunction('f', { args: [], returns: t.text() }, async () => ''), '42P13', 'must be synchronous'],
  [() => sqlFunction('a b', { args: [], returns: t.text() }, () => ''), '22023', 'cannot be called "a b"'],
  [() => sqlFunction('f', { args: ['text'], returns: t.text() }, () => ''), '22023', 'Argument 1 of f'],
  [() => sqlFunction('f', { args: [], returns: t.text().unique() }, () => ''), '22023', 'no modifier'],
  [() => sqlFunction('f', { args: [], return: t.text() }, () => ''), '22023', 'Did you mean "returns"?'],
])('a faulty declaration is refused: %#', (declare, code, message) => {
  expect(declare).toThrow(expect.objectContaining({ code, message: expect.stringContaining(message) }));
});

test('a faulty module is refused when the database is opened', () => {
  const cases: [file: string, text: string | undefined, outcome: RegExp][] = [
    ['absent.mjs', undefined, /^58P01 There is no module of functions at .*absent\.mjs/],
    ['empty.mjs', 'export const a = 1;', /^22023 .* exports no function/],
    ['broken.mjs', 'export const = 1;', /^38000 Cannot load the functions in .*broken\.mjs: Unexpected token/],
    ['unknown.coffee', '', /^0A000 Node cannot load/],
    ['twins.mjs', IMPORTS + declaring('twin') + declaring('Twin', 'g'), /^42723 .* two functions called twin/],
    ...['lower', 'sum', 'rank', 'now', 'unnest', 'date', 'coalesce', 'select'].map((name): [string, string, RegExp] => [
      `${name}.mjs`,
      IMPORTS + declaring(name),
      new RegExp(`^42723 A function cannot be called ${name}`),
    ]),
    ['local.mjs', `${IMPORTS}${declaring('f')} globalThis.settings.size;`, /^38000 In a worker: Cannot load/],
    ['main.mjs', undefined, /^22023 The option functions names the main module/],
  ];
  const folder = projectWith({
    ...Object.fromEntries(cases.filter(([, text]) => text !== undefined)),
    'main.mjs': `${IMPORTS} globalThis.settings = {};
      for (const file of process.argv.slice(2)) {
        await open({ functions: new URL(file, import.meta.url), workers: 1 }).catch((error) => console.log(error.code, error.message));
      }`,
  });
  const { stdout } = node([join(folder, 'main.mjs'), ...cases.map(([file]) => file)]);
  expect(stdout.trim().split('\n')).toEqual(cases.map(([, , outcome]) => expect.stringMatching(outcome)));
});

test('a worker does not load another version than the process has', async () => {
  const file = join(projectWith({ 'f.mjs': IMPORTS + declaring('one') }), 'f.mjs');
  await (await open({ functions: file, workers: 1 })).close();
  appendFileSync(file, declaring('two', 'g'));
  await expect(open({ functions: file, workers: 1 })).rejects.toMatchObject({ code: '55000' });
});
