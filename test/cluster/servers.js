/** NATS servers with JetStream, on loopback, for the tests and the benchmark. */

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Debian puts it in a folder that only root has on its path. */
const PROGRAM = ['nats-server', '/usr/sbin/nats-server'].find((name) => spawnSync(name, ['--version']).status === 0);

export function findServer() {
  if (PROGRAM === undefined) throw new Error('This needs nats-server 2.9 or later: apt-get install nats-server');
}

async function freePorts(count) {
  const listeners = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => listener.address().port);
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

class Server {
  #child;

  constructor(name, port, config) {
    this.name = name;
    this.port = port;
    this.url = `nats://127.0.0.1:${port}`;
    this.config = config;
  }

  start() {
    const child = spawn(PROGRAM, ['--config', this.config], { stdio: ['ignore', 'ignore', 'pipe'] });
    const kill = () => child.kill('SIGKILL');
    process.once('exit', kill);
    this.#child = child;
    let log = '';
    return new Promise((resolve, reject) => {
      child.stderr.setEncoding('utf8').on('data', (text) => {
        log = log.slice(-4000) + text;
        if (log.includes('Server is ready')) resolve();
      });
      child.on('exit', () => {
        process.off('exit', kill);
        reject(new Error(`nats-server has ended:\n${log}`));
      });
    });
  }

  async kill() {
    if (this.#child.kill('SIGKILL')) await once(this.#child, 'exit');
  }
}

/** One server, or a cluster. `extra` goes into each one's configuration. */
export async function startServers(count, extra = '') {
  findServer();
  const folder = mkdtempSync(join(tmpdir(), 'strobedb-nats-'));
  const ports = await freePorts(2 * count);
  const routes = ports.slice(count).map((port) => `"nats://127.0.0.1:${port}"`);
  const nodes = ports.slice(0, count).map((port, at) => {
    const name = `node${at}`;
    const lines = [
      `server_name: ${name}`,
      `listen: "127.0.0.1:${port}"`,
      `jetstream { store_dir: ${JSON.stringify(join(folder, name))}, max_file_store: 64GB }`,
      count > 1 ? `cluster { name: test, listen: "127.0.0.1:${ports[count + at]}", routes: [${routes}] }` : '',
      extra,
    ];
    writeFileSync(join(folder, `${name}.conf`), lines.join('\n'));
    return new Server(name, port, join(folder, `${name}.conf`));
  });
  await Promise.all(nodes.map((node) => node.start()));
  return {
    folder,
    nodes,
    servers: nodes.map(({ url }) => url),
    async stop() {
      await Promise.all(nodes.map((node) => node.kill()));
      rmSync(folder, { recursive: true });
    },
  };
}
