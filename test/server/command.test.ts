import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { folderWith, MAIN, ROOT, strobedb } from '../cli/harness.ts';
import { pgClient } from './harness.ts';

test('strobedb serve offers a directory and procedures behind a password, until it is told to stop', async () => {
  const folder = folderWith({
    password: 'secret\n',
    'procedures.mjs': `import { procedure } from '${pathToFileURL(join(ROOT, 'dist/src/index.js'))}';
      export const add = procedure('add', (tx, n) => tx.table('t').insert({ n }));`,
  });
  const args = 'serve --port 0 --db data --password-file password --procedures procedures.mjs';
  const child = spawn(process.execPath, [MAIN, ...args.split(' ')], { cwd: folder });
  onTestFinished(() => void child.kill());
  const [line] = await once(child.stderr, 'data');
  expect(String(line)).toMatch(/^Serving data on 127\.0\.0\.1, port \d+\.\n$/);
  const client = await pgClient(Number(/port (\d+)/.exec(line)?.[1]), { password: 'secret' });
  await client.query('create table t (n int); call add(1)');
  await client.query('begin; call add(2)');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
  const db = await open({ path: join(folder, 'data') });
  expect((await db.query('select n from t')).rows).toEqual([{ n: 1 }]);
  await db.close();
  expect(strobedb('serve', '--port', '0', '--tls-key', 'key').status).toBe(2);
});
