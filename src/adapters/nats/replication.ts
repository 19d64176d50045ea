import { Branch } from '../../api/branch.ts';
import { Database } from '../../api/database.ts';
import type { Instance } from '../../api/instance.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { checkOptions } from '../../values/names.ts';
import { holdsResults, type ReplicateOptions, STREAM_OPTIONS, streamSettingsOf, streamShapeOf } from './options.ts';
import { Outage, patiently } from './outage.ts';
import { checkIsCurrent, Publisher } from './publisher.ts';
import { Stream } from './stream.ts';

/** A primary's publishing. It ends with `db.close()`, if not before. */
export class Replication {
  /** Resolves when publishing has ended: with nothing after `close`, or with the error, as when the primary is deposed. */
  readonly closed: Promise<StrobeError | undefined>;
  readonly #publisher: Publisher;

  /** @internal */
  constructor(publisher: Publisher) {
    this.#publisher = publisher;
    this.closed = publisher.ended.promise;
  }

  /** The last commit that JetStream has acknowledged. */
  get seq(): number {
    return this.#publisher.seq;
  }

  /** Resolves once JetStream has every commit so far. */
  async flush(): Promise<void> {
    await this.#publisher.whenPublished();
  }

  /** Publishes what is left, if it can, and disconnects. The database stays open. Closing twice does nothing. */
  close(): Promise<void> {
    return this.#publisher.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Databases for which a call of `replicate` is under way. */
const starting = new WeakSet<Instance>();

function checkMayPublish(instance: Instance): void {
  instance.main.executor.checkIdle();
  if (instance.settings.store?.readOnly)
    throw new StrobeError(
      SqlState.readOnlySqlTransaction,
      'A database that was opened with readOnly cannot be a primary.',
    );
  if (instance.link !== undefined || starting.has(instance))
    throw new StrobeError(SqlState.objectInUse, 'The database is a primary or a replica already.');
}

/**
 * Makes a database the primary of a stream, which is created if it is missing. It resolves once a replica could start.
 *
 * @example
 * await replicate(db, { servers: 'nats://127.0.0.1:4222', name: 'shop', acknowledge: 'jetstream' });
 */
export async function replicate(db: Database, options: ReplicateOptions): Promise<Replication> {
  if (!(db instanceof Database))
    throw invalidArgument(
      `replicate takes a result of open(), not ${(db as unknown) instanceof Branch ? 'a branch' : describe(db)}.`,
    );
  checkOptions(options, [...STREAM_OPTIONS, 'acknowledge', 'copies', 'retainBytes'], 'replicate()');
  const [settings, shape, holds] = [streamSettingsOf(options), streamShapeOf(options), holdsResults(options)];
  const { instance } = Branch.engineOf(db);
  checkMayPublish(instance);
  starting.add(instance);
  let stream: Stream | undefined;
  let publisher: Publisher;
  try {
    const opened = await Stream.open(settings, shape);
    stream = opened;
    // First, so that a database which is refused does not stop the primary that there is.
    checkIsCurrent(instance.sequence, await patiently(new Outage(settings), () => opened.tail()), settings.name);
    publisher = new Publisher(instance, stream, holds);
    publisher.start(await publisher.fence());
  } catch (error) {
    await stream?.close();
    throw error;
  } finally {
    starting.delete(instance);
  }
  try {
    await publisher.whenPublished();
  } catch (error) {
    await publisher.stop();
    throw error;
  }
  return new Replication(publisher);
}
