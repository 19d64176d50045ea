import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type SecureContext, TLSSocket } from 'node:tls';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { Outbox } from './backend.ts';
import { violation } from './fields.ts';
import { Framer } from './framer.ts';
import type { Frame } from './frontend.ts';

/** The socket is read this far ahead of a running query, so that a client's leaving is noticed. */
const READ_AHEAD_BYTES = 1 << 16;
const FLUSH_BYTES = 1 << 16;
/** How long one client's messages may keep the event loop from turning. */
const SLICE_MS = 2;
/** How long a closed connection waits for its client to take the last message. */
const LINGER_MS = 1000;

/** One client's socket, as messages. Both directions have backpressure. Once it is closed, every wait on it throws. */
export class Channel {
  readonly out = new Outbox();
  /** How long a client that holds something may keep the server waiting. */
  stallMs: number;
  onClose: (() => void) | undefined;
  readonly #framer = new Framer();
  #socket: Socket;
  #isClosed = false;
  #wake: (() => void) | undefined;
  #sliceEndMs = 0;

  constructor(socket: Socket, stallMs: number) {
    this.#socket = socket;
    this.stallMs = stallMs;
    this.#watch(socket);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  get isFull(): boolean {
    return this.out.byteLength >= FLUSH_BYTES;
  }

  readOpening(maxBytes: number): Promise<Buffer> {
    return this.#receive(() => this.#framer.takeOpening(maxBytes), false);
  }

  /** `isHolding` says that the client keeps a snapshot alive, and so may not take for ever. */
  read(maxBytes: number, isHolding = false): Promise<Frame> {
    return this.#receive(() => this.#framer.take(maxBytes), isHolding);
  }

  peekType(): Promise<string> {
    return this.#receive(() => this.#framer.nextType, true);
  }

  async flush(): Promise<void> {
    this.#checkOpen();
    if (this.out.byteLength > 0) this.#socket.write(this.out.take());
    if (this.#socket.writableNeedDrain)
      await this.#until(() => !this.#socket.writableNeedDrain || undefined, 'left a result unread');
  }

  /** Without a context, the answer is no. */
  answerEncryption(secureContext: SecureContext | undefined): void {
    // They came in the clear, and must not pass for a part of the encrypted stream.
    if (this.#framer.byteLength > 0) throw violation('Data came before the answer to a request for encryption.');
    this.#socket.write(secureContext === undefined ? 'N' : 'S');
    if (secureContext === undefined) return;
    this.#socket.removeAllListeners('data');
    this.#socket = new TLSSocket(this.#socket, { isServer: true, secureContext });
    this.#watch(this.#socket);
  }

  /** The client is told of the error, if it is still there. */
  close(error?: unknown): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const socket = this.#socket;
    if (error !== undefined) this.out.report('FATAL', error);
    if (socket.writable) {
      // Closing with bytes unread would reset the connection, and the client might lose the error.
      socket.end(this.out.take()).resume().unref();
      setTimeout(() => socket.destroy(), LINGER_MS).unref();
    } else socket.destroy();
    this.#wake?.();
    this.onClose?.();
  }

  #watch(socket: Socket): void {
    socket.on('data', (chunk: Buffer) => {
      if (this.#isClosed) return;
      this.#framer.push(chunk);
      if (this.#framer.byteLength > READ_AHEAD_BYTES) socket.pause();
      this.#wake?.();
    });
    socket.on('drain', () => this.#wake?.());
    for (const event of ['error', 'close']) socket.on(event, () => this.close());
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new StrobeError(SqlState.connectionFailure, 'The connection is closed.');
  }

  async #receive<Value>(take: () => Value | undefined, isHolding: boolean): Promise<Value> {
    if (this.#framer.byteLength > 0 && performance.now() > this.#sliceEndMs) {
      await nextTurn();
      this.#sliceEndMs = performance.now() + SLICE_MS;
    }
    const attempt = (): Value | undefined => {
      const value = take();
      if (value === undefined) this.#socket.resume();
      return value;
    };
    return this.#until(attempt, isHolding ? 'been idle in a transaction' : undefined);
  }

  /** With a `fault`, the wait is bounded. An error here leaves the stream out of step, so it closes the channel. */
  async #until<Value>(attempt: () => Value | undefined, fault: string | undefined): Promise<Value> {
    let timer: NodeJS.Timeout | undefined;
    try {
      for (;;) {
        this.#checkOpen();
        const value = attempt();
        if (value !== undefined) return value;
        if (fault !== undefined) timer ??= setTimeout(() => this.#giveUp(fault), this.stallMs);
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        this.#sliceEndMs = performance.now() + SLICE_MS;
      }
    } catch (error) {
      this.close(error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #giveUp(fault: string): void {
    this.close(
      new StrobeError(SqlState.idleInTransactionSessionTimeout, `The client has ${fault} for ${this.stallMs} ms.`),
    );
  }
}
