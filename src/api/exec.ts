import { checkQueryOptions, type QueryOptions } from '../analytics/router.ts';
import { NO_PARAMS } from '../sql/local.ts';
import { RESULT_OPTIONS } from '../sql/results.ts';
import { Script } from '../sql/script.ts';
import type { QueryResult, ResultOptions } from '../transaction/transaction.ts';
import { checkOptions } from '../values/names.ts';
import type { Engine } from './engine.ts';

export type ExecOptions = ResultOptions & Pick<QueryOptions, 'files'>;

/** A script is one procedure or, if it has to wait for files, one interactive transaction. */
export function exec(engine: Engine, sql: string, options: ExecOptions): QueryResult[] | Promise<QueryResult[]> {
  const { executor, local, router, transactions } = engine;
  executor.checkIdle();
  checkOptions(options, [...RESULT_OPTIONS, 'files'], 'exec');
  checkQueryOptions(options);
  const script = new Script(sql);
  if (!script.hasCopy) {
    const statements = script.statements();
    const results = executor.transact(() =>
      statements.map((statement) => local.execute(statement, NO_PARAMS, options) as QueryResult),
    );
    return router.views.whenRequestsMet(results);
  }
  return transactions.run(async (tx) => {
    const results: QueryResult[] = [];
    for (const text of script.texts()) results.push(await tx.query(text, NO_PARAMS, options));
    return results;
  }, {});
}
