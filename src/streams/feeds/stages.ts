/** The steps that come before the commit. */

import { NO_ROW } from '../../storage/index/radix-tree.ts';
import type { TableAccess } from '../../transaction/handle.ts';
import { noPrimaryKey } from '../../transaction/range.ts';
import type { Procedures } from '../../transaction/transaction.ts';
import { describe, invalidArgument } from '../../values/errors.ts';
import { type Entry, markBad, type Stage } from './batch.ts';
import { type CheckedStep, type Lookup, selectorOf } from './steps.ts';

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

/** Calls a function of the application's with each record, and waits only for the calls that give a promise. */
function calling(
  call: (record: unknown) => unknown,
  take: (entry: Entry, result: unknown) => void,
  concurrency: number,
  stopped: AbortSignal,
): Stage {
  const run = async (batch: readonly Entry[]): Promise<void> => {
    let next = 0;
    const lane = async (): Promise<void> => {
      while (next < batch.length) {
        const entry = batch[next++];
        if (entry.state !== 'kept') continue;
        let result: unknown;
        try {
          result = call(entry.value);
          if (!isThenable(result)) {
            take(entry, result);
            continue;
          }
          take(entry, await result);
        } catch (thrown) {
          markBad(entry, thrown);
        }
        stopped.throwIfAborted();
      }
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, batch.length) }, lane));
  };
  return { reads: [], run };
}

function replace(entry: Entry, value: unknown): void {
  entry.value = value;
}

function keepIf(entry: Entry, isKept: unknown): void {
  if (!isKept) entry.state = 'dropped';
}

/** It throws if the table has gone, or has no primary key. */
export function keyedAccess(procedures: Procedures, table: unknown): TableAccess {
  const access = procedures.access(table);
  if (access.table.primaryIndex === undefined) throw noPrimaryKey(access.table);
  return access;
}

function lookingUp(procedures: Procedures, { table, key, as }: Lookup): Stage {
  const keyOf = selectorOf(key, `A lookup's "key"`);
  const run = (batch: readonly Entry[]): void => {
    // As a transaction, so that a key's function cannot change the table under it.
    procedures.executor.transact(() => {
      const access = keyedAccess(procedures, table);
      for (const entry of batch) {
        const { state, value } = entry;
        if (state !== 'kept') continue;
        try {
          if (typeof value !== 'object' || value === null) {
            throw invalidArgument(`A lookup adds a field to an object, but was given ${describe(value)}.`);
          }
          const row = access.find(keyOf(value));
          entry.value = { ...value, [as]: row === NO_ROW ? null : access.accessors.plain(row) };
        } catch (thrown) {
          markBad(entry, thrown);
        }
      }
    });
  };
  return { reads: [keyedAccess(procedures, table).table.name], run };
}

/** An aggregate is no stage of its own, as it works on the stored rows, in the commit. */
export function stagesOf(steps: readonly CheckedStep[], procedures: Procedures, stopped: AbortSignal): Stage[] {
  return steps.flatMap((step) => {
    if ('map' in step) return calling(step.map, replace, step.concurrency ?? 1, stopped);
    if ('filter' in step) return calling(step.filter, keepIf, step.concurrency ?? 1, stopped);
    return 'lookup' in step ? lookingUp(procedures, step.lookup) : [];
  });
}
