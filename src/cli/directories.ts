/** The commands that work on a data directory which no program is writing to. */

import { type Database, open } from '../index.ts';
import { type Command, EXIT, parseArguments, UsageError } from './command.ts';
import { counted, printable } from './text.ts';

const OPTIONS = {
  db: { type: 'string' },
  functions: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

/** `operands` names what follows the directory. `work` returns the line to print. */
function onDirectory(
  name: string,
  operands: readonly string[],
  about: string,
  work: (db: Database, operands: string[]) => Promise<string>,
): Command {
  const usage = ['strobedb', name, '[--db] DIR', ...operands].join(' ');
  return {
    async run(args) {
      const { values, positionals } = parseArguments({ args, options: OPTIONS, allowPositionals: true });
      if (values.help) {
        process.stdout.write(`Usage: ${usage}\n\n${about}\n`);
        return EXIT.success;
      }
      const [path, ...rest] = values.db === undefined ? positionals : [values.db, ...positionals];
      if (path === undefined || rest.length !== operands.length) throw new UsageError(`Write: ${usage}`);
      const db = await open({ path, readOnly: true, functions: values.functions });
      try {
        process.stdout.write(`${await work(db, rest)}\n`);
      } finally {
        await db.close();
      }
      return EXIT.success;
    },
  };
}

export const backup = onDirectory(
  'backup',
  ['TARGET'],
  'Copies a database into a new directory. A program that has it open for\nwriting must call db.backup() itself.',
  async (db, [target]) => {
    await db.backup(target);
    return `Backed up to ${printable(target)}.`;
  },
);

export const check = onDirectory(
  'check',
  [],
  "Checks a database's checksums, indexes and constraints. It changes nothing.\nIf checks call your own SQL functions, name their module with --functions FILE.",
  async (db) => {
    const { tableCount, rowCount } = await db.check();
    return `OK: ${counted(tableCount, 'table')}, ${counted(rowCount, 'row')}.`;
  },
);
