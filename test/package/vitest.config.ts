import { defineConfig } from 'vitest/config';

/** Apart from `npm test`, because these need the registry and take minutes. No limit here is about speed. */
export default defineConfig({
  test: { include: ['test/package/*.check.ts'], maxConcurrency: 2, testTimeout: 900_000, hookTimeout: 900_000 },
});
