import type { ResultColumn } from '../../sql/results.ts';
import { toOutput, toText } from '../../values/text-form.ts';
import type { SqlType } from '../../values/types.ts';
import { type Encoder, NOTHING, type Row, type Value } from '../encoder.ts';
import type { CopyDialect } from './copy-scanner.ts';

export interface LineStyle {
  readonly delimiter: string;
  readonly header: boolean;
  readonly escapeFormulas: boolean;
  /** The bytes that PostgreSQL's COPY writes: booleans as `t` and `f`, and the fewest quotes, or backslashes instead. */
  readonly copy?: CopyDialect;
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

/** As the inside of a regular expression's class. */
function anyOf(characters: string): string {
  return Array.from(characters, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`).join('');
}

function escaperOf({ delimiter, copy }: LineStyle, width: number): (text: string) => string {
  if (copy?.kind === 'text') {
    const special = new RegExp(`[${anyOf(`\\\b\f\n\r\t\v${delimiter}`)}]`, 'g');
    return (text) => text.replace(special, (character) => `\\${BACKSLASHED[character] ?? character}`);
  }
  const { nullText = '', quote = '"', escape: escaper = '"' } = copy ?? {};
  const needed = anyOf(`${quote}\r\n${delimiter}`);
  // Quotes also keep a reader that detects the dialect from splitting at another delimiter, or trimming.
  const special = new RegExp(copy ? `[${needed}]` : `[${needed},;|\t]|^[\\s\ufeff]|\\s$|^sep=`);
  const escaped = new RegExp(`[${anyOf(quote + escaper)}]`, 'g');
  return (text) =>
    special.test(text) || text === nullText || (width === 1 && text === '\\.')
      ? quote + text.replace(escaped, (character) => escaper + character) + quote
      : text;
}

export interface LineWriter {
  /** Empty if the style has none. */
  readonly header: string;
  lineOf(row: Row): string;
}

export function lineWriter(columns: readonly ResultColumn[], style: LineStyle): LineWriter {
  const { delimiter, copy } = style;
  const nullText = copy?.nullText ?? '';
  const escapeText = escaperOf(style, columns.length);
  const fieldOfText = style.escapeFormulas ? (text: string) => escapeText(defuseFormula(text)) : escapeText;
  const writerOf = (type: SqlType): ((value: Value) => string) => {
    if (type.kind === 'text') return (value) => fieldOfText(value as string);
    return (value) => escapeText((copy ? toOutput : toText)(value, type) as string);
  };
  const writers = columns.map(({ type }) => writerOf(type));
  return {
    header: style.header ? `${columns.map(({ name }) => fieldOfText(name)).join(delimiter)}\n` : '',
    lineOf(row) {
      let line = '';
      for (let at = 0; at < writers.length; at++) {
        const value = row[at];
        line += (at === 0 ? '' : delimiter) + (value === null ? nullText : writers[at](value));
      }
      return `${line}\n`;
    },
  };
}

export function lineEncoder(columns: readonly ResultColumn[], style: LineStyle): Encoder {
  const { header, lineOf } = lineWriter(columns, style);
  return {
    begin: () => Buffer.from(header),
    write: (rows) => Buffer.from(rows.map(lineOf).join('')),
    end: () => NOTHING,
  };
}
