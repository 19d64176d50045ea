import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, run } from '../../scripts/package/commands.js';
import { install, newProject, runTrial, WITH_ADDON } from './harness.ts';

test('installed from a git URL, the last commit builds itself from source', async () => {
  const project = newProject();
  const commit = (await run('git', ['rev-parse', 'HEAD'])).trim();
  await install(project, [`git+${pathToFileURL(ROOT)}#${commit}`]);
  expect(existsSync(join(project, 'node_modules/strobedb/build/Release/strobedb.node'))).toBe(true);
  expect(await runTrial(project, 'app.mjs')).toEqual(WITH_ADDON);
});
