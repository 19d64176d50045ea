import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

test('the published declarations infer rows, keys and results, and refuse mistakes', () => {
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node';
  const { stdout, status } = spawnSync(`npx tsc ${flags} test/api/types.ts test/streams/feeds/types.ts`, {
    cwd,
    shell: true,
    encoding: 'utf8',
  });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});
