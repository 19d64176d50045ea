import { isIPv4 } from 'node:net';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { MAX_TIMER_MS } from '../analytics/cancellation.ts';
import { checkWhole } from '../api/options.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';

export interface ServerLimits {
  /** Clients at one time. By default 100. */
  readonly connections?: number | undefined;
  /** One message from a client. It also bounds what the client's prepared statements keep, and its portals. By default 16 MiB. */
  readonly messageBytes?: number | undefined;
  /** How long a client may be silent in a transaction, or leave a result unread. By default a minute. */
  readonly idleTransactionMs?: number | undefined;
  /** How long a client may take to log in. By default ten seconds. */
  readonly loginMs?: number | undefined;
}

export interface ServeOptions {
  /** By default `127.0.0.1`. Any address but loopback needs a password. */
  readonly host?: string | undefined;
  /** By default 5432. With 0 the system picks a free one. */
  readonly port?: number | undefined;
  /** Asked of every client, by SCRAM-SHA-256, whatever its user name. */
  readonly password?: string | undefined;
  /** At least `key` and `cert`. Every client must then use TLS. */
  readonly tls?: SecureContextOptions | undefined;
  /** Refuses every statement that could write, `CALL` included. */
  readonly readOnly?: boolean | undefined;
  readonly limits?: ServerLimits | undefined;
}

export interface ServerSettings extends Readonly<Record<keyof ServerLimits, number>> {
  readonly host: string;
  readonly port: number;
  readonly password: string | undefined;
  readonly tls: SecureContext | undefined;
  readonly readOnly: boolean;
}

const OPTIONS = ['host', 'port', 'password', 'tls', 'readOnly', 'limits'];
const LIMITS = ['connections', 'messageBytes', 'idleTransactionMs', 'loginMs'];
const MEBIBYTE = 2 ** 20;
/** What arrives becomes one string, and V8 has none of twice this length. */
const MAX_BYTES = 256 * MEBIBYTE;

/** A name is not looked up: what it stands for could change. */
function isLoopback(host: string): boolean {
  return host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

function checkText(option: string, value: unknown): void {
  if (typeof value !== 'string' || value === '')
    throw invalidArgument(`The option ${option} must be a string that is not empty.`);
}

function contextOf(tls: SecureContextOptions): SecureContext {
  if (!(tls?.key && tls.cert) && !tls?.pfx) throw invalidArgument('The option tls needs a key and a cert.');
  try {
    return createSecureContext(tls);
  } catch (error) {
    throw invalidArgument(`The TLS key or certificate cannot be used: ${(error as Error).message}.`);
  }
}

export function serverSettingsOf(options: ServeOptions): ServerSettings {
  checkOptions(options, OPTIONS, 'serve');
  const { host: name = 'localhost', port = 5432, password, tls, readOnly = false, limits = {} } = options;
  checkOptions(limits, LIMITS, 'the limits of serve');
  checkText('host', name);
  if (password !== undefined) checkText('password', password);
  if (typeof readOnly !== 'boolean')
    throw invalidArgument(`The option readOnly must be a boolean, not ${describe(readOnly)}.`);
  const host = name === 'localhost' ? '127.0.0.1' : name;
  if (password === undefined && !isLoopback(host)) {
    throw invalidArgument(`Listening on ${describe(host)} needs a password.`, 'Set one, or listen on 127.0.0.1.');
  }
  return {
    host,
    port: checkWhole('port', port, 0, 65_535),
    password,
    tls: tls === undefined ? undefined : contextOf(tls),
    readOnly,
    connections: checkWhole('connections', limits.connections ?? 100, 1, 100_000),
    messageBytes: checkWhole('messageBytes', limits.messageBytes ?? 16 * MEBIBYTE, 1024, MAX_BYTES),
    idleTransactionMs: checkWhole('idleTransactionMs', limits.idleTransactionMs ?? 60_000, 1, MAX_TIMER_MS),
    loginMs: checkWhole('loginMs', limits.loginMs ?? 10_000, 1, MAX_TIMER_MS),
  };
}
