/** `db.changes`. A reader has only a place in the kept log, so nothing queues up for it and no write waits for it. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { checkCancelOptions } from '../analytics/cancellation.ts';
import { EntryCursor } from '../durability/changes/kept-log.ts';
import type { Sequence } from '../durability/changes/sequence.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { DECLARATION, isDefinition, modeOf, type TableDefinition } from '../transaction/definition.ts';
import type { Executor } from '../transaction/executor.ts';
import { tableNameOf } from '../transaction/transaction.ts';
import { deferred } from '../values/deferred.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import { finish, inSlices } from '../values/steps.ts';
import { ChangeDecoder } from './change-decoder.ts';
import type { Change } from './net-changes.ts';

export type { Change };

export interface Commit<Row = PlainRow> {
  readonly seq: number;
  readonly changes: Change<Row>[];
}

export interface ChangeOptions {
  /** The `seq` of the last commit that the reader has had, or of its snapshot. By default `db.seq`. */
  readonly after?: number | undefined;
  /** Only the changes to these, by definition or by name. */
  readonly tables?: readonly (TableDefinition | string)[] | undefined;
  /** Aborting it ends the loop with `57014`. */
  readonly signal?: AbortSignal | undefined;
}

export interface ChangeSource {
  readonly executor: Executor;
  /** The definitions given to `open`, which say how values are wanted. */
  readonly declared: readonly TableDefinition[];
  readonly sequence: Sequence;
  /** Resolves to a `seq` beyond `after`, up to which the commits would outlast a crash. */
  readonly whenDurable: (after: number) => Promise<number>;
  /** No commit will come. */
  readonly isReadOnly: boolean;
}

const SLICE_MS = 2;
/** A larger entry is decoded between other events. */
const MAX_PROMPT_BYTES = 1 << 15;
/** What must stay free of the JavaScript heap. The fixed part is about V8's young generation. */
const HEAP_RESERVE = { share: 0.2, bytes: 48 << 20 };

export function checkSeq(option: string, seq: number): void {
  if (!Number.isSafeInteger(seq) || seq < 0)
    throw invalidArgument(`${option} must be a seq, which is a whole number from 0 on, not ${describe(seq)}.`);
}

function decoderFor({ executor, declared }: ChangeSource, tables: ChangeOptions['tables']): ChangeDecoder {
  if (tables !== undefined && !Array.isArray(tables))
    throw invalidArgument(`The option tables must be an array of definitions or names, not ${describe(tables)}.`);
  const definitions = new Map<string, TableDefinition | undefined>();
  for (const table of tables ?? [])
    definitions.set(executor.catalog.get(tableNameOf(table)).name, isDefinition(table) ? table : undefined);
  return new ChangeDecoder(tables && new Set(definitions.keys()), (form) => {
    const definition = definitions.get(form.name) ?? declared.find(({ name }) => name === form.name);
    return definition ? form.schemas.map(({ name, type }) => modeOf(definition[DECLARATION], name, type)) : [];
  });
}

class ChangeReader {
  readonly #source: ChangeSource;
  readonly #signal: AbortSignal | undefined;
  readonly #decoder: ChangeDecoder;
  readonly #cursor: EntryCursor;
  #isLeft = false;
  #wake: (() => void) | undefined;

  constructor(source: ChangeSource, options: ChangeOptions) {
    const { executor, sequence } = source;
    checkOptions(options, ['after', 'tables', 'signal'], 'changes()');
    const { after = sequence.seq, tables, signal } = options;
    this.#source = source;
    this.#signal = signal;
    this.#checkSignal();
    checkCancelOptions({ signal });
    executor.checkIdle();
    checkSeq('The option after', after);
    if (after > sequence.seq) {
      const hint = 'It may be from another database, or from before a backup was restored.';
      throw invalidArgument(`There is no commit with seq ${after}: the last is ${sequence.seq}.`, hint);
    }
    this.#decoder = decoderFor(source, tables);
    this.#cursor = new EntryCursor(sequence.kept, after, (entry) => this.#decoder.skim(entry));
    sequence.keep();
  }

  async *commits(): AsyncGenerator<Commit, void> {
    const { executor, sequence, whenDurable, isReadOnly } = this.#source;
    const cursor = this.#cursor;
    let [durable, sliceEndMs] = [cursor.seq, 0];
    while (!this.#isLeft) {
      this.#checkSignal();
      if (cursor.seq === sequence.seq) {
        if (isReadOnly || executor.isClosed) return;
        await this.#until((wake) => sequence.onCommit(wake));
      } else if (cursor.seq === durable) {
        const waiting = whenDurable(durable).then((seq) => {
          durable = seq;
        });
        await this.#until((wake, fail) => void waiting.then(wake, fail));
      } else if (performance.now() > sliceEndMs) {
        await nextTurn();
        sliceEndMs = performance.now() + SLICE_MS;
      } else {
        const entry = cursor.peek();
        const steps = this.#decoder.decode(entry);
        const changes = entry.length > MAX_PROMPT_BYTES ? await inSlices(steps, this.#checkMayGoOn) : finish(steps);
        cursor.pass(entry);
        if (changes.length > 0) yield { seq: cursor.seq, changes };
      }
    }
  }

  leave(): void {
    this.#isLeft = true;
    this.#wake?.();
  }

  /** Waits for what `start` begins, or for the reader to be aborted or left. `start` may return a way to end it. */
  async #until(start: (wake: () => void, fail: (error: unknown) => void) => (() => void) | undefined): Promise<void> {
    const { promise, resolve, reject } = deferred();
    const wake = (): void => resolve();
    const end = start(wake, reject);
    this.#wake = wake;
    this.#signal?.addEventListener('abort', wake);
    try {
      await promise;
    } finally {
      end?.();
      this.#signal?.removeEventListener('abort', wake);
    }
  }

  /** A full heap would end the process. */
  readonly #checkMayGoOn = (): void => {
    this.#checkSignal();
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    if (limit - used > limit * HEAP_RESERVE.share + HEAP_RESERVE.bytes) return;
    const message = `The changes of the commit with seq ${this.#cursor.seq + 1} do not fit in the JavaScript heap.`;
    const hint = 'Read a snapshot and follow from its seq, leave the table out, or raise --max-old-space-size.';
    throw new StrobeError(SqlState.programLimitExceeded, message, { hint });
  };

  #checkSignal(): void {
    if (!this.#signal?.aborted) return;
    const message = 'The reading of changes was cancelled by its signal.';
    throw new StrobeError(SqlState.queryCanceled, message, { cause: this.#signal.reason });
  }
}

async function* failing(error: unknown): AsyncGenerator<Commit, void> {
  yield await Promise.reject(error);
}

/** The reader takes its place now, and not when it is first asked for a commit. An error waits until then. */
export function followChanges(source: ChangeSource, options: ChangeOptions): AsyncGenerator<Commit, void> {
  try {
    const reader = new ChangeReader(source, options);
    const commits = reader.commits();
    const end = commits.return.bind(commits);
    // By itself a generator would put this off until a `next` that is waiting has had its commit.
    commits.return = (value) => {
      reader.leave();
      return end(value);
    };
    return commits;
  } catch (error) {
    return failing(error);
  }
}
