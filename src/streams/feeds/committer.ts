/**
 * A feed's last stage.
 *
 * Invariant: the stored offset is past exactly those records that are in the table, were filtered out, or have been
 * through the handler. So a bad record ends a transaction, and the rest of its batch follows once it has been handled.
 */

import type { Procedures, Transaction } from '../../transaction/transaction.ts';
import { StrobeError } from '../../values/errors.ts';
import { mayGoUnheard } from '../failures.ts';
import { type Entry, FeedError, type FeedOffset, markBad, type Stage } from './batch.ts';
import { offsetMoved, storedOffset, storeOffset } from './offsets.ts';
import type { FeedSettings } from './options.ts';
import { type RowWriter, rowWriterOf } from './row-writers.ts';

/** The classes of SQLSTATE for a database that is closed, out of room or broken. Any record would have met them. */
const NO_FAULT_OF_THE_RECORD = /^(08|53|57P|58|XX)/;

export class Committer implements Stage {
  /** The name of the table. */
  readonly into: string;
  readonly reads: readonly string[];
  /** As far as is durable. */
  offset: FeedOffset | undefined;
  /** Settles when the commits so far are as durable as promised. */
  durable: Promise<void> = Promise.resolve();
  written = 0;
  bad = 0;
  readonly #procedures: Procedures;
  readonly #settings: FeedSettings;
  readonly #whenReleasable: () => Promise<void> | undefined;
  readonly #stopped: AbortSignal;
  readonly #writer: RowWriter;
  #stored: FeedOffset | undefined;

  constructor(
    procedures: Procedures,
    settings: FeedSettings,
    whenReleasable: () => Promise<void> | undefined,
    stopped: AbortSignal,
  ) {
    const { table } = procedures.access(settings.into);
    this.into = table.name;
    this.reads = table.references.filter(({ parent }) => parent !== table).map(({ parent }) => parent.name);
    this.#procedures = procedures;
    this.#settings = settings;
    this.#whenReleasable = whenReleasable;
    this.#stopped = stopped;
    this.#writer = rowWriterOf(procedures, settings);
  }

  /** Reads the stored offset, and throws if the table does not suit the feed. */
  open(): void {
    this.#stored = this.#procedures.call((tx) => {
      this.#writer();
      return storedOffset(this.#procedures, tx, this.#settings.name);
    }, []);
    this.offset = this.#stored;
    this.durable = mayGoUnheard(Promise.resolve(this.#whenReleasable()));
  }

  async run(batch: readonly Entry[]): Promise<void> {
    for (let start = this.#commit(batch, 0); start < batch.length; start = this.#commit(batch, start)) {
      await this.#handle(batch[start]);
      this.#stopped.throwIfAborted();
    }
  }

  /** Commits the entries up to the first bad one, and gives its place. */
  #commit(batch: readonly Entry[], start: number): number {
    const end = this.#procedures.call((tx) => this.#write(tx, batch, start), []);
    if (end === start) return end;
    const offset = batch[end - 1].offsetAfter;
    let written = 0;
    for (let at = start; at < end; at++) if (batch[at].state === 'kept') written++;
    this.#stored = offset;
    const acknowledge = (): void => {
      this.offset = offset;
      this.written += written;
    };
    this.durable = mayGoUnheard(Promise.all([this.durable, this.#whenReleasable()]).then(acknowledge));
    return end;
  }

  #write(tx: Transaction, batch: readonly Entry[], start: number): number {
    const { name } = this.#settings;
    const found = storedOffset(this.#procedures, tx, name);
    if (found !== this.#stored) throw offsetMoved(found);
    const write = this.#writer();
    let end = start;
    try {
      for (; end < batch.length && batch[end].state !== 'bad'; end++) {
        if (batch[end].state === 'kept') write(batch[end].value);
      }
    } catch (thrown) {
      markBad(batch[end], thrown);
    }
    if (end > start) storeOffset(tx, name, batch[end - 1].offsetAfter);
    return end;
  }

  async #handle(entry: Entry): Promise<void> {
    const { name, onError } = this.#settings;
    const { value: cause, offset, record } = entry;
    if (cause instanceof StrobeError && NO_FAULT_OF_THE_RECORD.test(cause.code)) throw cause;
    const error = new FeedError(name, cause, { offset, record });
    if (onError === undefined) throw error;
    try {
      await onError(error);
    } catch (thrown) {
      throw thrown === error ? error : new FeedError(name, thrown, { offset, record });
    }
    entry.state = 'dropped';
    this.bad++;
  }
}
