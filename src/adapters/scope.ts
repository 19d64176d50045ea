/** What a client that runs in the process needs and PostgreSQL would give it: system catalogs, scripts, and BEGIN. */

import type { QueryOptions } from '../analytics/router.ts';
import { Branch } from '../api/branch.ts';
import { Snapshot } from '../api/snapshot.ts';
import { CallbackTransaction, type InteractiveTransaction } from '../api/transaction.ts';
import { translate } from '../server/catalog/translate.ts';
import { commandsOf } from '../server/session/commands.ts';
import { Variables } from '../server/session/variables.ts';
import { checkChoice } from '../sql/results.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { deferred } from '../values/deferred.ts';
import { describe, invalidArgument, SqlState, StrobeError, unsupported } from '../values/errors.ts';

/** Where a query builder's statements run. */
export type Target = Branch | Snapshot | InteractiveTransaction;

export type SavepointCommand = 'savepoint' | 'rollback to' | 'release';

export interface Modes {
  /** One of SQL's levels, in lower case. All but `serializable`, the default, run under snapshot isolation. */
  readonly isolationLevel?: string | undefined;
  readonly accessMode?: 'read only' | 'read write' | undefined;
}

/** A transaction that its holder ends. It is never run again, so a conflict is the holder's to handle. */
export interface OpenTransaction {
  readonly scope: Scope;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** Only SQL that matches is parsed here. For the rest, the engine's own parse is the only one. */
const MAY_NEED_HELP = /;|\bpg_|information_schema|::\s*reg/i;
const ROLLED_BACK = Symbol('rolled back');
const NO_RESULT = (): QueryResult<unknown> => ({ rows: [], fields: [], rowCount: 0 });
const LEVELS = ['serializable', 'snapshot', 'repeatable read', 'read committed', 'read uncommitted'];

/** How many nested transactions each transaction has open. */
const openDepths = new WeakMap<Target, number>();

export class Scope {
  readonly target: Branch | Snapshot | CallbackTransaction;
  /** How many transactions are nested in the target's own. */
  readonly #depth: number;

  constructor(target: Target, depth = 0) {
    if (!(target instanceof Branch || target instanceof Snapshot || target instanceof CallbackTransaction)) {
      const message = `Expected a strobedb database, snapshot or interactive transaction, not ${describe(target)}.`;
      throw invalidArgument(message, 'Pass what `await open()` gives.');
    }
    this.target = target;
    this.#depth = depth;
  }

  /** Several statements without parameters are one transaction, and give the result of the last. */
  async query(sql: string, params: readonly unknown[], options: QueryOptions = {}): Promise<QueryResult<unknown>> {
    const { target } = this;
    const commands = params.length === 0 && MAY_NEED_HELP.test(sql) ? commandsOf(sql) : [];
    if (commands.length < 2) return target.query(this.#withCatalogs(sql), params, options);
    if (target instanceof Branch) return (await target.exec(sql, options)).at(-1) ?? NO_RESULT();
    return this.transaction({}, 0, async (scope) => {
      let result = NO_RESULT();
      for (const { text } of commands) result = await scope.query(text, params, options);
      return result;
    });
  }

  stream(sql: string, params: readonly unknown[]): AsyncGenerator<unknown[], void> {
    return this.target.stream(this.#withCatalogs(sql), params);
  }

  /** A snapshot has no writes to undo, so there it does nothing. */
  async savepoint(command: SavepointCommand, quotedName: string): Promise<void> {
    if (!(this.target instanceof Snapshot)) await this.target.query(`${command} ${quotedName}`);
  }

  /** One that is read-only is a snapshot. Inside another it is a savepoint, which can only have the other's modes. */
  async transaction<Result>(
    { isolationLevel, accessMode }: Modes,
    retries: number | undefined,
    callback: (scope: Scope) => Promise<Result>,
  ): Promise<Result> {
    const { target } = this;
    checkChoice('isolationLevel', isolationLevel, LEVELS);
    checkChoice('accessMode', accessMode, ['read only', 'read write']);
    if (target instanceof Snapshot) return callback(this);
    if (!(target instanceof Branch)) {
      if ((isolationLevel ?? accessMode) === undefined) return this.#nested(callback);
      throw new StrobeError(
        SqlState.activeSqlTransaction,
        'A transaction inside another cannot have modes of its own.',
      );
    }
    if (accessMode !== 'read only') {
      const isolation = (isolationLevel ?? 'serializable') === 'serializable' ? 'serializable' : 'snapshot';
      return target.transaction((tx) => callback(new Scope(tx)), { isolation, retries });
    }
    const snapshot = target.snapshot();
    try {
      return await callback(new Scope(snapshot));
    } finally {
      snapshot.close();
    }
  }

  begin(modes: Modes): Promise<OpenTransaction> {
    return new Promise((resolve, reject) => {
      const verdict = deferred();
      // The transaction may fail, and stop listening, before there is a verdict.
      verdict.promise.catch(() => {});
      const outcome: Promise<void> = this.transaction(modes, 0, (scope) => {
        const commit = (): Promise<void> => {
          verdict.resolve();
          return outcome;
        };
        const rollback = (): Promise<void> => {
          verdict.reject(ROLLED_BACK);
          return outcome.catch(() => {});
        };
        resolve({ scope, commit, rollback });
        return verdict.promise;
      });
      outcome.catch(reject);
    });
  }

  async #nested<Result>(callback: (scope: Scope) => Promise<Result>): Promise<Result> {
    const [target, depth] = [this.target, this.#depth];
    // Savepoints are a stack, so the rollback of one would take the other's writes with it.
    if ((openDepths.get(target) ?? 0) > depth)
      throw new StrobeError(SqlState.activeSqlTransaction, 'Another nested transaction is still open.', {
        hint: 'Await it first, or begin this one on the transaction that its callback is given.',
      });
    const name = `strobedb_nested_${depth}`;
    openDepths.set(target, depth + 1);
    try {
      await this.savepoint('savepoint', name);
      return await callback(new Scope(target, depth + 1));
    } catch (error) {
      await this.savepoint('rollback to', name);
      throw error;
    } finally {
      openDepths.set(target, depth);
      await this.savepoint('release', name);
    }
  }

  #withCatalogs(sql: string): string {
    const [command, another] = MAY_NEED_HELP.test(sql) ? commandsOf(sql) : [];
    if (command?.kind !== 'sql' || command.system === undefined || another !== undefined) return sql;
    const { text, system } = command;
    const session = { variables: new Variables(new Map()), process: process.pid };
    const translated = this.target.withCatalog((catalog) => translate(text, system, [], { catalog, ...session }));
    if (translated.calls.length > 0) throw unsupported('An advisory lock or set_config outside the server');
    return translated.sql;
  }
}
