/** Each format yields a result line by line, because the whole could be longer than a string may be. */

import { defuseFormula } from '../../formats/csv/write.ts';
import { distinctNames } from '../../formats/encoder.ts';
import type { QueryResult } from '../../index.ts';
import { counted, displayWidth, printable } from '../text.ts';
import { cellJson, cellText, isNumeric } from './cells.ts';

export type Result = QueryResult<unknown[]>;

export interface Format {
  lines(result: Result): Iterable<string>;
  /** What goes between two results. */
  readonly separator: string;
}

/** One long value would otherwise pad every row to its length. It is still shown whole. */
const MAX_PADDED_WIDTH = 200;

function shown(value: unknown, type: string): string {
  return value === null ? 'NULL' : printable(cellText(value, type));
}

function* tableLines({ fields, rows }: Result): Iterable<string> {
  const names = fields.map(({ name }) => printable(name));
  const cells = rows.map((row) => row.map((value, at) => shown(value, fields[at].type)));
  const widths = names.map((name, at) => {
    const widest = cells.reduce((width, row) => Math.max(width, displayWidth(row[at])), displayWidth(name));
    return Math.min(widest, MAX_PADDED_WIDTH);
  });
  const pad = (text: string, at: number): string => {
    const padding = ' '.repeat(Math.max(0, widths[at] - displayWidth(text)));
    if (isNumeric(fields[at].type)) return padding + text;
    return at === fields.length - 1 ? text : text + padding;
  };
  yield `${names.map(pad).join(' | ')}\n`;
  yield `${widths.map((width) => '-'.repeat(width)).join('-+-')}\n`;
  for (const row of cells) yield `${row.map(pad).join(' | ')}\n`;
  yield `(${counted(rows.length, 'row')})\n`;
}

/** A line for each value, for rows that are wider than the screen. */
function* expandedLines({ fields, rows }: Result): Iterable<string> {
  const names = fields.map(({ name }) => printable(name));
  const width = Math.max(...names.map(displayWidth));
  const labels = names.map((name) => name + ' '.repeat(width - displayWidth(name)));
  for (const [index, row] of rows.entries()) {
    yield `-- row ${index + 1}\n`;
    for (const [at, value] of row.entries()) yield `${labels[at]} | ${shown(value, fields[at].type)}\n`;
  }
  yield `(${counted(rows.length, 'row')})\n`;
}

/** The empty string is quoted, which is what sets it apart from NULL. */
function csvField(text: string): string {
  return text === '' || /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function* csvLines({ fields, rows }: Result, escapeFormulas = true): Iterable<string> {
  const field = (value: unknown, type: string): string =>
    csvField(escapeFormulas && type === 'text' ? defuseFormula(value as string) : cellText(value, type));
  const record = (texts: string[]): string => `${texts.join(',')}\r\n`;
  yield record(fields.map(({ name }) => field(name, 'text')));
  for (const row of rows) yield record(row.map((value, at) => (value === null ? '' : field(value, fields[at].type))));
}

function* jsonLines({ fields, rows }: Result): Iterable<string> {
  const keys = distinctNames(fields.map(({ name }) => name)).map((name) => JSON.stringify(name));
  yield '[';
  for (const [index, row] of rows.entries()) {
    const members = row.map((value, at) => `${keys[at]}:${cellJson(value, fields[at].type)}`);
    yield `${index === 0 ? '' : ','}\n{${members.join(',')}}`;
  }
  yield rows.length === 0 ? ']\n' : '\n]\n';
}

const FORMATS = {
  table: { lines: tableLines, separator: '\n' },
  expanded: { lines: expandedLines, separator: '\n' },
  csv: { lines: csvLines, separator: '\r\n' },
  json: { lines: jsonLines, separator: '' },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

export function formatOf(name: FormatName, escapeFormulas: boolean): Format {
  return name === 'csv' ? { ...FORMATS.csv, lines: (result) => csvLines(result, escapeFormulas) } : FORMATS[name];
}
