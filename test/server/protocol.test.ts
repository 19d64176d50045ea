/** The same bytes go to the server and to PostgreSQL, and the replies must agree. */

import { expect, test } from 'vitest';
import { bind, execute, loggedIn, message, parse, query, repliesIn, SYNC, served, summaryOf } from './harness.ts';
import { emptyPeer } from './peer.ts';

const peer = await emptyPeer();

const TABLE = `create table t (id int primary key, name varchar(5), price numeric(8,2), at timestamptz);
  insert into t values (1, 'a', 1.5, '2024-02-29 01:02:03.000004Z'), (2, null, null, null), (3, 'é', -0.01, null)`;
const describe = (target: 'S' | 'P', name = '') => message('D', target + name);
const run = (sql: string, ...values: string[]) => [parse(sql), bind(values), describe('P'), execute()];

async function compare(cycles: (string | Buffer[])[]): Promise<void> {
  const { exchange } = await loggedIn((await served()).port);
  await emptyPeer();
  for (const cycle of [TABLE, ...cycles]) {
    const messages = typeof cycle === 'string' ? [query(cycle)] : [...cycle, SYNC];
    const expected: Buffer[] = [];
    for (const each of messages) expected.push(Buffer.from(await peer.execProtocolRaw(each)));
    const summaries = repliesIn(Buffer.concat(expected)).map(summaryOf);
    // PGlite has no client, and so reports no setting to one.
    const replies = (await exchange(messages)).filter(({ type }) => type !== 'S');
    expect(replies.map(summaryOf), String(cycle)).toEqual(summaries);
  }
}

test('simple queries give the same rows, tags and errors', () =>
  compare([
    'select * from t order by id',
    '',
    ' -- nothing\n;',
    "update t set name = 'z' where id > 1; delete from t where id = 2 returning id; select count(*) from t",
    'select from t',
    'select 1; selec 2',
    'create table u as select id from t; create index on u (id); alter table u add x int; truncate u; drop table u',
    'insert into t (id) values (8); select 1 as one; insert into t (id) values (1)',
    'select id from t where id = 8',
    'with gone as (delete from t returning id) select sum(id) from gone',
    'vacuum t',
  ]));

test('transaction blocks follow the same rules', () =>
  compare([
    'commit',
    'savepoint a',
    'begin; insert into t (id) values (4); savepoint a; insert into t (id) values (5)',
    'begin',
    'insert into t (id) values (1)',
    'select 1',
    'rollback to b',
    'rollback to a; release a; commit',
    'begin; delete from t; select nothing from t',
    'commit',
    'insert into t (id) values (6); begin; insert into t (id) values (7)',
    'rollback',
    'insert into t (id) values (8); commit; insert into t (id) values (9); insert into t (id) values (9)',
    'select id from t order by id',
    'begin read only; delete from t',
    'rollback',
    'begin; create table u (x int); insert into u values (1)',
    run('select x + $1 as y from u', '2'),
    'set transaction isolation level repeatable read',
    'rollback',
    'select * from u',
  ]));

test('settings are transactional', () =>
  compare([
    "set application_name = 'one'",
    "begin; set application_name = 'two'; set local app.x = 5; show app.x",
    'rollback; show application_name',
    "begin; set local application_name = 'three'; commit; select current_setting('application_name')",
    'begin isolation level repeatable read; show transaction_isolation; commit',
    'show nothing',
    'set server_version = 3',
    'show timezone',
  ]));

test('cursors and prepared statements of SQL give the same replies', () =>
  compare([
    'declare c cursor for select 1',
    'begin; declare c no scroll cursor for select id from t order by id; delete from t',
    'fetch c; move 1 in c',
    [describe('P', 'c'), ...run('fetch forward all from c')],
    'fetch 5 c; close c',
    run('declare d cursor for select g from generate_series(1, 3000) g where g > $1', '5'),
    'move 2000 d; fetch 2 d',
    'fetch c',
    'rollback',
    'prepare p (int, text) as update t set name = $2 where id = $1 returning id, name',
    "execute p(1 + 1, concat('a', 'b'))",
    run("execute p(3, 'c')"),
    'execute p(1)',
    "execute p((select 1), 'd')",
    'deallocate p; execute p',
  ]));

test('set_config is a SET', () =>
  compare([
    run("select set_config('app.x', $1, false)", 'one'),
    "begin; select set_config('app.x', 'two', true) as x; show app.x; commit; show app.x",
    "set time zone interval '+00:00' hour to minute",
  ]));

test('a changed setting is reported, and one that cannot be honoured is refused', async () => {
  const { exchange } = await loggedIn((await served()).port);
  const replies = await exchange([query("set application_name = 'one'"), query("set time zone 'Asia/Tokyo'")]);
  expect(replies[1].body.toString()).toBe('application_name\0one\0');
  expect(summaryOf(replies[3])).toBe('E 22023');
});

test('Describe infers the same types', () =>
  compare(
    [
      'select * from t where id = $1 and lower(name) = $2 and price > $3 and at < $4',
      'insert into t values ($1, $2, $3, $4) returning id',
      'update t set price = price * $2 where id = any($1)',
      'select $1 as a, $2::uuid as b, $3::jsonb as c, $4::int8[] as d limit $5',
      'with added as (insert into t (id) values ($1) returning id) select id from added where $2',
      'create table u (x int)',
      'show timezone',
      'begin',
      '',
    ].map((sql) => [parse(sql), describe('S')]),
  ));

test('extended queries are one transaction up to a Sync, and an error skips to it', () =>
  compare([
    [...run('insert into t (id) values ($1)', '4'), ...run('insert into t (id) values ($1)', '1'), ...run('select 1')],
    [...run('insert into t (id) values ($1)', '5'), ...run('select id from t order by id')],
    [parse('select id from t order by id', [], 's'), bind([], { statement: 's' }), execute(3), execute(3), execute(3)],
    [execute()],
    [parse('select 1', [], 's')],
    [parse('select 1; select 2')],
    [parse('select $1::int as x'), bind([])],
    [parse('select $1 as a, $2 as b', [20, 16, 23]), describe('S'), bind(['7', 'yes', '1']), execute()],
    'begin',
    [bind([], { statement: 's', portal: 'p' }), execute(1, 'p')],
    [execute(2, 'p')],
    'commit',
    [execute(1, 'p')],
    [message('C', 'Ss'), bind([], { statement: 's' })],
    run(''),
  ]));

test('binary values are the same bytes, in both directions', async () => {
  const { exchange } = await loggedIn((await served()).port);
  const samples: Record<string, string[]> = {
    bool: ['t', 'f'],
    int2: ['-32768'],
    int4: ['2147483647'],
    int8: ['-9223372036854775808'],
    float4: ['0.1', '-Infinity'],
    float8: ['1e-300', '-0'],
    numeric: ['0', '10000', '-0.00001', '12345678901234567890123456.789012345678', '0.5'],
    'numeric(9,3)': ['0', '-1000.1'],
    text: ['', 'é😀'],
    bytea: ['\\x00ff'],
    date: ['0001-01-01', '9999-12-31'],
    time: ['23:59:59.999999'],
    timestamp: ['1969-12-31 23:59:59.999999'],
    timestamptz: ['9999-12-31 23:59:59.999999Z'],
    interval: ['-1 year 2 days -03:00:00.000004'],
    uuid: ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
    jsonb: ['{"b": [1, "x"], "a": null}'],
    json: ['{"a" : 1}'],
    'int4[]': ['{}', '{1,NULL}'],
    'text[]': ['{"a b","",NULL,"NULL"}'],
    'bool[]': ['{t,f}'],
  };
  for (const [type, texts] of Object.entries(samples)) {
    for (const text of texts) {
      const rowFor = async (value: string | Buffer, binary: boolean): Promise<Buffer> => {
        const messages = [parse(`select $1::${type}`), bind([value], { binary }), execute(), SYNC];
        const expected = repliesIn(Buffer.from(await peer.execProtocolRaw(Buffer.concat(messages))));
        expect((await exchange(messages)).map(summaryOf), `${text}::${type}`).toEqual(expected.map(summaryOf));
        return expected[2].body.subarray(6);
      };
      await rowFor(await rowFor(text, true), false);
    }
  }
});
