import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type ServeOptions, serve } from '../server/index.ts';
import { serverSettingsOf } from '../server/options.ts';
import { Procedure } from '../transaction/procedure.ts';
import { invalidArgument } from '../values/errors.ts';
import { EXIT, parseArguments, UsageError, wholeNumberOf } from './command.ts';
import { openerFor } from './serve-role.ts';
import { printable } from './text.ts';

const HELP = `Usage: strobedb serve [OPTIONS]

Lets PostgreSQL clients connect to a database, until it is interrupted.

Options:
  --db DIR              The data directory. Without it, the data is in memory
  --host ADDRESS        By default 127.0.0.1. Any but loopback needs a password
  --port N              By default 5432. With 0, any that is free
  --password-file FILE  Holds the password. Or set STROBEDB_PASSWORD
  --tls-key FILE        With --tls-cert, makes every client use TLS
  --tls-cert FILE
  --read-only           Refuse every statement that could write
  --procedures FILE     A module whose exported procedures CALL can reach
  --functions FILE      A module of your own SQL functions
  --max-connections N   By default 100

Replication over NATS JetStream. A URL may be several, with commas between them:
  --publish URL         Be the primary
  --follow URL          Be a replica
  --promote             With --follow: catch up, and then become the primary
  --stream NAME         By default strobedb
  --acknowledge WHEN    For a primary: local, the default, or jetstream

Give NATS a token in NATS_TOKEN, or a login in NATS_USER and NATS_PASSWORD.
`;

const OPTIONS = {
  db: { type: 'string' },
  host: { type: 'string' },
  port: { type: 'string', default: '5432' },
  'password-file': { type: 'string' },
  'tls-key': { type: 'string' },
  'tls-cert': { type: 'string' },
  'read-only': { type: 'boolean' },
  procedures: { type: 'string' },
  functions: { type: 'string' },
  'max-connections': { type: 'string', default: '100' },
  publish: { type: 'string' },
  follow: { type: 'string' },
  promote: { type: 'boolean' },
  stream: { type: 'string' },
  acknowledge: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

async function loadProcedures(file: string): Promise<Procedure[]> {
  const exported: object = await import(pathToFileURL(resolve(file)).href).catch((error: NodeJS.ErrnoException) => {
    if (error?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    throw invalidArgument(
      `This version of Node cannot load ${file}.`,
      'Compile it to JavaScript, or use Node 22.18 or later.',
    );
  });
  const procedures = Object.values(exported)
    .flat()
    .filter((value) => value instanceof Procedure);
  if (procedures.length > 0) return [...new Set(procedures)];
  throw invalidArgument(
    `${file} exports no procedure.`,
    'Export results of procedure(), from the same copy of strobedb as this command.',
  );
}

/** A second signal finds no listener, and ends the process at once. */
function interruption(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

export async function run(args: string[]): Promise<number> {
  const { values } = parseArguments({ args, options: OPTIONS });
  if (values.help) {
    process.stdout.write(HELP);
    return EXIT.success;
  }
  const { 'tls-key': key, 'tls-cert': cert, 'password-file': passwordFile } = values;
  if ((key === undefined) !== (cert === undefined)) throw new UsageError('--tls-key and --tls-cert go together.');
  const options: ServeOptions = {
    host: values.host,
    port: wholeNumberOf('--port', values.port, 0, 65_535),
    password:
      passwordFile === undefined
        ? process.env.STROBEDB_PASSWORD
        : (await readFile(passwordFile, 'utf8')).replace(/\r?\n$/, ''),
    tls: key === undefined || cert === undefined ? undefined : { key: await readFile(key), cert: await readFile(cert) },
    readOnly: values['read-only'],
    limits: { connections: wholeNumberOf('--max-connections', values['max-connections'], 1, 100_000) },
  };
  // A mistake in the options should not cost a recovery, or leave a new directory behind.
  serverSettingsOf(options);
  const openInRole = await openerFor(values);
  const procedures = values.procedures === undefined ? [] : await loadProcedures(values.procedures);
  const db = await openInRole({ path: values.db, procedures, functions: values.functions });
  try {
    const server = await serve(db, options);
    const interrupted = interruption();
    process.stderr.write(
      `Serving ${printable(values.db ?? 'a database in memory')} on ${server.host}, port ${server.port}.\n`,
    );
    await interrupted;
    await server.close();
  } finally {
    await db.close();
  }
  return EXIT.success;
}
