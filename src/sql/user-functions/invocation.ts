/** The boundary between generated code, which has datums, and an application's function, which has values. */

import { types } from 'node:util';
import { runningFunction } from '../../transaction/executor.ts';
import { describe, reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import { decoderFor, encoderFor } from '../../values/js-form.ts';
import type { Scalar } from '../../values/text-form.ts';
import type { Meter } from '../functions/signature.ts';
import { type Definition, notSynchronous } from './definition.ts';

export type Invocation = (meter: Meter, ...datums: Scalar[]) => Scalar;

/** Nothing is known of what a call costs, so a query can be stopped, or moved to the workers, after every few. */
const CALLS_PER_CHECK = 16;
const ROWS_PER_CALL = 8;

function reasonFor(thrown: unknown): string {
  const reason = types.isNativeError(thrown) ? thrown.message : describe(thrown);
  return /[.!?]$/.test(reason) ? reason : `${reason}.`;
}

export function invocationOf({ name, args, returns, body }: Definition): Invocation {
  const decoders = args.map(({ type, mode }) => decoderFor(type, mode));
  const encode = encoderFor(returns.type);
  const callText = (values: readonly unknown[]): string => `${name}(${values.map(describe).join(', ')})`;
  let calls = 0;

  function datumOf(result: unknown): Scalar {
    if (result === null && returns.nullable) return null;
    if (result !== null && result !== undefined) return encode(result);
    const hint = returns.nullable
      ? 'Return null for NULL.'
      : 'For NULL, declare the result .nullable() and return null.';
    throw new StrobeError(SqlState.nullValueNotAllowed, `It is ${result}.`, { hint });
  }

  function call(values: unknown[]): unknown {
    const outer = runningFunction.name;
    runningFunction.name = name;
    try {
      return body(...values);
    } catch (cause) {
      const message = `The function ${callText(values)} threw: ${reasonFor(cause)}`;
      throw new StrobeError(SqlState.externalRoutineException, message, { cause });
    } finally {
      runningFunction.name = outer;
    }
  }

  return (meter, ...datums) => {
    if (++calls === CALLS_PER_CHECK) {
      calls = 0;
      meter.spend(CALLS_PER_CHECK * ROWS_PER_CALL);
    }
    const values: unknown[] = datums;
    for (let at = 0; at < datums.length; at++) {
      const datum = datums[at];
      if (datum !== null) values[at] = decoders[at](datum);
      else if (!args[at].nullable) return null;
    }
    const result = call(values);
    if (typeof result === 'object' && typeof (result as Partial<PromiseLike<unknown>> | null)?.then === 'function') {
      // Nobody is there to hear if it fails, and Node would end the thread for that.
      if (types.isPromise(result)) result.catch(() => {});
      throw notSynchronous(name);
    }
    try {
      return datumOf(result);
    } catch (error) {
      if (!(error instanceof StrobeError)) throw error;
      const message = `The function ${callText(values)} gave a result that is not valid. ${reasonOf(error)}`;
      throw new StrobeError(error.code, message, { hint: error.hint });
    }
  };
}
