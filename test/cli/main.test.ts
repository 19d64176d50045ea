import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, ROOT, strobedb } from './harness.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

test("the package's bin can be run by a shell", () => {
  expect(join(ROOT, manifest.bin.strobedb)).toBe(MAIN);
  expect(readFileSync(MAIN, 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/);
});

test("--version gives the package's version", () => {
  expect(strobedb('--version')).toEqual({ status: 0, stdout: `${manifest.version}\n`, stderr: '' });
});

test.each([['--help'], ['sql --help'], ['demo -h']])('%s prints the usage on stdout', (args) => {
  expect(strobedb(...args.split(' '))).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^Usage: strobedb /),
    stderr: '',
  });
});

test.each([
  [[], 'Usage:'],
  [['constructor'], "Unknown command 'constructor'"],
  [['sql', '--fromat', 'csv'], '--fromat'],
  [['sql', '--format', 'xml'], 'table, expanded, csv, json'],
  [['sql', '--import', 'trips.csv'], 'TABLE=FILE'],
  [['sql', '-c', 'select 1', 'script.sql'], 'not both'],
  [['demo', '--seconds', 'ten'], '--seconds'],
  [['demo', '--workers', '0'], '--workers'],
])('%j is misuse', (args, reason) => {
  expect(strobedb(...args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(reason) });
});
