/**
 * Runs the blocks of each page in order, in a folder of its own, and each sees the names of those before it. A comment
 * after `console.log(…)`, or under `const { rows } = …`, is the value that it must have.
 */

import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { folderWith, node, ROOT } from '../cli/harness.ts';
import { type Block, PAGES } from './pages.ts';
import { SETTINGS } from './settings.ts';

/** The other commands take long or never end. */
const COMMAND = /^(?:npx )?strobedb ((?:sql|import|export|backup|check) .*)/gm;

function scriptOf(text: string): string {
  return text
    .replace(/^import \{(.*)\} from (.*);$/gm, 'const {$1} = strictly(await import($2));')
    .replace(/console\.log\((.*)\); \/\/ (.*)/g, 'deepStrictEqual([$1], [$2]);')
    .replace(/^(const \{ rows \} = .*)\n\/\/ (\[.*)/gm, '$1\ndeepStrictEqual(rows, $2);')
    .replace(/port: \d+/, 'port: 0');
}

function codeOf({ language, text }: Block, params: unknown[] = []): string {
  if (language === 'js' || language === 'ts') return scriptOf(text);
  if (language === 'sql') {
    const statements = text.split(/;$/m).filter((sql) => sql.trim() !== '');
    return statements
      .map((sql) => `await db.query(${JSON.stringify(sql)}, ${JSON.stringify(sql.includes('$1') ? params : [])});`)
      .join('\n');
  }
  const commands = Array.from(language === 'sh' ? text.matchAll(COMMAND) : [], ([, line]) =>
    Array.from(line.matchAll(/'(.*?)'|\S+/g), ([word, quoted]) => quoted ?? word),
  );
  return commands.map((args) => `await command(${JSON.stringify(args)});`).join('\n');
}

const PRELUDE = `
  import { deepStrictEqual } from 'node:assert';
  import { open, procedure, t, table } from 'strobedb';
  import { command, strictly } from '../support.js';
  const db = await open();`;

/** Commands run in the same process too, as starting one for each would take most of the time. */
const SUPPORT = `
  import { equal, ok } from 'node:assert';
  import { COMMANDS } from './node_modules/strobedb/dist/src/cli/commands.js';
  export const command = async ([name, ...args]) => equal(await (await COMMANDS.get(name)()).run(args), 0, args.join(' '));
  export const strictly = (module) => new Proxy({}, { get: (_, name) => ok(name in module, name) ?? module[name] });`;

const MAIN = `
  const outcomes = {};
  for (const page of process.argv.slice(2)) {
    const module = new URL(\`\${page}/page.js\`, import.meta.url);
    process.chdir((await import('node:url')).fileURLToPath(new URL('.', module)));
    outcomes[page] = await import(module).then(() => 'runs', (error) => error.stack);
  }
  console.log(\`\\n\${JSON.stringify(outcomes)}\`);`;

test('the examples of the README and the manual run, and give what they say', () => {
  const files: Record<string, string> = {
    'package.json': '{ "type": "module" }',
    'main.js': MAIN,
    'support.js': SUPPORT,
    'node_modules/.keep': '',
  };
  const pages: string[] = [];
  for (const { path, blocks } of PAGES) {
    const { code = '', files: given = {}, params } = SETTINGS[path] ?? {};
    const steps = blocks.flatMap((block) => (block.file ? [] : codeOf(block, params) || []));
    if (steps.length === 0) continue;
    const page = path.replace('/', '-');
    const nested = [code, ...steps].reduceRight((rest, step) => `{\n${step}\n${rest}\n}`, '');
    files[`${page}/page.js`] = transformSync(PRELUDE + nested, { loader: 'ts' }).code;
    for (const [name, text] of Object.entries(given)) files[`${page}/${name}`] = text;
    for (const { file, text } of blocks) if (file) files[`${page}/${file}`] = text;
    pages.push(page);
  }
  const folder = folderWith(files);
  symlinkSync(ROOT, join(folder, 'node_modules/strobedb'), 'junction');
  for (const peer of ['kysely', 'drizzle-orm'])
    symlinkSync(join(ROOT, 'node_modules', peer), join(folder, 'node_modules', peer), 'junction');

  const { status, stdout, stderr } = node([join(folder, 'main.js'), ...pages]);
  expect(status, stderr).toBe(0);
  expect(pages).toContain('docs-guide.md');
  expect(JSON.parse(stdout.trim().split('\n').at(-1))).toEqual(Object.fromEntries(pages.map((page) => [page, 'runs'])));
});
