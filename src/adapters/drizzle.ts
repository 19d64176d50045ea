import '../../bindings/package.ts';

import {
  createTableRelationsHelpers,
  DefaultLogger,
  type DrizzleConfig,
  type ExtractTablesWithRelations,
  entityKind,
  extractTablesRelationalConfig,
  type RelationalSchemaConfig,
  type SQL,
  type TablesRelationalConfig,
} from 'drizzle-orm';
import {
  PgDatabase,
  PgDialect,
  type PgQueryResultHKT,
  type PgSession,
  PgTransaction,
  type PgTransactionConfig,
} from 'drizzle-orm/pg-core';
import { type PgRemoteQueryResultHKT, PgRemoteSession, type PgRemoteSessionOptions } from 'drizzle-orm/pg-proxy';
import { checkWhole } from '../api/options.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { checkOptions } from '../values/names.ts';
import { queryForDrizzle } from './drizzle-values.ts';
import { Scope, type Target } from './scope.ts';

export { migrate } from './drizzle-migrator.ts';

type AnySchema = Record<string, unknown>;

interface ResultKind extends PgQueryResultHKT {
  type: QueryResult<this['row']>;
}

export type StrobeDrizzle<Schema extends AnySchema = Record<string, never>> = PgDatabase<ResultKind, Schema> & {
  readonly $client: Target;
};

export interface StrobeDrizzleConfig<Schema extends AnySchema> extends DrizzleConfig<Schema> {
  /** How often a conflict may run a transaction's callback again. By default as for `db.transaction`. */
  retries?: number | undefined;
}

/** What the sessions of one `drizzle()` have in common. */
interface Setup extends PgRemoteSessionOptions {
  readonly dialect: PgDialect;
  readonly schema: RelationalSchemaConfig<TablesRelationalConfig> | undefined;
  readonly retries: number | undefined;
}

/** Drizzle's proxy session does the logging, caching and mapping of rows around one function that runs SQL. */
class Session extends PgRemoteSession<AnySchema, TablesRelationalConfig> {
  static override readonly [entityKind] = 'StrobeSession';
  readonly #scope: Scope;
  readonly #setup: Setup;

  constructor(scope: Scope, setup: Setup) {
    const run = async (sql: string, params: unknown[], method: 'all' | 'execute') => {
      if (method === 'all') return queryForDrizzle(scope, sql, params, 'array');
      // The caller of `execute` is handed `rows` untouched, and should have the count too.
      return { rows: (await queryForDrizzle(scope, sql, params, 'object')) as unknown as unknown[] };
    };
    super(run, setup.dialect, setup.schema, setup);
    this.#scope = scope;
    this.#setup = setup;
  }

  override async all<Row>(query: SQL): Promise<Row[]> {
    return (await this.execute<QueryResult<Row>>(query)).rows;
  }

  override async count(query: SQL): Promise<number> {
    return Number((await this.all<{ count: number }>(query))[0].count);
  }

  override transaction<Result>(
    callback: (tx: Transaction) => Promise<Result>,
    modes: PgTransactionConfig = {},
  ): Promise<Result> {
    const setup = this.#setup;
    return this.#scope.transaction(modes, setup.retries, (scope) => callback(new Transaction(scope, setup)));
  }
}

class Transaction extends PgTransaction<PgRemoteQueryResultHKT, AnySchema, TablesRelationalConfig> {
  static override readonly [entityKind] = 'StrobeTransaction';

  constructor(scope: Scope, setup: Setup) {
    super(setup.dialect, new Session(scope, setup), setup.schema);
  }

  override transaction<Result>(callback: (tx: Transaction) => Promise<Result>): Promise<Result> {
    return this._.session.transaction(callback);
  }
}

function relationsOf(fullSchema: AnySchema): RelationalSchemaConfig<TablesRelationalConfig> {
  const { tables, tableNamesMap } = extractTablesRelationalConfig(fullSchema, createTableRelationsHelpers);
  return { fullSchema, schema: tables, tableNamesMap };
}

/**
 * Runs Drizzle's queries in the process: on a database, on a snapshot, or in an interactive transaction.
 *
 * @example
 * const orm = drizzle(await open({ path: './shop' }), { schema });
 */
export function drizzle<Schema extends AnySchema = Record<string, never>>(
  target: Target,
  config: StrobeDrizzleConfig<Schema> = {},
): StrobeDrizzle<Schema> {
  const scope = new Scope(target);
  checkOptions(config, ['schema', 'casing', 'logger', 'cache', 'retries'], 'drizzle');
  const { casing, logger, cache, retries } = config;
  if (retries !== undefined) checkWhole('retries', retries, 0);
  const setup: Setup = {
    dialect: new PgDialect({ casing }),
    schema: config.schema && relationsOf(config.schema),
    logger: logger === true ? new DefaultLogger() : logger || undefined,
    cache,
    retries,
  };
  const orm = new PgDatabase<ResultKind, Schema>(
    setup.dialect,
    new Session(scope, setup) as unknown as PgSession,
    setup.schema as RelationalSchemaConfig<ExtractTablesWithRelations<Schema>> | undefined,
  );
  if (cache) orm.$cache = { invalidate: (changed) => cache.onMutate(changed) };
  return Object.assign(orm, { $client: target });
}
