import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { complete } from '../../src/cli/sql/shell/completion.ts';
import { describeRelation, listIndexes, listRelations } from '../../src/cli/sql/shell/describe.ts';
import { History } from '../../src/cli/sql/shell/history.ts';
import { open } from '../../src/index.ts';
import { folderWith, hasTerminal, onTerminal } from './harness.ts';

const ENDLESS = 'from generate_series(1, 300000) a, generate_series(1, 300000) b where a + b < 0';

async function shopCatalog() {
  const db = await open();
  onTestFinished(() => db.close());
  await db.exec(`create table orders (id serial primary key, "shipTo" varchar(9) not null, total numeric(8, 2) default 0);
    create table "order" (side text, id integer references orders check (id > 0));
    create table "or\x1b" (n integer);
    create index by_side on "order" (side, id);
    create view sums as select sum(total) as sold from orders;
    create materialized view tally as select count(*) from orders`);
  return db.withCatalog((catalog) => catalog);
}

const shown = (output: string): string => stripVTControlCharacters(output).replaceAll('\r', '');

test.runIf(hasTerminal)('the shell joins lines, outlives errors, completes and remembers', async () => {
  const history = join(folderWith({ history: "select 'from' || ' before';\n" }), 'history');
  const { status, output } = await onTerminal(
    'sql --format csv',
    [
      ['strobedb> ', '\x1b[A\r'],
      ['from before', 'select nope;\r'],
      ['42703', "select 'abandoned\r"],
      ['... ', '\x03'],
      ['^C', "select upper('a;\r"],
      ['... ', "\\d') || chr(27) as shout;\r"],
      ['Done in', 'create table visitors ( -- who came\r\tn integer);\r'],
      ['Done in', '\\d vi\t'],
      ['sitors', '\r'],
      ['integer,true', 'select 1 / 0\r'],
      ['... ', '\x04'],
    ],
    { STROBEDB_HISTORY: history },
  );
  expect(shown(output)).toContain('shout\n"A;\n\\D\\x1b"\n');
  expect(output).not.toContain('22012');
  expect(readFileSync(history, 'utf8')).toContain('\ncreate table visitors ( n integer);\n\\d visitors\n');
  expect(status).toBe(0);
});

test.runIf(hasTerminal)('Ctrl-C cancels a read or a write, and a failed transaction cannot commit', async () => {
  const { status, output } = await onTerminal('sql --format json', [
    ['strobedb> ', 'copy (select 1) to stdout;\r'],
    ['Done in', `create table t as select 1 as n; select count(*) ${ENDLESS};\r`],
    ['1 row changed', '\x03'],
    ['57014', `update t set n = 2; insert into t select a ${ENDLESS};\r`],
    ['1 row changed', 'drop table t;\r\x03'],
    ['57014', 'begin;\r'],
    ['strobedb*> ', 'delete from t;\rselect 1 / 0;\r'],
    ['strobedb!> ', 'commit;\r'],
    ['rolled back', 'select n from t;\r'],
    [']', '\\q\r'],
  ]);
  expect(shown(output)).toContain('[\n{"n":2}\n]');
  expect(status).toBe(0);
});

test('Tab offers what suits the place of the cursor', async () => {
  const catalog = await shopCatalog();
  const offered = (marked: string) => complete(catalog, marked.split('|')[0], marked.replace('|', ''))[0];
  expect(offered('sel|')).toEqual(['select']);
  expect(offered('select 1; INS|')).toEqual(['INSERT']);
  expect(offered('select * from\n or|')).toEqual(['"order"', 'orders']);
  expect(offered('\\d s|')).toEqual(['sums']);
  expect(offered('\\t|')).toEqual(['\\timing']);
  expect(offered('select o.| from "order" p, orders as o')).toEqual(['"shipTo"', 'id', 'total']);
  expect(offered('select "sh| from orders')).toContain('"shipTo"');
  expect(offered('select sol| from sums')).toEqual(['sold']);
  expect(offered('select sid| from sums')).toEqual([]);
  expect(offered('select date_t|')).toEqual(['date_trunc']);
  expect(offered("select 'it''s sel|")).toEqual([]);
});

test('\\d shows columns, constraints, indexes and queries', async () => {
  const catalog = await shopCatalog();
  const described = (name: string) => describeRelation(catalog, name).map(({ rows }) => rows);
  expect(described('orders')[0]).toEqual([
    ['id', 'integer', false, 'identity'],
    ['shipTo', 'varchar(9)', false, ''],
    ['total', 'numeric(8,2)', true, '0.00'],
  ]);
  expect(described('order')[1]).toEqual([
    ['order_id_check', 'CHECK (id > 0)'],
    ['order_id_fkey', 'FOREIGN KEY (id) REFERENCES orders(id)'],
    ['by_side', 'CREATE INDEX by_side ON public."order" USING btree (side, id)'],
  ]);
  expect(described('sums')[1]).toEqual([['sums', 'select sum(total) as sold from orders']]);
  expect(listRelations(catalog, ['v']).rows).toEqual([['sums', 'view', 1]]);
  expect(listRelations(catalog, ['m']).rows).toEqual([['tally', 'materialized view', 1]]);
  expect(described('tally')[1]).toEqual([['tally', 'select count(*) from orders']]);
  expect(listIndexes(catalog).rows[0]).toEqual(['by_side', 'order', 'side, id', false]);
  expect(() => described('ordrs')).toThrow(/Did you mean/);
});

test('the history keeps what a statement means, is private, and stays bounded', async () => {
  await shopCatalog();
  const path = join(folderWith({}), 'history');
  const history = new History(path);
  for (const typed of ["select 'é  --', -- why\n\ta.b;\n", "select 'a\nb';\n", '\\d\n', '\\d\n']) history.add(typed);
  expect(new History(path).newestFirst()).toEqual(['\\d', "b';", "select 'a", "select 'é  --', a.b;"]);
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o077).toBe(0);

  const many = Array.from({ length: 2500 }, (_, at) => `select ${at};`);
  writeFileSync(path, `${many.join('\n')}\n\x1b[2J\n`);
  expect(new History(path).newestFirst()).toEqual(many.slice(-1000).reverse());
  expect(readFileSync(path, 'utf8').trim().split('\n')).toEqual(many.slice(-1000));
});
