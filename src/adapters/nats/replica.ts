import { type CancelOptions, checkCancelOptions } from '../../analytics/cancellation.ts';
import { Database } from '../../api/database.ts';
import { Instance } from '../../api/instance.ts';
import { OPEN_OPTIONS, settingsOf } from '../../api/options.ts';
import { checkSeq } from '../../streams/changes.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { checkOptions } from '../../values/names.ts';
import { Follower } from './follower.ts';
import { holdsResults, type PromoteOptions, type ReplicaOptions, STREAM_OPTIONS, streamSettingsOf } from './options.ts';
import { Outage, patiently } from './outage.ts';
import { Publisher } from './publisher.ts';
import { Replication } from './replication.ts';
import { Stream, type Tail } from './stream.ts';

export interface Lag {
  /** How many commits the stream has that the replica has not applied. */
  readonly commits: number;
  /** How long ago the first of them was published, by the two machines' clocks. 0 if there is none. */
  readonly ms: number;
}

function tailOf(stream: Stream): Promise<Tail> {
  return patiently(new Outage(stream.settings), () => stream.tail());
}

/** A database that follows a primary. It reads like any other, and refuses writes with `25006` until it is promoted. */
export class Replica extends Database {
  readonly #instance: Instance;
  readonly #stream: Stream;
  readonly #follower: Follower;
  #isPromoting = false;

  /** @internal */
  constructor(instance: Instance, stream: Stream, follower: Follower) {
    super(instance);
    this.#instance = instance;
    this.#stream = stream;
    this.#follower = follower;
  }

  /** Asks JetStream how far behind the replica is. It rejects if the replica has stopped following. */
  async lag(): Promise<Lag> {
    return patiently(new Outage(this.#stream.settings), async () => {
      this.#follower.checkGoing();
      const tail = await this.#stream.tail();
      const { seq } = this;
      const commits = (tail.head?.notice.to[0] ?? 0) - seq;
      if (commits <= 0) return { commits: 0, ms: 0 };
      const { notice } = await this.#stream.firstBeyond(seq, tail);
      return { commits, ms: Math.max(Date.now() - notice.timeMs, 0) };
    });
  }

  /**
   * Resolves once the replica has applied a commit, so that a query sees it.
   *
   * @example
   * await db.call(transfer, 1, 2, 25);
   * await replica.waitFor(db.seq, { timeoutMs: 1000 });
   */
  async waitFor(seq: number, options: CancelOptions = {}): Promise<void> {
    checkSeq('What waitFor is given', seq);
    checkOptions(options, ['signal', 'timeoutMs'], 'waitFor()');
    checkCancelOptions(options);
    await this.#follower.waitFor(seq, options);
  }

  /** Stops the primary, applies all that it has published, and takes its place. The replica then takes writes. */
  async promote(options: PromoteOptions = {}): Promise<Replication> {
    checkOptions(options, ['acknowledge'], 'promote()');
    const publisher = new Publisher(this.#instance, this.#stream, holdsResults(options));
    this.#follower.checkGoing();
    if (this.#isPromoting) throw new StrobeError(SqlState.objectInUse, 'The replica is being promoted already.');
    this.#isPromoting = true;
    try {
      // There is no primary from the fence on, so most of the catching up comes before it.
      await this.#follower.catchUp(await tailOf(this.#stream));
      const tail = await publisher.fence();
      await this.#follower.catchUp(tail);
      this.#follower.handOver();
      publisher.start(tail);
    } finally {
      this.#isPromoting = false;
    }
    await publisher.whenPublished();
    return new Replication(publisher);
  }
}

const REPLICA_OPTIONS = [
  ...STREAM_OPTIONS,
  ...OPEN_OPTIONS.filter((name) => !['migrations', 'readOnly'].includes(name)),
];

/**
 * Opens a replica: in memory, or in a directory, from which it can go on after a restart. It resolves once the replica
 * has all that the stream had when it began.
 *
 * @example
 * const replica = await openReplica({ servers: 'nats://127.0.0.1:4222', name: 'shop' });
 */
export async function openReplica(options: ReplicaOptions): Promise<Replica> {
  checkOptions(options, REPLICA_OPTIONS, 'openReplica()');
  const { servers, name, connection, timeoutMs, ...openOptions } = options;
  const streamSettings = streamSettingsOf({ servers, name, connection, timeoutMs });
  const settings = { ...settingsOf(openOptions), isReplica: true };
  const stream = await Stream.open(streamSettings);
  let instance: Instance | undefined;
  try {
    instance = await Instance.open(settings);
    const tail = await tailOf(stream);
    const follower = new Follower(instance, stream);
    await follower.catchUp(tail);
    return new Replica(instance, stream, follower);
  } catch (error) {
    // The first error is the one that explains.
    await Promise.allSettled([instance?.close(), stream.close()]);
    throw error;
  }
}
