/** Parses with PostgreSQL's own grammar, which libpg-query compiles to WebAssembly. */

import { hasSqlDetails, loadModule, type Node, parseSync, type RawStmt } from 'libpg-query';
import { describe, invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { characterCount, checkWellFormed } from '../../values/text.ts';
import { tooComplex } from '../runtime/failure.ts';
import { isTooDeep, MAX_DEPTH } from './depth.ts';

export const MAX_SQL_LENGTH = 2 ** 24;

/** Must have finished before `parse` is called. */
export function loadParser(): Promise<void> {
  return loadModule();
}

export function checkSql(sql: unknown): asserts sql is string {
  if (typeof sql !== 'string') throw invalidArgument(`SQL must be a string, not ${describe(sql)}.`);
}

export function parse(sql: string): Node[] {
  return parseWithPlaces(sql).map(({ stmt }) => stmt as Node);
}

/** Each statement comes with its start and length, in bytes. */
export function parseWithPlaces(sql: string): RawStmt[] {
  if (sql.length > MAX_SQL_LENGTH) {
    throw new StrobeError(SqlState.programLimitExceeded, `The SQL is longer than ${MAX_SQL_LENGTH} characters.`, {
      hint: 'Load data with insertMany or importFile.',
    });
  }
  // The parser would take a NUL for the end of the text.
  if (checkWellFormed(sql).includes('\0')) {
    throw new StrobeError(SqlState.characterNotInRepertoire, 'SQL cannot contain a NUL character.', {
      hint: 'Pass the value as a parameter.',
      position: characterCount(sql.slice(0, sql.indexOf('\0'))) + 1,
    });
  }
  if (sql.trim() === '') return [];
  try {
    if (isTooDeep(sql)) throw new RangeError(`The tree has more than ${MAX_DEPTH} levels.`);
    return parseSync(sql).stmts ?? [];
  } catch (cause) {
    if (hasSqlDetails(cause) && !/memory exhausted|stack depth/.test(cause.message)) {
      const message = `${cause.message.replace(/^\w/, (first) => first.toUpperCase())}.`;
      throw new StrobeError(SqlState.syntaxError, message, { position: (cause.sqlDetails?.cursorPosition ?? 0) + 1 });
    }
    // Running out of stack wears the WebAssembly instance out. This starts on a new one.
    loadModule().catch(() => {});
    throw tooComplex(cause);
  }
}

/** The tree gives places as byte offsets, and users are told characters. */
export function toCharacterPosition(sql: string, bytePosition: number): number {
  return characterCount(Buffer.from(sql).toString('utf8', 0, bytePosition - 1)) + 1;
}
