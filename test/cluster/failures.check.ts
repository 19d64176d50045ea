/** Three NATS servers, a primary and two replicas, each a process of its own, are killed in turn under load. */

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { deferred } from '../../src/values/deferred.ts';
import { temporaryDirectory } from '../durability/harness.ts';
import { eventually, managerFor } from './harness.ts';
import { startServers } from './servers.js';

const MEMBER = fileURLToPath(new URL('member.js', import.meta.url));

async function startMember(role: string, options: object, acknowledged: Set<string>) {
  const child = fork(MEMBER, [role, JSON.stringify(options)], { execArgv: ['--no-warnings'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  let answer = deferred<unknown>();
  child.on('exit', (code) => code === null || answer.reject(new Error(`The ${role} has ended with ${code}.`)));
  child.on('message', ({ receipt, result, error }: { receipt?: string; result?: unknown; error?: object }) => {
    if (receipt !== undefined) acknowledged.add(receipt);
    else if (error !== undefined) answer.reject(Object.assign(new Error(), error));
    else answer.resolve(result);
  });
  await answer.promise;
  return {
    ask<Result>(command: string, argument?: unknown): Promise<Result> {
      answer = deferred();
      child.send({ command, argument });
      return answer.promise as Promise<Result>;
    },
    async kill(): Promise<void> {
      child.kill('SIGKILL');
      await once(child, 'close');
    },
  };
}

type Member = Awaited<ReturnType<typeof startMember>>;

test('no acknowledged commit is lost, the replicas converge, and a deposed primary cannot commit', async () => {
  const { nodes, servers, stop } = await startServers(3);
  onTestFinished(stop);
  const [folder, manager, acknowledged] = [temporaryDirectory(), await managerFor(servers), new Set<string>()];
  const start = (role: string, directory?: string) =>
    startMember(
      role,
      { servers, name: 'bank', timeoutMs: 120_000, path: directory && join(folder, directory) },
      acknowledged,
    );
  const moreCommits = (): Promise<void> => {
    const wanted = acknowledged.size + 300;
    return eventually(() => expect(acknowledged.size).toBeGreaterThan(wanted));
  };
  const expectAgreement = async (primary: Member, replicas: Member[]): Promise<void> => {
    const seq = await primary.ask('rest');
    const contents = await primary.ask<{ total: number; receipts: string[] }>('contents');
    const receipts = new Set(contents.receipts);
    expect([...acknowledged].filter((receipt) => !receipts.has(receipt))).toEqual([]);
    expect(contents.total).toBe(200_000);
    for (const replica of replicas) {
      await replica.ask('waitFor', seq);
      expect(await replica.ask('contents')).toEqual(contents);
    }
    await primary.ask('load');
  };

  let primary = await start('primary', 'first');
  await primary.ask('load');
  let [stored, inMemory] = await Promise.all([start('replica', 'second'), start('replica')]);
  await moreCommits();

  // The server that leads the stream.
  const { config, cluster } = await eventually(() => manager.streams.info('bank'));
  expect(config.num_replicas).toBe(3);
  const leader = nodes.find(({ name }) => name === cluster.leader);
  await leader.kill();
  await moreCommits();
  await leader.start();
  await moreCommits();
  await expectAgreement(primary, [stored, inMemory]);

  // A replica, which comes back with its directory.
  await moreCommits();
  await stored.kill();
  await moreCommits();
  stored = await start('replica', 'second');
  await expectAgreement(primary, [stored, inMemory]);

  // The primary, which comes back with its directory.
  await moreCommits();
  await primary.kill();
  primary = await start('primary', 'first');
  await expectAgreement(primary, [stored, inMemory]);

  // The primary for good.
  await moreCommits();
  await primary.kill();
  await stored.ask('promote');
  await stored.ask('load');
  const third = await start('replica');
  await expectAgreement(stored, [inMemory, third]);

  // A primary that is alive and at work is deposed.
  await moreCommits();
  await inMemory.ask('promote');
  expect(new Set(await stored.ask('whenStopped'))).toEqual(new Set(['25006']));
  await expect(stored.ask('write')).rejects.toMatchObject({ code: '25006' });
  await inMemory.ask('load');
  await moreCommits();
  await expectAgreement(inMemory, [third]);
});
