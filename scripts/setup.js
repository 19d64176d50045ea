/**
 * Brings a checkout up to date, doing only what is missing. It runs before anything is installed, so it may import
 * no package. All output goes to stderr, which leaves stdout to the command that follows.
 *
 * Usage: node scripts/setup.js [dependencies] [addon] [typescript] [sqlite]     (default: the first three)
 */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { COMPILER_HINT, sourcesFingerprint, useLocalHeaders } from './addon-sources.js';

function fail(message) {
  console.error(`setup: ${message}`);
  process.exit(1);
}

function run(command, args, failure) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === 'win32' && command === 'npm';
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', process.stderr, process.stderr], shell });
  if (status !== 0) fail(error ? `${failure} (${error.message})` : failure);
}

function readJson(path) {
  return JSON.parse(readFileSync(path, 'utf8'));
}

function installedVersion(folder) {
  const manifest = join(folder, 'package.json');
  return existsSync(manifest) ? readJson(manifest).version : undefined;
}

function installDependencies() {
  const upToDate = Object.entries(readJson('package-lock.json').packages).every(([folder, locked]) => {
    if (folder === '') return true;
    const installed = installedVersion(folder);
    return installed === locked.version || (installed === undefined && locked.optional);
  });
  if (upToDate) return;

  console.error('setup: installing dependencies');
  // `npm ci` empties node_modules, which would throw away a compiled better-sqlite3.
  const command = existsSync('node_modules') ? ['install', '--no-save'] : ['ci'];
  // Install scripts would compile better-sqlite3, which takes minutes and which only the benchmarks need.
  const flags = ['--ignore-scripts', '--include=dev', '--include=optional', '--no-audit', '--no-fund'];
  run('npm', [...command, ...flags], 'cannot install the dependencies.');
}

function buildAddon() {
  const stamp = 'build/fingerprint';
  const fingerprint = `${process.platform} ${process.arch} ${sourcesFingerprint()}`;
  const built = existsSync('build/Release/strobedb.node') && existsSync(stamp);
  if (built && readFileSync(stamp, 'utf8') === fingerprint) return;

  console.error('setup: compiling the addon');
  // npm carries its own node-gyp, and puts it on the path of the commands that it runs.
  const nodeGyp = 'node-gyp rebuild --jobs max --loglevel error';
  process.env.MAKEFLAGS ??= '--silent';
  run(
    'npm',
    ['exec', '--offline', '--call', process.platform === 'win32' ? `"${nodeGyp}"` : nodeGyp],
    `cannot compile the addon. ${COMPILER_HINT}`,
  );
  writeFileSync(stamp, fingerprint);
}

function compileTypeScript() {
  const folder = 'node_modules/typescript';
  const tsc = join(folder, readJson(join(folder, 'package.json')).bin.tsc);
  run(process.execPath, [tsc], 'the TypeScript does not compile.');
}

function buildSqlite() {
  const probe = "new (require('better-sqlite3'))(':memory:').close()";
  if (spawnSync(process.execPath, ['--input-type=commonjs', '--eval', probe]).status === 0) return;

  console.error('setup: building better-sqlite3, which can take a few minutes');
  process.env.JOBS ??= 'max';
  // Its prebuilt binary is not in the registry, and set-up fetches from nowhere else.
  process.env.npm_config_build_from_source ??= 'true';
  // By name, since package.json denies this script: an install from a git URL would spend minutes on it.
  run(
    'npm',
    ['run', 'install', '--prefix', 'node_modules/better-sqlite3'],
    `cannot build better-sqlite3. ${COMPILER_HINT}`,
  );
}

const steps = new Map([
  ['dependencies', installDependencies],
  ['addon', buildAddon],
  ['typescript', compileTypeScript],
  ['sqlite', buildSqlite],
]);
const requested = process.argv.length > 2 ? process.argv.slice(2) : ['dependencies', 'addon', 'typescript'];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
useLocalHeaders();
for (const name of requested) {
  const step = steps.get(name) ?? fail(`there is no step "${name}". Choose from: ${[...steps.keys()].join(', ')}.`);
  step();
}
