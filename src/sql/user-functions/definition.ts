import type { FunctionSchema } from '../../storage/sql-function.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';

/** From the global registry, because a module may import another copy of the package than the one that loads it. */
export const DEFINITION: unique symbol = Symbol.for('strobedb.sqlFunction');

export interface Definition extends FunctionSchema {
  readonly body: (...args: unknown[]) => unknown;
}

export function definitionOf(value: unknown): Definition | undefined {
  return (value as { [DEFINITION]?: Definition } | null | undefined)?.[DEFINITION];
}

export function notSynchronous(name: string): StrobeError {
  return new StrobeError(SqlState.invalidFunctionDefinition, `The function ${name} must be synchronous, not async.`, {
    hint: 'Await what it needs at the top of its module, or put that in a table.',
  });
}
