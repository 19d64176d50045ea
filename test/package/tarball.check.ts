/** The packed tarball, as a new user meets it. */
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { attempt, NODE_VERSIONS, nodeBinary, run } from '../../scripts/package/commands.js';
import {
  asLocked,
  ENTRIES,
  install,
  MANIFEST,
  newProject,
  pathWithoutCompiler,
  runTrial,
  SCRATCH,
  tool,
  WITH_ADDON,
  WITHOUT_ADDON,
} from './harness.ts';

const FIX = /Mark strobedb as external.*--external:strobedb/;
const tarball = join(SCRATCH, `strobedb-${MANIFEST.version}.tgz`);
/** One project has strobedb alone. The other also has the optional peers, and Node's types. */
const [bare, full] = [newProject(), newProject()];
const nodes = new Map<string, string>();

beforeAll(async () => {
  await run('npm', ['pack', '--pack-destination', SCRATCH]);
  await install(bare, ['--ignore-scripts', tarball], { PATH: await pathWithoutCompiler() });
  await install(full, [tarball, ...['@types/node', ...Object.keys(MANIFEST.peerDependencies)].map(asLocked)]);
  for (const version of Object.values(NODE_VERSIONS)) nodes.set(version, await nodeBinary(version));
});

describe.concurrent('the tarball', () => {
  test("has this machine's addon, and nothing that is only for development", async () => {
    const files = (await run('tar', ['-tzf', tarball])).split('\n');
    expect(files).toContain(`package/prebuilds/linux-${process.arch}/strobedb.glibc.node`);
    expect(files.filter((file) => /^package\/(build|test|bench|\.)|\.fingerprint$/.test(file))).toEqual([]);
  });

  test('passes publint', async () => {
    expect(await attempt(tool('publint'), ['run', tarball, '--strict'])).toMatchObject({ status: 0 });
  });

  test('passes are-the-types-wrong, as a package of ES modules', async () => {
    expect(await attempt(tool('attw'), [tarball, '--profile', 'esm-only'])).toMatchObject({ status: 0 });
  });

  test('installs its command', async () => {
    const args = ['sql', '--format', 'csv', '-c', 'select sum(n) from generate_series(1, 100000) n'];
    expect(await run('node_modules/.bin/strobedb', args, { cwd: bare })).toMatch(/^sum\s+5000050000\s+$/);
  });

  test('compiles nothing where its prebuilt addon loads', async () => {
    const program = "require('node-gyp-build').path('node_modules/strobedb')";
    expect(await run(process.execPath, ['--print', program], { cwd: full })).toContain('/prebuilds/');
  });

  test('installs with neither a prebuilt addon nor a compiler, says so, and runs without', async () => {
    const project = newProject();
    // node-gyp-build takes this for a C library that no addon was built for.
    const env = { LIBC: 'other', PATH: await pathWithoutCompiler() };
    expect(await install(project, ['--foreground-scripts', tarball], env)).toContain('It will run without');
    expect(await runTrial(project, 'app.mjs', process.execPath, env)).toEqual(WITHOUT_ADDON);
  });
});

describe.concurrent.each(Object.values(NODE_VERSIONS))('on Node %s', (version) => {
  test.each(['app.mjs', 'app.cjs'])('%s runs, installed with no scripts and no compiler', async (file) => {
    expect(await runTrial(bare, file, nodes.get(version))).toEqual(WITH_ADDON);
  });

  test('it runs without the addon', async () => {
    expect(await runTrial(bare, 'app.mjs', nodes.get(version), { STROBEDB_ADDON: 'off' })).toEqual(WITHOUT_ADDON);
  });

  test('every entry point gives the same exports to require and to import', async () => {
    const program = `
      for (const [entry, required] of ${JSON.stringify(ENTRIES)}.map((entry) => [entry, require(entry)])) {
        import(entry).then((imported) => {
          const names = Object.keys(imported);
          if (names.length > 0 && names.every((name) => imported[name] === required[name])) console.log(entry);
        });
      }`;
    const printed = await run(nodes.get(version), ['--eval', program], { cwd: full });
    expect(printed.trim().split('\n').sort()).toEqual(ENTRIES.toSorted());
  });
});

describe.concurrent('under tsc', () => {
  const tsc = (cwd: string, flags: string): Promise<string> =>
    run(tool('tsc'), `--strict --target es2022 --lib es2022,esnext.disposable --types node ${flags}`.split(' '), {
      cwd,
    });

  test.each(['mts', 'cts'])('a .%s file compiles, with the declarations checked too, and runs', async (extension) => {
    cpSync(join(full, 'typed.ts'), join(full, `copy.${extension}`));
    await tsc(full, `--module nodenext copy.${extension}`);
    expect(await run(process.execPath, [`copy.${extension.replace('t', 'j')}`], { cwd: full })).toBe('north true\n');
  });

  test.each(['nodenext', 'preserve'])('every entry point has types, with module %s', async (module) => {
    const file = `entries-${module}.mts`;
    writeFileSync(join(full, file), ENTRIES.map((entry, at) => `export * as entry${at} from '${entry}';\n`).join(''));
    // The peers' own declarations name packages that are not installed.
    expect(await tsc(full, `--module ${module} --skipLibCheck --noEmit ${file}`)).toBe('');
  });
});

describe.concurrent.each([
  ['esm', 'mjs'],
  ['cjs', 'cjs'],
] as const)('bundled by esbuild as %s', (format, extension) => {
  async function bundle(name: string, options: BuildOptions): Promise<string> {
    const outfile = join(full, 'bundles', `${name}.${extension}`);
    await build({
      bundle: true,
      platform: 'node',
      format,
      outfile,
      absWorkingDir: full,
      logLevel: 'silent',
      ...options,
    });
    return outfile;
  }

  test('it runs if it is external', async () => {
    // For the trial's own use of `require`.
    const js = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
    const banner = format === 'esm' ? { js } : {};
    const file = await bundle('external', { entryPoints: ['app.mjs'], external: ['strobedb'], banner });
    expect(await runTrial(full, file)).toEqual(WITH_ADDON);
  });

  test.each(ENTRIES)('%s names the fix if it is not', async (entry) => {
    const stdin = { contents: `import * as all from '${entry}'; console.log(all);`, resolveDir: full };
    const file = await bundle(entry.replace('/', '-'), { stdin, external: Object.keys(MANIFEST.peerDependencies) });
    expect(await attempt(process.execPath, [file])).toMatchObject({ status: 1, stderr: expect.stringMatching(FIX) });
  });
});

describe.concurrent('deployed in part', () => {
  function deployedWithout(path: string): string {
    const project = newProject();
    cpSync(join(bare, 'node_modules'), join(project, 'node_modules'), { recursive: true });
    rmSync(join(project, 'node_modules/strobedb', path), { recursive: true });
    return project;
  }

  test("without a worker's file, open() names the fix", async () => {
    const cwd = deployedWithout('dist/src/analytics/worker-entry.cjs');
    const ending = await attempt(process.execPath, ['app.mjs'], { cwd });
    expect(ending).toMatchObject({ status: 1, stderr: expect.stringMatching(FIX) });
  });

  test('without the addon it runs, and both the statistics and a refusal name the fix', async () => {
    const cwd = deployedWithout('prebuilds');
    expect(await runTrial(cwd, 'app.mjs')).toEqual(WITHOUT_ADDON);
    const program = `
      const { open } = require('strobedb');
      open().then((db) => console.log(db.stats().platform.addonFailure)).then(() => open({ snapshots: 'cow' }));`;
    const namesFix = expect.stringMatching(FIX);
    const ending = await attempt(process.execPath, ['--eval', program], { cwd });
    expect(ending).toMatchObject({ status: 1, stdout: namesFix, stderr: namesFix });
  });
});
