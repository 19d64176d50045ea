import { describe, invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import type { FeedOffset } from './batch.ts';
import type { FeedSettings } from './options.ts';
import type { Pipeline } from './pipeline.ts';

/** Gives each record its offset, and passes over those that the feed has had. */
export class Intake {
  /** The records that have gone into the pipeline, and those that have not. */
  taken = 0;
  repeated = 0;
  readonly #pipeline: Pipeline;
  readonly #offsetOf: FeedSettings['offsetOf'];
  /** Whether the source starts from its first record, whatever is stored. */
  readonly #isReplayed: boolean;
  /** The feed's offset once all that has been taken is committed. */
  #reached: FeedOffset | undefined;

  constructor({ name, source, offsetOf }: FeedSettings, stored: FeedOffset | undefined, pipeline: Pipeline) {
    if (offsetOf === undefined && typeof stored === 'string') {
      const message = `The feed "${name}" has the offset ${describe(stored)}, which is not a count of records.`;
      throw new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint: 'Give it its offsetOf.' });
    }
    this.#pipeline = pipeline;
    this.#offsetOf = offsetOf;
    this.#isReplayed = source !== undefined && typeof source !== 'function';
    this.#reached = stored;
  }

  /** It throws, and has taken nothing, if the record has no offset. */
  take(record: unknown): void {
    const reached = this.#reached;
    if (this.#offsetOf === undefined) {
      const count = (reached ?? 0) as number;
      if (this.#isReplayed && this.repeated + this.taken < count) this.repeated++;
      else this.#add(record, count, count + 1);
      return;
    }
    const offset = this.#check(this.#offsetOf(record));
    if (typeof offset === 'number' && reached !== undefined && offset <= (reached as number)) this.repeated++;
    else this.#add(record, offset, offset);
  }

  #add(record: unknown, offset: FeedOffset, offsetAfter: FeedOffset): void {
    this.#reached = offsetAfter;
    this.taken++;
    this.#pipeline.add({ record, offset, offsetAfter, state: 'kept', value: record });
  }

  #check(offset: unknown): FeedOffset {
    if (typeof offset !== 'string' && !Number.isSafeInteger(offset)) {
      throw invalidArgument(`An offset must be a safe integer or a string, not ${describe(offset)}.`);
    }
    if (this.#reached !== undefined && typeof offset !== typeof this.#reached) {
      throw invalidArgument(`The offset ${describe(offset)} cannot follow ${describe(this.#reached)}.`);
    }
    if (typeof offset === 'string' && this.#isReplayed) {
      const hint = 'Make the source a function of the stored offset.';
      throw invalidArgument(
        'Offsets that are strings have no order, so the feed could not find its place again.',
        hint,
      );
    }
    return offset as FeedOffset;
  }
}
