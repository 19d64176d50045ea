/** JSON is read twice, since any record may bring a new key or another type. Values stay text, and so keep their digits. */

import { MAX_COLUMNS } from '../../storage/schema.ts';
import { SqlState } from '../../values/errors.ts';
import { parseJson } from '../../values/json.ts';
import { arrayFromJson } from '../../values/json-form.ts';
import { jsonKind, type Member, membersOf, unquote } from '../../values/json-parts.ts';
import { fromText } from '../../values/text-form.ts';
import { type Datum, isInteger, JSONB } from '../../values/types.ts';
import { kindOfText } from '../csv/cells.ts';
import { Kind, typeHolding } from '../csv/kinds.ts';
import { decode } from '../decoding.ts';
import { FileError } from '../file-error.ts';
import type { Progress } from '../progress.ts';
import { CountedSource, type Source } from '../source.ts';
import type { Piece, TypedFile, ValueReader } from '../typed-file.ts';
import { JsonSplitter, type Records } from './splitter.ts';

const NESTED = Kind.text << 1;
const SHORT_INTEGER = /^-?\d{1,15}$/;
/** JSON has no dates and no NaN, so they travel as strings. Any other string is text, even "12". */
const TYPED_STRING = /^"(?:\d{4}[-/]\d\d?[-/]|(?:NaN|-?Infinity)"$)/;
const STRING_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g;

/** Python writes NaN and Infinity bare, although JSON has no such words. */
function quoteNonFinite(json: string): string {
  if (!json.includes('NaN') && !json.includes('Infinity')) return json;
  return json.replace(STRING_OR_NON_FINITE, (token) => (token[0] === '"' ? token : `"${token}"`));
}

function kindOf(json: string): number {
  switch (jsonKind(json)) {
    case 'null':
      return Kind.blank;
    case 'boolean':
      return Kind.boolean;
    case 'number':
      return SHORT_INTEGER.test(json) ? Kind.integer : kindOfText(json);
    case 'string':
      return TYPED_STRING.test(json) ? kindOfText(unquote(json)) : Kind.text;
    default:
      return NESTED;
  }
}

function readerFor(kinds: number): ValueReader {
  const own = kinds & NESTED ? JSONB : typeHolding(kinds);
  return {
    type: own,
    decoderFor(type = own) {
      if (type.kind === 'json') return parseJson;
      return (json: string): Datum => {
        if (json[0] === '"') return fromText(unquote(json), type) as Datum;
        if (type.kind === 'array' && json[0] === '[') return arrayFromJson(json, type);
        if (type.kind === 'bigint' && SHORT_INTEGER.test(json)) return Number(json) + 0;
        // To JSON, 1.0 and 1 are one number.
        return fromText(isInteger(type) ? json.replace(/^(-?\d+)\.0+$/, '$1') : json, type) as Datum;
      };
    },
  };
}

/** A record that is not an object has one column. */
function membersOfRecord(json: string): Member[] {
  return json[0] === '{' ? membersOf(json) : [['value', json]];
}

function checkSyntax(json: string, line: number): void {
  try {
    JSON.parse(json);
  } catch (error) {
    const reason = (error as Error).message.replace(/ in JSON at position.*|, (\.\.\.)?".*/s, '');
    throw new FileError(SqlState.badCopyFileFormat, `The record is not valid JSON: ${reason}.`, { line });
  }
}

export async function openJson(
  source: Source,
  format: 'json' | 'jsonl',
  encoding: string | undefined,
  progress: Progress,
): Promise<TypedFile> {
  const counted = new CountedSource(source);
  async function* records(): AsyncIterable<Records> {
    const splitter = new JsonSplitter(format === 'json');
    const mended = ({ texts, lines }: Records): Records => ({ texts: texts.map(quoteNonFinite), lines });
    for await (const chunk of decode(counted.chunks(), encoding)) yield mended(splitter.push(chunk));
    yield mended(splitter.end());
  }

  const fields = new Map<string, number>();
  const kinds: number[] = [];
  let recordCount = 0;
  progress.startPass();
  for await (const { texts, lines } of records()) {
    progress.check();
    for (const [index, text] of texts.entries()) {
      checkSyntax(text, lines[index]);
      for (const [key, json] of membersOfRecord(text)) {
        if (!fields.has(key)) fields.set(key, kinds.push(Kind.blank) - 1);
        kinds[fields.get(key) as number] |= kindOf(json);
      }
      if (fields.size <= MAX_COLUMNS) continue;
      const message = `The records have more than ${MAX_COLUMNS} keys, which is all the columns that a table holds.`;
      throw new FileError(SqlState.tooManyColumns, message, { line: lines[index] });
    }
    recordCount += texts.length;
    progress.advance(texts.length, counted.bytesRead);
  }
  if (recordCount > 0 && fields.size === 0) throw new FileError(SqlState.badCopyFileFormat, 'No record has a key.', {});

  async function* pieces(): AsyncIterable<Piece> {
    for await (const { texts, lines } of records()) {
      const values = kinds.map(() => new Array<string | null>(texts.length));
      for (const [index, text] of texts.entries()) {
        for (const [key, json] of membersOfRecord(text)) {
          const field = fields.get(key);
          if (field === undefined) throw new FileError(SqlState.ioError, 'The file changed while it was read.', {});
          values[field][index] = json === 'null' ? null : json;
        }
      }
      yield { count: texts.length, values, lines, bytesRead: counted.bytesRead };
    }
  }
  return { columns: Array.from(fields, ([name, field]) => ({ name, reader: readerFor(kinds[field]) })), pieces };
}
