import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../cli/harness.ts';
import { PAGES } from './pages.ts';

function linksOf({ path, prose }: (typeof PAGES)[number]): string[] {
  const targets = Array.from(
    prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\((?!\w+:)([^)]+)\)/g),
    ([, target]) => target,
  );
  return targets.map((target) => (target.startsWith('#') ? path + target : posix.join(posix.dirname(path), target)));
}

/** As GitHub names them. */
const ANCHORS = PAGES.flatMap(({ path, prose }) =>
  Array.from(
    prose.matchAll(/^#+ (.*)/gm),
    ([, heading]) =>
      `${path}#${heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')}`,
  ),
);

test('every link leads to a file or a heading', () => {
  const isBroken = (link: string): boolean =>
    !(link.includes('#') ? ANCHORS.includes(link) : existsSync(join(ROOT, link)));
  expect(
    PAGES.flatMap((page) =>
      linksOf(page)
        .filter(isBroken)
        .map((link) => `${page.path}: ${link}`),
    ),
  ).toEqual([]);
});

test('the index lists every page', () => {
  const [[index], others] = [true, false].map((isIndex) =>
    PAGES.filter(({ path }) => (path === 'docs/README.md') === isIndex),
  );
  expect(['README.md', ...linksOf(index)].sort()).toEqual(others.map(({ path }) => path).sort());
});
