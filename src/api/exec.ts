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
  const { executor, local, transactions } = engine;
  executor.checkIdle();
  checkOptions(options, [...RESULT_OPTIONS, 'files'], 'exec');
  checkQueryOptions(options);
  const script = new Script(sql);
  if (!script.hasCopy) {
    const statements = script.statements();
    return executor.transact(() =>
      statements.map((statement) => local.execute(statement, NO_PARAMS, options) as QueryResult),
    );
  }
  return transactions.run(async (tx) => {
    const results: QueryResult[] = [];
    for (const text of script.texts()) results.push(await tx.query(text, NO_PARAMS, options));
    return results;
  }, {});
}
