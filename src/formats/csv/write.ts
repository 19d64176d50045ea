import type { ResultColumn } from '../../sql/results.ts';
import { toOutput, toText } from '../../values/text-form.ts';
import type { SqlType } from '../../values/types.ts';
import { type Encoder, NOTHING, type Row, type Value } from '../encoder.ts';

export interface LineStyle {
  readonly delimiter: string;
  readonly header: boolean;
  readonly nullText: string;
  readonly escapeFormulas: boolean;
  /** The bytes that PostgreSQL's COPY writes: booleans as `t` and `f`, and the fewest quotes, or backslashes instead. */
  readonly copy?: 'csv' | 'text';
}

/** A spreadsheet may drop spaces and controls before it looks for a formula, and takes full-width signs for the others. */
const FORMULA = /^(?:[\t\r]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u;
/** These compute nothing: a number, or a lone sign. */
const HARMLESS = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)?$/;
const BACKSLASHED: Record<string, string> = { '\b': 'b', '\f': 'f', '\n': 'n', '\r': 'r', '\t': 't', '\v': 'v' };

/** An apostrophe makes a spreadsheet show the text instead of running it. */
export function defuseFormula(text: string): string {
  return FORMULA.test(text) && !HARMLESS.test(text) ? `'${text}` : text;
}

function escaperOf({ delimiter, nullText, copy }: LineStyle, width: number): (text: string) => string {
  const separator = `\\x${delimiter.charCodeAt(0).toString(16).padStart(2, '0')}`;
  if (copy === 'text') {
    const special = new RegExp(`[\\\\\b\f\n\r\t\v${separator}]`, 'g');
    return (text) => text.replace(special, (character) => `\\${BACKSLASHED[character] ?? character}`);
  }
  // Quotes also keep a reader that detects the dialect from splitting at another delimiter, or trimming.
  const special = new RegExp(copy ? `["\r\n${separator}]` : `["\r\n,;|\t${separator}]|^[\\s\ufeff]|\\s$|^sep=`);
  return (text) =>
    special.test(text) || text === nullText || (width === 1 && text === '\\.')
      ? `"${text.replaceAll('"', '""')}"`
      : text;
}

export function lineEncoder(columns: readonly ResultColumn[], style: LineStyle): Encoder {
  const { delimiter, nullText } = style;
  const escapeText = escaperOf(style, columns.length);
  const fieldOfText = style.escapeFormulas ? (text: string) => escapeText(defuseFormula(text)) : escapeText;
  const writerOf = (type: SqlType): ((value: Value) => string) => {
    if (type.kind === 'text') return (value) => fieldOfText(value as string);
    return (value) => escapeText((style.copy ? toOutput : toText)(value, type) as string);
  };
  const writers = columns.map(({ type }) => writerOf(type));
  const lineOf = (row: Row): string => {
    let line = '';
    for (let at = 0; at < writers.length; at++) {
      const value = row[at];
      line += (at === 0 ? '' : delimiter) + (value === null ? nullText : writers[at](value));
    }
    return `${line}\n`;
  };
  const header = `${columns.map(({ name }) => fieldOfText(name)).join(delimiter)}\n`;
  return {
    begin: () => (style.header ? Buffer.from(header) : NOTHING),
    write: (rows) => Buffer.from(rows.map(lineOf).join('')),
    end: () => NOTHING,
  };
}
