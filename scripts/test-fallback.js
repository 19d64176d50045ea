/** Runs the tests without the addon. Arguments go to vitest, but `--quick` picks those that depend on it most. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Between them: every kernel, snapshots, the workers, the files and the lock. */
const QUICK = [
  'test/memory',
  'test/model',
  'test/api/platform',
  'test/analytics/sharing',
  'test/durability/fixtures',
  'test/durability/processes',
  'test/workloads/tpch',
];

const args = process.argv.slice(2).flatMap((arg) => (arg === '--quick' ? QUICK : [arg]));
const { status, error } = spawnSync(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...args], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  env: { ...process.env, STROBEDB_ADDON: 'off' },
  stdio: 'inherit',
});
if (error) throw error;
process.exitCode = status ?? 1;
