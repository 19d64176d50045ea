import { MAX_COLUMNS } from '../../storage/schema.ts';
import { SqlState } from '../../values/errors.ts';
import { decode } from '../decoding.ts';
import { FileError } from '../file-error.ts';
import type { FixedLayout, ImportSettings } from '../import-options.ts';
import { CountedSource, type Source } from '../source.ts';
import type { Batch } from './batch.ts';
import { kindOfText } from './cells.ts';
import { Footer } from './footer.ts';
import { checkIsNoTitle, type FirstRecord } from './header.ts';
import { Kind } from './kinds.ts';
import { readRecords } from './records.ts';

export interface RowSink {
  /**
   * Called once, unless the file is empty. Gives the number of columns: that of the fields, or one less if the last
   * field is only what a trailing delimiter leaves.
   */
  begin(first: FirstRecord): number;
  /** Every record has a field for each column. Gives `false` if it needs no more. */
  take(batch: Batch, bytesRead: number): boolean;
}

function checkWidth(batch: Batch, record: number): void {
  const width = batch.widths[record];
  if (width <= MAX_COLUMNS) return;
  const message = `The line has ${width} fields, but a table holds ${MAX_COLUMNS} columns at most.`;
  throw new FileError(SqlState.tooManyColumns, message, { line: batch.lines[record] });
}

const PADDING_RECORDS = 200;
const TOTALS = /^\s*(?:(?:grand )?totals?|sum|summe|gesamt):?\s*$/i;

/** Spaces around text may be data. Around a name or a number they cannot be, and then they are the file's habit. */
function hasPadding(batch: Batch, first: number, isHeader: boolean): boolean {
  for (let record = first; record < Math.min(batch.count, first + PADDING_RECORDS); record++) {
    for (let field = 0; field < batch.widths[record]; field++) {
      if (!batch.isPadded(record, field)) continue;
      const kind = kindOfText(batch.text(record, field) as string);
      if (kind !== Kind.blank && (kind !== Kind.text || (isHeader && record === first))) return true;
    }
  }
  return false;
}

/** Reads a file once as COPY does: every line is a row, with a field for each of `names`. */
export async function readFixedRows(
  source: Source,
  settings: ImportSettings,
  { checksHeader, mayBeGzipped }: FixedLayout,
  names: readonly string[],
  take: RowSink['take'],
): Promise<void> {
  const counted = new CountedSource(source);
  let expectsHeader = settings.header;
  for await (const batch of readRecords(decode(counted.chunks(), settings.encoding, mayBeGzipped), settings)) {
    if (expectsHeader && batch.count > 0) {
      if (checksHeader && JSON.stringify(batch.fields(0)) !== JSON.stringify(names)) {
        throw new FileError(SqlState.badCopyFileFormat, `The header does not name ${names.join(', ')}.`, { line: 1 });
      }
      batch.dropFirst(1);
      expectsHeader = false;
    }
    batch.requireWidth(names.length);
    take(batch, counted.bytesRead);
  }
}

/** Reads a file once, and gives the sink its rows: no header, no blank lines, and with `nullValues` applied. */
export async function readRows(source: Source, settings: ImportSettings, sink: RowSink): Promise<void> {
  const counted = new CountedSource(source);
  const { exact, notify } = settings;
  const footer = new Footer();
  let isPadded = false;
  let totalsLine: number | undefined;
  let width: number | undefined;
  let hasTrailingDelimiter = false;
  for await (const batch of readRecords(decode(counted.chunks(), settings.encoding), settings)) {
    if (!exact && batch.dropEmpty())
      notify('Lines of only delimiters are skipped. The option exact keeps them as rows.');
    if (width === undefined) {
      let record = 0;
      while (record < batch.count && batch.isBlank(record)) record++;
      if (record === batch.count) continue;
      checkWidth(batch, record);
      if (settings.header && settings.skipLines === undefined) checkIsNoTitle(batch, record);
      isPadded = !exact && hasPadding(batch, record, settings.header);
      if (isPadded) notify('Spaces around the fields are dropped. The option exact keeps them.');
      const fields = batch.fields(record);
      if (!exact && settings.header && fields.every((text) => kindOfText(text ?? '') & ~Kind.text))
        notify(
          `Line ${batch.lines[record]} is taken for the header, but looks like a row. If it is one, pass header: false.`,
        );
      const kept = settings.isTbl && fields.at(-1) === null ? fields.slice(0, -1) : fields;
      width = sink.begin({ fields: kept, line: batch.lines[record], isHeader: settings.header });
      hasTrailingDelimiter = width < fields.length;
      batch.dropFirst(settings.header ? record + 1 : record);
    }
    if (isPadded) batch.trim();
    if (!exact && width > 1) footer.cutFrom(batch, width);
    batch.conform(width, hasTrailingDelimiter);
    for (const text of settings.nullValues) batch.nullify(text);
    if (batch.count > 0) {
      const last = batch.count - 1;
      totalsLine = TOTALS.test(batch.text(last, 0) ?? '') ? batch.lines[last] : undefined;
    }
    if (!sink.take(batch, counted.bytesRead)) return;
  }
  if (footer.line !== undefined) notify(`The notes under the table, from line ${footer.line}, are skipped.`);
  if (totalsLine !== undefined && !exact) notify(`Line ${totalsLine} looks like totals, but is loaded as a row.`);
}
