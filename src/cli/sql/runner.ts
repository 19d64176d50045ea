import { setImmediate as nextTurn } from 'node:timers/promises';
import { Decoding } from '../../adapters/decoding.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { describeFailure, type Source } from '../failure.ts';
import { forStandardOutput } from '../text.ts';
import { losslessDecoder } from './cells.ts';
import { type FormatName, formatOf, type Result } from './formats.ts';
import { splitScript } from './script.ts';
import type { Session } from './session.ts';

const CHUNK_CHARACTERS = 1 << 16;

/** Resolves once the text has left, so that a slow reader holds the command back. Errors go to stdout's listener. */
function write(text: string): Promise<void> {
  return new Promise((resolve) => {
    process.stdout.write(forStandardOutput(text), (error) => error || resolve());
  });
}

export function cancelled(): StrobeError {
  return new StrobeError(SqlState.queryCanceled, 'Cancelled.');
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** Called after each statement that succeeds, or each transaction that has run in one piece. */
  readonly onResult?: (results: readonly Result[], elapsedMs: number) => void;
}

/** Runs scripts, with their results on stdout and their errors on stderr. */
export class Runner {
  readonly session: Session;
  format: FormatName;
  /** Whether the next result follows another, with no prompt between them. */
  needsSeparator = false;
  readonly #escapesFormulas: boolean;

  constructor(session: Session, format: FormatName, escapesFormulas: boolean) {
    this.session = session;
    this.format = format;
    this.#escapesFormulas = escapesFormulas;
  }

  /** Stops at the first statement that fails, and tells whether none did. */
  async run(source: Source, { signal, onResult }: RunOptions = {}): Promise<boolean> {
    const { session } = this;
    let start: number | undefined;
    try {
      const statements = splitScript(source.text);
      for (let at = 0; at < statements.length; at++) {
        if (signal?.aborted) throw cancelled();
        start = statements[at].start;
        const askedMs = performance.now();
        const body = session.procedureAt(statements, at);
        const results = body
          ? await session.db.call((tx) =>
              body.map((statement) => {
                start = statement.start;
                const decoding = new Decoding(losslessDecoder);
                return decoding.apply(tx.query(statement.sql, [], decoding.options));
              }),
            )
          : [await session.execute(statements[at], signal)];
        const elapsedMs = performance.now() - askedMs;
        if (body) at += body.length + 1;
        for (const result of results) if (result.fields.length > 0) await this.print(result, signal);
        onResult?.(results, elapsedMs);
      }
      return true;
    } catch (error) {
      session.fail();
      process.stderr.write(signal?.aborted ? describeFailure(cancelled()) : describeFailure(error, source, start));
      return false;
    }
  }

  async print(result: Result, signal?: AbortSignal): Promise<void> {
    const format = formatOf(this.format, this.#escapesFormulas);
    let chunk = this.needsSeparator ? format.separator : '';
    this.needsSeparator = true;
    for (const line of format.lines(result)) {
      chunk += line;
      if (chunk.length < CHUNK_CHARACTERS) continue;
      await write(chunk);
      // A terminal is written to synchronously, and Ctrl-C is only heard when the event loop turns.
      await nextTurn();
      if (signal?.aborted) throw cancelled();
      chunk = '';
    }
    await write(chunk);
  }
}
