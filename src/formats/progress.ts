import type { Executor } from '../transaction/executor.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { ImportSettings } from './import-options.ts';

export function checkNotAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new StrobeError(SqlState.queryCanceled, 'It was cancelled.', { cause: signal.reason });
}

/** Counts the passes and the rows of an import, and ends it when it is no longer wanted. */
export class Progress {
  readonly #executor: Executor;
  readonly #settings: ImportSettings;
  readonly #totalBytes: number;
  #pass = 0;
  #rowCount = 0;

  constructor(executor: Executor, settings: ImportSettings, totalBytes: number) {
    this.#executor = executor;
    this.#settings = settings;
    this.#totalBytes = totalBytes;
  }

  startPass(): void {
    this.#pass++;
    this.#rowCount = 0;
  }

  /** To be called after every wait, before a staged table is touched. */
  check(): void {
    if (this.#executor.isClosed) throw this.#executor.closedError();
    checkNotAborted(this.#settings.signal);
  }

  advance(rows: number, bytesRead: number): void {
    this.#rowCount += rows;
    const report = { bytesRead, totalBytes: this.#totalBytes, rowCount: this.#rowCount, pass: this.#pass };
    this.#settings.onProgress?.(report);
  }
}
