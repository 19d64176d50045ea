import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** A part may import from itself and from earlier rows, but not from the other parts of its own row. */
const LAYERS = [
  ['bindings'],
  ['src/values'],
  ['src/memory'],
  ['src/storage'],
  ['src/transaction'],
  ['src/durability'],
  ['src/sql'],
  ['src/analytics'],
  ['src/formats', 'src/history', 'src/streams'],
  ['src/api'],
  ['src/index.ts'],
  ['src/server', 'src/workloads'],
  ['src/adapters'],
  ['src/cli'],
];

const root = fileURLToPath(new URL('..', import.meta.url));

/** `from '…'`, `import '…'` and `import('…')`, of a relative path. */
const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*['"](\.\.?\/[^'"]*)['"]/g;

function sourceFiles(): string[] {
  return ['bindings', 'src']
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
    )
    .map((path) => path.replaceAll(sep, '/'))
    .filter((path) => /\.[cm]?[jt]s$/.test(path));
}

function partOf(path: string): string | undefined {
  const source = path.replace(/\.js$/, '.ts');
  return LAYERS.flat().find((part) => source === part || source.startsWith(`${part}/`));
}

function rankOf(part: string | undefined): number {
  return LAYERS.findIndex((parts) => parts.some((candidate) => candidate === part));
}

function forbiddenImports(path: string, text: string): string[] {
  const importer = partOf(path);
  return Array.from(text.matchAll(RELATIVE_IMPORT), (match) => posix.join(posix.dirname(path), match[1]))
    .filter((target) => {
      const imported = partOf(target);
      return imported === undefined || (imported !== importer && rankOf(imported) >= rankOf(importer));
    })
    .map((target) => `${path} imports ${target}`);
}

test('every source file belongs to a layer', () => {
  expect(sourceFiles()).toContain('bindings/addon.ts');
  expect(sourceFiles().filter((path) => partOf(path) === undefined)).toEqual([]);
});

test('every folder imports only from those above it', () => {
  const forbidden = sourceFiles().flatMap((path) => forbiddenImports(path, readFileSync(join(root, path), 'utf8')));
  expect(forbidden).toEqual([]);
});

test.each([
  ['src/sql/plan/a.ts', "import { b } from '../bind/b.ts';", true],
  ['src/memory/a.ts', "import { addon } from '../../bindings/addon.ts';", true],
  ['src/cli/a.ts', "import { open } from '../index.js';", true],
  ['src/values/a.ts', "import type {\n  B,\n} from '../sql/b.ts';", false],
  ['src/values/a.ts', "export * from '../sql/b.ts';", false],
  ['src/values/a.ts', "import '../sql/b.ts';", false],
  ['src/api/a.ts', "await import('../server/b.ts');", false],
  ['src/formats/a.ts', "import { b } from '../history/b.ts';", false],
  ['src/cli/a.ts', "import { b } from '../../test/b.ts';", false],
])('the check reads %s with %j as allowed: %s', (path, text, allowed) => {
  expect(forbiddenImports(path, text)).toHaveLength(allowed ? 0 : 1);
});
