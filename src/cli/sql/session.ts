import { finished } from 'node:stream/promises';
import type { CopyStmt, TransactionStmt } from 'libpg-query';
import { Decoding } from '../../adapters/decoding.ts';
import { type Modes, type OpenTransaction, type SavepointCommand, Scope } from '../../adapters/scope.ts';
import type { Branch } from '../../index.ts';
import { Variables } from '../../server/session/variables.ts';
import { fieldsOf, kindOf } from '../../sql/parse/tree.ts';
import type { Catalog } from '../../storage/catalog.ts';
import { quoteName } from '../../storage/schema.ts';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { standardOutput } from '../output.ts';
import { losslessDecoder } from './cells.ts';
import type { Result } from './formats.ts';
import type { ScriptStatement } from './script.ts';

const NO_RESULT: Result = { rows: [], fields: [], rowCount: 0 };
const ON_ROWS = /^(Select|Insert|Update|Delete|Explain)Stmt$/;
const SAVEPOINT_COMMANDS: Readonly<Record<string, SavepointCommand>> = {
  TRANS_STMT_SAVEPOINT: 'savepoint',
  TRANS_STMT_ROLLBACK_TO: 'rollback to',
  TRANS_STMT_RELEASE: 'release',
};

function modesOf({ options = [] }: TransactionStmt): Modes {
  const variables = new Variables(new Map());
  variables.setModes(options);
  const accessMode = variables.get('transaction_read_only') === 'on' ? 'read only' : undefined;
  return { isolationLevel: variables.get('transaction_isolation'), accessMode };
}

function isPlain(statement: ScriptStatement | undefined, kinds: RegExp): boolean {
  const { kind = '', options, chain } = fieldsOf(statement?.node, 'TransactionStmt') ?? {};
  return kinds.test(kind) && options === undefined && !chain;
}

/**
 * The command's statements, with the transaction that BEGIN opens. As in PostgreSQL, an error in it refuses all else
 * until a rollback, so that the rest of a paste cannot commit half of the work.
 */
export class Session {
  readonly db: Branch;
  readonly #outside: Scope;
  #transaction: OpenTransaction | undefined;
  #hasFailed = false;

  constructor(db: Branch) {
    this.db = db;
    this.#outside = new Scope(db);
  }

  get status(): 'idle' | 'open' | 'failed' {
    if (this.#transaction === undefined) return 'idle';
    return this.#hasFailed ? 'failed' : 'open';
  }

  withCatalog<Value>(read: (catalog: Catalog) => Value): Value {
    return this.#scope.target.withCatalog(read);
  }

  async execute({ sql, node }: ScriptStatement, signal: AbortSignal | undefined): Promise<Result> {
    if ('TransactionStmt' in node) return this.#control(node.TransactionStmt).then(() => NO_RESULT);
    this.#checkNotFailed();
    if ('CopyStmt' in node) {
      const { filename, is_from: isFrom } = node.CopyStmt;
      const copying =
        filename === undefined ? this.#copy(sql, node.CopyStmt, signal) : this.#scope.query(sql, [], { signal });
      const { rowCount } = await copying;
      // The count of a result without columns is reported as rows changed.
      return { ...NO_RESULT, rowCount: isFrom ? rowCount : 0 };
    }
    const decoding = new Decoding(losslessDecoder);
    return decoding.apply(await this.#scope.query(sql, [], { ...decoding.options, signal }));
  }

  /**
   * What lies between a BEGIN at `at` and its COMMIT, if that is better run as one procedure. After a change of schema an
   * open transaction repeats its statements for each new one, and a dump has thousands.
   */
  procedureAt(statements: readonly ScriptStatement[], at: number): ScriptStatement[] | undefined {
    if (this.status !== 'idle' || !isPlain(statements[at], /_(BEGIN|START)$/)) return undefined;
    let end = at + 1;
    while (end < statements.length && !/^(Transaction|Copy)Stmt$/.test(kindOf(statements[end].node))) end++;
    const body = statements.slice(at + 1, end);
    const changesSchema = body.some(({ node }) => !ON_ROWS.test(kindOf(node)));
    return changesSchema && isPlain(statements[end], /_COMMIT$/) ? body : undefined;
  }

  fail(): void {
    this.#hasFailed = true;
  }

  async rollback(): Promise<void> {
    await this.#take()?.rollback();
  }

  get #scope(): Scope {
    return this.#transaction?.scope ?? this.#outside;
  }

  #take(): OpenTransaction | undefined {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    return transaction;
  }

  #checkNotFailed(): void {
    if (this.status !== 'failed') return;
    throw new StrobeError(SqlState.inFailedSqlTransaction, 'The transaction has failed.', {
      hint: 'End it with ROLLBACK.',
    });
  }

  async #control(statement: TransactionStmt): Promise<void> {
    const { kind = '', savepoint_name: name = '', chain } = statement;
    if (chain) throw unsupported('AND CHAIN');
    if (kind.includes('PREPARE')) throw unsupported('A prepared transaction');
    if (/_(BEGIN|START)$/.test(kind)) {
      if (this.status !== 'idle')
        throw new StrobeError(SqlState.activeSqlTransaction, 'A transaction is open already.');
      this.#transaction = await this.#outside.begin(modesOf(statement));
      this.#hasFailed = false;
      return;
    }
    if (this.status === 'idle') throw new StrobeError(SqlState.noActiveSqlTransaction, 'No transaction is open.');
    if (kind === 'TRANS_STMT_ROLLBACK') return this.rollback();
    if (kind === 'TRANS_STMT_COMMIT') {
      if (!this.#hasFailed) return this.#take()?.commit();
      await this.rollback();
      throw new StrobeError(SqlState.inFailedSqlTransaction, 'The transaction had failed, and was rolled back.');
    }
    if (kind !== 'TRANS_STMT_ROLLBACK_TO') this.#checkNotFailed();
    await this.#scope.savepoint(SAVEPOINT_COMMANDS[kind], quoteName(name));
    this.#hasFailed = false;
  }

  async #copy(sql: string, { is_from: isFrom }: CopyStmt, signal: AbortSignal | undefined): Promise<Result> {
    if (this.status !== 'idle') throw unsupported('COPY with STDIN or STDOUT after BEGIN');
    if (isFrom && (process.stdin.isTTY || process.stdin.readableEnded)) {
      throw invalidArgument('COPY FROM STDIN needs the data on stdin.', 'Pipe it in, and give the statement with -c.');
    }
    const output = standardOutput();
    const { rowCount } = await this.db.copy(sql, { input: isFrom ? process.stdin : undefined, output, signal });
    // The next statement's result must not overtake what is still queued.
    await finished(output.end());
    return { ...NO_RESULT, rowCount };
  }
}
