/** What a path says about a file. */

import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, invalidArgument, unsupported } from '../values/errors.ts';

export const FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'parquet', 'arrow', 'arrows'] as const;

/** `jsonl` is JSON Lines, `arrow` Arrow's IPC file format, and `arrows` its stream format. */
export type FileFormat = (typeof FORMATS)[number];

const ALIASES = new Map<string, FileFormat>([
  ['tab', 'tsv'],
  ['ndjson', 'jsonl'],
  ['pq', 'parquet'],
  ['feather', 'arrow'],
  ['ipc', 'arrow'],
]);
const FOREIGN_EXTENSIONS = /^(avro|orc|xlsx?|ods|xml|zip|zst|bz2|xz)$/;

export function pathOf(path: unknown, owner: string): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  if (path instanceof URL && path.protocol === 'file:' && path.host === '') return fileURLToPath(path);
  throw invalidArgument(`${owner} takes the path of a file, not ${describe(path)}.`);
}

/** In lower case, and the one before `.gz`. */
export function extensionOf(path: string): string {
  return /\.(\w+?)(?:\.gz)?$/.exec(basename(path).toLowerCase())?.[1] ?? '';
}

export function formatNamed(name: string): FileFormat | undefined {
  return FORMATS.find((format) => format === name) ?? ALIASES.get(name);
}

/** The format that was asked for, or else the extension's, if it has one. */
export function formatOf(path: string, asked: string | undefined): FileFormat | undefined {
  const name = asked ?? extensionOf(path);
  const format = formatNamed(name);
  if (format !== undefined || (asked === undefined && !FOREIGN_EXTENSIONS.test(name))) return format;
  throw unsupported(`The format ${describe(name)}`, {
    hint: `The formats are ${FORMATS.join(', ')}, plain or compressed with gzip.`,
  });
}
