/** Two feeds over one endless sequence, for tests of restarts. Run as a program, it prints each durable offset. */

import { fileURLToPath } from 'node:url';

/** Neither table would refuse a record that came twice. */
export const SCHEMA = `
  create table if not exists copies (id integer not null check (id % 17 <> 3));
  create table if not exists totals (id integer primary key, n integer not null, sum bigint not null)`;

export const isCopied = (id) => id % 5 !== 0 && id % 17 !== 3 && id % 23 !== 7;

export function startFeeds(db, options) {
  async function* from(offset) {
    for (let id = offset; ; id++) yield id;
  }
  const toRow = async (id) => {
    if (id % 23 === 7) throw new Error('bad');
    return { id };
  };
  const aggregate = {
    key: (id) => id % 7,
    initial: { n: 0, sum: 0 },
    reduce: ({ n, sum }, id) => ({ n: n + 1, sum: sum + id }),
  };
  const steps = [{ filter: (id) => id % 5 !== 0 }, toRow];
  return [
    db.feed('copies', { source: from, steps, into: 'copies', onError: () => {}, ...options }),
    db.feed('totals', { source: from(0), steps: [{ aggregate }], into: 'totals', ...options }),
  ];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { open } = await import('strobedb');
  const db = await open({ path: process.argv[2], limits: { checkpointLogBytes: 20_000 } });
  await db.exec(SCHEMA);
  const feeds = startFeeds(db, { batchSize: 20 });
  await feeds[1].flush();
  setInterval(() => console.log(JSON.stringify(feeds.map(({ offset }) => offset))), 1);
}
