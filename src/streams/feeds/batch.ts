import { SqlState, StrobeError } from '../../values/errors.ts';
import { textOfThrown } from '../failures.ts';

/** A place in a source: a count of records, or what `offsetOf` gives. */
export type FeedOffset = number | string;

/** A record on its way through the steps. One that is left out stays in its batch, as the offset must still pass it. */
export interface Entry {
  /** As the source gave it. */
  readonly record: unknown;
  readonly offset: FeedOffset;
  /** The feed's offset once the record is behind it. */
  readonly offsetAfter: FeedOffset;
  state: 'kept' | 'dropped' | 'bad';
  /** What the steps have made of it so far or, if it is bad, what was thrown. */
  value: unknown;
}

export function markBad(entry: Entry, thrown: unknown): void {
  entry.state = 'bad';
  entry.value = thrown;
}

/** Works on one batch at a time. What it throws is no record's fault, and stops the feed. */
export interface Stage {
  /** The tables that it depends on. What their feeds were given before a batch was closed is committed first. */
  readonly reads: readonly string[];
  run(batch: readonly Entry[]): void | Promise<void>;
}

/** Why a feed has stopped, or a record is bad. Its `code` is its cause's, or `38000` if that is not the database's. */
export class FeedError extends StrobeError {
  /** The feed's name. */
  readonly feed: string;
  /** The bad record's or, if no record is to blame, how far the feed has come. */
  readonly offset: FeedOffset | undefined;
  /** The bad record, as the source gave it. */
  declare readonly record?: unknown;

  /** @internal */
  constructor(feed: string, cause: unknown, place: { readonly offset: FeedOffset | undefined; record?: unknown }) {
    const { offset } = place;
    const own = cause instanceof StrobeError ? cause : undefined;
    const what = 'record' in place ? 'has a bad record' : 'has stopped';
    const where = offset === undefined ? 'its start' : `offset ${JSON.stringify(offset)}`;
    const message = `The feed "${feed}" ${what} at ${where}: ${textOfThrown(cause)}`;
    super(own?.code ?? SqlState.externalRoutineException, message, { cause, violation: own?.violation });
    this.feed = feed;
    this.offset = offset;
    if ('record' in place) this.record = place.record;
  }
}
