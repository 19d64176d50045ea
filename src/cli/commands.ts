import type { Command } from './command.ts';

/** Loaded on demand, so that --help and --version work even where the addon does not. */
export const COMMANDS = new Map<string, () => Promise<Command>>([
  ['backup', async () => (await import('./directories.ts')).backup],
  ['bench', () => import('./bench/bench.ts')],
  ['branch', async () => (await import('./history.ts')).branch],
  ['check', async () => (await import('./directories.ts')).check],
  ['demo', () => import('./demo/demo.ts')],
  ['diff', async () => (await import('./history.ts')).diff],
  ['export', async () => (await import('./files.ts')).exportCommand],
  ['import', async () => (await import('./files.ts')).importCommand],
  ['log', async () => (await import('./history.ts')).log],
  ['serve', () => import('./serve.ts')],
  ['sql', () => import('./sql/sql.ts')],
  ['tag', async () => (await import('./history.ts')).tag],
]);
