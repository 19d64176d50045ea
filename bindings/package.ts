/**
 * Where the package's files are. The addon, the threads' code and the parser's WebAssembly are all loaded by path, so
 * the package cannot run from inside a bundle. Each entry point imports this first: a bundled dependency would
 * otherwise fail before it, with an error that explains nothing.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const THREADS = ['#worker', '#log-thread', '#task-thread'] as const;

export const BUNDLER_FIX =
  'Mark strobedb as external, and deploy its whole folder in node_modules. With esbuild: --external:strobedb. ' +
  "With webpack: externals: { strobedb: 'commonjs strobedb' }. With Next.js: serverExternalPackages: ['strobedb']";

function misplaced(problem: string, cause?: unknown): Error {
  return Object.assign(new Error(`${problem}\n${BUNDLER_FIX}.`, { cause }), { code: 'ERR_STROBEDB_BUNDLED' });
}

function isRoot(folder: string): boolean {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name === 'strobedb';
  } catch {
    return false;
  }
}

/** This file runs from bindings/ under the test runner, and from dist/bindings/ once compiled. */
function findRoot(): string {
  // A CommonJS bundle has no `import.meta.url`.
  const parent = import.meta.url?.startsWith('file:') ? dirname(dirname(fileURLToPath(import.meta.url))) : undefined;
  const root = parent === undefined ? undefined : [parent, dirname(parent)].find(isRoot);
  if (root !== undefined) return root;
  throw misplaced('strobedb has been bundled, so it cannot find its worker threads or its native addon.');
}

export const PACKAGE_ROOT = findRoot();
export const requireFromPackage = createRequire(join(PACKAGE_ROOT, 'package.json'));

/** The file that a thread starts from. */
export function threadEntry(name: (typeof THREADS)[number]): string {
  try {
    return requireFromPackage.resolve(name);
  } catch (cause) {
    throw misplaced(`The code of strobedb's worker threads is missing from ${PACKAGE_ROOT}.`, cause);
  }
}

/** Some tools deploy only the files that they see imported. That should not come to light at the first long query. */
export function checkThreadEntries(): void {
  for (const name of THREADS) threadEntry(name);
}
