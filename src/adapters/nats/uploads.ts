import type { Instance } from '../../api/instance.ts';
import type { Checkpoints } from './checkpoints.ts';
import type { CheckpointPlace } from './messages.ts';

const RETRY_MS = 10_000;

/** Makes a primary's checkpoints, one at a time, while its commits go on being published. */
export class Uploads {
  /** One that is in the object store, and that no notice has named yet. */
  ready: CheckpointPlace | undefined;
  /** How much has been published since the last one was begun. */
  bytesSince = 0;
  running: Promise<void> | undefined;
  readonly #instance: Instance;
  readonly #checkpoints: Checkpoints;
  readonly #onEnd: (error?: Error) => void;
  #failure: { readonly error: Error; readonly retryAtMs: number } | undefined;

  constructor(instance: Instance, checkpoints: Checkpoints, onEnd: (error?: Error) => void) {
    this.#instance = instance;
    this.#checkpoints = checkpoints;
    this.#onEnd = onEnd;
  }

  /** Does nothing if there is one already, or if one has just failed. */
  start(): void {
    if (this.running || this.ready || performance.now() < (this.#failure?.retryAtMs ?? 0)) return;
    this.bytesSince = 0;
    this.#failure = undefined;
    this.running = this.#upload();
  }

  /** For a publisher that cannot go on without one. What it throws may pass. */
  async obtain(): Promise<CheckpointPlace> {
    this.start();
    await this.running;
    if (this.ready !== undefined) return this.ready;
    throw new Error(this.#failure?.error.message, { cause: this.#failure?.error });
  }

  async #upload(): Promise<void> {
    try {
      this.ready = await this.#checkpoints.upload(this.#instance);
    } catch (error) {
      this.#failure = { error: error as Error, retryAtMs: performance.now() + RETRY_MS };
    }
    this.running = undefined;
    this.#onEnd(this.#failure?.error);
  }
}
