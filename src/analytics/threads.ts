import { EventEmitter } from 'node:events';
import { Piscina } from 'piscina';
import { threadEntry } from '../../bindings/package.ts';
import type { PackedError } from '../values/errors.ts';
import type { LaneRequest, LoadRequest } from './protocol.ts';

/** How long a thread beyond the least number may be idle. */
const IDLE_MS = 60_000;

export interface RunningLane {
  /** Rejects if the thread dies. */
  readonly outcome: Promise<PackedError | undefined>;
  /** Ends the thread. It may still touch its arena for a moment after `outcome` has rejected. */
  kill(): void;
}

/** The worker threads. They start with the first lane, and do not keep the process alive while they are idle. */
export class Threads {
  readonly #least: number;
  readonly #most: number;
  #piscina: Piscina<LaneRequest | LoadRequest, PackedError | undefined> | undefined;

  constructor(least: number, most: number) {
    this.#least = least;
    this.#most = most;
  }

  get count(): number {
    return this.#piscina?.threads.length ?? 0;
  }

  run(request: LaneRequest): RunningLane {
    // Piscina takes an emitter for a signal, and one costs less to make.
    const signal = new EventEmitter();
    return { outcome: this.#run(request, signal), kill: () => signal.emit('abort') };
  }

  /** Starts a thread, unless one is idle. */
  addSpare(): void {
    this.load({ functionModule: undefined }).catch(() => {});
  }

  load(request: LoadRequest): Promise<PackedError | undefined> {
    return this.#run(request, null);
  }

  async close(): Promise<void> {
    await this.#piscina?.destroy();
  }

  async #run(request: LaneRequest | LoadRequest, signal: EventEmitter | null): Promise<PackedError | undefined> {
    if (this.#piscina === undefined) {
      this.#piscina = new Piscina({
        filename: threadEntry('#worker'),
        minThreads: this.#least,
        maxThreads: this.#most,
        idleTimeout: IDLE_MS,
        // A worker that sleeps in Atomics.wait never turns its event loop, so it would never unmap a view.
        atomics: 'disabled',
        recordTiming: false,
        // The host's flags and loaders are for its own code.
        execArgv: [],
      });
      // An idle worker that dies is replaced. Without a listener its error would be thrown at the host.
      this.#piscina.on('error', () => {});
    }
    return this.#piscina.run(request, { signal });
  }
}
