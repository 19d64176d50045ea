import { expect, test } from 'vitest';
import type { ImportOptions } from '../../src/index.ts';
import { Fixture, failure, lines } from './harness.ts';

const fixture = new Fixture();
const CLEAN = {
  names: ['city', 'sum', 'day', 'paid'],
  types: ['text', 'double precision', 'date', 'boolean'],
  rows: [
    ['Köln', 1234.5, '2024-03-04', true],
    ['Zoë', -0.25, '2024-12-31', false],
  ],
};
const PLAIN = 'city,sum,day,paid\nKöln,1234.5,2024-03-04,true\nZoë,-0.25,2024-12-31,false\n';
const SAVED: [string, string | Buffer][] = [
  ['in German', 'city;sum;day;paid\r\nKöln;1.234,50;04.03.2024;WAHR\r\nZoë;-0,25;31.12.2024;FALSCH\r\n'],
  ['in French', 'city;sum;day;paid\nKöln;1\u202f234,5;04/03/2024;oui\nZoë;−0,25;31/12/2024;non\n'],
  ['in America', 'city,sum,day,paid\nKöln,"1,234.50",3/4/2024,Yes\nZoë,-.25,12/31/2024,No\n'],
  ['by an accountant', PLAIN.replace('-0.25', '(0.25)')],
  ['with the sign last', PLAIN.replace('-0.25', '0.25-')],
  ['with months by name', 'city,sum,day,paid\nKöln,1234.5,4-Mar-2024,Y\nZoë,-0.25,"December 31, 2024",N\n'],
  ['in Windows-1252', Buffer.from(PLAIN, 'latin1')],
  ['in UTF-16 with no mark', Buffer.from(PLAIN, 'utf16le').swap16()],
  ['under a title', `Sales, 2024\n\n${PLAIN}`],
  ['under a padded title', `Sales,,,\nBy city,,,\n${PLAIN}`],
  ['under comments', `# Made by hand\n# Sales, by city\n${PLAIN}`],
  ['over notes', `${PLAIN}\nSource: the ledger\n\n(c) 2024\n`],
  ['with the end mark of DOS', `${PLAIN}\x1a`],
  ['with weekdays', PLAIN.replace('2024-03-04', '"Mon, 04 Mar 2024"').replace('2024-12-31', 'Tue Dec 31 2024')],
  ['with empty rows', `,,,\n${PLAIN},,,\n,,,\n`],
  ['with padding', PLAIN.replaceAll(',', ' , ')],
];

test.each(SAVED)('a file saved %s gives the same new table', async (_, contents) => {
  expect(await fixture.load(contents)).toEqual(CLEAN);
});

test.each(SAVED)('a file saved %s fills the same declared table', async (_, contents) => {
  await fixture.db.exec('create table t (city text, sum double precision, day date, paid boolean)');
  expect(await fixture.load(contents)).toEqual(CLEAN);
});

test.each<[string, string, ImportOptions, unknown]>([
  ['a;b\nx;03/04/2024\n', '"03/04/2024" could be', { dateOrder: 'dmy' }, '2024-04-03'],
  ['a;b\nx;3/14/24 1:05 PM\n', 'has a year of two digits', { dateOrder: 'mdy' }, new Date('2024-03-14T13:05Z')],
  ['a;b\nx;1.234\n', '"1.234" could be 1.234 or 1234', { decimal: ',' }, 1234],
  ['a\tb\nx\t1,234\n', '"1,234" could be 1234 or 1.234', { decimal: ',' }, 1.234],
  ['a;b\nx;1,234\n', 'Pass decimal', { textColumns: ['B'] }, '1,234'],
])('%j is ambiguous until an option settles it', async (contents, problem, options, value) => {
  const { message } = await failure(fixture.load(contents));
  expect(message).toContain('line 2, column "b"');
  expect(message).toContain(problem);
  expect((await fixture.load(contents, options)).rows).toEqual([['x', value]]);
});

test('another column settles a doubt, and a notice says so', async () => {
  const notices: string[] = [];
  const { rows } = await fixture.load('a;b\n1,5;1.234\n', { onNotice: (message) => notices.push(message) });
  expect([rows, notices]).toEqual([
    [[1.5, 1234]],
    ['In column "a", 1,5 is read as 1.5.', 'In column "b", 1.234 is read as 1234.'],
  ]);
});

test('notices point to a row of totals, and to the value that makes a column text', async () => {
  const notices: string[] = [];
  await fixture.load('id,n\n1,5\n2,6\nTotal,11\n', { onNotice: (message) => notices.push(message) });
  expect(notices).toEqual([
    'Line 4 looks like totals, but is loaded as a row.',
    'Column "id" is text because of "Total" on line 4.',
  ]);
});

test('the last line settles the whole of its column', async () => {
  const { rows } = await fixture.load(`a;b\n${lines(20_000, () => '1.234;03/04/2024')}0,5;13/04/2024\n`);
  expect(rows[0]).toEqual([1234, '2024-04-03']);
});

test('one column with a local spelling casts no doubt on plain numbers beside it', async () => {
  await fixture.db.exec('create table t (day timestamp, n real)');
  expect((await fixture.load('day\tn\n13.01.2024\t1.125\n')).rows).toEqual([[new Date('2024-01-13'), 1.125]]);
});

test('a declared column does not take both orders of dates', async () => {
  await fixture.db.exec('create table t (day date)');
  const { message } = await failure(fixture.load('day\n13/01/2024\n01/13/2024\n'));
  expect(message).toContain('line 3, column "day": "01/13/2024" is not written like the rest');
});

test.each([
  ['F', 'F'],
  ['1.2.10', '1.3.11'],
  ['13/01/2024', '01/13/2024'],
  ['(1)', '(2)'],
  ['192.168.100.101', '172.217.168.110'],
  ['1,5', '1.5'],
  ['1,5', '007'],
  [' a', 'b '],
])('%j and %j stay text', async (...texts) => {
  expect((await fixture.load(`id;v\n1;${texts[0]}\n2;${texts[1]}\n`)).rows.map(([, text]) => text)).toEqual(texts);
});

test('a declared integer takes 7.0, but not 7.000, which may be thousands', async () => {
  await fixture.db.exec('create table t (a integer, b integer)');
  expect((await fixture.load('a\tb\n7.0\t-8.00\n')).rows).toEqual([[7, -8]]);
  expect((await failure(fixture.load('a\tb\n7.000\t1\n'))).code).toBe('22P02');
});

test('a TSV file of one column may have commas', async () => {
  expect((await fixture.load('name, in full\nAda\nLee, Bo\n', {}, 'a.tsv')).rows).toEqual([['Ada'], ['Lee, Bo']]);
});

test('exact takes a file as it is', async () => {
  const { rows } = await fixture.load('a;b;c\n;;\n 1; x;1,5\n', { exact: true });
  expect(rows).toEqual([
    [null, null, null],
    [1, ' x', '1,5'],
  ]);
});

test('text that is not Western is not taken for Windows-1252', async () => {
  const moscow = Buffer.from('610acceef1eae2e00a', 'hex');
  expect((await failure(fixture.load(moscow))).code).toBe('22021');
  expect((await fixture.load(moscow, { encoding: 'windows-1251' })).rows).toEqual([['Москва']]);
});

test.each([
  ['a,b\n1,2\ncut\n', 3],
  ['a,b\n1,2\n\n3\n', 4],
  ['a,b\n1,2\n\nPart two\n3,4\n', 4],
  [`a,b\n1,2\n\nPart two\n${'\n'.repeat(300_000)}3,4\n`, 4],
  [`a,b\n1,2\n\n${lines(11, () => 'word')}`, 4],
])('a short line that may be a row is not taken for a note (%#)', async (contents, line) => {
  expect((await failure(fixture.load(contents))).message).toContain(`line ${line}: Expected 2 fields`);
});

test('a header under comments may start with # too', async () => {
  expect((await fixture.load('# comment\n#id,name\nx,y\nz,w\n')).names).toEqual(['#id', 'name']);
});

test('notices point to a header that looks like a row, and to notes that are skipped', async () => {
  const notices: string[] = [];
  await fixture.load('1,2024-01-01\n2,2024-01-02\n\nThe end\n', { onNotice: (message) => notices.push(message) });
  expect(notices).toEqual([expect.stringContaining('pass header: false'), expect.stringContaining('from line 4')]);
});

test('a header finds a declared column whose words are joined in another way, unless two are alike', async () => {
  await fixture.db.exec('create table t (order_id int, "unitPrice" int, a_b int, ab int)');
  expect((await fixture.load('Unit price,Order-ID,AB\n1,2,3\n')).rows).toEqual([[2, 1, null, 3]]);
  expect((await failure(fixture.load('a b\n1\n'))).code).toBe('42703');
});

test.each([
  ['504b030414000000', 'a ZIP archive or a workbook'],
  ['d0cf11e0a1b11ae1', 'an Excel workbook'],
  ['28b52ffd0400', 'compressed with Zstandard'],
])('a .csv file that starts with %s is said to be %s', async (hex, what) => {
  expect((await failure(fixture.load(Buffer.from(hex, 'hex')))).message).toContain(`The file is ${what}`);
});

test.each([
  ['12345678901234567.89', 'numeric'],
  ['999999999999999.99', 'numeric'],
  ['-1.123456789012345678', 'numeric'],
  ['0.30000000000000004', 'double precision'],
  ['123.456000000000003', 'double precision'],
  ['-122.419415500000000000', 'double precision'],
  ['1700000000000000000.0', 'double precision'],
])('%s is read as %s, which keeps it', async (text, type) => {
  const expected = { names: ['a'], types: [type], rows: [[type === 'numeric' ? text : Number(text)]] };
  expect(await fixture.load(`a\n${text}\n`)).toEqual(expected);
  await fixture.db.exec('drop table t');
  expect(await fixture.load(`[{"a": ${text}}]`, {}, 'a.json')).toEqual(expected);
});
