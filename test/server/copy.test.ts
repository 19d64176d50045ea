import { expect, test } from 'vitest';
import { copyData, loggedIn, message, query, served, summaryOf } from './harness.ts';
import { emptyPeer } from './peer.ts';

const TABLE =
  'create table t (id int primary key, note varchar(20), price numeric(6,2) default 7, doc jsonb, data bytea, ok bool)';
const ROWS = String.raw`insert into t values (1, E'a\tb\nc\\d\r', 1.5, '{"a": "x,y"}', '\x00ff', true), (2, '', null, null, null, null),
  (3, '\N', 0, '"s"', '', false), (4, E'é"|''', -1, '[]', null, null), (5, '\.', null, null, null, null)`;
const DONE = message('c');

test('COPY writes what PostgreSQL writes, and reads that back in any pieces', async () => {
  const peer = await emptyPeer();
  const { db, port } = await served();
  const { exchange } = await loggedIn(port);
  await peer.exec(`${TABLE}; ${ROWS}`);
  await db.exec(`${TABLE}; ${ROWS}`);
  const { rows } = await db.query('select * from t order by id');
  for (const options of [
    '',
    "(delimiter '|', null 'nil', header)",
    'csv header',
    '(format binary)',
    "(format csv, quote '''', escape '\\', null 'x')",
  ]) {
    const expected = await (await peer.query(`copy t to '/dev/blob' ${options}`)).blob?.arrayBuffer();
    const replies = await exchange([query(`copy (select * from t order by id) to stdout ${options}`)]);
    const bytes = Buffer.concat(replies.flatMap(({ type, body }) => (type === 'd' ? body : [])));
    expect(bytes.toString('latin1')).toBe(Buffer.from(expected as ArrayBuffer).toString('latin1'));
    const pieces = Array.from(bytes, (byte) => message('d', Buffer.of(byte)));
    const loaded = await exchange([query(`truncate t; copy t from stdin ${options}`), ...pieces, DONE]);
    expect(summaryOf(loaded[2])).toBe('C "COPY 5\\u0000"');
    expect((await db.query('select * from t order by id')).rows).toEqual(rows);
  }
});

test('COPY FROM fills defaults, reads escapes, and is part of its transaction', async () => {
  const { db, port } = await served();
  await db.exec(TABLE);
  const { exchange } = await loggedIn(port);
  await exchange([query('begin; copy t (id) from stdin'), copyData('9\n'), DONE, query('rollback')]);
  await exchange([query('copy t (id, note) from stdin'), copyData('1\t\\303\\xa9\\q\r\n\\.\r\n'), DONE]);
  expect((await db.query('select id, note, price from t')).rows).toEqual([{ id: 1, note: 'éq', price: '7.00' }]);
});

test.each([
  ['a value of the wrong type', [copyData('1,a\nx,b\n'), DONE], '22P02', 'line 2, column "id"'],
  ['a missing value', [copyData('1,a\n2\n'), DONE], '22P04', 'line 2'],
  ['an open quote', [copyData('1,"a\n'), DONE], '22P04', 'never closed'],
  ['a long text', [copyData(`1,${'a'.repeat(21)}\n`), DONE], '22001', 'line 1'],
  ['a duplicate', [copyData('1,a\n1,b\n'), DONE], '23505', 'id'],
  ['bytes that are not UTF-8', [message('d', Buffer.of(49, 44, 0xff)), DONE], '22021', 'UTF-8'],
  ['a client that gives up', [copyData('1,a\n'), message('f', 'sorry')], '57014', 'sorry'],
  ['an early fault in much data', [copyData('x,a\n'.repeat(20_000)), copyData('2,b\n'), DONE], '22P02', 'line 1'],
  ['an end mark in the middle', [copyData('1,a\n\\.\n2,b\n'), DONE], '22P04', 'end mark'],
])('COPY FROM stores nothing after %s', async (_, data, code, words) => {
  const { db, port } = await served();
  await db.exec(TABLE);
  const { exchange } = await loggedIn(port);
  const replies = await exchange([query('copy t (id, note) from stdin csv'), ...data, query('select * from t')]);
  expect(summaryOf(replies[1])).toBe(`E ${code}`);
  expect(replies[1].body.toString()).toContain(words);
  expect(replies.map(({ type }) => type).join('')).toBe('GEZTCZ');
});
