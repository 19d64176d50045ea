import { loadTags, namesOtherSchema } from '../../analytics/other-versions.ts';
import type { Router } from '../../analytics/router.ts';
import { checkParameterList, copyParameter } from '../../sql/bind/parameters.ts';
import type { LocalSql } from '../../sql/local.ts';
import type { Statement } from '../../sql/statement.ts';
import type { Table } from '../../storage/table.ts';
import type { QueryResult } from '../../transaction/transaction.ts';
import { invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { checkFunction } from '../failures.ts';
import { tablesRead } from '../tables-read.ts';
import { LiveQuery, type ResultCallback, type Subscription, type WatchedQuery } from './live-query.ts';
import { checkLiveOptions, type LiveOptions } from './options.ts';
import { type Alarm, TableWatch } from './table-watch.ts';

export interface LiveSite {
  readonly local: LocalSql;
  readonly router: Router;
  /** Calls `work` now, and gives its outcome once what it may have seen is as durable as promised. */
  release<Result>(work: () => Result | Promise<Result>): Promise<Result>;
  /** Those of every branch in memory. */
  everyBranch(): readonly LiveQueries[];
}

function checkIsSelect({ writes, kind }: Statement): void {
  if (writes) throw new StrobeError(SqlState.readOnlySqlTransaction, 'A live query cannot write.');
  if (kind !== 'select') throw invalidArgument('A live query must be a SELECT.');
}

/** The subscriptions of one branch. */
export class LiveQueries {
  readonly #site: LiveSite;
  readonly #watch: TableWatch;
  readonly #open = new Set<LiveQuery>();

  constructor(site: LiveSite) {
    this.#site = site;
    this.#watch = new TableWatch(site.local.executor);
  }

  subscribe(sql: string, params: unknown, onResult: ResultCallback, options: LiveOptions): Subscription {
    const { local } = this.#site;
    local.executor.checkIdle();
    checkParameterList(params);
    checkFunction(onResult, "A live query's callback");
    checkLiveOptions(options);
    const statement = local.statements.single(sql);
    checkIsSelect(statement);
    // A mistake in the text is thrown to the caller, who is still there to hear of it.
    tablesRead(local, statement, params);
    const watched = this.#watched(sql, params.map(copyParameter), options, () => this.#open.delete(query));
    const query: LiveQuery = new LiveQuery(watched, onResult, { ...options });
    this.#open.add(query);
    return query;
  }

  /** For a branch that is closed. Other branches' queries that read it run again, and fail. */
  stop(): void {
    const error = this.#site.local.executor.closedError();
    for (const query of this.#open) {
      if (error.code === SqlState.databaseDropped) query.fail(error);
      else query.close();
    }
    this.#watch.ringAll();
  }

  #watched(sql: string, params: readonly unknown[], options: LiveOptions, onClose: () => void): WatchedQuery {
    const site = this.#site;
    const { local } = site;
    const { rowMode, decimals, timeoutMs } = options;
    const statement = local.statements.single(sql);
    const readsOthers = namesOtherSchema(statement);
    let watches: TableWatch[] = [];
    const run = (alarm: Alarm, signal: AbortSignal): Promise<QueryResult<unknown>> => {
      const set = (tables: readonly Table[]): void => {
        watches = (readsOthers ? site.everyBranch() : [this]).map((branch) => branch.#watch);
        for (const watch of watches) watch.set(alarm, tables);
      };
      const query = (): QueryResult<unknown> | Promise<QueryResult<unknown>> => {
        signal.throwIfAborted();
        local.executor.checkIdle();
        set(tablesRead(local, statement, params));
        return site.router.query(sql, params, { rowMode, decimals, timeoutMs, signal });
      };
      // A statement that cannot be bound has no tables, and waits for the schema to change.
      set([]);
      return site.release(() => loadTags(local.executor.schemas, statement, { signal })?.then(query) ?? query());
    };
    const clear = (alarm: Alarm): void => {
      for (const watch of watches) watch.clear(alarm);
    };
    return { sql, run, clear, onClose };
  }
}
