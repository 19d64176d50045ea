import type { Procedures } from '../../transaction/transaction.ts';
import { deferred } from '../../values/deferred.ts';
import { invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { mayGoUnheard, warn } from '../failures.ts';
import { FeedError, type FeedOffset } from './batch.ts';
import { Committer } from './committer.ts';
import { Intake } from './intake.ts';
import type { FeedSettings } from './options.ts';
import { Pipeline } from './pipeline.ts';
import { SourceReader } from './source-reader.ts';
import { stagesOf } from './stages.ts';

/** Counts of records, since the feed was started. */
export interface FeedStats {
  /** Taken from the source or pushed, and not yet committed. */
  readonly pending: number;
  /** Written to the table, or added to its totals. */
  readonly written: number;
  /** Given to `onError`, and passed. */
  readonly bad: number;
  /** Passed over, as the offset was beyond them. */
  readonly repeated: number;
}

/** Records on their way into a table. Get one from `db.feed`. */
export interface Feed<Item = unknown, Offset = number> extends AsyncDisposable {
  readonly name: string;
  /** How far the commits that are as durable as promised have come. A restart goes on from here. */
  readonly offset: Offset;
  /** Resolves when the source has ended or the feed is closed, and all is committed. Rejects if the feed stops. */
  readonly done: Promise<void>;
  /** Submits a record now, to a feed that has no source. Resolves when there is room for another. */
  push(record: Item): Promise<void>;
  /** Commits what has been submitted, as a `fresh` query would, and resolves when that is as durable as promised. */
  flush(): Promise<void>;
  /** Takes no more records, and commits those that it has. Closing twice does nothing. */
  close(): Promise<void>;
  stats(): FeedStats;
}

export interface FeedHost {
  readonly procedures: Procedures;
  readonly whenReleasable: () => Promise<void> | undefined;
  catchUp(tables: readonly string[]): Promise<unknown> | undefined;
  /** Throws if a feed of this table cannot depend on those. */
  checkDependencies(into: string, reads: readonly string[]): void;
  /** Called when queries need no longer think of the feed. */
  forget(feed: RunningFeed): void;
}

/** How far pushes that are not awaited may overfill the queue. */
const MAX_OVERFLOW = 1_000_000;
const RESOLVED = Promise.resolve();

export class RunningFeed implements Feed<unknown, FeedOffset | undefined> {
  readonly name: string;
  /** The names of its table, and of those that its stages depend on. */
  readonly into: string;
  readonly reads: readonly string[];
  readonly #settings: FeedSettings;
  readonly #host: FeedHost;
  readonly #committer: Committer;
  readonly #pipeline: Pipeline;
  readonly #intake: Intake;
  readonly #reader: SourceReader | undefined;
  readonly #stopper = new AbortController();
  readonly #end = deferred();
  #isEndAwaited = false;
  #isTaking = true;
  #failure: FeedError | undefined;

  constructor(settings: FeedSettings, host: FeedHost) {
    const stopped = this.#stopper.signal;
    const committer = new Committer(host.procedures, settings, host.whenReleasable, stopped);
    const stages = [...stagesOf(settings.steps, host.procedures, stopped), committer];
    this.name = settings.name;
    this.into = committer.into;
    this.reads = stages.flatMap(({ reads }) => reads);
    this.#settings = settings;
    this.#host = host;
    this.#committer = committer;
    host.checkDependencies(this.into, this.reads);
    committer.open();
    this.#pipeline = new Pipeline(settings, {
      stages,
      stopped,
      catchUp: host.catchUp,
      whenDurable: () => committer.durable,
      onFailure: (error) => this.stop(error),
    });
    this.#intake = new Intake(settings, committer.offset, this.#pipeline);
    mayGoUnheard(this.#end.promise);
    if (settings.source === undefined) return;
    this.#reader = new SourceReader(settings, this.#intake, this.#pipeline);
    this.#reader.read(this.offset, committer.durable).then(
      () => this.#finish(),
      (cause) => this.#finish({ cause }),
    );
  }

  get offset(): FeedOffset | undefined {
    return this.#committer.offset ?? (this.#settings.offsetOf === undefined ? 0 : undefined);
  }

  get done(): Promise<void> {
    this.#isEndAwaited = true;
    return this.#end.promise;
  }

  get hasStopped(): boolean {
    return this.#failure !== undefined;
  }

  push(record: unknown): Promise<void> {
    // Why the feed has stopped has been reported, whether or not this is awaited.
    if (this.#failure !== undefined) return mayGoUnheard(Promise.reject(this.#failure));
    try {
      this.#checkMayPush();
      this.#intake.take(record);
      return this.#pipeline.whenRoom() ?? RESOLVED;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async flush(): Promise<void> {
    if (this.#isTaking && this.#reader !== undefined) await this.#reader.whenDry();
    await (this.#isTaking ? this.#pipeline.flush() : this.#end.promise);
  }

  close(): Promise<void> {
    const ended = this.hasStopped ? RESOLVED : this.#end.promise;
    this.#finish();
    return mayGoUnheard(ended.finally(() => this.#host.forget(this)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  stats(): FeedStats {
    const { written, bad } = this.#committer;
    return { pending: this.#pipeline.pending, written, bad, repeated: this.#intake.repeated };
  }

  /** Like `close`, for a caller who will not pass a failure on. `undefined` if there is nothing to commit. */
  drain(): Promise<void> | undefined {
    this.#finish();
    return this.#pipeline.pending === 0 ? undefined : this.#end.promise.catch(() => {});
  }

  /** Ends the feed at once, and gives up on what is not committed. */
  stop(cause: unknown): void {
    if (this.hasStopped) return;
    const isOwn = cause instanceof FeedError && cause.feed === this.name;
    const failure = isOwn ? cause : new FeedError(this.name, cause, { offset: this.offset });
    this.#failure = failure;
    this.#isTaking = false;
    this.#stopper.abort(failure);
    this.#pipeline.abandon(failure);
    this.#end.reject(failure);
    this.#reader?.stop();
    if (!this.#isEndAwaited) warn(failure.message, failure);
  }

  #checkMayPush(): void {
    const subject = `The feed "${this.name}"`;
    if (this.#reader !== undefined) throw invalidArgument(`${subject} has a source, so nothing can be pushed to it.`);
    if (!this.#isTaking) throw new StrobeError(SqlState.objectNotInPrerequisiteState, `${subject} is closed.`);
    // A record could not be taken back if the procedure around it were undone.
    this.#host.procedures.executor.checkIdle();
    if (this.#pipeline.pending >= this.#settings.queueSize + MAX_OVERFLOW) {
      throw new StrobeError(SqlState.programLimitExceeded, `${subject} is too far behind to take another record.`, {
        hint: 'Await each push.',
      });
    }
  }

  /** What has been taken is committed first, even if the source has failed. */
  #finish(sourceFailure?: { readonly cause: unknown }): void {
    if (!this.#isTaking) return;
    this.#isTaking = false;
    this.#reader?.stop();
    const end = (): void => {
      if (sourceFailure !== undefined) this.stop(sourceFailure.cause);
      if (this.hasStopped) return;
      this.#host.forget(this);
      this.#end.resolve();
    };
    if (this.#pipeline.pending === 0) end();
    else this.#pipeline.flush().then(end, () => {});
  }
}
