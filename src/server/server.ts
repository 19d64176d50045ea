import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Database } from '../api/database.ts';
import type { Engine } from '../api/engine.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { engineFor } from './branch-choice.ts';
import { Connection } from './connection.ts';
import { logIn } from './login.ts';
import { type ServeOptions, type ServerSettings, serverSettingsOf } from './options.ts';
import { type Verifier, verifierOf } from './scram.ts';
import type { LockTable } from './session/advisory-locks.ts';
import { Session } from './session/session.ts';
import { Channel } from './wire/channel.ts';

/** Sockets beyond the limit on connections: a full server must still hear cancel requests, and say that it is full. */
const SPARE_SOCKETS = 64;

/** A listening server. Get one from `serve()`. */
export interface Server extends AsyncDisposable {
  readonly host: string;
  readonly port: number;
  /** Ends every connection, and rolls its transaction back. The database stays open. */
  close(): Promise<void>;
}

class Listener {
  readonly #engine: Engine;
  readonly #settings: ServerSettings;
  readonly #verifier: Verifier | undefined;
  readonly #sockets = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
  readonly #channels = new Map<Channel, Promise<void>>();
  /** By process number and secret, as a cancel request gives them. */
  readonly #connections = new Map<string, Connection>();
  readonly #locks: LockTable = new Map();
  #lastProcess = 0;

  constructor(engine: Engine, settings: ServerSettings, verifier: Verifier | undefined) {
    this.#engine = engine;
    this.#settings = settings;
    this.#verifier = verifier;
    this.#sockets.maxConnections = settings.connections + SPARE_SOCKETS;
    this.#sockets.on('connection', (socket) => this.#accept(socket));
    // Failing to accept one client, as when descriptors run out, must not end the host's process.
    this.#sockets.on('error', () => {});
  }

  async listen(): Promise<AddressInfo> {
    const { host, port } = this.#settings;
    try {
      await once(this.#sockets.listen(port, host), 'listening');
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code !== 'EADDRINUSE')
        throw new StrobeError(SqlState.ioError, `Cannot listen on ${host}, port ${port}: ${code}.`, { cause });
      throw new StrobeError(SqlState.objectInUse, `Port ${port} of ${host} is in use.`, { hint: 'Choose another.' });
    }
    return this.#sockets.address() as AddressInfo;
  }

  async close(): Promise<void> {
    this.#sockets.close();
    const error = new StrobeError(SqlState.adminShutdown, 'The server is shutting down.');
    for (const channel of this.#channels.keys()) channel.close(error);
    await Promise.all(this.#channels.values());
  }

  #accept(socket: Socket): void {
    const channel = new Channel(socket, this.#settings.idleTransactionMs);
    const served = this.#serve(channel)
      .then(
        () => channel.close(),
        (error) => channel.close(error),
      )
      .finally(() => this.#channels.delete(channel));
    this.#channels.set(channel, served);
  }

  async #serve(channel: Channel): Promise<void> {
    const settings = this.#settings;
    const request = await logIn(channel, settings, this.#verifier);
    if (request.kind === 'cancel') return this.#connections.get(`${request.process} ${request.secret}`)?.cancel();
    if (this.#connections.size >= settings.connections) {
      throw new StrobeError(
        SqlState.tooManyConnections,
        `The server has its limit of ${settings.connections} connections.`,
      );
    }
    this.#lastProcess = (this.#lastProcess % (2 ** 31 - 1)) + 1;
    const [process, secret] = [this.#lastProcess, randomInt(-(2 ** 31), 2 ** 31)];
    const engine = engineFor(this.#engine, request.parameters);
    const session = new Session({ engine, settings, locks: this.#locks }, request.parameters, process);
    const connection = new Connection(channel, session, settings);
    const key = `${process} ${secret}`;
    this.#connections.set(key, connection);
    try {
      await connection.run(process, secret);
    } finally {
      this.#connections.delete(key);
    }
  }
}

/**
 * Lets PostgreSQL's clients reach an open database, while the program goes on using it.
 *
 * @example
 * const server = await serve(db, { port: 5433, readOnly: true });
 */
export async function serve(db: Database, options: ServeOptions = {}): Promise<Server> {
  if (!(db instanceof Database))
    throw invalidArgument(`serve needs a database, not ${describe(db)}.`, 'Await open() first.');
  const engine = Database.engineOf(db);
  engine.executor.checkIdle();
  const settings = serverSettingsOf(options);
  const verifier = settings.password === undefined ? undefined : await verifierOf(settings.password);
  const listener = new Listener(engine, settings, verifier);
  const { address, port } = await listener.listen();
  const close = (): Promise<void> => listener.close();
  return { host: address, port, close, [Symbol.asyncDispose]: close };
}
