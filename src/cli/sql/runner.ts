import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from '../../index.ts';
import { parse } from '../../sql/parse/parser.ts';
import { fieldsOf } from '../../sql/parse/tree.ts';
import { invalidArgument } from '../../values/errors.ts';
import { describeFailure, type Source } from '../failure.ts';
import { standardOutput } from '../output.ts';
import { forStandardOutput } from '../text.ts';
import type { Format, Result } from './formats.ts';
import { splitScript } from './script.ts';

const CHUNK_CHARACTERS = 1 << 16;

/** Resolves once the text has left, so that a slow reader holds the command back. Errors go to stdout's listener. */
function write(text: string): Promise<void> {
  return new Promise((resolve) => {
    process.stdout.write(forStandardOutput(text), (error) => error || resolve());
  });
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** Called after each statement that succeeds. */
  readonly onResult?: (result: Result, elapsedMs: number) => void;
}

/** Runs scripts, with their results on stdout and their errors on stderr. */
export class Runner {
  readonly #db: Database;
  readonly #format: Format;
  #hasPrinted = false;

  constructor(db: Database, format: Format) {
    this.#db = db;
    this.#format = format;
  }

  /** Each statement is a transaction of its own. Stops at the first that fails, and tells whether none did. */
  async run(source: Source, { signal, onResult }: RunOptions = {}): Promise<boolean> {
    let start: number | undefined;
    try {
      for (const statement of splitScript(source.text)) {
        start = statement.start;
        const askedMs = performance.now();
        const result = await this.#execute(statement.sql, signal);
        const elapsedMs = performance.now() - askedMs;
        if (result.fields.length > 0) await this.#print(result, signal);
        onResult?.(result, elapsedMs);
      }
      return true;
    } catch (error) {
      process.stderr.write(describeFailure(error, source, start));
      return false;
    }
  }

  async #execute(sql: string, signal: AbortSignal | undefined): Promise<Result> {
    const copy = /copy/i.test(sql) ? fieldsOf(parse(sql)[0], 'CopyStmt') : undefined;
    if (copy === undefined || copy.filename !== undefined) return this.#db.query(sql, [], { rowMode: 'array', signal });
    if (copy.is_from && (process.stdin.isTTY || process.stdin.readableEnded)) {
      throw invalidArgument('COPY FROM STDIN needs the data on stdin.', 'Pipe it in, and give the statement with -c.');
    }
    const output = standardOutput();
    const { rowCount } = await this.#db.copy(sql, { input: copy.is_from ? process.stdin : undefined, output, signal });
    // The next statement's result must not overtake what is still queued.
    await finished(output.end());
    return { rows: [], fields: [], rowCount };
  }

  async #print(result: Result, signal: AbortSignal | undefined): Promise<void> {
    let chunk = this.#hasPrinted ? this.#format.separator : '';
    this.#hasPrinted = true;
    for (const line of this.#format.lines(result)) {
      chunk += line;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      await write(chunk);
      // A terminal is written to synchronously, and Ctrl-C is only heard when the event loop turns.
      await nextTurn();
      if (signal?.aborted) return;
      chunk = '';
    }
    await write(chunk);
  }
}
