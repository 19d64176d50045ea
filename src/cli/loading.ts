/** Importing a file, for `strobedb import` and `strobedb sql --import`. */

import type { Readable } from 'node:stream';
import { type Branch, type ImportOptions, StrobeError } from '../index.ts';
import { reasonOf } from '../values/errors.ts';
import { choiceOf, wholeNumberOf } from './command.ts';
import { StatusLine, secondsSince } from './output.ts';
import { counted, printable } from './text.ts';

export const READING_FLAGS = {
  delimiter: { type: 'string' },
  'no-header': { type: 'boolean' },
  'skip-lines': { type: 'string' },
  'no-quoting': { type: 'boolean' },
  encoding: { type: 'string' },
  null: { type: 'string', multiple: true },
  decimal: { type: 'string' },
  'date-order': { type: 'string' },
  text: { type: 'string', multiple: true },
  exact: { type: 'boolean' },
} as const;

type Flags = typeof READING_FLAGS;
type ReadingValues = {
  readonly [Name in keyof Flags]?: Flags[Name] extends { multiple: true }
    ? string[]
    : Flags[Name]['type'] extends 'string'
      ? string
      : boolean;
};

/** Hints name the options of the API. */
const FLAG_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/nullValues: \[(.*)\]/g, '--null $1'],
  [/\b(header|quoting): false/g, '--no-$1'],
  [/\b(encoding|decimal|format):/g, '--$1'],
  [/(?<=The option )(encoding|decimal|exact)/g, '--$1'],
  [/\bskipLines:?/g, '--skip-lines'],
  [/\bdateOrder:?/g, '--date-order'],
  [/\bin textColumns/g, 'with --text'],
];

function withFlags(hint: string): string {
  return FLAG_SPELLINGS.reduce((text, [option, flag]) => text.replace(option, flag), hint);
}

/** A tab is hard to type in a shell. */
export function delimiterOf(text: string | undefined): string | undefined {
  return text === '\\t' || text === 'tab' ? '\t' : text;
}

export function readingOptionsOf(values: ReadingValues): ImportOptions {
  const { 'skip-lines': skipLines, decimal, 'date-order': dateOrder } = values;
  return {
    delimiter: delimiterOf(values.delimiter),
    header: values['no-header'] ? false : undefined,
    skipLines: skipLines === undefined ? undefined : wholeNumberOf('--skip-lines', skipLines, 0, 2 ** 31),
    quoting: values['no-quoting'] ? false : undefined,
    encoding: values.encoding,
    nullValues: values.null,
    decimal: decimal === undefined ? undefined : choiceOf('--decimal', decimal, ['.', ','] as const),
    dateOrder: dateOrder === undefined ? undefined : choiceOf('--date-order', dateOrder, ['dmy', 'mdy'] as const),
    textColumns: values.text,
    exact: values.exact,
  };
}

export async function load(db: Branch, table: string, file: string | Readable, options: ImportOptions): Promise<void> {
  const startMs = performance.now();
  const status = new StatusLine();
  const say = (line: string): void => {
    status.clear();
    process.stderr.write(`${printable(line)}\n`);
  };
  try {
    const { rowCount } = await db.importFile(table, file, {
      ...options,
      onNotice: (message) => say(`note: ${withFlags(message)}`),
      onProgress({ bytesRead, totalBytes, rowCount, pass }) {
        const percent = Math.floor((100 * bytesRead) / (totalBytes || 1));
        status.show(`Reading${pass > 1 ? ' again' : ''}: ${percent}%, ${counted(rowCount, 'row')}`);
      },
    });
    say(`Imported ${counted(rowCount, 'row')} into ${table} in ${secondsSince(startMs)}.`);
  } catch (error) {
    status.clear();
    if (!(error instanceof StrobeError) || error.hint === undefined) throw error;
    throw new StrobeError(error.code, reasonOf(error), { hint: withFlags(error.hint) });
  }
}
