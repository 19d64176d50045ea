/** `strobedb import` and `strobedb export`. */

import { FORMATS } from '../formats/file-names.ts';
import { FileSource } from '../formats/source.ts';
import { type FileFormat, open } from '../index.ts';
import { quoteName } from '../storage/schema.ts';
import { type Command, choiceOf, EXIT, parseArguments, UsageError } from './command.ts';
import { delimiterOf, load, READING_FLAGS, readingOptionsOf } from './loading.ts';
import { StatusLine, secondsSince, standardOutput } from './output.ts';
import { counted, printable } from './text.ts';

const IMPORT_USAGE = 'strobedb import [--db] DIR TABLE FILE [OPTIONS]';
const IMPORT_HELP = `Usage: ${IMPORT_USAGE}

Loads all of a file's rows or none, and creates the table if it is missing.
The file may be gzipped, or - for stdin.

Options:
  --format NAME        ${FORMATS.join(', ')}
                       (default: by the extension or the first bytes)
  --encoding NAME      Such as shift_jis or windows-1250
  --functions FILE     A module of the SQL functions that checks call

For CSV and TSV:
  --delimiter CHAR     One character, or tab (default: detected)
  --no-header          The first line is a row
  --skip-lines N       Lines above the table (default: detected)
  --no-quoting         A double quote is an ordinary character
  --null TEXT          A text that means NULL; may be repeated
  --decimal MARK       . or , where 1,234 could be either
  --date-order ORDER   dmy or mdy, where 03/04/2024 could be either
  --text COLUMN        Keep this column as text; may be repeated
  --exact              Look for no title, empty row, padding or local spelling
`;

const EXPORT_USAGE = 'strobedb export [--db] DIR TABLE|QUERY FILE [OPTIONS]';
const EXPORT_HELP = `Usage: ${EXPORT_USAGE}

Writes a table, or the result of a SELECT, to a file that appears only once it
is whole. A name that ends in .gz is gzipped, and - is stdout.

Options:
  --format NAME          ${FORMATS.join(', ')}
                         (default: by the extension, or csv)
  --delimiter CHAR       One character, or tab
  --no-header            Leave out the line of names
  --no-escape-formulas   Write text such as =A1 with no ' before it
  --functions FILE       A module of your own SQL functions
`;

const COMMON_FLAGS = {
  db: { type: 'string' },
  format: { type: 'string' },
  functions: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;
const WRITING_FLAGS = {
  delimiter: { type: 'string' },
  'no-header': { type: 'boolean' },
  'no-escape-formulas': { type: 'boolean' },
} as const;
/** Anything else is the name of a table. */
const QUERY = /^\s*(?:(?:select|with|values|table)[\s(*]|\(|--|\/\*)/i;

function operandsOf(db: string | undefined, positionals: string[], usage: string): string[] {
  const operands = db === undefined ? positionals : [db, ...positionals];
  if (operands.length !== 3) throw new UsageError(`Write: ${usage}`);
  return operands;
}

function formatFlag(text: string | undefined): FileFormat | undefined {
  return text === undefined ? undefined : choiceOf('--format', text, FORMATS);
}

function help(text: string): number {
  process.stdout.write(text);
  return EXIT.success;
}

export const importCommand: Command = {
  async run(args) {
    const options = { ...COMMON_FLAGS, ...READING_FLAGS };
    const { values, positionals } = parseArguments({ args, options, allowPositionals: true });
    if (values.help) return help(IMPORT_HELP);
    const [path, table, file] = operandsOf(values.db, positionals, IMPORT_USAGE);
    const reading = { ...readingOptionsOf(values), format: formatFlag(values.format) };
    // A misspelt file should not leave a new database behind.
    if (file !== '-') await FileSource.checkExists(file);
    const db = await open({ path, functions: values.functions });
    try {
      await load(db, table, file === '-' ? process.stdin : file, reading);
    } finally {
      await db.close();
    }
    return EXIT.success;
  },
};

export const exportCommand: Command = {
  async run(args) {
    const options = { ...COMMON_FLAGS, ...WRITING_FLAGS };
    const { values, positionals } = parseArguments({ args, options, allowPositionals: true });
    if (values.help) return help(EXPORT_HELP);
    const [path, what, file] = operandsOf(values.db, positionals, EXPORT_USAGE);
    const format = formatFlag(values.format);
    const status = new StatusLine();
    // Ending by way of the export lets it remove its unfinished file.
    const stop = new AbortController();
    if (file !== '-') for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());

    const db = await open({ path, readOnly: true, functions: values.functions });
    try {
      const startMs = performance.now();
      const sql = QUERY.test(what) ? what : `select * from ${quoteName(what)}`;
      const { rowCount } = await db.exportFile(sql, file === '-' ? standardOutput() : file, {
        format,
        delimiter: delimiterOf(values.delimiter),
        header: values['no-header'] ? false : undefined,
        escapeFormulas: !values['no-escape-formulas'],
        signal: stop.signal,
        onProgress: file === '-' ? undefined : (done) => status.show(`Writing: ${counted(done.rowCount, 'row')}`),
      });
      status.clear();
      const where = file === '-' ? '' : ` to ${printable(file)}`;
      process.stderr.write(`Exported ${counted(rowCount, 'row')}${where} in ${secondsSince(startMs)}.\n`);
    } finally {
      status.clear();
      await db.close();
    }
    return EXIT.success;
  },
};
