/** What the options of a COPY statement mean to the readers and writers. */

import type { Copy } from '../../sql/bind/copy.ts';
import { invalidArgument, unsupported } from '../../values/errors.ts';
import { encodingNamed } from '../decoding.ts';
import { type ExportSettings, exportSettingsOf } from '../export-options.ts';
import { type FileFormat, formatOf } from '../file-names.ts';
import { type ImportSettings, importSettingsOf } from '../import-options.ts';

/** One of PostgreSQL's two formats of lines. */
interface Lines {
  readonly kind: 'text' | 'csv';
  readonly delimiter: string;
  readonly nullText: string;
}

/** Without `lines`, the file is treated as `importFile` and `exportFile` treat it. */
function dialectOf({ file = '', options }: Copy): { format: FileFormat; lines?: Lines } {
  const { format: asked, delimiter, nullText } = options;
  const byName = asked === undefined && delimiter === undefined && nullText === undefined && formatOf(file, undefined);
  // PostgreSQL's text format is separated by tabs, and is what its users expect of a .tsv file.
  if (byName && byName !== 'tsv') return { format: byName };
  const kind = asked ?? 'text';
  if (kind !== 'text' && kind !== 'csv') {
    if (nullText !== undefined) throw invalidArgument(`The option NULL does not apply to the format ${kind}.`);
    return { format: formatOf(file, kind) as FileFormat };
  }
  const isText = kind === 'text';
  const lines: Lines = {
    kind,
    delimiter: delimiter ?? (isText ? '\t' : ','),
    nullText: nullText ?? (isText ? '\\N' : ''),
  };
  if (isText && /[\\.a-z\d]/.test(lines.delimiter)) {
    throw invalidArgument(`The delimiter of the text format cannot be "${lines.delimiter}".`);
  }
  if ([lines.delimiter, '\r', '\n', ...(isText ? [] : ['"'])].some((special) => lines.nullText.includes(special))) {
    throw invalidArgument('The text for NULL cannot contain the delimiter, a quote or a line break.');
  }
  return { format: 'csv', lines };
}

export function importSettingsFor(copy: Copy, signal: AbortSignal | undefined): ImportSettings {
  const { format, lines } = dialectOf(copy);
  const { delimiter = lines?.delimiter, encoding, header } = copy.options;
  const options = { format, delimiter, encoding, signal, header: header === undefined ? undefined : header !== false };
  const { columns } = copy;
  if (lines === undefined && (columns === undefined || (format !== 'csv' && format !== 'tsv'))) {
    return { ...importSettingsOf('', options), columns };
  }
  return {
    ...importSettingsOf('', { ...options, header: options.header ?? lines === undefined, exact: true }),
    columns,
    layout: { nullText: lines?.nullText ?? '', checksHeader: header === 'match' },
    textNull: lines?.kind === 'text' ? lines.nullText : undefined,
  };
}

export function exportSettingsFor(copy: Copy, signal: AbortSignal | undefined): ExportSettings {
  const { format, lines } = dialectOf(copy);
  const { delimiter = lines?.delimiter, encoding, header, escapeFormulas } = copy.options;
  if (header === 'match') throw invalidArgument('HEADER MATCH is only for COPY FROM.');
  if (encoding !== undefined && encodingNamed(encoding) !== 'utf-8') throw unsupported('COPY TO in another encoding');
  const settings = exportSettingsOf(copy.file ?? '', { format, delimiter, header, escapeFormulas, signal });
  if (lines === undefined) return settings;
  const style = { ...lines, copy: lines.kind, header: header ?? false, escapeFormulas: escapeFormulas ?? false };
  return { ...settings, style };
}
