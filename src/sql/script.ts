/** Several statements in one text. */

import type { Node, RawStmt } from 'libpg-query';
import { checkSql, parseWithPlaces } from './parse/parser.ts';
import { fieldsOf } from './parse/tree.ts';
import { copyOutOfPlace, Statement } from './statement.ts';

function says(statement: RawStmt | undefined, kinds: RegExp): boolean {
  const { kind = '', options, chain } = fieldsOf(statement?.stmt, 'TransactionStmt') ?? {};
  return kinds.test(kind) && options === undefined && !chain;
}

export class Script {
  /** Whether it waits for files, and so cannot run as one procedure. */
  readonly hasCopy: boolean;
  readonly #sql: string;
  readonly #parts: readonly RawStmt[];

  constructor(sql: string) {
    checkSql(sql);
    const parts = parseWithPlaces(sql);
    // A script is one transaction anyway, so a BEGIN at its start and a COMMIT at its end add nothing.
    const isWrapped = says(parts[0], /_(BEGIN|START)$/) && says(parts.at(-1), /_COMMIT$/);
    this.#sql = sql;
    this.#parts = isWrapped ? parts.slice(1, -1) : parts;
    this.hasCopy = parts.some(({ stmt }) => 'CopyStmt' in (stmt as Node));
  }

  statements(): Statement[] {
    if (this.hasCopy) throw copyOutOfPlace();
    return this.#parts.map(({ stmt }) => new Statement(this.#sql, stmt));
  }

  texts(): string[] {
    const bytes = Buffer.from(this.#sql);
    return this.#parts.map(({ stmt_location: start = 0, stmt_len: length }) =>
      bytes.toString('utf8', start, length ? start + length : undefined),
    );
  }
}
