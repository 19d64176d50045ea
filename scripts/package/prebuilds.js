/**
 * Builds the addons that the tarball carries, into prebuilds/, and tries each. It builds only what is missing, and
 * removes any that was built from other sources. All output goes to stderr, since `npm pack` runs it.
 *
 * Usage: npm run prebuilds [-- --host]     (default on glibc: x64 and arm64; elsewhere: this machine's)
 */
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { COMPILER_HINT, sourcesFingerprint, useLocalHeaders } from '../addon-sources.js';
import { attempt, NODE_VERSIONS, nodeBinary, ROOT, run } from './commands.js';

/** The newest version of each library that a glibc build may ask for. Node 20 itself asks for more. */
const NEWEST_VERSIONS = { GLIBC: '2.17', GLIBCXX: '3.4.21', CXXABI: '1.3.9' };
const PROCESSORS = {
  x64: { name: 'x86_64', compiler: 'g++-x86-64-linux-gnu' },
  arm64: { name: 'aarch64', compiler: 'g++-aarch64-linux-gnu' },
};

const isLinux = process.platform === 'linux';
const isGlibc = isLinux && process.report.getReport().header.glibcVersionRuntime !== undefined;
const libc = isGlibc ? 'glibc' : 'musl';

/** node-gyp-build reads the tags in a file's name. Untagged, a glibc build would be picked on Alpine too. */
const binaryOf = (arch) => `prebuilds/${process.platform}-${arch}/strobedb${isLinux ? `.${libc}` : ''}.node`;
const stampOf = (binary) => binary.replace(/\.node$/, '.fingerprint');
const toolOf = (arch, tool) => (arch === process.arch ? tool : `${PROCESSORS[arch].name}-linux-gnu-${tool}`);
const emulatorOf = (arch) => `qemu-${PROCESSORS[arch].name}-static`;

function removeStale(fingerprint) {
  const names = existsSync('prebuilds') ? readdirSync('prebuilds', { recursive: true }) : [];
  for (const binary of names.filter((name) => name.endsWith('.node')).map((name) => join('prebuilds', name))) {
    if (existsSync(stampOf(binary)) && readFileSync(stampOf(binary), 'utf8') === fingerprint) continue;
    console.error(`prebuilds: removing ${binary}, which is out of date`);
    rmSync(binary);
    rmSync(stampOf(binary), { force: true });
  }
}

async function checkCrossTools(arch) {
  for (const tool of [toolOf(arch, 'g++'), emulatorOf(arch)]) {
    await attempt(tool, ['--version']).catch(() => {
      const fix = `On Debian: apt-get install ${PROCESSORS[arch].compiler} qemu-user-static. Or pass --host.`;
      throw new Error(`building for ${arch} needs ${tool}. ${fix}`);
    });
  }
}

/** In a copy of the sources, since prebuildify empties build/. */
async function compile(arch) {
  const cwd = join(ROOT, '.cache/prebuild', arch);
  rmSync(cwd, { recursive: true, force: true });
  for (const name of ['binding.gyp', 'native', 'package.json']) cpSync(name, join(cwd, name), { recursive: true });

  const env = { JOBS: 'max' };
  if (arch !== process.arch) Object.assign(env, { CC: toolOf(arch, 'gcc'), CXX: toolOf(arch, 'g++') });
  // Without RTTI, std::make_shared needs a symbol from GCC 9.
  if (isGlibc) env.CXXFLAGS = '-frtti -include ../native/old-runtime.h';
  const flags = ['--napi', '--target', process.versions.node, '--arch', arch, '--out', ROOT];
  flags.push('--strip', '--strip-bin', toolOf(arch, 'strip'), ...(isLinux ? ['--libc', libc, '--tag-libc'] : []));
  await run(process.execPath, [join(ROOT, 'node_modules/prebuildify/bin.js'), ...flags], { cwd, env }).catch(
    ({ message }) => Promise.reject(new Error(`${message}\nCannot compile the addon. ${COMPILER_HINT}`)),
  );
  rmSync(cwd, { recursive: true });
}

async function symbolsTooNew(arch) {
  const symbols = await run(toolOf(arch, 'readelf'), ['--dyn-syms', '--wide', binaryOf(arch)]);
  return [...symbols.matchAll(/\w+@+([A-Z]+)_([\d.]+)/g)]
    .filter(
      ([, library, version]) => version.localeCompare(NEWEST_VERSIONS[library] ?? version, 'en', { numeric: true }) > 0,
    )
    .map(([symbol]) => symbol);
}

async function tryOut(arch) {
  const args = ['scripts/package/try-addon.js'];
  const env = { PREBUILDS_ONLY: '1', STROBEDB_ADDON: 'on' };
  if (arch === process.arch) return run(process.execPath, args, { env });
  const libraries = `/usr/${PROCESSORS[arch].name}-linux-gnu`;
  return run(emulatorOf(arch), ['-L', libraries, await nodeBinary(NODE_VERSIONS[20], arch), ...args], { env });
}

async function main() {
  const { host: isHostOnly } = parseArgs({ options: { host: { type: 'boolean' } } }).values;
  const arches = isGlibc && !isHostOnly ? Object.keys(PROCESSORS) : [process.arch];
  const fingerprint = sourcesFingerprint();
  removeStale(fingerprint);
  for (const arch of arches) if (arch !== process.arch) await checkCrossTools(arch);

  for (const arch of arches) {
    const binary = binaryOf(arch);
    if (!existsSync(binary)) {
      console.error(`prebuilds: compiling ${binary}`);
      await compile(arch);
      console.error(`prebuilds: ${(await tryOut(arch)).trim()}`);
      writeFileSync(stampOf(binary), fingerprint);
    }
    const tooNew = isGlibc ? await symbolsTooNew(arch) : [];
    if (tooNew.length === 0) continue;
    const problem = `${binary} needs ${tooNew.join(', ')}, which old systems lack. See native/old-runtime.h.`;
    // A newer compiler should not keep anyone from packing for their own use.
    if (!isHostOnly) throw new Error(problem);
    console.error(`prebuilds: ${problem}`);
  }
}

process.chdir(ROOT);
useLocalHeaders();
await main().catch(({ message }) => {
  console.error(`prebuilds: ${message}`);
  process.exitCode = 1;
});
