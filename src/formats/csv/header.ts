/** What the first record of a file says about its columns. */

import { findColumns, type TableSchema } from '../../storage/schema.ts';
import { reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import { didYouMean, matchName } from '../../values/names.ts';
import { FileError } from '../file-error.ts';
import type { Batch } from './batch.ts';

export interface FirstRecord {
  readonly fields: readonly (string | null)[];
  /** Absent for the names in a format that has no header line. */
  readonly line?: number;
  readonly isHeader: boolean;
}

export type Columns = Pick<TableSchema, 'name' | 'columns'>;

const TITLE_RECORDS = 10;

function isNumeral(text: string | null): boolean {
  return text !== null && /^\s*[+-]?\.?\d/.test(text);
}

/**
 * A spreadsheet pads a title with delimiters, so that it passes for a header with few names. What gives it away is the
 * real header below: a word in every field, over a line with numbers.
 */
export function checkIsNoTitle(batch: Batch, first: number): void {
  const names = batch.fields(first);
  if (names.length < 3 || names.filter((name) => name !== null).length * 2 > names.length) return;
  for (let record = first + 1; record < Math.min(batch.count - 1, first + TITLE_RECORDS); record++) {
    const fields = batch.fields(record);
    if (fields.some(isNumeral)) return;
    if (fields.includes(null) || !batch.fields(record + 1).some(isNumeral)) continue;
    const line = batch.lines[record];
    const hint = `Pass skipLines: ${line - 1} to start there, or skipLines: 0 if this line is the header.`;
    const message = `This looks like a title, and line ${line} like the header.`;
    throw new FileError(SqlState.badCopyFileFormat, message, { line: batch.lines[first] }, hint);
  }
}

/** Names for a new table, which differ even when case is ignored. They are the ones that DuckDB gives. */
export function columnNames({ fields, isHeader }: FirstRecord): string[] {
  const written = fields.map((text) => (isHeader && text?.trim()) || '');
  const reserved = new Set(written.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return written.map((text, field) => {
    const base = text || `column${field}`;
    const isFree = (name: string): boolean =>
      !taken.has(name.toLowerCase()) && (name === text || !reserved.has(name.toLowerCase()));
    let name = base;
    for (let suffix = 1; !isFree(name); suffix++) name = `${base}_${suffix}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

/** The fields that the option `textColumns` names. */
export function textFields(names: readonly string[], textColumns: readonly string[]): number[] {
  return textColumns.flatMap((name) => {
    const fields = matchName([...names.keys()], name, (field) => names[field]);
    if (fields.length > 0) return fields;
    throw new FileError(SqlState.undefinedColumn, `The file has no column "${name}".`, {}, didYouMean(name, names));
  });
}

/** "Order ID", order_id and orderId are the same words. */
function wordsOf(name: string): string {
  return name.replace(/[\s_-]/g, '').toLowerCase();
}

function positionsByName({ fields, line }: FirstRecord, table: Columns): number[] {
  const isKnown = (name: string): boolean => matchName(table.columns, name, (column) => column.name).length > 0;
  const names = fields.map((text) => {
    if (text === null || table.columns.some(({ name }) => name === text)) return text ?? '';
    const alike = table.columns.filter(({ name }) => wordsOf(name) === wordsOf(text));
    return !isKnown(text.trim()) && alike.length === 1 && wordsOf(text) !== '' ? alike[0].name : text.trim();
  });
  try {
    return findColumns(table, names);
  } catch (error) {
    if (!(error instanceof StrobeError)) throw error;
    const isNameless = names.find((name) => !isKnown(name)) === '';
    const reason = isNameless ? `Field ${names.indexOf('') + 1} of the header has no name.` : reasonOf(error);
    const noHeader =
      names.some(isKnown) || line === undefined ? undefined : 'If the file has no header, pass header: false.';
    throw new FileError(error.code, reason, { line }, error.hint ?? noHeader);
  }
}

function positionsInOrder({ fields, line }: FirstRecord, { name, columns }: Columns): number[] {
  if (fields.length <= columns.length) return [...fields.keys()];
  const message = `The line has ${fields.length} fields, but "${name}" has columns for only ${columns.length}.`;
  throw new FileError(SqlState.badCopyFileFormat, message, { line });
}

/** The column that each field goes to. */
export function columnPositions(first: FirstRecord, table: Columns): number[] {
  const positions = first.isHeader ? positionsByName(first, table) : positionsInOrder(first, table);
  const missing = table.columns.find(
    (column, position) => !positions.includes(position) && !column.nullable && column.default === undefined,
  );
  if (missing === undefined) return positions;
  const message = `The file has no column for ${table.name}.${missing.name}, which is NOT NULL.`;
  const hint = 'Add it to the file, or give the column a default.';
  throw new FileError(SqlState.notNullViolation, message, { line: first.line }, hint);
}
