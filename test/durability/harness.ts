import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { type Database, type OpenOptions, open } from '../../src/index.ts';

export const CHILD = fileURLToPath(new URL('child.js', import.meta.url));

/** An empty directory that is removed when the test ends. */
export function temporaryDirectory(): string {
  const path = mkdtempSync(join(tmpdir(), 'strobedb-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Closed when the test ends, if it has not been. */
export async function openForTest(options: OpenOptions): Promise<Database> {
  const db = await open({ workers: 1, ...options });
  onTestFinished(() => db.close().catch(() => {}));
  return db;
}

export function readFiles(path: string): Map<string, Buffer> {
  return new Map(readdirSync(path).map((name) => [name, readFileSync(join(path, name))]));
}

export function writeFiles(path: string, files: ReadonlyMap<string, Uint8Array>): void {
  for (const [name, bytes] of files) writeFileSync(join(path, name), bytes);
}

export function rowsOf(db: Database, table: string): Record<string, unknown>[] {
  return db.callSync((tx) => [...tx.table(table).scan()]);
}

export interface Child {
  readonly process: ChildProcessByStdio<null, Readable, null>;
  /** All that it has printed, and how it ended. */
  readonly ended: Promise<{ output: string; code: number | null; signal: string | null }>;
}

/** Runs one of the programs in `child.js`. */
export function startChild(program: string, options: OpenOptions, env: NodeJS.ProcessEnv = {}): Child {
  const child = spawn(process.execPath, [CHILD, program, JSON.stringify(options)], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  return { process: child, ended: once(child, 'close').then(([code, signal]) => ({ output, code, signal })) };
}
