/**
 * What following costs a writer, how fast a replica replays, and how far it lags. It needs nats-server, and starts a
 * cluster of three. The replica is a process of its own, which is this file again.
 */

import { strictEqual } from 'node:assert';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { openReplica, replicate } from 'strobedb/nats';
import { startServers } from '../test/cluster/servers.js';
import { DRAWS, rate, strobeBank } from './bank.js';
import { percentile, race, scratchFolder, timed } from './measure.js';

/** As `strobeBank` works it out. */
const CHECKSUM = 'select sum(balance * 100 * (id % 97))::bigint from accounts';
const ACCOUNTS = 10_000;
const BACKLOG_ROUNDS = 5;
const PACED_PER_SECOND = 20_000;
const PACED_MS = 3000;

/** The same in every process of one machine. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

async function serveReplica(stream) {
  const replica = await openReplica({ ...stream, workers: 1 });
  process.on('disconnect', () => replica.close());
  process.on('message', async ({ seq, sentMs }) => {
    await replica.waitFor(seq);
    const atMs = nowMs();
    process.send(sentMs ? { lagMs: atMs - sentMs } : { atMs, checksum: (await replica.query(CHECKSUM)).rows[0].sum });
  });
  process.send({});
}

async function* following() {
  const [plain, kept] = [await strobeBank(ACCOUNTS), await strobeBank(ACCOUNTS, { keepChanges: true })];
  const [plainMs, keptMs] = await race([() => plain.transfer(DRAWS), () => kept.transfer(DRAWS)], {
    warmUps: 2,
    rounds: 5,
  });
  const after = kept.db.seq;
  await kept.transfer(DRAWS);
  const [readMs] = await timed(async () => {
    for await (const { seq } of kept.db.changes({ after })) if (seq === kept.db.seq) break;
  });
  yield {
    what: 'Transfer, with changes kept',
    ours: rate(DRAWS, keptMs),
    peer: `not kept ${rate(DRAWS, plainMs)}`,
    result: `read at ${rate(kept.db.seq - after, readMs)}`,
  };
  await Promise.all([plain.close(), kept.close()]);
}

/** The replica is stopped while a backlog gathers in the stream. */
async function replay(bank, replication, replica) {
  const before = bank.db.seq;
  replica.kill('SIGSTOP');
  const [writeMs] = await timed(async () => {
    for (let round = 0; round < BACKLOG_ROUNDS; round++) await bank.transfer(DRAWS);
    await replication.flush();
  });
  const commits = bank.db.seq - before;
  replica.send({ seq: bank.db.seq });
  const startMs = nowMs();
  replica.kill('SIGCONT');
  const [{ atMs, checksum }] = await once(replica, 'message');
  strictEqual(checksum, await bank.checksum());
  const ratio = writeMs / (atMs - startMs);
  return {
    what: 'Replaying a backlog of transfers',
    ours: rate(commits, atMs - startMs),
    peer: `published ${rate(commits, writeMs)}`,
    result: `${ratio.toFixed(2)}× as fast`,
  };
}

/** From a commit on the primary until the replica has applied it. */
async function lag(bank, replica) {
  const lags = [];
  const note = ({ lagMs }) => lags.push(lagMs);
  replica.on('message', note);
  let [done, probes] = [0, 0];
  for (const startMs = nowMs(); nowMs() < startMs + PACED_MS; probes++) {
    const due = Math.floor(((nowMs() - startMs) * PACED_PER_SECOND) / 1000) - done;
    await bank.transfer(due, 1, done);
    done += due;
    replica.send({ seq: bank.db.seq, sentMs: nowMs() });
    await sleep(2);
  }
  while (lags.length < probes) await once(replica, 'message');
  replica.off('message', note);
  const [median, worst] = [percentile(lags, 0.5), percentile(lags, 0.99)];
  return {
    what: `Lag at ${PACED_PER_SECOND / 1000}k commits a second`,
    ours: `${median.toFixed(1)} ms`,
    result: `p99 ${worst.toFixed(1)} ms`,
  };
}

async function held(servers) {
  const [callers, transfers, folder] = [64, 5000, scratchFolder()];
  const banks = await Promise.all(['held', 'alone'].map((name) => strobeBank(ACCOUNTS, { path: join(folder, name) })));
  await replicate(banks[0].db, { servers, name: 'held', acknowledge: 'jetstream' });
  const contenders = banks.map((bank) => () => bank.transfer(transfers, callers));
  const [heldMs, aloneMs] = await race(contenders, { warmUps: 1, rounds: 5 });
  await Promise.all(banks.map((bank) => bank.close()));
  return {
    what: `Held for JetStream, ${callers} callers`,
    ours: rate(transfers, heldMs),
    peer: `'sync' alone ${rate(transfers, aloneMs)}`,
    result: `${(aloneMs / heldMs).toFixed(2)}× as fast`,
  };
}

export async function* run() {
  yield* following();
  const { servers, stop } = await startServers(3);
  let replica;
  try {
    const bank = await strobeBank(ACCOUNTS);
    const replication = await replicate(bank.db, { servers, name: 'bank' });
    replica = fork(fileURLToPath(import.meta.url), [JSON.stringify({ servers, name: 'bank' })]);
    await once(replica, 'message');
    yield await replay(bank, replication, replica);
    yield await lag(bank, replica);
    await bank.close();
    yield await held(servers);
  } finally {
    replica?.kill('SIGKILL');
    await stop();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serveReplica(JSON.parse(process.argv[2]));
