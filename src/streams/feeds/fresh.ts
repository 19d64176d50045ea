/** The query option `fresh`: a statement first waits for the feeds of the tables that it reads. */

import { type CancelOptions, checkCancelOptions, MAX_TIMER_MS, watchForCancel } from '../../analytics/cancellation.ts';
import { loadTags } from '../../analytics/other-versions.ts';
import { checkParameterList, copyParameter } from '../../sql/bind/parameters.ts';
import type { LocalSql } from '../../sql/local.ts';
import { describe, invalidArgument } from '../../values/errors.ts';
import { tablesRead } from '../tables-read.ts';
import { type Feeds, flushAll } from './feeds.ts';

export interface FreshOption {
  /** Waits until the feeds that the statement depends on have committed all that was submitted before the call. */
  readonly fresh?: boolean | undefined;
}

export interface Request<Options> {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly options: Options;
}

type Options = FreshOption & CancelOptions & { readonly asOf?: string | undefined; readonly maxStalenessMs?: unknown };

export function mentionsFresh(options: unknown): boolean {
  return typeof options === 'object' && options !== null && 'fresh' in options;
}

function orCancelled(waiting: Promise<unknown>, options: CancelOptions): Promise<unknown> {
  // No timer that cancels holds the process, and a step that is stuck may not either.
  const keepAlive = setInterval(() => {}, MAX_TIMER_MS);
  let unwatch: () => void;
  return new Promise((resolve, reject) => {
    unwatch = watchForCancel(options, reject);
    waiting.then(resolve, reject);
  }).finally(() => {
    unwatch();
    clearInterval(keepAlive);
  });
}

/** Closes the open batches that a statement depends on. `undefined` if it depends on no feed. */
function catchUp(
  local: LocalSql,
  branches: readonly Feeds[],
  { sql, params, options }: Request<Options>,
): Promise<unknown> | undefined {
  const statement = local.statements.single(sql);
  // What the other kinds read is known only as they run.
  if (statement.kind !== 'select' && statement.kind !== 'modify') return flushAll(branches.flatMap(({ all }) => all));
  const flush = (): Promise<unknown> | undefined => {
    local.executor.checkIdle();
    const tables = tablesRead(local, statement, params, options.asOf);
    return flushAll(branches.flatMap((feeds) => feeds.filling(tables)));
  };
  return loadTags(local.executor.schemas, statement, options)?.then(flush) ?? flush();
}

/**
 * Gives the request as it is to be run, without `fresh` and with the time that is left. That is not a promise if there
 * was nothing to wait for. `branches` are the feeds of every branch, or `undefined` on a snapshot.
 */
export function whenFresh<Given extends Options>(
  local: LocalSql,
  branches: readonly Feeds[] | undefined,
  request: Request<Given>,
): Request<Given> | Promise<Request<Given>> {
  const { sql } = request;
  const { fresh = false, ...rest } = request.options;
  if (typeof fresh !== 'boolean') throw invalidArgument(`fresh must be true or false, not ${describe(fresh)}.`);
  if (!fresh) return { ...request, options: rest as Given };
  if (branches === undefined) {
    throw invalidArgument('A snapshot cannot be made fresh.', 'Await feed.flush() before you take it.');
  }
  local.executor.checkIdle();
  checkParameterList(request.params);
  checkCancelOptions(rest);
  // A shared snapshot could be from before the batches.
  const options = ('maxStalenessMs' in rest ? { ...rest, maxStalenessMs: 0 } : rest) as Given;
  const params = request.params.map(copyParameter);
  const startMs = performance.now();
  const waiting = catchUp(local, branches, { sql, params, options });
  if (waiting === undefined) return { sql, params, options };
  return orCancelled(waiting, options).then(() => {
    if (options.timeoutMs === undefined) return { sql, params, options };
    const timeoutMs = Math.max(1, Math.round(options.timeoutMs - (performance.now() - startMs)));
    return { sql, params, options: { ...options, timeoutMs } };
  });
}
