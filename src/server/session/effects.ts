/**
 * Functions that change the session. The engine cannot call them, so each is performed once before its query runs, and
 * its result becomes one more parameter. That is right only for a query that is sure to reach each call once.
 */

import type { Node } from 'libpg-query';
import { descendantsOf } from '../../sql/parse/tree.ts';
import { invalidArgument } from '../../values/errors.ts';
import type { TextRow } from '../wire/types.ts';
import type { Scope, SessionLocks } from './advisory-locks.ts';
import type { Block } from './block.ts';
import type { Variables } from './variables.ts';

export interface Context {
  readonly block: Block;
  readonly variables: Variables;
  readonly locks: SessionLocks;
  readonly signal: AbortSignal;
}

interface Effect {
  /** The types of its arguments, for each number of them that it takes. */
  readonly forms: readonly (readonly string[])[];
  /** Text stands for void. */
  readonly result: 'text' | 'bool';
  perform(args: TextRow, context: Context): string | null | Promise<string | null>;
}

export interface EffectCall {
  readonly effect: Effect;
  /** As SQL. */
  readonly args: readonly string[];
}

function onKey(result: Effect['result'], perform: (key: string, context: Context) => string | Promise<string>): Effect {
  return {
    forms: [['int8'], ['int4', 'int4']],
    result,
    perform: (args, context) => (args.includes(null) ? null : perform(args.join(), context)),
  };
}

function taking(scope: Scope): Effect {
  return onKey('text', async (key, { locks, variables, signal }) => {
    await locks.take(key, scope, { signal, timeoutMs: variables.timeoutMs }, variables.durationMs('lock_timeout'));
    return '';
  });
}

export const EFFECTS: Readonly<Record<string, Effect>> = {
  set_config: {
    forms: [['text', 'text', 'bool']],
    result: 'text',
    perform([name, text, isLocal], { block, variables }) {
      if (name === null) throw invalidArgument('set_config needs the name of a setting.');
      const [kind, args] =
        text === null
          ? (['VAR_SET_DEFAULT', []] as const)
          : (['VAR_SET_VALUE', [{ A_Const: { sval: { sval: text } } }]] as const);
      block.set({ kind, name, args: [...args], is_local: isLocal === 'true' });
      return variables.get(name);
    },
  },
  pg_advisory_lock: taking('session'),
  pg_advisory_xact_lock: taking('transaction'),
  pg_try_advisory_lock: onKey('bool', (key, { locks }) => String(locks.tryTake(key, 'session'))),
  pg_try_advisory_xact_lock: onKey('bool', (key, { locks }) => String(locks.tryTake(key, 'transaction'))),
  pg_advisory_unlock: onKey('bool', (key, { locks }) => String(locks.release(key))),
  pg_advisory_unlock_all: {
    forms: [[]],
    result: 'text',
    perform(_, { locks }) {
      locks.releaseAll('session');
      return '';
    },
  },
};

const PLAIN_CLAUSES = ['targetList', 'fromClause', 'withClause', 'limitOption', 'op'];
const CONDITIONALS = ['CaseExpr', 'CoalesceExpr', 'BoolExpr', 'JoinExpr', 'RangeFunction'] as const;

/** Whether a SELECT has no table, filter or condition. */
export function reachesEachCallOnce(tree: Node): boolean {
  const commonTables = descendantsOf(tree, 'CommonTableExpr').map(({ ctename }) => ctename);
  const read = descendantsOf(tree, 'RangeVar').map(({ relname }) => relname);
  return (
    String(commonTables.sort()) === String(read.sort()) &&
    descendantsOf(tree, 'SelectStmt').every((select) =>
      Object.keys(select).every((key) => PLAIN_CLAUSES.includes(key)),
    ) &&
    CONDITIONALS.every((kind) => descendantsOf(tree, kind).length === 0)
  );
}
