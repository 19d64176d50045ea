/** The package's install script. It compiles the addon unless a prebuilt one loads, and never fails the install. */
import { spawnSync } from 'node:child_process';
import { COMPILER_HINT, useLocalHeaders } from './addon-sources.js';

if (process.env.STROBEDB_ADDON !== 'off') {
  useLocalHeaders();
  process.env.JOBS ??= 'max';
  if (spawnSync('node-gyp-build', { stdio: 'inherit', shell: true }).status !== 0) {
    console.log(
      `strobedb has no prebuilt addon that loads on ${process.platform}-${process.arch}, and cannot compile one. ` +
        'It will run without, more slowly and with snapshots that are copies.\n' +
        `To compile the addon later, run "npm rebuild strobedb". ${COMPILER_HINT}`,
    );
  }
}
