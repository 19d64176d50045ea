/** A join and a grouping on scattered keys, far larger than the cache: with partitions, without, and in DuckDB. */

import { ok } from 'node:assert';
import { open } from 'strobedb';
import { differenceOf, openDuck } from './duckdb.js';
import { race } from './measure.js';

const KEYS = 4_000_000;
const THREADS = 2;
/** Enough for either query, but too little for the planner to store their rows in partitions. */
const TIGHT_BYTES = 800 * 2 ** 20;

const spread = (number) => `(${number} * 1103515245 % 2147483647)::integer`;
const tableOf = (name, rows, number) => `create table ${name} as
  select ${spread(number)} as key, (i % 256)::integer as value from generate_series(1, ${rows}) as numbers (i)`;
const TABLES = [
  tableOf('keys', KEYS, '(i::bigint - 1)'),
  tableOf('facts', 4 * KEYS, `(i::bigint * 48271 % 2147483647 * 16807 % 2147483647 % ${KEYS})`),
];

const QUERIES = {
  Join: 'select sum(keys.value + facts.value) from keys join facts using (key)',
  Grouping: 'select count(*), max(total) from (select key, sum(value) as total from facts group by key) totals',
};

export async function* run() {
  const duck = await openDuck();
  await duck.query(`set threads = ${THREADS}`);
  const ours = [
    await open({ workers: THREADS }),
    await open({ workers: THREADS, limits: { queryMemoryBytes: TIGHT_BYTES } }),
  ];
  for (const db of [duck, ...ours]) for (const sql of TABLES) await db.query(sql);
  for (const [name, sql] of Object.entries(QUERIES)) {
    for (const db of ours) {
      const difference = differenceOf(sql, await db.query(sql, [], { rowMode: 'array' }), await duck.query(sql));
      ok(difference === undefined, difference);
      const isPartitioned = JSON.stringify((await db.query(`explain ${sql}`)).rows).includes('partitions');
      ok(isPartitioned === (db === ours[0]), 'Only the database with memory to spare should use partitions.');
    }
    const contenders = [...ours, duck].map((db) => () => db.query(sql));
    const [partitionedMs, plainMs, duckMs] = await race(contenders, { warmUps: 1, rounds: 5 });
    for (const [peer, peerMs] of [
      ['No partitions', plainMs],
      ['DuckDB', duckMs],
    ]) {
      yield {
        what: `${name} on ${KEYS / 1e6} million keys`,
        ours: `${partitionedMs.toFixed(0)} ms`,
        peer: `${peer} ${peerMs.toFixed(0)} ms`,
        result: `${(peerMs / partitionedMs).toFixed(1)}× as fast`,
        target: 'over 1×',
        isMet: partitionedMs < peerMs,
      };
    }
  }
  for (const db of [duck, ...ours]) await db.close();
}
