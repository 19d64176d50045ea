/** What running a statement takes and gives. */

import type { ResultColumn } from '../../sql/results.ts';
import { describe, reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import type { Scalar } from '../../values/text-form.ts';
import type { Command } from './commands.ts';

export type Row = readonly Scalar[];

/** What a running statement may want of the other end. */
export interface Client {
  warn(code: string, message: string): void;
  /** Asks for the data of a COPY, when its first bytes are wanted. */
  receiveCopy(format: CopyFormat): AsyncIterable<Buffer>;
}

export interface Request {
  readonly params: readonly unknown[];
  readonly signal: AbortSignal;
  /** Whether no statement follows it in its implicit transaction. */
  readonly isAlone: boolean;
  readonly client: Client;
}

export interface CopyFormat {
  readonly columnCount: number;
  readonly isBinary: boolean;
}

/** The messages of a COPY TO: one for each row, between two that may be empty. */
export interface CopyOutput extends CopyFormat {
  readonly header: string | Buffer;
  readonly trailer: string | Buffer;
  encode(row: Row): string | Buffer;
}

export interface Result {
  /** As the statement was run, which may be later than it was described. */
  readonly columns?: readonly ResultColumn[] | undefined;
  readonly rows?: readonly Row[];
  /** The rows after those, made as they are asked for. */
  readonly rest?: AsyncGenerator<Row[], void>;
  /** For a write. Otherwise the rows that are sent count. */
  readonly rowCount?: number | undefined;
  readonly tag?: string;
  readonly copy?: CopyOutput;
}

/** The engine saw one statement of the message, and perhaps not as it was written. */
export function forClient(thrown: unknown, command: Command, sql: string): unknown {
  if (thrown instanceof StrobeError) {
    if (thrown.position === undefined) return thrown;
    const position = sql === command.text ? thrown.position + command.offset : undefined;
    return new StrobeError(thrown.code, reasonOf(thrown), { hint: thrown.hint, position });
  }
  if (command.tag !== 'CALL') return thrown;
  return new StrobeError(SqlState.raiseException, thrown instanceof Error ? thrown.message : describe(thrown));
}
