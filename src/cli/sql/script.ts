/** Reads scripts, and finds where statements begin and end, by asking PostgreSQL's parser. It must have been loaded. */

import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Node } from 'libpg-query';
import { parseWithPlaces } from '../../sql/parse/parser.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { Source } from '../failure.ts';

export interface ScriptStatement {
  readonly sql: string;
  readonly node: Node;
  /** Where it begins in the script, in UTF-16 units. */
  readonly start: number;
  /** Whether a semicolon ends it. */
  readonly isTerminated: boolean;
}

/** `-` is stdin. */
export async function readScript(path: string): Promise<Source> {
  const name = path === '-' ? 'stdin' : path;
  const bytes = await (path === '-' ? buffer(process.stdin) : readFile(path)).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code === 'ENOENT') throw new StrobeError(SqlState.undefinedFile, `There is no file ${name}.`, { cause });
    throw new StrobeError(SqlState.ioError, `Cannot read ${name}: ${cause.message}.`, { cause });
  });
  if (!isUtf8(bytes)) throw new StrobeError(SqlState.characterNotInRepertoire, `${name} is not UTF-8 text.`);
  // Unlike toString, the decoder drops a byte order mark.
  return { name, text: new TextDecoder().decode(bytes) };
}

/** Throws if any part of the script has a syntax error. */
export function splitScript(script: string): ScriptStatement[] {
  const bytes = Buffer.from(script);
  let previousByte = 0;
  let start = 0;
  return parseWithPlaces(script).map(({ stmt, stmt_location: byte = 0, stmt_len: length }) => {
    start += bytes.toString('utf8', previousByte, byte).length;
    previousByte = byte;
    const sql = bytes.toString('utf8', byte, length && byte + length);
    return { sql, node: stmt as Node, start, isTerminated: length !== undefined };
  });
}

/** What has been typed so far is `complete` once it is ready to run, or to be refused. */
export function progressOf(typed: string): 'complete' | 'unfinished' | 'inside quotes' {
  try {
    return (splitScript(typed).at(-1)?.isTerminated ?? true) ? 'complete' : 'unfinished';
  } catch (error) {
    if (error instanceof StrobeError && error.message.startsWith('Unterminated')) return 'inside quotes';
    // A mistake waits for its semicolon too, or the rest of a pasted statement would be taken for a new one.
    return /;\s*(--.*\s*)?$/.test(typed) ? 'complete' : 'unfinished';
  }
}
