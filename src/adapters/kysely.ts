import '../../bindings/package.ts';

import {
  type CompiledQuery,
  type DatabaseConnection,
  type DatabaseIntrospector,
  type Dialect,
  type DialectAdapter,
  type Driver,
  type Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryCompiler,
  type QueryResult,
  type TransactionSettings,
} from 'kysely';
import { checkWhole } from '../api/options.ts';
import { commandsOf } from '../server/session/commands.ts';
import { quoteName } from '../storage/schema.ts';
import { deferred } from '../values/deferred.ts';
import { type OpenTransaction, type SavepointCommand, Scope, type Target } from './scope.ts';

function changesRows({ query, sql }: CompiledQuery): boolean {
  return /^(insert|update|delete)/i.test(query.kind === 'RawNode' ? (commandsOf(sql).at(-1)?.tag ?? '') : query.kind);
}

/** For each database, when the last migrator in its queue is done. */
const migrators = new WeakMap<Target, Promise<void>>();

/** It costs nothing, so there is no pool: each use gets its own. */
class Connection implements DatabaseConnection {
  readonly #outer: Scope;
  /** Present between BEGIN and its end. */
  #settings: TransactionSettings | undefined;
  /** Begun by the first statement, which is when PostgreSQL takes its snapshot too. */
  #transaction: Promise<OpenTransaction> | undefined;
  #unlock: (() => void) | undefined;

  constructor(outer: Scope) {
    this.#outer = outer;
  }

  async begin(settings: TransactionSettings): Promise<void> {
    this.#settings = settings;
  }

  /** After a commit that fails, Kysely asks for a rollback. Until then, nothing may run outside the transaction. */
  async commit(): Promise<void> {
    await (await this.#transaction)?.commit();
    this.#settings = this.#transaction = undefined;
  }

  async rollback(): Promise<void> {
    const begun = await this.#transaction?.catch(() => undefined);
    await begun?.rollback();
    this.#settings = this.#transaction = undefined;
  }

  async savepoint(command: SavepointCommand, name: string): Promise<void> {
    await (await this.#scope()).savepoint(command, quoteName(name));
  }

  /** Only one process can write to a database, so the lock is a queue in this one. It is held until the release. */
  async lockMigrations(): Promise<void> {
    if (this.#unlock !== undefined) return;
    const { target } = this.#outer;
    const [ahead, done] = [migrators.get(target), deferred()];
    migrators.set(target, done.promise);
    this.#unlock = done.resolve;
    await ahead;
  }

  async release(): Promise<void> {
    await this.rollback();
    this.#unlock?.();
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    const { rows, rowCount } = await (await this.#scope()).query(query.sql, query.parameters);
    return { rows: rows as Row[], ...(changesRows(query) && { numAffectedRows: BigInt(rowCount) }) };
  }

  async *streamQuery<Row>(query: CompiledQuery, chunkSize = 100): AsyncGenerator<QueryResult<Row>> {
    checkWhole('chunkSize', chunkSize, 1);
    for await (const rows of (await this.#scope()).stream(query.sql, query.parameters))
      for (let at = 0; at < rows.length; at += chunkSize) yield { rows: rows.slice(at, at + chunkSize) as Row[] };
  }

  async #scope(): Promise<Scope> {
    if (this.#settings === undefined) return this.#outer;
    this.#transaction ??= this.#outer.begin(this.#settings);
    return (await this.#transaction).scope;
  }
}

/** The database belongs to whoever opened it, so `destroy` leaves it open. */
function driverFor(scope: Scope): Driver {
  const nothing = async (): Promise<void> => {};
  return {
    init: nothing,
    acquireConnection: async () => new Connection(scope),
    beginTransaction: (connection: Connection, settings) => connection.begin(settings),
    commitTransaction: (connection: Connection) => connection.commit(),
    rollbackTransaction: (connection: Connection) => connection.rollback(),
    savepoint: (connection: Connection, name) => connection.savepoint('savepoint', name),
    rollbackToSavepoint: (connection: Connection, name) => connection.savepoint('rollback to', name),
    releaseSavepoint: (connection: Connection, name) => connection.savepoint('release', name),
    releaseConnection: (connection: Connection) => connection.release(),
    destroy: nothing,
  };
}

class Adapter extends PostgresAdapter {
  /** Like PostgreSQL's, the lock must outlast the migrator's commit, so it is the connection that holds it. */
  override acquireMigrationLock(kysely: Kysely<unknown>): Promise<void> {
    return kysely.getExecutor().provideConnection((connection) => (connection as Connection).lockMigrations());
  }

  /** Some releases of Kysely call this before the commit. */
  override async releaseMigrationLock(): Promise<void> {}
}

/**
 * Runs Kysely's queries in the process: on a database, on a snapshot, or in an interactive transaction.
 *
 * @example
 * const kysely = new Kysely<Tables>({ dialect: new StrobeDialect(await open({ path: './shop' })) });
 */
export class StrobeDialect implements Dialect {
  readonly #scope: Scope;

  constructor(target: Target) {
    this.#scope = new Scope(target);
  }

  createDriver(): Driver {
    return driverFor(this.#scope);
  }

  createQueryCompiler(): QueryCompiler {
    return new PostgresQueryCompiler();
  }

  createAdapter(): DialectAdapter {
    return new Adapter();
  }

  createIntrospector(kysely: Kysely<unknown>): DatabaseIntrospector {
    return new PostgresIntrospector(kysely);
  }
}
