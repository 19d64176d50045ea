/**
 * Hands a session's statements to the engine. A write that is a whole transaction runs as a procedure, and so cannot
 * meet a conflict.
 *
 * Invariant: the engine is never given a copier, and COPY can reach no file without one.
 */

import type { QueryOptions } from '../../analytics/router.ts';
import type { Engine } from '../../api/engine.ts';
import { CalledTransaction } from '../../api/transaction.ts';
import { cancellable } from '../../formats/copy/site.ts';
import { copyFromStream, type OpenInput } from '../../formats/copy/streams.ts';
import { draftTarget, storedTarget } from '../../formats/target.ts';
import type { CopyFrom } from '../../sql/bind/copy.ts';
import { AS_DATUMS, type DatumOptions, type ResultColumn } from '../../sql/results.ts';
import type { Statement } from '../../sql/statement.ts';
import type { Invoke } from '../../sql/write/call.ts';
import type { Draft } from '../../transaction/interactive/draft.ts';
import type { QueryResult } from '../../transaction/transaction.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { TextRow } from '../wire/types.ts';
import type { Block } from './block.ts';
import type { Request, Result, Row } from './execution.ts';
import type { Variables } from './variables.ts';

/** Options that ask for datums, and keep their columns for the result. */
class Reading {
  readonly options: QueryOptions & DatumOptions;
  columns: readonly ResultColumn[] | undefined;

  constructor(options: QueryOptions) {
    this.options = { ...options, [AS_DATUMS]: (columns) => (this.columns = columns) };
  }

  resultOf({ rows, rowCount }: QueryResult<unknown>, { writes }: Statement): Result {
    return { columns: this.columns, rows: rows as Row[], rowCount: writes ? rowCount : undefined };
  }
}

export class Runner {
  readonly #engine: Engine;
  readonly #block: Block;
  readonly #variables: Variables;

  constructor(engine: Engine, block: Block, variables: Variables) {
    this.#engine = engine;
    this.#block = block;
    this.#variables = variables;
  }

  async run(sql: string, { params, signal, isAlone }: Request): Promise<Result> {
    const { pacer, router, draftQueries } = this.#engine;
    const statement = this.#admit(sql);
    const reading = new Reading({ signal, timeoutMs: this.#variables.timeoutMs });
    const { options } = reading;
    const draft = this.#draftFor(statement.writes, isAlone);
    const invoke: Invoke = (procedure, args) =>
      new CalledTransaction(this.#engine, draft as Draft).invoke(procedure, args);
    if (statement.writes) {
      const write = () =>
        draft ? draftQueries.query(draft, sql, params, options, invoke) : router.query(sql, params, options);
      return reading.resultOf(await pacer.run(write), statement);
    }
    const rest = (
      draft
        ? draftQueries.stream(draft, sql, params, options, invoke)
        : router.stream(sql, params, options, () => undefined)
    ) as AsyncGenerator<Row[], void>;
    const { value: rows = [] } = await (draft ? pacer.run(() => rest.next()) : rest.next());
    return { columns: reading.columns, rows, rest };
  }

  /** The texts of expressions that read no table. It begins no transaction. */
  async evaluate(expressions: readonly string[], params: readonly unknown[], signal: AbortSignal): Promise<TextRow> {
    if (expressions.length === 0) return [];
    // Every parameter must be mentioned.
    const all = [...expressions.map((sql) => `(${sql})::text`), ...params.map((_, at) => `$${at + 1}::text`)];
    const options = { rowMode: 'array', signal, timeoutMs: this.#variables.timeoutMs } as const;
    const { rows } = await this.#engine.router.query(`select ${all}`, params, options);
    return (rows[0] as TextRow).slice(0, expressions.length);
  }

  /** Calls `script` as one procedure, with a way to run statements in it. */
  asProcedure<Value>(script: (run: (sql: string) => Result) => Value): Promise<Value> {
    const { executor, local, pacer } = this.#engine;
    const run = (sql: string): Result => {
      const [statement, reading] = [this.#admit(sql), new Reading({})];
      const result = local.within(this.#variables.timeoutMs, () => local.execute(statement, [], reading.options));
      return reading.resultOf(result, statement);
    };
    return pacer.run(() => {
      executor.checkIdle();
      return executor.transact(() => script(run));
    });
  }

  /** Gives the number of rows. */
  load(copy: CopyFrom, openInput: OpenInput, { signal, isAlone }: Request): Promise<number> {
    const { executor, procedures, pacer } = this.#engine;
    this.#checkWritable();
    const draft = this.#draftFor(true, isAlone);
    const target = draft ? draftTarget(executor, draft, copy.table) : storedTarget(procedures, copy.table);
    const options = { signal, timeoutMs: this.#variables.timeoutMs };
    return pacer.run(() => cancellable(options, (stop) => copyFromStream(target, copy, openInput, stop)));
  }

  #draftFor(writes: boolean, isAlone: boolean): Draft | undefined {
    return this.#block.isOpen || (writes && !isAlone) ? this.#block.open() : undefined;
  }

  #admit(sql: string): Statement {
    const statement = this.#engine.local.statements.single(sql);
    if (statement.writes) this.#checkWritable();
    return statement;
  }

  #checkWritable(): void {
    if (this.#variables.get('transaction_read_only') === 'on')
      throw new StrobeError(SqlState.readOnlySqlTransaction, 'The server or the transaction is read-only.');
  }
}
