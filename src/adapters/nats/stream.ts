import {
  AckPolicy,
  type Consumer,
  DeliverPolicy,
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamClient,
  type JetStreamManager,
  type JsMsg,
  jetstreamManager,
  RetentionPolicy,
  StorageType,
  type StreamConfig,
} from '@nats-io/jetstream';
import { connect, type NatsConnection, nanos } from '@nats-io/transport-node';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { type Fence, headersOf, isNotice, messageOf, type Notice } from './messages.ts';
import type { StreamSettings, StreamShape } from './options.ts';
import { Outage, patiently, unreachable } from './outage.ts';

/** A server that has died does not say so, and a request to it is lost. */
export const REQUEST_MS = 3000;
const FETCH_MS = 1000;
/** With the size of a message, it keeps a fetch within the 64 MB that a server lets wait for one client. */
const FETCH_MESSAGES = 64;
const MAX_MESSAGE_BYTES = 1 << 19;
/** The server's limit on a payload counts the headers too. */
const HEADER_BYTES = 1024;

/** A notice and its *position*, which is what JetStream calls its sequence. */
export interface Placed {
  readonly position: number;
  readonly notice: Notice;
}

export interface Tail {
  /** The positions of the oldest and the newest message. */
  readonly first: number;
  readonly last: number;
  /** The last notice, and the fences after it. */
  readonly head: Placed | undefined;
  readonly fences: readonly (Fence & { readonly position: number })[];
}

export interface Delivery {
  readonly position: number;
  readonly message: Fence | Notice;
  readonly payload: Uint8Array;
}

function hasCode(error: unknown, code: number): boolean {
  return error instanceof JetStreamApiError && error.code === code;
}

async function findOrAdd(manager: JetStreamManager, name: string, config?: Partial<StreamConfig>) {
  try {
    return await manager.streams.info(name);
  } catch (error) {
    if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
    if (config !== undefined) return manager.streams.add({ ...config, name });
    throw new Error('no primary has made it');
  }
}

/** After a reconnect the client's own watch is off until the consumer answers, which one that is lost never does. */
async function* fetchInTime(consumer: Consumer): AsyncGenerator<JsMsg> {
  const messages = await consumer.fetch({ max_messages: FETCH_MESSAGES, expires: FETCH_MS });
  const watch = setTimeout(() => messages.stop(new Error('its consumer does not answer')), FETCH_MS + REQUEST_MS);
  try {
    for await (const message of messages) {
      yield message;
      watch.refresh();
    }
  } finally {
    clearTimeout(watch);
  }
}

/** One connection to one database's stream. A `StrobeError` from it is final, and any other error may pass. */
export class Stream {
  readonly settings: StreamSettings;
  readonly client: JetStreamClient;
  readonly config: StreamConfig;
  readonly #connection: NatsConnection;
  readonly #manager: JetStreamManager;

  private constructor(
    settings: StreamSettings,
    connection: NatsConnection,
    manager: JetStreamManager,
    config: StreamConfig,
  ) {
    this.settings = settings;
    this.#connection = connection;
    this.#manager = manager;
    this.client = manager.jetstream();
    this.config = config;
  }

  /** With a shape, a stream that is missing is made. Without one it is waited for. */
  static async open(settings: StreamSettings, shape?: StreamShape): Promise<Stream> {
    const { servers, name } = settings;
    const defaults = { maxReconnectAttempts: -1, reconnectTimeWait: 250, pingInterval: 5000, noAsyncTraces: true };
    const connection = await connect({ ...defaults, ...settings.connection, servers, noEcho: true }).catch((error) => {
      throw unreachable(name, error);
    });
    try {
      if (!connection.info?.jetstream) throw unreachable(name, new Error('the server runs without JetStream'));
      const manager = await jetstreamManager(connection, { timeout: REQUEST_MS, checkAPI: false });
      const subject = `strobedb.${name}`;
      const wanted = shape && {
        subjects: [subject],
        storage: StorageType.File,
        num_replicas: shape.copies ?? (connection.info.cluster ? 3 : 1),
        max_bytes: shape.retainBytes,
        discard: DiscardPolicy.Old,
      };
      const { config } = await patiently(new Outage(settings), () => findOrAdd(manager, name, wanted));
      // Any other limit could remove the last message, which alone says where the history stands.
      if (config.subjects?.join() !== subject || config.max_age > 0 || config.retention !== RetentionPolicy.Limits) {
        const message = `The stream "${name}" must have only the subject ${subject}, limits for its retention, and no maximum age.`;
        throw new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint: 'Choose another name.' });
      }
      return new Stream(settings, connection, manager, config);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get retainBytes(): number {
    return this.config.max_bytes > 0 ? this.config.max_bytes : Infinity;
  }

  get maxPayloadBytes(): number {
    const limits = [this.#connection.info?.max_payload ?? 0, this.config.max_msg_size, this.retainBytes / 16];
    const bytes = Math.floor(Math.min(MAX_MESSAGE_BYTES, ...limits.filter((limit) => limit > 0))) - HEADER_BYTES;
    if (bytes >= HEADER_BYTES) return bytes;
    throw new StrobeError(SqlState.programLimitExceeded, 'The NATS server must allow messages of 2 KiB or more.');
  }

  /** Returns its position. A notice is stored only if the stream ends at `after`. */
  async publish(message: Fence | Notice, after?: number, payload?: Uint8Array): Promise<number> {
    this.#checkConnected();
    const options = { headers: headersOf(message), expect: { lastSequence: after } };
    return (await this.client.publish(this.config.subjects[0], payload, options)).seq;
  }

  /** Calls `hear` when another connection publishes to the stream. It is only a hint, which may be lost. */
  watch(hear: () => void): void {
    this.#connection.subscribe(this.config.subjects[0], { callback: hear });
  }

  async bounds(): Promise<{ first: number; last: number }> {
    this.#checkConnected();
    const { state } = await this.#manager.streams.info(this.settings.name);
    return { first: Math.max(state.first_seq, 1), last: state.last_seq };
  }

  /** The stream as it is now, or as it was when it ended at `bounds.last`. */
  async tail(bounds?: { readonly first: number; readonly last: number }): Promise<Tail> {
    const { first, last } = bounds ?? (await this.bounds());
    const fences: Tail['fences'][number][] = [];
    for (let position = last; position >= first; position--) {
      const stored = await this.#manager.streams.getMessage(this.settings.name, { seq: position });
      if (stored === null) throw new Error(`its message ${position} is gone`);
      const message = messageOf(stored.header, this.settings.name);
      if (isNotice(message)) return { first, last, head: { position, notice: message }, fences };
      fences.push({ ...message, position });
    }
    return { first, last, head: undefined, fences };
  }

  /** The first notice that goes beyond a commit. The tail's must. */
  async firstBeyond(seq: number, { first, head }: Tail): Promise<Placed> {
    let found = head as Placed;
    for (let low = first; low < found.position; ) {
      const middle = Math.floor((low + found.position) / 2);
      const probe = (await this.tail({ first, last: middle })).head;
      if (probe !== undefined && probe.notice.to[0] > seq) found = probe;
      else low = middle + 1;
    }
    return found;
  }

  /**
   * Yields each message from a position on, once, and `undefined` after each second without one. It throws rather than
   * skip any. The consumer keeps no state that matters, so after an error the reader just makes another.
   */
  async *read(from: number): AsyncGenerator<Delivery | undefined, never> {
    const { name } = this.settings;
    const info = await this.#manager.consumers.add(name, {
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: from,
      ack_policy: AckPolicy.None,
      inactive_threshold: nanos(30_000),
      mem_storage: true,
      num_replicas: 1,
    });
    const consumer = this.client.consumers.getConsumerFromInfo(info);
    try {
      for (let position = from, known = from - 1; ; ) {
        const before = position;
        for await (const { seq, headers, data } of fetchInTime(consumer)) {
          if (seq > position) throw new Error(`its message ${position} was not delivered`);
          if (seq === position) yield { position: position++, message: messageOf(headers, name), payload: data };
        }
        if (position > before) continue;
        // A consumer dies with its server, in silence.
        if (known >= position) throw new Error(`its message ${position} was not delivered`);
        known = (await this.bounds()).last;
        if (known < position - 1) throw new Error(`it ends before its message ${position - 1}`);
        yield undefined;
      }
    } finally {
      // The server removes it in any case, once it is unused.
      consumer.delete().catch(() => {});
    }
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  #checkConnected(): void {
    if (this.#connection.isClosed()) throw unreachable(this.settings.name, new Error('the connection is closed'));
  }
}
