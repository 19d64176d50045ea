import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { ROOT, run } from '../../scripts/package/commands.js';

const readJson = (path: string) => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

export const MANIFEST = readJson('package.json');
/** `strobedb`, `strobedb/server` and so on. */
export const ENTRIES = Object.keys(MANIFEST.exports)
  .filter((path) => path !== './package.json')
  .map((path) => `strobedb${path.slice(1)}`);

/** What `project/trial.cjs` prints. */
const ANSWERS = { before: 49_990, after: 50_990, secondOpener: '55006' };
export const WITH_ADDON = { ...ANSWERS, addon: true, snapshots: 'cow' };
export const WITHOUT_ADDON = { ...ANSWERS, addon: false, snapshots: 'copy' };

/** Outside the checkout, so that nothing is found in its node_modules. */
export const SCRATCH = mkdtempSync(join(tmpdir(), 'strobedb-package-'));
afterAll(() => rmSync(SCRATCH, { recursive: true, force: true }));

export const tool = (name: string): string => join(ROOT, 'node_modules/.bin', name);
export const asLocked = (name: string): string => `${name}@${readJson(`node_modules/${name}/package.json`).version}`;

/** A project that has no dependencies yet. */
export function newProject(): string {
  const folder = mkdtempSync(join(SCRATCH, 'project-'));
  cpSync(new URL('project', import.meta.url), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "name": "app", "private": true }');
  return folder;
}

export function install(cwd: string, args: string[], env = {}): Promise<string> {
  return run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...args], { cwd, env });
}

export async function runTrial(cwd: string, file: string, node = process.execPath, env = {}): Promise<unknown> {
  return JSON.parse(await run(node, [file], { cwd, env }));
}

/** A PATH with what npm itself needs, and no Python, make or compiler. */
export async function pathWithoutCompiler(): Promise<string> {
  const folder = join(mkdtempSync(join(SCRATCH, 'bare-')), 'bin');
  mkdirSync(folder);
  for (const name of ['node', 'npm', 'sh']) {
    symlinkSync((await run('sh', ['-c', `command -v ${name}`])).trim(), join(folder, name));
  }
  return folder;
}
