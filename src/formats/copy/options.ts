/** What the options of a COPY statement mean to the readers and writers. */

import type { Copy, CopyOptions } from '../../sql/bind/copy.ts';
import { invalidArgument, reasonOf, StrobeError, unsupported } from '../../values/errors.ts';
import type { CopyDialect } from '../csv/copy-scanner.ts';
import { encodingNamed } from '../decoding.ts';
import { type ExportSettings, exportSettingsOf } from '../export-options.ts';
import { extensionOf, type FileFormat, formatOf } from '../file-names.ts';
import { type ImportOptions, type ImportSettings, importSettingsOf } from '../import-options.ts';

/** Hints name the options of `importFile`. */
const OPTION_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/nullValues: \[(.*)\]/g, 'NULL $1'],
  [/\bdateOrder:/g, 'DATE_ORDER'],
  [/\bdecimal:/g, 'DECIMAL'],
  [/\bencoding:/g, 'ENCODING'],
  [/\bformat:/g, 'FORMAT'],
  [/\bheader:/g, 'HEADER'],
];

function linesOf(kind: CopyDialect['kind'], options: CopyOptions): CopyDialect {
  const isText = kind === 'text';
  const {
    delimiter = isText ? '\t' : ',',
    nullText = isText ? '\\N' : '',
    quote = '"',
    escape: escaper = quote,
  } = options;
  for (const [name, text] of Object.entries({ DELIMITER: delimiter, QUOTE: quote, ESCAPE: escaper })) {
    if (Buffer.byteLength(text) === 1 && !'\r\n'.includes(text)) continue;
    throw invalidArgument(`The ${name} of COPY must be one ASCII character that does not end a line.`);
  }
  if (isText ? /[\\.a-z\d]/.test(delimiter) : delimiter === quote) {
    throw invalidArgument(`The delimiter of the ${kind} format cannot be "${delimiter}".`);
  }
  if ([delimiter, '\r', '\n', ...(isText ? [] : [quote])].some((special) => nullText.includes(special))) {
    throw invalidArgument('The text for NULL cannot contain the delimiter, a quote or a line break.');
  }
  return { kind, delimiter, nullText, quote, escape: escaper };
}

export const TEXT_FORMAT = linesOf('text', {});

/** Without `lines`, the file is treated as `importFile` and `exportFile` treat it. */
function dialectOf({ file = '', options }: Copy): { format: FileFormat; lines?: CopyDialect } {
  const { format: asked, delimiter, nullText, quote = options.escape } = options;
  const byName = (asked ?? delimiter ?? nullText ?? quote) === undefined && formatOf(file, undefined);
  // PostgreSQL's text format is separated by tabs, and is what its users expect of a .tsv file.
  if (byName && byName !== 'tsv') return { format: byName };
  const kind = asked ?? (extensionOf(file) === 'csv' ? 'csv' : 'text');
  if (quote !== undefined && kind !== 'csv') throw invalidArgument('QUOTE and ESCAPE need FORMAT csv.');
  if (kind === 'text' || kind === 'csv') return { format: 'csv', lines: linesOf(kind, options) };
  if (nullText !== undefined) throw invalidArgument(`The option NULL does not apply to the format ${kind}.`);
  return { format: formatOf(file, kind) as FileFormat };
}

function checkHasNoSpellings({ decimal, dateOrder }: CopyOptions): void {
  if ((decimal ?? dateOrder) === undefined) return;
  throw invalidArgument('DECIMAL and DATE_ORDER are only for reading a file whose dialect is detected.');
}

export function importSettingsFor(copy: Copy, signal: AbortSignal | undefined): ImportSettings {
  const { columns, file, options } = copy;
  const { delimiter, encoding, header, decimal, dateOrder } = options;
  let { format, lines } = dialectOf(copy);
  const hasHeader = header === undefined ? undefined : header !== false;
  if (lines === undefined && (columns === undefined || (format !== 'csv' && format !== 'tsv'))) {
    const detected = { format, delimiter, encoding, signal, header: hasHeader, decimal, dateOrder } as ImportOptions;
    return { ...importSettingsOf('', detected), columns };
  }
  checkHasNoSpellings(options);
  const fixed = { format, delimiter: ',', encoding, signal, header: hasHeader ?? lines === undefined, exact: true };
  lines ??= linesOf('csv', { delimiter: delimiter ?? (format === 'tsv' ? '\t' : ',') });
  const layout = { ...lines, checksHeader: header === 'match', mayBeGzipped: file !== undefined };
  return { ...importSettingsOf('', fixed), columns, layout };
}

export function exportSettingsFor(copy: Copy, signal: AbortSignal | undefined): ExportSettings {
  const { format, lines } = dialectOf(copy);
  const { delimiter, encoding, header, escapeFormulas } = copy.options;
  checkHasNoSpellings(copy.options);
  if (header === 'match') throw invalidArgument('HEADER MATCH is only for COPY FROM.');
  if (encoding !== undefined && encodingNamed(encoding) !== 'utf-8') throw unsupported('COPY TO in another encoding');
  const file = copy.file ?? '';
  if (lines === undefined) return exportSettingsOf(file, { format, delimiter, header, escapeFormulas, signal });
  const style = {
    delimiter: lines.delimiter,
    copy: lines,
    header: header ?? false,
    escapeFormulas: escapeFormulas ?? false,
  };
  return { ...exportSettingsOf(file, { format, signal }), style };
}

/** The same error, with a hint that names the options of COPY. */
export function withCopyHint(error: unknown): unknown {
  if (!(error instanceof StrobeError) || error.hint === undefined) return error;
  const hint = OPTION_SPELLINGS.reduce((text, [option, spelling]) => text.replace(option, spelling), error.hint);
  return hint === error.hint ? error : new StrobeError(error.code, reasonOf(error), { hint });
}
