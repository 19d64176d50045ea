#!/usr/bin/env node
import { createRequire } from 'node:module';
import { EXIT, UsageError } from './command.ts';
import { COMMANDS } from './commands.ts';
import { describeFailure } from './failure.ts';

const HELP = `Usage: strobedb COMMAND [OPTIONS]

An embedded database for Node.js: procedures write while SQL reads snapshots.

Commands:
  demo     Watch a shop take orders while SQL reports run beside it
  sql      Run SQL, on imported files if you like
  import   Load a CSV, TSV, JSON, Parquet or Arrow file into a table
  export   Write a table or a query's result to such a file
  serve    Let PostgreSQL clients connect to a database
  branch   List, start or drop branches
  tag      List, make or drop tags
  log      Show the tags with their messages
  diff     Show the rows that differ between two tags or branches
  backup   Copy a database into a new directory
  check    Check a database for damage
  bench    Measure the database on this machine

Options:
  -h, --help      Show this, or after a command, its options
  -v, --version   Show the version
`;

async function dispatch([name, ...args]: string[]): Promise<number> {
  const load = COMMANDS.get(name);
  if (name === '--version' || name === '-v' || (load !== undefined && args[0] === '--version')) {
    process.stdout.write(`${createRequire(import.meta.url)('strobedb/package.json').version}\n`);
    return EXIT.success;
  }
  if (load !== undefined) return (await load()).run(args);
  if (name === '--help' || name === '-h' || name === 'help') {
    process.stdout.write(HELP);
    return EXIT.success;
  }
  if (name !== undefined) throw new UsageError(`Unknown ${name.startsWith('-') ? 'option' : 'command'} '${name}'.`);
  process.stderr.write(HELP);
  return EXIT.misuse;
}

async function main(args: string[]): Promise<number> {
  try {
    return await dispatch(args);
  } catch (error) {
    process.stderr.write(describeFailure(error));
    if (!(error instanceof UsageError)) return EXIT.failure;
    process.stderr.write(`See strobedb ${COMMANDS.has(args[0]) ? `${args[0]} ` : ''}--help.\n`);
    return EXIT.misuse;
  }
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` closes the pipe once it has what it wants.
  if (error.code === 'EPIPE') process.exit(EXIT.success);
  process.stderr.write(describeFailure(error));
  process.exit(EXIT.failure);
});
// There is nowhere left to report this, and the results may still be wanted.
process.stderr.on('error', () => {});

process.exitCode = await main(process.argv.slice(2));
