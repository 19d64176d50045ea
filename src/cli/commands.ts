import type { Command } from './command.ts';

/** Loaded on demand, so that --help and --version work even where the addon does not. */
export const COMMANDS = new Map<string, () => Promise<Command>>([
  ['backup', async () => (await import('./directories.ts')).backup],
  ['bench', () => import('./bench/bench.ts')],
  ['check', async () => (await import('./directories.ts')).check],
  ['demo', () => import('./demo/demo.ts')],
  ['export', async () => (await import('./files.ts')).exportCommand],
  ['import', async () => (await import('./files.ts')).importCommand],
  ['serve', () => import('./serve.ts')],
  ['sql', () => import('./sql/sql.ts')],
]);
