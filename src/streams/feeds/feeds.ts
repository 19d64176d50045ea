import type { Table } from '../../storage/table.ts';
import type { Procedures } from '../../transaction/transaction.ts';
import { deferred } from '../../values/deferred.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { type FeedHost, RunningFeed } from './feed.ts';
import { feedSettingsOf } from './options.ts';

/** A step may never return, so closing gives up on feeds that commit nothing. Checks are counted, as time may jump. */
const CHECK_INTERVAL_MS = 100;
const MAX_IDLE_CHECKS = 20;

export function flushAll(feeds: readonly RunningFeed[]): Promise<unknown> | undefined {
  return feeds.length === 0 ? undefined : Promise.all(feeds.map((feed) => feed.flush()));
}

/** Lets feeds commit what they have taken, before the database closes. `undefined` if they have nothing. */
export function drainAll(branches: readonly Feeds[]): Promise<unknown> | undefined {
  const feeds = branches.flatMap(({ all }) => all);
  const draining = feeds.flatMap((feed) => feed.drain() ?? []);
  if (draining.length === 0) return undefined;
  const stuck = deferred();
  let [lastPending, idleChecks] = [Infinity, 0];
  const timer = setInterval(() => {
    const pending = feeds.reduce((sum, feed) => sum + feed.stats().pending, 0);
    idleChecks = pending < lastPending ? 0 : idleChecks + 1;
    lastPending = pending;
    if (idleChecks === MAX_IDLE_CHECKS) stuck.resolve();
  }, CHECK_INTERVAL_MS);
  return Promise.race([Promise.all(draining), stuck.promise]).finally(() => clearInterval(timer));
}

/** The feeds of one branch. One that has stopped stays until it is closed or replaced, as its table is not fresh. */
export class Feeds {
  readonly #byName = new Map<string, RunningFeed>();
  readonly #host: FeedHost;
  readonly #checkWritable: () => void;

  constructor(procedures: Procedures, whenReleasable: () => Promise<void> | undefined, checkWritable: () => void) {
    this.#checkWritable = checkWritable;
    this.#host = {
      procedures,
      whenReleasable,
      catchUp: (tables) => flushAll(this.all.filter(({ into }) => tables.includes(into))),
      checkDependencies: (into, reads) => this.#checkNoCycle(into, reads),
      forget: (feed) => {
        if (this.#byName.get(feed.name) === feed) this.#byName.delete(feed.name);
      },
    };
  }

  get all(): RunningFeed[] {
    return [...this.#byName.values()];
  }

  start(name: string, options: unknown): RunningFeed {
    this.#host.procedures.executor.checkIdle();
    const settings = feedSettingsOf(name, options);
    if (this.#byName.get(name)?.hasStopped === false) {
      throw new StrobeError(SqlState.objectInUse, `The feed "${name}" is already running.`, {
        hint: 'Await its close() first, or choose another name.',
      });
    }
    // Now, before the source gives up records that could never be committed.
    this.#checkWritable();
    const feed = new RunningFeed(settings, this.#host);
    this.#byName.set(name, feed);
    return feed;
  }

  /** Those that write to any of the tables, which may be other branches'. */
  filling(tables: readonly Table[]): RunningFeed[] {
    const { catalog } = this.#host.procedures.executor;
    return this.all.filter(({ into }) => tables.includes(catalog.exact(into) as Table));
  }

  /** For a branch that is closed. */
  stop(): void {
    for (const feed of this.all) feed.stop(this.#host.procedures.executor.closedError());
    this.#byName.clear();
  }

  /** Batches wait for the feeds that they depend on, so in a circle they would wait for ever. */
  #checkNoCycle(into: string, reads: readonly string[]): void {
    const needed = new Set(reads);
    const running = this.all.filter(({ hasStopped }) => !hasStopped);
    // The loop also reaches the tables that it adds.
    for (const table of needed) {
      for (const feed of running) if (feed.into === table) for (const next of feed.reads) needed.add(next);
    }
    if (!needed.has(into)) return;
    const message = `A feed into "${into}" cannot depend on that table, by a lookup or through other feeds.`;
    throw new StrobeError(SqlState.invalidRecursion, message, { hint: 'An aggregate step is given the stored row.' });
  }
}
