import type { PGlite } from '@electric-sql/pglite';
import { beforeAll, expect, test } from 'vitest';
import type { Database } from '../../src/index.ts';
import { emptyPeer } from '../server/peer.ts';
import { askPostgres, askStrobe, type Outcome, ROUTES } from '../sql/support/oracle.ts';
import { crashCopy, openAt, temporaryDirectory } from './harness.ts';
import { SCENARIOS, SETUP } from './scenarios.ts';

let postgres: PGlite;

beforeAll(async () => {
  postgres = await emptyPeer();
});

async function outcomes(statements: readonly string[], ask: (sql: string) => Promise<Outcome>): Promise<unknown[]> {
  const results: unknown[] = [];
  for (const sql of statements) {
    const outcome = await ask(sql);
    results.push({ sql, ...('code' in outcome ? { code: outcome.code } : outcome) });
  }
  return results;
}

const inStrobe = (db: Database, statements: readonly string[]): Promise<unknown[]> =>
  outcomes(statements, (sql) => askStrobe(ROUTES.database, db, sql));
const inPostgres = (statements: readonly string[]): Promise<unknown[]> =>
  outcomes(statements, (sql) => askPostgres(postgres, sql));

test.for(SCENARIOS)(
  '$name act as in PostgreSQL, also after a crash and after a reopen',
  async ({ changes, probes }) => {
    await postgres.exec(`drop schema public cascade; create schema public; ${SETUP}`);
    const path = temporaryDirectory();
    const db = await openAt(path);
    await db.exec(SETUP);
    await db.checkpoint();
    expect(await inStrobe(db, changes)).toEqual(await inPostgres(changes));

    const copy = crashCopy(path);
    const expected = await inPostgres(probes);
    const recovered = await openAt(crashCopy(path));
    expect(await inStrobe(recovered, probes)).toEqual(expected);
    await recovered.check();

    await (await openAt(copy)).close();
    expect(await inStrobe(await openAt(copy), probes)).toEqual(expected);
    expect(await inStrobe(db, probes)).toEqual(expected);
    await db.check();
  },
);
