import { describe, invalidArgument, StrobeError } from '../values/errors.ts';

/** What the application's code has thrown, which may be anything, as part of a message. */
export function textOfThrown(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : describe(thrown);
}

/** For a failure in the background that nobody has asked to be told of. */
export function warn(message: string, thrown: unknown): void {
  process.emitWarning(message, { type: 'StrobeWarning', ...(thrown instanceof StrobeError && { code: thrown.code }) });
}

/** Someone else may never ask for the outcome, and a rejection must not end the process for that. */
export function mayGoUnheard<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => {});
  return promise;
}

export function checkFunction(value: unknown, what: string): void {
  if (typeof value !== 'function') throw invalidArgument(`${what} must be a function, not ${describe(value)}.`);
}
