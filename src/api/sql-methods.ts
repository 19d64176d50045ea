import type { Writable } from 'node:stream';
import type { CancelOptions } from '../analytics/cancellation.ts';
import type { QueryOptions as RouterOptions } from '../analytics/router.ts';
import type { ExportOptions } from '../formats/export-options.ts';
import { NO_OPTIONS, NO_PARAMS } from '../sql/local.ts';
import type { Catalog } from '../storage/catalog.ts';
import { type FreshOption, mentionsFresh, type Request, whenFresh } from '../streams/feeds/fresh.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import type { LastingCut } from '../transaction/snapshots.ts';
import type { QueryResult } from '../transaction/transaction.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import type { Engine } from './engine.ts';
import { Transfers } from './transfers.ts';

export interface QueryOptions extends RouterOptions, FreshOption {}

/** With `$1`, `$2` and so on where the values go. */
export function textOfTemplate(parts: TemplateStringsArray): string {
  if (!Array.isArray(parts?.raw)) {
    throw invalidArgument(`sql is a template tag, but was given ${describe(parts)}.`, 'Use query() for a string.');
  }
  // A part with a backslash that JavaScript cannot read, as in '\u', has only its raw form.
  const texts = parts.raw.map((raw, at) => parts[at] ?? raw);
  return texts.reduce((text, part, at) => `${text}$${at}${/^\w/.test(part) ? ' ' : ''}${part}`);
}

/** The ways to run SQL that a database and a snapshot have in common. */
export abstract class SqlMethods {
  readonly #engine: Engine;
  /** The cut to read, or `undefined` for the present. It throws if there is nothing to read any more. */
  readonly #cutOf: () => LastingCut | undefined;
  /** @internal */
  protected readonly transfers: Transfers;

  /** @internal */
  constructor(engine: Engine, cutOf: () => LastingCut | undefined) {
    this.#engine = engine;
    this.#cutOf = cutOf;
    this.transfers = new Transfers(engine, cutOf);
  }

  /** @internal */
  withCatalog<Result>(read: (catalog: Catalog) => Result): Result {
    const { executor } = this.#engine;
    executor.checkIdle();
    return read((this.#cutOf() ?? executor).catalog);
  }

  /**
   * Runs one statement, with `$1`, `$2` and so on taken from `params`. For SQL that others write, pass
   * `files: false`: otherwise its COPY can read and overwrite any file that the process can.
   *
   * @example
   * const { rows } = await db.query('select region, sum(balance) from accounts where balance > $1 group by 1', [0]);
   */
  query<Row = unknown[]>(
    sql: string,
    params: readonly unknown[] | undefined,
    options: QueryOptions & { rowMode: 'array' },
  ): Promise<QueryResult<Row>>;
  query<Row = PlainRow>(sql: string, params?: readonly unknown[], options?: QueryOptions): Promise<QueryResult<Row>>;
  query(sql: string, params = NO_PARAMS, options: QueryOptions = NO_OPTIONS): Promise<QueryResult<unknown>> {
    const { pacer, router } = this.#engine;
    if (options !== NO_OPTIONS && mentionsFresh(options)) {
      return this.#afterFeeds({ sql, params, options }, (rest) => this.query(sql, rest.params, rest.options));
    }
    return pacer.run(() => router.query(sql, params, options, this.#cutOf(), this.transfers.copyFile));
  }

  /**
   * `query` as a template tag. The values become parameters, never text.
   *
   * @example
   * const { rows } = await db.sql`select * from accounts where region = ${region}`;
   */
  sql<Row = PlainRow>(parts: TemplateStringsArray, ...values: unknown[]): Promise<QueryResult<Row>> {
    try {
      return this.query(textOfTemplate(parts), values);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Yields a result as arrays of rows, which are made only as they are asked for. Leaving the loop ends the query.
   *
   * @example
   * for await (const rows of db.stream('select * from orders')) await send(rows);
   */
  stream<Row = PlainRow>(
    sql: string,
    params: readonly unknown[] = NO_PARAMS,
    options: QueryOptions = NO_OPTIONS,
  ): AsyncGenerator<Row[], void> {
    if (mentionsFresh(options)) return this.#streamAfterFeeds({ sql, params, options });
    return this.#engine.router.stream(sql, params, options, this.#cutOf) as AsyncGenerator<Row[], void>;
  }

  /**
   * Writes the result of a SELECT to a file, which appears only once it is whole, or to a stream, which is left open.
   *
   * @example
   * await db.exportFile('select * from orders where day >= $1', 'orders.parquet', { params: ['2024-01-01'] });
   */
  exportFile(
    sql: string,
    path: string | URL | Writable,
    options: ExportOptions & FreshOption = {},
  ): Promise<{ rowCount: number }> {
    if (mentionsFresh(options)) {
      const request = { sql, params: options.params ?? NO_PARAMS, options };
      return this.#afterFeeds(request, (rest) => this.exportFile(sql, path, { ...rest.options, params: rest.params }));
    }
    return this.#engine.pacer.run(() => this.transfers.export(sql, path, options));
  }

  /**
   * The result of a SELECT in Arrow's IPC stream format, which any Arrow library reads.
   *
   * @example
   * const table = tableFromIPC(await db.queryArrow('select region, sum(balance) from accounts group by 1'));
   */
  queryArrow(sql: string, params = NO_PARAMS, options: CancelOptions & FreshOption = {}): Promise<Uint8Array> {
    if (mentionsFresh(options)) {
      return this.#afterFeeds({ sql, params, options }, (rest) => this.queryArrow(sql, rest.params, rest.options));
    }
    return this.#engine.pacer.run(() => this.transfers.arrow(sql, { ...options, params }));
  }

  /** Runs a request that has the option `fresh`, without it: at once, unless it has feeds to wait for. */
  async #afterFeeds<Options extends FreshOption & CancelOptions, Result>(
    request: Request<Options>,
    run: (request: Request<Options>) => Result | Promise<Result>,
  ): Promise<Result> {
    const { local, instance } = this.#engine;
    const branches = this.#cutOf() === undefined ? instance.engines.map(({ feeds }) => feeds) : undefined;
    const rest = whenFresh(local, branches, request);
    return run(rest instanceof Promise ? await rest : rest);
  }

  async *#streamAfterFeeds<Row>(request: Request<QueryOptions>): AsyncGenerator<Row[], void> {
    yield* await this.#afterFeeds(request, ({ sql, params, options }) => this.stream<Row>(sql, params, options));
  }
}
