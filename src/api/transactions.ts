import { checkCancelOptions } from '../analytics/cancellation.ts';
import { checkChoice } from '../sql/results.ts';
import { ISOLATION_LEVELS, type Isolation } from '../transaction/interactive/draft.ts';
import type { Drafts } from '../transaction/interactive/drafts.ts';
import { cancelled, closedUnder } from '../transaction/interactive/failures.ts';
import { Retries } from '../transaction/interactive/retries.ts';
import { Turns } from '../transaction/interactive/turns.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import { checkWhole } from './options.ts';
import { type DraftServices, type InteractiveTransaction, runCallback } from './transaction.ts';

export interface TransactionOptions {
  /** `'serializable'`, the default, validates what was read. `'snapshot'` only lets the first to write a row win. */
  readonly isolation?: Isolation | undefined;
  /** How often a conflict may run the callback again. By default 50. */
  readonly retries?: number | undefined;
  /** Aborting it rolls the transaction back and rejects with `57014`, unless the commit has been made. */
  readonly signal?: AbortSignal | undefined;
  /** What `db.stats()` calls it. */
  readonly name?: string | undefined;
}

export type TransactionCallback<Result> = (tx: InteractiveTransaction) => Result | PromiseLike<Result>;

const OPTIONS = ['isolation', 'retries', 'signal', 'name'];
const DEFAULT_RETRIES = 50;

/** The calls of `db.transaction` that have not settled. */
export class Transactions {
  readonly #drafts: Drafts;
  readonly #services: DraftServices;
  readonly #turns = new Turns();
  readonly #running = new Set<Pick<Retries<unknown>, 'stop'>>();

  constructor(drafts: Drafts, services: DraftServices) {
    this.#drafts = drafts;
    this.#services = services;
  }

  async run<Result>(callback: TransactionCallback<Result>, options: TransactionOptions): Promise<Result> {
    this.#drafts.executor.checkIdle();
    if (typeof callback !== 'function')
      throw invalidArgument(`A transaction needs a function, not ${describe(callback)}.`);
    checkOptions(options, OPTIONS, 'a transaction');
    const { isolation = 'serializable', retries = DEFAULT_RETRIES, signal, name } = options;
    checkChoice('isolation', isolation, ISOLATION_LEVELS);
    checkWhole('retries', retries, 0);
    if (name !== undefined && typeof name !== 'string')
      throw invalidArgument(`The option name must be a string, not ${describe(name)}.`);
    if (signal?.aborted) throw cancelled(signal).error;
    checkCancelOptions({ signal });

    const attempts = new Retries(this.#drafts, this.#turns, { isolation, retries, name }, (draft) =>
      runCallback(this.#services, draft, callback),
    );
    const onAbort = (): void => attempts.stop(cancelled(signal as AbortSignal));
    this.#running.add(attempts);
    signal?.addEventListener('abort', onAbort);
    try {
      return await attempts.start();
    } finally {
      this.#running.delete(attempts);
      signal?.removeEventListener('abort', onAbort);
    }
  }

  close(): void {
    this.#drafts.close();
    for (const attempts of this.#running) attempts.stop(closedUnder(this.#drafts.executor.closedError()));
  }
}
