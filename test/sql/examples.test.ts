import type { PGlite } from '@electric-sql/pglite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Database, open } from '../../src/index.ts';
import { emptyPeer } from '../server/peer.ts';
import { differenceOf, mismatchesOf, report } from './support/compare.ts';
import { EXAMPLE_TABLES, EXAMPLES, WRITE_EXAMPLES } from './support/examples.ts';
import { askPostgres, askStrobe, ROUTES } from './support/oracle.ts';
import { QUERY_EXAMPLES } from './support/query-examples.ts';

let postgres: PGlite;
let db: Database;

beforeAll(async () => {
  [postgres, db] = await Promise.all([emptyPeer(), open({ workers: 1 })]);
  await postgres.exec(EXAMPLE_TABLES);
  await db.exec(EXAMPLE_TABLES);
});
afterAll(() => db.close());

const TOPICS = { ...EXAMPLES, ...QUERY_EXAMPLES };

test.for(Object.keys(TOPICS))("%s: results and SQLSTATEs are PostgreSQL's", async (topic) => {
  const mismatches: string[] = [];
  for (const sql of TOPICS[topic]) mismatches.push(...(await mismatchesOf(postgres, [db], { sql })));
  if (mismatches.length > 0) expect.fail(mismatches.join('\n'));
});

test("upper and lower map the Latin, Greek and Cyrillic letters as PostgreSQL's do", async () => {
  const letters = (from: number, to: number): string[] =>
    Array.from({ length: to - from }, (_, at) => String.fromCodePoint(from + at));
  // The C library of PGlite gives ß a capital, and PostgreSQL's own tables do not.
  const rows = [...letters(0xa0, 0x190), ...letters(0x370, 0x530), ...letters(0x1e00, 0x2000)].filter(
    (letter) => letter !== 'ß',
  );
  const sql = `select x, upper(x), lower('a' || x) from (values ${rows.map((letter) => `('${letter}')`)}) v (x)`;
  expect(await mismatchesOf(postgres, [db], { sql })).toEqual([]);
});

test("writes and schema changes: results and SQLSTATEs are PostgreSQL's", async () => {
  const mismatches: string[] = [];
  for (const sql of WRITE_EXAMPLES) {
    const expected = await askPostgres(postgres, sql);
    const difference = differenceOf(expected, await askStrobe(ROUTES.database, db, sql), { sql });
    if (difference !== undefined) mismatches.push(report({ sql }, 'database', difference));
  }
  if (mismatches.length > 0) expect.fail(mismatches.join('\n'));
});
