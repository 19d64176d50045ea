import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import type { Branch, LiveOptions } from '../../../src/index.ts';

/** Waits for as long as a slow machine may need. */
export function eventually(check: () => unknown): Promise<unknown> {
  return vi.waitFor(check, { timeout: 60_000, interval: 2 });
}

/** Time for something to happen that must not. Too little could only hide a fault. */
export function aWhile(): Promise<void> {
  return setTimeout(40);
}

/** The messages of the process's warnings, until the test ends. */
export function warnings(): string[] {
  const messages: string[] = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((message) => void messages.push(String(message)));
  onTestFinished(() => spy.mockRestore());
  return messages;
}

/** A subscription that keeps the values of each result, and each error. */
export function follow(db: Branch, sql: string, params: unknown[] = [], options: LiveOptions = {}) {
  const [results, errors]: unknown[][] = [[], []];
  const subscription = db.live(sql, params, ({ rows }) => results.push(rows.flat()), {
    onError: (error) => errors.push(error),
    intervalMs: 0,
    ...options,
    rowMode: 'array',
  });
  const shows = (...values: unknown[]) => eventually(() => expect(results.at(-1)).toEqual(values));
  const fails = (code: string) => eventually(() => expect(errors.at(-1)).toMatchObject({ code }));
  return { subscription, results, errors, shows, fails };
}
