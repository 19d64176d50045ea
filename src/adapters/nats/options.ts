import type { NodeConnectionOptions } from '@nats-io/transport-node';
import { checkWhole, type OpenOptions } from '../../api/options.ts';
import { checkChoice } from '../../sql/results.ts';
import { describe, invalidArgument } from '../../values/errors.ts';

export interface StreamOptions {
  /** One or more addresses of the NATS cluster, such as `'nats://127.0.0.1:4222'`. */
  readonly servers: string | readonly string[];
  /** The stream's name, which a primary and its replicas share. By default `'strobedb'`. */
  readonly name?: string | undefined;
  /** Passed to the NATS client: credentials, TLS and so on. */
  readonly connection?: Omit<NodeConnectionOptions, 'servers'> | undefined;
  /** How long JetStream may fail to answer before those who wait for it get `08006`. By default 30 seconds. */
  readonly timeoutMs?: number | undefined;
}

export interface PromoteOptions {
  /** With `'jetstream'` no result is released until JetStream has the commits that it saw. By default `'local'`. */
  readonly acknowledge?: 'local' | 'jetstream' | undefined;
}

export interface ReplicateOptions extends StreamOptions, PromoteOptions {
  /** For a new stream: how many servers store it. By default 3 in a cluster, and otherwise 1. */
  readonly copies?: number | undefined;
  /** For a new stream: how much log it keeps. A checkpoint follows each quarter of that. By default 1 GiB. */
  readonly retainBytes?: number | undefined;
}

export interface ReplicaOptions extends StreamOptions, Omit<OpenOptions, 'migrations' | 'readOnly'> {}

export interface StreamSettings {
  readonly servers: string[];
  readonly name: string;
  readonly connection: NonNullable<StreamOptions['connection']>;
  readonly timeoutMs: number;
}

export interface StreamShape {
  readonly copies: number | undefined;
  readonly retainBytes: number;
}

export const STREAM_OPTIONS = ['servers', 'name', 'connection', 'timeoutMs'];

const MAX_COPIES = 5;
const MIN_RETAIN_BYTES = 2 ** 20;

export function streamSettingsOf(options: StreamOptions): StreamSettings {
  const { name = 'strobedb', connection = {}, timeoutMs = 30_000 } = options;
  const servers = [options.servers].flat();
  if (servers.length === 0 || !servers.every((server) => typeof server === 'string' && server !== '')) {
    const message = `The option servers must be an address or an array of them, not ${describe(options.servers)}.`;
    throw invalidArgument(message, "Write it as 'nats://127.0.0.1:4222'.");
  }
  if (typeof name !== 'string' || !/^[\w-]{1,64}$/.test(name))
    throw invalidArgument(`A stream's name must be 1 to 64 letters, digits, "_" or "-", not ${describe(name)}.`);
  if (typeof connection !== 'object' || connection === null)
    throw invalidArgument(`The option connection must be an object, not ${describe(connection)}.`);
  return { servers, name, connection, timeoutMs: checkWhole('timeoutMs', timeoutMs, 1) };
}

export function streamShapeOf({ copies, retainBytes = 2 ** 30 }: ReplicateOptions): StreamShape {
  return {
    copies: copies === undefined ? undefined : checkWhole('copies', copies, 1, MAX_COPIES),
    retainBytes: checkWhole('retainBytes', retainBytes, MIN_RETAIN_BYTES, Number.MAX_SAFE_INTEGER),
  };
}

export function holdsResults({ acknowledge }: PromoteOptions): boolean {
  checkChoice('acknowledge', acknowledge, ['local', 'jetstream']);
  return acknowledge === 'jetstream';
}
