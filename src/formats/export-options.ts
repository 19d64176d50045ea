import type { CancelOptions } from '../analytics/cancellation.ts';
import type { LineStyle } from './csv/write.ts';
import { type FileFormat, formatOf } from './file-names.ts';
import {
  CALLBACK,
  checkRules,
  checkSuitsFormat,
  DELIMITER,
  forDelimited,
  NAME,
  type Rule,
  SIGNAL,
  SWITCH,
} from './option-rules.ts';

export interface ExportProgress {
  readonly rowCount: number;
  /** Before gzip. */
  readonly bytesWritten: number;
}

export interface ExportOptions extends CancelOptions {
  /** The values of `$1`, `$2` and so on. */
  readonly params?: readonly unknown[] | undefined;
  /** By default the file's extension decides, and an unknown one means `'csv'`. */
  readonly format?: FileFormat | undefined;
  /** By default, whether the name ends in `.gz`. */
  readonly gzip?: boolean | undefined;
  readonly delimiter?: string | undefined;
  /** Whether the first line names the columns. True by default. */
  readonly header?: boolean | undefined;
  /** By default text that a spreadsheet would run as a formula gets an apostrophe before it. `false` writes it exactly. */
  readonly escapeFormulas?: boolean | undefined;
  /** Called after each batch of rows. If it throws, the export fails with that error. */
  readonly onProgress?: ((progress: ExportProgress) => void) | undefined;
}

export interface ExportSettings extends Pick<ExportOptions, 'params' | 'signal' | 'timeoutMs' | 'onProgress'> {
  readonly format: FileFormat;
  readonly gzip: boolean;
  readonly style: LineStyle;
}

const RULES: Record<keyof ExportOptions, Rule> = {
  params: { expected: 'an array', accepts: Array.isArray },
  format: NAME,
  gzip: SWITCH,
  delimiter: forDelimited(DELIMITER),
  header: forDelimited(SWITCH),
  escapeFormulas: SWITCH,
  onProgress: CALLBACK,
  signal: SIGNAL,
  timeoutMs: { expected: 'a number', accepts: (value) => typeof value === 'number' },
};

export function exportSettingsOf(path: string, options: ExportOptions): ExportSettings {
  checkRules(options, RULES, 'an export');
  const format = formatOf(path, options.format) ?? 'csv';
  checkSuitsFormat(options, RULES, format);
  const { delimiter = format === 'tsv' ? '\t' : ',', header = true, escapeFormulas = true } = options;
  const gzip = options.gzip ?? /\.gz$/i.test(path);
  return { ...options, format, gzip, style: { delimiter, header, escapeFormulas } };
}
