/** PostgreSQL has each view as a plain one, so its answers come from the tables alone. */

import type { PGlite } from '@electric-sql/pglite';
import { beforeAll, expect, test } from 'vitest';
import type { Database } from '../../src/index.ts';
import { STRATEGIES } from '../memory/harness.ts';
import { crashCopy, openAt, temporaryDirectory } from '../schema/harness.ts';
import { emptyPeer } from '../server/peer.ts';
import { differenceOf } from '../sql/support/compare.ts';
import { askPostgres, askStrobe, type Outcome, ROUTES } from '../sql/support/oracle.ts';
import { Random, ROUNDS } from '../sql/support/random.ts';
import { planOf } from './harness.ts';

const ROWS = 4000;
const STEPS = 30 * ROUNDS;
const AS_ARRAYS = { rowMode: 'array' } as const;

const fill = (from: number, to: number): string => `insert into t
  select i, nullif('g' || i % 5, 'g4'), i % 7, nullif(i % 11, 3), i % 100 / 4.0, i % 64 / 8.0, date '2024-01-01' + i % 90, i
  from generate_series(${from}, ${to}) i on conflict do nothing`;

const SETUP = `
  create table t (id integer primary key, g text, k integer not null, x bigint, p numeric(12, 2), d float8, day date, other integer);
  create table names (k integer primary key, name text);
  insert into names select k, 'name ' || k % 3 from generate_series(0, 5) k;
  ${fill(1, ROWS)}`;

const VIEWS = {
  plain: 'select g, k, count(*) n, count(x) xs, sum(x) x, sum(p) p, sum(d) d, avg(d) mean from t group by g, k',
  filtered: "select g, sum(p * k) v, count(*) filter (where d > 4) big from t where k < 4 and g <> 'g1' group by g",
  cubed: 'select g, k, grouping(g, k) level, sum(x) x, avg(x)::float8 mean from t where p > 3 group by cube (g, k)',
  rolled: 'select extract(month from day)::int as month, k % 2 odd, sum(p) p from t group by rollup (1, 2)',
  whole: 'select count(*) n, sum(d * 2) d, sum(x) + 1 x from t where k = 9',
  busy: 'select x, count(*) * 2 n from t group by x having sum(k) > 20',
  failing: 'select k, sum(100 / (p + 1)::int) q from t group by k',
  keys: 'select upper(g) g from t group by 1',
  extremes: 'select g, min(x) low, max(p) high, count(distinct k) ks from t group by g',
  joined: 'select name, sum(x) x from t join names using (k) group by name',
  stacked: 'select name, sum(n) n, max(x) x from plain left join names using (k) group by name',
};

const QUERIES = [
  ...Object.keys(VIEWS).map((name) => `select * from ${name}`),
  'select k, sum(x), count(*) from t group by k',
  "select count(*), sum(d), avg(p)::float8 from t where g = 'g2' and k between 2 and 9",
  'select length(g), k / 2, sum(p) from t where g is not null group by grouping sets ((1), (2), ())',
  'select 12 / (k - 9), count(x) from t group by 1',
  "select sum(p * k) from t where g <> 'g1' and k < 4",
  'select sum(p * k) from t where k < 4',
  'select name, (select sum(n) from plain where plain.k = names.k) from names',
  'select * from plain where k = 9 or g is null',
];

function writeFor(random: Random): string {
  const id = 1 + random.below(ROWS + 300);
  const rows = random.pick([
    `id = ${id}`,
    `id between ${id} and ${id + 9}`,
    `id % ${random.pick([3, 17, 101])} = ${random.below(3)}`,
    `id > ${ROWS - 5}`,
    'k = 9',
    'p = -1',
    "g = 'new'",
  ]);
  const assignment = random.pick([
    `g = ${random.pick(["'g0'", "'g1'", "'new'", 'null', "'own ' || id % 40"])}`,
    `k = ${random.below(10)}, x = x + 1`,
    `x = ${random.pick(['null', '0', '-5', '9007199254740993'])}`,
    `p = ${random.pick(['p + 1', 'null', '2', '2'])}`,
    `d = ${random.pick(['null', '-d', '0.5', '0.5', "'NaN'", "'Infinity'", "'-Infinity'"])}`,
    'day = day + 31, other = 0',
    'other = other + 1',
  ]);
  return random.either(
    () => `update t set ${assignment} where ${rows}`,
    () => `update t set ${assignment} where ${rows}`,
    () => `update t set ${assignment} where ${rows}`,
    () => `delete from t where ${rows}`,
    () => fill(id, id + random.pick([0, 5, 1500])),
    () => (random.chance(30) ? `update t set p = -1 where id = ${id}` : 'update t set p = 7 where p = -1'),
    () => `update names set name = 'name ${random.below(4)}' where k = ${random.below(6)}`,
  );
}

let postgres: PGlite;

beforeAll(async () => {
  postgres = await emptyPeer();
});

async function check(reader, sql: string, expected: Outcome, route = ROUTES.database): Promise<void> {
  const actual = await askStrobe(route, reader, sql);
  expect(differenceOf(expected, actual, { sql, isApproximate: true }), sql).toBeUndefined();
}

/** Reads after a write that is then undone, in a procedure and in a transaction. */
async function checkUncommitted(db: Database, write: string, sql: string): Promise<void> {
  await postgres.exec(`begin; ${write}`);
  const expected = await askPostgres(postgres, sql);
  await postgres.exec('rollback');
  const undo = (result): never => {
    throw { result };
  };
  const recover = (thrown) => thrown.result ?? Promise.reject(thrown);
  await check(db, sql, expected, () =>
    db.call((tx) => undo(tx.query(write) && tx.query(sql, [], AS_ARRAYS))).catch(recover),
  );
  await check(db, sql, expected, () =>
    db.transaction(async (tx) => undo((await tx.query(write)) && (await tx.query(sql, [], AS_ARRAYS)))).catch(recover),
  );
}

// A table this small is copied under every strategy, so only a longer run tries them all.
test.for(ROUNDS > 1 ? STRATEGIES : STRATEGIES.slice(0, 1))(
  'under %s, views equal their queries on every snapshot, and after a crash',
  async (snapshots) => {
    const random = new Random(STRATEGIES.indexOf(snapshots));
    const definitions = (kind: string): string =>
      Object.entries(VIEWS)
        .map(([name, sql]) => `create ${kind} ${name} as ${sql}`)
        .join(';');
    await postgres.exec(`drop schema public cascade; create schema public; ${SETUP}; ${definitions('view')}`);
    const path = temporaryDirectory();
    const db = await openAt(path, { snapshots, workers: 2, durability: 'async' });
    await db.exec(`${SETUP}; ${definitions('materialized view')}`);

    const held = [];
    let readsWithChanges = 0;
    for (let step = 0; step < STEPS; step++) {
      const writes = random.list(1, 4, () => writeFor(random));
      if (step % 20 === 19) writes.push(random.pick(['truncate t', 'delete from t']), fill(1, ROWS));
      await postgres.exec(writes.join(';'));
      // It is not awaited, so that the writes come in the middle of it.
      const refreshed = random.chance(40) && db.query(`refresh materialized view ${random.pick(Object.keys(VIEWS))}`);
      await null;
      if (random.chance(50)) for (const sql of writes) db.callSync((tx) => tx.query(sql));
      else await db.exec(writes.join(';'));

      for (const sql of random.list(3, 3, () => random.pick(QUERIES))) {
        const expected = await askPostgres(postgres, sql);
        held.splice(random.below(held.length + 1), 0, { snapshot: db.snapshot(), sql, expected });
        await check(db, sql, expected, random.pick(Object.values(ROUTES)));
        if ((await planOf(db, sql)).includes('changes to t')) readsWithChanges++;
      }
      if (random.chance(25)) await checkUncommitted(db, writeFor(random), random.pick(QUERIES));
      await refreshed;
      for (const { snapshot, sql, expected } of held.splice(step === STEPS - 1 ? 0 : 6)) {
        await check(snapshot, sql, expected);
        await snapshot.close();
      }
    }
    expect(readsWithChanges).toBeGreaterThan(STEPS / 4);

    await db.flush();
    const recovered = await openAt(crashCopy(path), { snapshots });
    for (const sql of QUERIES) await check(recovered, sql, await askPostgres(postgres, sql));
    expect(await planOf(recovered, 'select * from whole')).toContain('materialized view whole');
  },
);
