import { open } from '../../index.ts';
import { choiceOf, EXIT, parseArguments, UsageError } from '../command.ts';
import type { Source } from '../failure.ts';
import { load, READING_FLAGS, readingOptionsOf } from '../loading.ts';
import { FORMAT_NAMES } from './formats.ts';
import { Runner } from './runner.ts';
import { readScript } from './script.ts';
import { Session } from './session.ts';
import { BackslashCommands } from './shell/backslash.ts';
import { Shell } from './shell/shell.ts';

const HELP = `Usage: strobedb sql [OPTIONS] [SCRIPT.sql]

Runs the statements of -c, of a script or of stdin, one after another, and
prints their results. On a terminal with none of those, it is a shell.

Options:
  -c, --command SQL     Statements to run; may be repeated
  --import TABLE=FILE   Load a file first; may be repeated. The reading options
                        of strobedb import apply
  --format NAME         table (default), expanded, csv or json
  --no-escape-formulas  In CSV, write text such as =A1 with no ' before it
  --db DIR              Keep the data in this directory, not in memory
  --branch NAME         Work on this branch of it
  --functions FILE      A module of your own SQL functions
  -h, --help            Show this

Example:
  strobedb sql --import trips=trips.csv -c 'select count(*) from trips'
`;

const OPTIONS = {
  command: { type: 'string', short: 'c', multiple: true },
  import: { type: 'string', multiple: true },
  format: { type: 'string', default: 'table' },
  'no-escape-formulas': { type: 'boolean' },
  ...READING_FLAGS,
  db: { type: 'string' },
  branch: { type: 'string', default: 'main' },
  functions: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

interface Import {
  readonly table: string;
  readonly file: string;
}

/** SQL may open with a comment, which parseArgs would take for an option unless it is joined to its own. */
function joinCommands(args: readonly string[]): string[] {
  const joined: string[] = [];
  for (const arg of args) {
    if (['-c', '--command'].includes(joined[joined.length - 1]) && /^--.*\s/.test(arg))
      joined[joined.length - 1] = `--command=${arg}`;
    else joined.push(arg);
  }
  return joined;
}

function importOf(text: string): Import {
  const [, table, file] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (table === undefined) throw new UsageError(`--import takes TABLE=FILE, not "${text}".`);
  return { table, file };
}

/** Nothing, if the statements are to be typed. */
async function sourcesOf(commands: readonly string[], scripts: readonly string[]): Promise<Source[]> {
  if (scripts.length > 1) throw new UsageError(`Give one script, not ${scripts.length}. SQL itself goes after -c.`);
  if (commands.length > 0 && scripts.length > 0) throw new UsageError('Give either -c or a script, not both.');
  if (commands.length > 0) return commands.map((text) => ({ name: '-c', text }));
  return scripts.length === 0 && process.stdin.isTTY ? [] : [await readScript(scripts[0] ?? '-')];
}

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArguments({
    args: joinCommands(args),
    options: OPTIONS,
    allowPositionals: true,
  });
  if (values.help) {
    process.stdout.write(HELP);
    return EXIT.success;
  }
  const format = choiceOf('--format', values.format, FORMAT_NAMES);
  const imports = (values.import ?? []).map(importOf);
  const reading = readingOptionsOf(values);
  const sources = await sourcesOf(values.command ?? [], positionals);

  const db = await open({ path: values.db, functions: values.functions });
  try {
    const branch = db.branch(values.branch);
    for (const { table, file } of imports) await load(branch, table, file, reading);
    const runner = new Runner(new Session(branch), format, !values['no-escape-formulas']);
    const backslash = new BackslashCommands(runner);
    if (sources.length === 0) await new Shell(runner, backslash).run();
    for (const source of sources) {
      const isBackslash = source.name === '-c' && source.text.startsWith('\\');
      if (!(await (isBackslash ? backslash.run(source.text) : runner.run(source)))) return EXIT.failure;
    }
    if (runner.session.status === 'idle') return EXIT.success;
    await runner.session.rollback();
    process.stderr.write('The transaction had no COMMIT, and was rolled back.\n');
    return EXIT.failure;
  } finally {
    await db.close();
  }
}
