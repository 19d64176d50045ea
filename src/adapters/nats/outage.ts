/** Riding out the times when JetStream does not answer: elections, restarts and reconnects. */

import { setTimeout as sleep } from 'node:timers/promises';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { StreamSettings } from './options.ts';

const FIRST_PAUSE_MS = 20;
const MAX_PAUSE_MS = 500;

export function unreachable(stream: string, cause: unknown, hint?: string): StrobeError {
  const reason = (cause as Error).message.replace(/\.$/, '');
  return new StrobeError(SqlState.connectionFailure, `Cannot use the NATS stream "${stream}": ${reason}.`, {
    cause,
    hint,
  });
}

/** A run of failures with no progress between them. */
export class Outage {
  readonly #settings: StreamSettings;
  #sinceMs: number | undefined;
  #pauseMs = FIRST_PAUSE_MS;

  constructor(settings: StreamSettings) {
    this.#settings = settings;
  }

  end(): void {
    this.#sinceMs = undefined;
    this.#pauseMs = FIRST_PAUSE_MS;
  }

  /** Rethrows an error that will not pass. Once the outage has lasted too long, it returns what to tell those who wait. */
  note(error: unknown, hint?: string): StrobeError | undefined {
    if (error instanceof StrobeError) throw error;
    this.#sinceMs ??= performance.now();
    const { name, timeoutMs } = this.#settings;
    return performance.now() - this.#sinceMs >= timeoutMs ? unreachable(name, error, hint) : undefined;
  }

  async pause(): Promise<void> {
    await sleep(this.#pauseMs);
    this.#pauseMs = Math.min(this.#pauseMs * 2, MAX_PAUSE_MS);
  }
}

/** Tries until it works, or until the outage has lasted too long. */
export async function patiently<Result>(outage: Outage, attempt: () => Promise<Result>): Promise<Result> {
  for (; ; await outage.pause()) {
    try {
      return await attempt();
    } catch (error) {
      const failure = outage.note(error);
      if (failure !== undefined) throw failure;
    }
  }
}
