import type { CopyDialect } from './csv/copy-scanner.ts';
import type { Dialect } from './csv/records.ts';
import { encodingNamed } from './decoding.ts';
import { extensionOf, type FileFormat, formatOf } from './file-names.ts';
import {
  CALLBACK,
  checkRules,
  checkSuitsFormat,
  DELIMITER,
  forDelimited,
  NAME,
  oneOf,
  type Rule,
  SIGNAL,
  SWITCH,
  TEXTS,
} from './option-rules.ts';

export interface ImportProgress {
  /** Of the file as it is stored, compressed or not. */
  readonly bytesRead: number;
  readonly totalBytes: number;
  readonly rowCount: number;
  /** 1, or more when the file is read again because its types were not known at first. The counts then restart. */
  readonly pass: number;
}

export interface ImportOptions {
  /** By default the file's extension decides, and without a known one, its first bytes. */
  readonly format?: FileFormat | undefined;
  /** One ASCII character. By default a tab for TSV, and for CSV whichever of `,` `;` tab `|` fits the first lines. */
  readonly delimiter?: string | undefined;
  /** Whether the first line names the columns. True by default, except for a `.tbl` file. */
  readonly header?: boolean | undefined;
  /** How many lines at the top come before the table. By default a title is recognised. */
  readonly skipLines?: number | undefined;
  /** `false` makes `"` an ordinary character. */
  readonly quoting?: boolean | undefined;
  /** Such as `'shift_jis'`. By default UTF-8, UTF-16 and Windows-1252 are told apart. A byte order mark overrides it. */
  readonly encoding?: string | undefined;
  /** Texts that mean NULL, besides an empty field without quotes. */
  readonly nullValues?: readonly string[] | undefined;
  /** Settles whether `1,234` is a fraction. By default the file's other numbers do. */
  readonly decimal?: '.' | ',' | undefined;
  /** Settles whether `03/04/2024` is in April or in March. By default the file's other dates do. */
  readonly dateOrder?: 'dmy' | 'mdy' | undefined;
  /** Columns of a new table that are text, whatever they look like. */
  readonly textColumns?: readonly string[] | undefined;
  /** For a file that a program wrote: no title, empty row, padding or local spelling is looked for. */
  readonly exact?: boolean | undefined;
  /** Called after each piece of the file. If it throws, the import fails with that error. */
  readonly onProgress?: ((progress: ImportProgress) => void) | undefined;
  /** Told of each thing that was concluded from the file's looks, such as a title that was skipped. */
  readonly onNotice?: ((message: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** How COPY reads lines: by position, with nothing left to be found out. */
export interface FixedLayout extends CopyDialect {
  readonly checksHeader: boolean;
  readonly mayBeGzipped: boolean;
}

export interface ImportSettings
  extends Dialect,
    Pick<ImportOptions, 'format' | 'encoding' | 'decimal' | 'dateOrder' | 'onProgress' | 'signal'> {
  readonly header: boolean;
  /** Whether the file is of the kind that dbgen writes, with a delimiter after each line's last field. */
  readonly isTbl: boolean;
  readonly exact: boolean;
  readonly nullValues: readonly Buffer[];
  readonly textColumns: readonly string[];
  /** The only columns to fill. */
  readonly columns?: readonly string[] | undefined;
  readonly layout?: FixedLayout;
  /** Says each message once, however often the file is read. */
  readonly notify: (message: string) => void;
}

const RULES: Record<keyof ImportOptions, Rule> = {
  format: NAME,
  delimiter: forDelimited(DELIMITER),
  header: forDelimited(SWITCH),
  skipLines: forDelimited({
    expected: 'a whole number from 0',
    accepts: (value) => Number.isInteger(value) && Number(value) >= 0,
  }),
  quoting: forDelimited(SWITCH),
  encoding: { ...NAME, formats: ['csv', 'tsv', 'json', 'jsonl'] },
  nullValues: forDelimited(TEXTS),
  decimal: forDelimited(oneOf('.', ',')),
  dateOrder: forDelimited(oneOf('dmy', 'mdy')),
  textColumns: forDelimited(TEXTS),
  exact: SWITCH,
  onProgress: CALLBACK,
  onNotice: CALLBACK,
  signal: SIGNAL,
};

export function importSettingsOf(path: string, options: ImportOptions): ImportSettings {
  checkRules(options, RULES, 'importFile');
  const format = formatOf(path, options.format);
  checkSuitsFormat(options, RULES, format ?? 'csv');
  const isTbl = extensionOf(path) === 'tbl';
  const { delimiter, encoding, header = !isTbl, exact = isTbl, skipLines, onNotice } = options;
  const isSurelyTabs = format === 'tsv' && (options.format !== undefined || exact || !header);
  const said = new Set<string>();
  const notify = (message: string): void => {
    if (!said.has(message)) onNotice?.(message);
    said.add(message);
  };
  return {
    ...options,
    // People give these two names to files of the neighbouring format too.
    format: format === 'jsonl' && options.format === undefined ? 'json' : format,
    expectsTabs: format === 'tsv',
    delimiter: delimiter ?? (isSurelyTabs ? '\t' : isTbl && format === undefined ? '|' : undefined),
    quoting: options.quoting ?? true,
    skipLines: skipLines ?? (exact || !header ? 0 : undefined),
    header,
    isTbl,
    exact,
    encoding: encoding === undefined ? undefined : encodingNamed(encoding),
    nullValues: (options.nullValues ?? []).map((text) => Buffer.from(text)),
    textColumns: options.textColumns ?? [],
    notify,
  };
}
