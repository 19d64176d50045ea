/** A primary or a replica in a process that a test can kill: `member.js ROLE OPTIONS`. It answers messages. */

import { createHash } from 'node:crypto';
import { openReplica, replicate } from '../../dist/src/adapters/nats/index.js';
import { open } from '../../dist/src/index.js';

const [role, json] = process.argv.slice(2);
const { path, ...stream } = JSON.parse(json);
const ACCOUNTS = 200;
const CALLERS = 4;

const db = await (role === 'primary' ? open({ path, workers: 1 }) : openReplica({ ...stream, path, workers: 1 }));
if (role === 'primary') {
  if (db.seq === 0) {
    await db.exec(`
      create table accounts (id integer primary key, balance integer not null);
      insert into accounts select n, 1000 from generate_series(0, ${ACCOUNTS - 1}) n;
      create table receipts (id text primary key);
      create table recent (n integer, note text); create index on recent (n)`);
  }
  await replicate(db, { ...stream, acknowledge: 'jetstream', retainBytes: 8 << 20 });
}

function transfer(tx, receipt, n) {
  tx.table('accounts').ref((n * 7) % ACCOUNTS).balance -= n % 13;
  tx.table('accounts').ref((n * 11) % ACCOUNTS).balance += n % 13;
  tx.table('receipts').insert({ id: receipt });
  tx.query('delete from recent where n = $1', [n - 1 - (n % 40)]);
  tx.table('recent').insert({ n, note: 'x'.repeat(n % 300) });
}

let isLoading = false;
let callers = [];
let count = 0;

/** Reports each commit that is acknowledged. It ends with the code that has stopped it, if any. */
async function call() {
  while (isLoading) {
    const receipt = `${process.pid}-${++count}`;
    try {
      await db.call(transfer, receipt, count);
    } catch (error) {
      if (error.code !== '08006') return error.code ?? error.message;
      continue;
    }
    process.send({ receipt });
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

const COMMANDS = {
  load() {
    isLoading = true;
    callers = Array.from({ length: CALLERS }, call);
  },
  whenStopped: () => Promise.all(callers),
  async rest() {
    isLoading = false;
    await Promise.all(callers);
    return db.seq;
  },
  promote: () => db.promote({ acknowledge: 'jetstream' }).then(() => {}),
  waitFor: (seq) => db.waitFor(seq, { timeoutMs: stream.timeoutMs }),
  write: () => db.query("insert into receipts values ('late')"),
  async contents() {
    await db.check();
    const all = async (sql) => (await db.query(sql, [], { rowMode: 'array' })).rows;
    const tables = ['accounts', 'receipts', 'recent'];
    const hash = createHash('sha256');
    for (const table of tables)
      hash.update(JSON.stringify(await all(`select * from ${table} order by 1${table === 'recent' ? ', 2' : ''}`)));
    const [[total]] = await all('select sum(balance)::integer from accounts');
    return { checksum: hash.digest('hex'), total, receipts: (await all('table receipts')).flat() };
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ command, argument }) => {
  try {
    process.send({ result: await COMMANDS[command](argument) });
  } catch ({ code, message }) {
    process.send({ error: { code, message } });
  }
});
process.send({});
