import { defineConfig } from 'vitest/config';

/** Apart from `npm test`, because these need nats-server. No limit here is about speed. */
export default defineConfig({
  test: {
    include: ['test/cluster/*.check.ts'],
    globalSetup: 'test/cluster/setup.ts',
    // Most of the time goes into waiting for elections.
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
