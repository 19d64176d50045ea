import { spawn, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/src/cli/main.js');

/** util-linux's `script` gives a command a terminal. */
export const hasTerminal = spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux');

export function node(args: string[], input: string | Buffer = '') {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { input, encoding: 'utf8', timeout: 50_000 });
  return { status, stdout, stderr };
}

export function strobedb(...args: string[]) {
  return node([MAIN, ...args]);
}

/** A folder that lasts for the current test. */
export function folderWith(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(tmpdir(), 'strobedb-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs the command on a terminal of 80×24. Each step waits for some output, and then types. */
export function onTerminal(args: string, steps: [awaited: string, keys: string][], env: NodeJS.ProcessEnv = {}) {
  const child = spawn('script', ['-qec', `stty cols 80 rows 24; exec "$NODE" "$MAIN" ${args}`, '/dev/null'], {
    env: {
      ...process.env,
      STROBEDB_HISTORY: '',
      SHELL: '/bin/sh',
      TERM: 'xterm',
      NO_COLOR: '',
      NODE: process.execPath,
      MAIN,
      ...env,
    },
  });
  onTestFinished(() => void child.kill());
  const pending = [...steps];
  let output = '';
  let seen = 0;
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    if (pending.length === 0 || !output.includes(pending[0][0], seen)) return;
    seen = output.length;
    child.stdin.write(pending[0][1]);
    pending.shift();
  });
  return new Promise<{ status: number | null; output: string }>((resolve) => {
    child.on('close', (status) => resolve({ status, output }));
  });
}
