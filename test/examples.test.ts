import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { node, ROOT } from './cli/harness.ts';

function outputOf(example: string): string {
  const { status, stdout, stderr } = node([join(ROOT, 'examples', example)]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stripVTControlCharacters(stdout);
}

function dataset(name: string): string {
  return readFileSync(join(ROOT, 'node_modules/vega-datasets/data', name), 'utf8');
}

test('the bank makes one transfer and declines the other', () => {
  expect(outputOf('bank.js')).toMatch(/declined.*'north', sum: '75\.00'.*'south', sum: '25\.00'/s);
});

test('Kysely adds up the orders of each city', () => {
  expect(outputOf('kysely.js')).toMatch(/'Lima', revenue: '7\.00'.*'Oslo', revenue: '22\.50'/s);
});

test('Drizzle finds an author with her books', () => {
  expect(outputOf('drizzle.js')).toMatch(/'Austen'.*'Emma'.*'Persuasion'/s);
});

test('the last report on the flights equals one made in plain JavaScript', () => {
  // Only names and cities are ever quoted, so the state is always the fourth field from the end.
  const airports = dataset('airports.csv').trim().split('\n');
  const stateOf = new Map(airports.map((line) => line.split(',')).map((fields) => [fields[0], fields.at(-4)]));
  const flights: { origin: string; distance: number; delay: number }[] = JSON.parse(dataset('flights-20k.json'));
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  const expected = [...new Set(stateOf.values())]
    .sort()
    .map((state) => ({ state, own: flights.filter(({ origin }) => stateOf.get(origin) === state) }))
    .sort((left, right) => right.own.length - left.own.length)
    .slice(0, 10)
    .map(({ state, own }) => {
      const delays = own.map(({ delay }) => delay);
      const meanDelay = Number((sum(delays) / own.length).toFixed(3));
      return [`'${state}'`, own.length, sum(own.map(({ distance }) => distance)), meanDelay, Math.max(...delays)];
    });

  const output = outputOf('flights.js');
  const rows = output.match(/^│ +\d.*│$/gm)?.map((line) => line.split(/ *│ */).slice(2, -1));
  expect(rows).toEqual(expected.map((row) => row.map(String)));
  expect(output).toContain(`${flights.length} flights`);
});
