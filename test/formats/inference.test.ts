import { expect, test } from 'vitest';
import { Fixture, lines } from './harness.ts';

const fixture = new Fixture();
const at = (text: string): Date => new Date(text);

test.each<[string[], string, unknown[]]>([
  [['1', '-2', ' 3 ', '', '""', '"4"', '-0'], 'bigint', [1, -2, 3, null, null, 4, 0]],
  [['9007199254740993', '-9223372036854775808'], 'bigint', [9007199254740993n, -(2n ** 63n)]],
  [['1', '9223372036854775808'], 'numeric', ['1', '9223372036854775808']],
  [['0.5', '9007199254740993'], 'numeric', ['0.5', '9007199254740993']],
  [['1', '.097', '5.', '+1.5', '1e3', '-2.5E-3'], 'double precision', [1, 0.097, 5, 1.5, 1000, -0.0025]],
  [['0.30000000000000004', 'NaN', '-Infinity'], 'double precision', [0.1 + 0.2, NaN, -Infinity]],
  [['true', 'FALSE', 'True'], 'boolean', [true, false, true]],
  [['2024-02-29', '2015/1/2'], 'date', ['2024-02-29', '2015-01-02']],
  [['2015/01/01 01:00:00', '2015-01-02'], 'timestamp', [at('2015-01-01T01:00Z'), at('2015-01-02T00:00Z')]],
  [['1500-06-01T01:02:03.250000000'], 'timestamp', [at('1500-06-01T01:02:03.250Z')]],
  [['2024-01-01T10:00+02:00', '2024-01-01 10:00'], 'timestamptz', [at('2024-01-01T08:00Z'), at('2024-01-01T10:00Z')]],
  [
    ['2024-01-01 10:00:00 UTC', '2024-01-01 10:00-0330'],
    'timestamptz',
    [at('2024-01-01T10:00Z'), at('2024-01-01T13:30Z')],
  ],
  [['', '""', ' '], 'text', [null, '', ' ']],
])('%j is %s', async (texts, type, values) => {
  const { types, rows } = await fixture.load(`id,value\n${lines(texts.length, (index) => `0,${texts[index]}`)}`);
  expect(types[1]).toBe(type);
  expect(rows.map((row) => row[1])).toEqual(values);
});

test.each([
  ['501', '00501'],
  ['1.5', '01.5'],
  ['1', '+15551234567'],
  ['1', '9'.repeat(39)],
  ['1e3', '9007199254740993'],
  ['1', '1e999'],
  ['1', '1e-999'],
  ['1', '0x10'],
  ['1', '-'],
  ['1', '1.2.3'],
  ['1', 'true'],
  ['Nan', 'Inf'],
  ['yes', 'maybe'],
  ['2024-01-01', '2023-02-29'],
  ['2024-01-01', '01/02'],
  ['2024-01-01', '20240101'],
  ['2024-01-01', '2024-01-01 00:00:00.123456789'],
  ['2024-01-01', '2016-12-31 23:59:60'],
  ['2024-01-01', '0001-01-01 00:00:00+05'],
])('%s and %s stay text, as no other type gives both back', async (...texts) => {
  expect(await fixture.load(`value\n${texts.join('\n')}`)).toMatchObject({
    types: ['text'],
    rows: texts.map((text) => [text]),
  });
});

test('microseconds are kept', async () => {
  await fixture.load('at\n2024-01-01 00:00:00.000001\n9000-01-01 00:00:00.000001\n');
  const [{ rows }] = await fixture.db.exec('select at::text as at from t');
  expect(rows).toEqual([{ at: '2024-01-01 00:00:00.000001' }, { at: '9000-01-01 00:00:00.000001' }]);
});

test('a value on the last line decides the type of its whole column', async () => {
  const count = 30_000;
  const body = lines(count, (index) => `${index},1.50,,2024-01-01,TRUE,${index}`);
  const passes = new Set<number>();
  const { types, rows } = await fixture.load(`a,b,c,d,e,f\n${body}0.5,n/a,7,2024-01-01 12:00,maybe,1\n`, {
    onProgress: ({ pass }) => passes.add(pass),
  });
  expect(types).toEqual(['double precision', 'text', 'bigint', 'timestamp', 'text', 'bigint']);
  expect(rows).toHaveLength(count + 1);
  expect(rows[9]).toEqual([9, '1.50', null, at('2024-01-01T00:00Z'), 'TRUE', 9]);
  expect(rows[count]).toEqual([0.5, 'n/a', 7, at('2024-01-01T12:00Z'), 'maybe', 1]);
  expect([...passes]).toEqual([1, 2]);
});

test('nullValues are NULL in every column, quoted or not, but not in the header', async () => {
  expect(await fixture.load('NA,b\n1,NA\n"NA",NAB\n-999,""\n', { nullValues: ['NA', '-999', ''] })).toEqual({
    names: ['NA', 'b'],
    types: ['bigint', 'text'],
    rows: [
      [1, null],
      [null, 'NAB'],
      [null, null],
    ],
  });
});
