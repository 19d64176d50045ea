import { CANDIDATES, QUOTED_FIELD } from './sniff.ts';

const MAX_TITLE_LINES = 10;
const SAMPLE_LINES = 40;
const NUMERAL = /^\s*[+-]?\.?\d/;

function filledCount(fields: readonly string[]): number {
  return fields.filter((field) => field.trim() !== '').length;
}

/** Whether `lines[at]` heads a table, and the lines above it cannot be part of one. */
function isHeaderAt(lines: readonly (readonly string[])[], at: number): boolean {
  const header = lines[at];
  const isNamed = (name: string): boolean => name.trim() !== '' && !NUMERAL.test(name);
  // The last line of the sample may be cut short.
  const body = lines.slice(at + 1, -1).filter((fields) => filledCount(fields) > 0);
  if (header.length < 2 || !isNamed(header[0]) || filledCount(header) < header.length) return false;
  if (body.length === 0 || body.some(({ length }) => length !== header.length)) return false;

  const above = lines.slice(0, at);
  const isOneCell = (fields: readonly string[]): boolean => filledCount(fields.slice(1)) === 0;
  if (above.every((fields) => filledCount(fields) === 0)) return false;
  // A header may start with # too, but then it has the table's width.
  if (above.every((fields) => fields[0].startsWith('#')) && above[at - 1].length !== header.length) return true;
  if (filledCount(above[at - 1]) === 0) {
    return above.every((fields) => isOneCell(fields) || filledCount(fields) < header.length - 1);
  }
  // With no gap, this could be a list such as "Smith, John", or a header with one name. Numbers under words settle it.
  const hasNumbers = body.some((fields) => fields.some((field) => NUMERAL.test(field)));
  return above.every(isOneCell) && header.every(isNamed) && hasNumbers && !header[1].startsWith(' ');
}

/** How many lines at the top of a file are a title and notes, or 0 unless that is plain. */
export function titleLineCount(sample: string, delimiter: string | undefined, quoting: boolean): number {
  // A quoted field keeps its line breaks, so that lines are counted as in the file, and what shows it to be a number.
  const mask = (field: string): string =>
    (NUMERAL.test(field.replace('"', '')) ? '0' : 'x') + field.replace(/[^\r\n]/g, '');
  const lines = (quoting ? sample.replace(QUOTED_FIELD, mask) : sample).split(/\r\n?|\n/, SAMPLE_LINES);
  const splits = (delimiter === undefined ? CANDIDATES : [delimiter]).map((candidate) =>
    lines.map((line) => line.split(candidate)),
  );
  const startsTable = ([first, second = []]: string[][]): boolean =>
    filledCount(first) > 1 && first.length === second.length && filledCount(second) > 0;
  if (splits.some(startsTable)) return 0;
  for (let at = 1; at <= Math.min(MAX_TITLE_LINES, lines.length - 1); at++) {
    if (splits.some((split) => isHeaderAt(split, at))) return at;
  }
  return 0;
}
