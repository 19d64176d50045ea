/** Locks on numbers whose meaning is the clients' own. Migration tools take one, so that only one of them runs. */

import { type CancelOptions, checkCancelOptions, watchForCancel } from '../../analytics/cancellation.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';

export type Scope = 'session' | 'transaction';

/** A lock is free once each time that it was taken has been given back. */
type Lock = Record<Scope, number> & { holder: SessionLocks; readonly waiters: Set<() => void> };

/** A server's locks, by key. */
export type LockTable = Map<string, Lock>;

const MAX_LOCKS = 10_000;

export class SessionLocks {
  readonly #table: LockTable;
  readonly #held = new Map<string, Lock>();
  #wanted: string | undefined;

  constructor(table: LockTable) {
    this.#table = table;
  }

  tryTake(key: string, scope: Scope): boolean {
    const lock = this.#table.get(key) ?? { holder: this, session: 0, transaction: 0, waiters: new Set() };
    if (lock.holder !== this) return false;
    if (this.#held.size >= MAX_LOCKS && !this.#held.has(key))
      throw new StrobeError(SqlState.programLimitExceeded, `A session may hold ${MAX_LOCKS} advisory locks.`);
    lock[scope]++;
    this.#table.set(key, lock);
    this.#held.set(key, lock);
    return true;
  }

  async take(key: string, scope: Scope, options: CancelOptions, patienceMs: number | undefined): Promise<void> {
    if (this.tryTake(key, scope)) return;
    checkCancelOptions(options);
    this.#checkForDeadlock(key);
    const { waiters } = this.#table.get(key) as Lock;
    const endings: (() => void)[] = [];
    this.#wanted = key;
    try {
      await new Promise<void>((resolve, reject) => {
        const onFree = (): void => {
          this.#wanted = undefined;
          this.#held.set(key, Object.assign(this.#table.get(key) as Lock, { holder: this, [scope]: 1 }));
          resolve();
        };
        const giveUp = (error: StrobeError): void => {
          waiters.delete(onFree);
          reject(error);
        };
        const tooLong = (): void =>
          giveUp(new StrobeError(SqlState.lockNotAvailable, `The lock was not free within ${patienceMs} ms.`));
        waiters.add(onFree);
        endings.push(watchForCancel(options, giveUp), watchForCancel({ timeoutMs: patienceMs }, tooLong));
      });
    } finally {
      this.#wanted = undefined;
      for (const end of endings) end();
    }
  }

  /** Gives back one that was taken for the session, and says whether there was one. */
  release(key: string): boolean {
    const lock = this.#held.get(key);
    if (!lock?.session) return false;
    lock.session--;
    this.#passOn(key, lock);
    return true;
  }

  releaseAll(scope: Scope): void {
    for (const [key, lock] of this.#held) {
      lock[scope] = 0;
      this.#passOn(key, lock);
    }
  }

  #passOn(key: string, lock: Lock): void {
    if (lock.session + lock.transaction > 0) return;
    this.#held.delete(key);
    const [next] = lock.waiters;
    if (next === undefined) this.#table.delete(key);
    else if (lock.waiters.delete(next)) next();
  }

  #checkForDeadlock(wanted: string): void {
    for (let key: string | undefined = wanted; key !== undefined; ) {
      const holder: SessionLocks | undefined = this.#table.get(key)?.holder;
      if (holder === this)
        throw new StrobeError(SqlState.deadlockDetected, 'Waiting for this lock would be a deadlock.');
      key = holder === undefined ? undefined : holder.#wanted;
    }
  }
}
