/** Running other programs, for the scripts that build and check the package. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Resolves to how the command ended and what it printed, whether or not it succeeded. */
export async function attempt(command, args, { cwd = ROOT, env = {} } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      printed[stream] += text;
    });
  }
  const [code, signal] = await once(child, 'close');
  return { status: signal ?? code, ...printed };
}

/** Resolves to the command's stdout, or rejects with all that it printed. */
export async function run(command, args, options) {
  const { status, stdout, stderr } = await attempt(command, args, options);
  if (status !== 0) throw new Error(`${basename(command)} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** What the package is tried on. Exact, so that a release of Node cannot fail a run. */
export const NODE_VERSIONS = { 20: '20.20.2', 22: '22.24.0', 24: '24.24.0' };

/** Node's own Linux build, from the package that the npm package `node` installs. It is kept in .cache/. */
export async function nodeBinary(version, arch = process.arch) {
  const name = `node-linux-${arch}`;
  const folder = join(ROOT, '.cache/node');
  const binary = join(folder, `${name}-${version}`);
  if (existsSync(binary)) return binary;

  const cwd = `${binary}.download`;
  mkdirSync(cwd, { recursive: true });
  await run('npm', ['pack', `${name}@${version}`, '--prefer-offline', '--pack-destination', cwd], { cwd });
  await run('tar', ['-xzf', `${name}-${version}.tgz`, 'package/bin/node'], { cwd });
  renameSync(join(cwd, 'package/bin/node'), binary);
  rmSync(cwd, { recursive: true });
  return binary;
}
