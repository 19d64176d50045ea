/** What the builds of the addon have in common. Like set-up, it may import no package. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';

export const COMPILER_HINT =
  'It needs Python 3, make and a C++17 compiler (on Debian: apt-get install python3 make g++).';

/** Building against the headers that came with this Node saves node-gyp a download. */
export function useLocalHeaders() {
  const prefix = dirname(dirname(process.execPath));
  if (existsSync(join(prefix, 'include/node/node_api.h'))) process.env.npm_config_nodedir ??= prefix;
}

/** Contents, not times, and the same on any system: a checkout or a copy changes the times and the line endings. */
export function sourcesFingerprint() {
  const hash = createHash('sha256');
  hash.update(JSON.parse(readFileSync('node_modules/node-addon-api/package.json', 'utf8')).version);
  const native = readdirSync('native', { recursive: true }).map((name) => `native/${name.replaceAll(sep, '/')}`);
  for (const path of ['binding.gyp', ...native.sort()]) {
    if (statSync(path).isFile()) hash.update(path).update(readFileSync(path, 'utf8').replaceAll('\r', ''));
  }
  return hash.digest('hex');
}
