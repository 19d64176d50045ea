import { defineConfig } from 'vitest/config';

/** These look at their own process: its mappings, its threads, its memory or its warnings. Or they fork it. */
const OWN_PROCESS = [
  'test/{native,memory,model,analytics}/**/*.test.ts',
  'test/api/limits.test.ts',
  'test/storage/reclaiming.test.ts',
];
/** These need PostgreSQL's own tools, or take long. They run only if asked for. */
const LONG = process.env.STROBEDB_LONG ? [] : ['test/long/**'];

/** Without the addon there is nothing for its own tests to test. */
const SKIPPED = process.env.STROBEDB_ADDON === 'off' ? ['test/native/**'] : [];

export default defineConfig({
  test: {
    // Processes, not threads: mappings are counted per process, and tests start workers of their own.
    pool: 'forks',
    // By default one core is left idle, which on a small machine is half of them.
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
    // No test is about time, so these only end one that hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      { extends: true, test: { name: 'alone', include: OWN_PROCESS, exclude: SKIPPED } },
      // Loading and warming up the engine and PostgreSQL for each file would take longer than most of the tests do.
      {
        extends: true,
        test: { name: 'together', include: ['test/**/*.test.ts'], exclude: [...OWN_PROCESS, ...LONG], isolate: false },
      },
    ],
  },
});
