import { type Deferred, deferred } from '../../values/deferred.ts';

/** Those who wait for JetStream to have a commit. They come in the order of their `seq`s. */
export class Waiters {
  #waiting: ({ readonly seq: number } & Deferred<void>)[] = [];

  add(seq: number): Promise<void> {
    if (this.#waiting.at(-1)?.seq !== seq) this.#waiting.push({ seq, ...deferred() });
    return this.#waiting[this.#waiting.length - 1].promise;
  }

  resolveThrough(seq: number): void {
    const firstLeft = this.#waiting.findIndex((waiter) => waiter.seq > seq);
    for (const { resolve } of this.#waiting.splice(0, firstLeft < 0 ? Infinity : firstLeft)) resolve();
  }

  rejectAll(error: unknown): void {
    for (const { reject } of this.#waiting.splice(0)) reject(error);
  }
}
