/** `strobedb branch`, `tag`, `log` and `diff`. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MANIFEST } from '../durability/files.ts';
import { noDatabase } from '../durability/recovery.ts';
import { type Database, open } from '../index.ts';
import { type Command, choiceOf, EXIT, parseArguments, UsageError } from './command.ts';
import { printDifferences } from './differences.ts';
import { printable } from './text.ts';

const OPTIONS = {
  db: { type: 'string' },
  functions: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  branch: { type: 'string' },
  delete: { type: 'boolean', short: 'd' },
  format: { type: 'string' },
  from: { type: 'string' },
  message: { type: 'string', short: 'm' },
} as const;

type Flag = keyof typeof OPTIONS;
type Flags = { readonly [Name in Flag]?: (typeof OPTIONS)[Name]['type'] extends 'string' ? string : boolean };

interface Description {
  readonly usage: string;
  readonly about: string;
  readonly flags: readonly Flag[];
  /** The least and the most that follow the directory. */
  readonly operands: readonly [number, number];
  /** It writes if it is given an operand. */
  readonly canWrite?: true;
  work(db: Database, operands: string[], flags: Flags): Promise<void> | void;
}

function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

function commandOf({ usage, about, flags, operands: [least, most], canWrite, work }: Description): Command {
  const known = ['db', 'functions', 'help', ...flags] as const;
  const options = Object.fromEntries(known.map((flag) => [flag, OPTIONS[flag]])) as typeof OPTIONS;
  return {
    async run(args) {
      const { values, positionals } = parseArguments({ args, options, allowPositionals: true });
      if (values.help) {
        process.stdout.write(`Usage: strobedb ${usage}\n\n${about}\n`);
        return EXIT.success;
      }
      const [path, ...rest] = values.db === undefined ? positionals : [values.db, ...positionals];
      const lacksName = canWrite && rest.length === 0 && flags.some((flag) => values[flag] !== undefined);
      if (path === undefined || rest.length < least || rest.length > most || lacksName)
        throw new UsageError(`Write: strobedb ${usage}`);
      const readOnly = !canWrite || rest.length === 0;
      // A misspelt directory should not become a new database.
      if (!readOnly && !existsSync(join(path, MANIFEST))) throw noDatabase(path);
      const db = await open({ path, readOnly, functions: values.functions });
      try {
        await work(db, rest, values);
      } finally {
        await db.close();
      }
      return EXIT.success;
    },
  };
}

export const branch = commandOf({
  usage: 'branch [--db] DIR [NAME [--from TAG|BRANCH | --delete]]',
  about: 'Lists the branches or, with a name, starts one from main, or drops it.',
  flags: ['from', 'delete'],
  operands: [0, 1],
  canWrite: true,
  async work(db, [name], flags) {
    if (name === undefined) print(db.branches().map((one) => one.name + (one.parent ? ` (from ${one.parent})` : '')));
    else if (flags.delete) await db.dropBranch(name);
    else await db.createBranch(name, { from: flags.from });
  },
});

export const tag = commandOf({
  usage: 'tag [--db] DIR [NAME [-m MESSAGE] [--branch BRANCH] [--delete]]',
  about: 'Lists the tags or, with a name, tags main or another branch, or drops the tag.',
  flags: ['message', 'branch', 'delete'],
  operands: [0, 1],
  canWrite: true,
  async work(db, [name], flags) {
    if (name === undefined) print(db.tags().map((one) => one.name));
    else if (flags.delete) await db.dropTag(name);
    else await db.branch(flags.branch ?? 'main').tag(name, { message: flags.message });
  },
});

export const log = commandOf({
  usage: 'log [--db] DIR [--format text|json]',
  about: 'Shows the tags, newest first, with their times, branches, parents and messages.',
  flags: ['format'],
  operands: [0, 0],
  work(db, _, { format = 'text' }) {
    const tags = db.tags().reverse();
    if (choiceOf('--format', format, ['text', 'json']) === 'json') process.stdout.write(`${JSON.stringify(tags)}\n`);
    else {
      const lines = tags.flatMap(({ name, time, branch, parent, message }) => [
        `${name}  ${time.toISOString()}  on ${branch}${parent === null ? '' : `, after ${parent}`}`,
        ...(message === '' ? [] : message.split('\n').map((line) => `    ${line}`)),
      ]);
      print(lines);
    }
  },
});

export const diff = commandOf({
  usage: 'diff [--db] DIR FROM TO [TABLE…] [--format text|json]',
  about:
    'Shows the rows that differ between two tags or branches, in some tables or in\nall. With json, each line is one object.',
  flags: ['format'],
  operands: [2, Infinity],
  work: (db, [from, to, ...tables], { format = 'text' }) =>
    printDifferences(db, [from, to], tables, choiceOf('--format', format, ['text', 'json'])),
});
