import type { TransactionStmt, VariableSetStmt } from 'libpg-query';
import type { Engine } from '../../api/engine.ts';
import type { Draft } from '../../transaction/interactive/draft.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import type { TransactionStatus } from '../wire/backend.ts';
import type { Command } from './commands.ts';
import type { Client } from './execution.ts';
import type { Values, Variables } from './variables.ts';

const MAX_SAVEPOINTS = 10_000;
const ENDINGS = ['TRANS_STMT_COMMIT', 'TRANS_STMT_ROLLBACK', 'TRANS_STMT_ROLLBACK_TO'];

interface Savepoint {
  readonly name: string;
  readonly depth: number;
  readonly values: Values;
}

/**
 * A session's transaction, by PostgreSQL's rules. Between BEGIN and its end there is a *block*, in which an error
 * refuses all else until a rollback. Outside one, the statements of a message or up to a Sync are an *implicit*
 * transaction, which an error rolls back and BEGIN turns into a block.
 */
export class Block {
  status: TransactionStatus = 'I';
  /** Begun by the first statement that needs it, which is when PostgreSQL takes its snapshot too. */
  draft: Draft | undefined;
  readonly onEnd = new Set<() => void>();
  readonly #engine: Engine;
  readonly #variables: Variables;
  readonly #name: string;
  #savepoints: Savepoint[] = [];
  #valuesBefore: Values;

  constructor(engine: Engine, variables: Variables, name: string) {
    this.#engine = engine;
    this.#variables = variables;
    this.#name = name;
    this.#valuesBefore = variables.values;
  }

  /** Whether there is a block, or an implicit transaction that has written. */
  get isOpen(): boolean {
    return this.status !== 'I' || this.draft !== undefined;
  }

  admit(command: Command): void {
    if (this.status !== 'E' || command.kind === 'empty') return;
    if (command.kind === 'transaction' && ENDINGS.includes(command.node.kind ?? '')) return;
    throw new StrobeError(SqlState.inFailedSqlTransaction, 'The transaction has failed, and runs nothing more.', {
      hint: 'End it with ROLLBACK.',
    });
  }

  open(): Draft {
    const isolation = this.#variables.get('transaction_isolation') === 'serializable' ? 'serializable' : 'snapshot';
    this.draft ??= this.#engine.drafts.begin({ isolation, name: this.#name });
    return this.draft;
  }

  fail(): void {
    if (this.status === 'I') this.rollback();
    else this.status = 'E';
  }

  async endImplicit(): Promise<void> {
    if (this.status === 'I') await this.#commit();
  }

  rollback(): void {
    this.draft?.rollback();
    this.#variables.values = this.#valuesBefore;
    this.#end();
  }

  set(node: VariableSetStmt): void {
    this.#keepingIsolation(() => this.#variables.apply(node));
  }

  /** Returns the tag. */
  async run(
    { kind, options = [], savepoint_name: name = '', chain }: TransactionStmt,
    client: Client,
  ): Promise<string> {
    switch (kind) {
      case 'TRANS_STMT_BEGIN':
      case 'TRANS_STMT_START':
        if (this.status !== 'I') client.warn(SqlState.activeSqlTransaction, 'A transaction is in progress already.');
        this.#variables.pinModes();
        this.#keepingIsolation(() => this.#variables.setModes(options));
        this.status = 'T';
        return kind === 'TRANS_STMT_BEGIN' ? 'BEGIN' : 'START TRANSACTION';
      case 'TRANS_STMT_COMMIT':
      case 'TRANS_STMT_ROLLBACK':
        if (chain) throw unsupported('AND CHAIN');
        if (this.status === 'I') client.warn(SqlState.noActiveSqlTransaction, 'No transaction is in progress.');
        if (kind === 'TRANS_STMT_COMMIT' && this.status !== 'E') return this.#commit().then(() => 'COMMIT');
        this.rollback();
        return 'ROLLBACK';
      case 'TRANS_STMT_SAVEPOINT': {
        const draft = this.#draftOfBlock();
        if (this.#savepoints.length === MAX_SAVEPOINTS)
          throw new StrobeError(SqlState.programLimitExceeded, `A transaction may have ${MAX_SAVEPOINTS} savepoints.`, {
            hint: 'Release some.',
          });
        this.#savepoints.push({ name, depth: draft.savepoint(), values: this.#variables.values });
        return 'SAVEPOINT';
      }
      case 'TRANS_STMT_RELEASE':
        this.#draftOfBlock().release(this.#unwindTo(name).depth);
        this.#savepoints.pop();
        return 'RELEASE';
      case 'TRANS_STMT_ROLLBACK_TO': {
        const [draft, { depth, values }] = [this.#draftOfBlock(), this.#unwindTo(name)];
        draft.rollbackTo(depth);
        this.#variables.values = values;
        this.status = 'T';
        return 'ROLLBACK';
      }
      default:
        throw unsupported('A prepared transaction');
    }
  }

  #keepingIsolation(change: () => void): void {
    if (this.draft !== undefined) this.#variables.pinModes();
    const before = this.#variables.get('transaction_isolation');
    change();
    if (this.draft === undefined || this.#variables.get('transaction_isolation') === before) return;
    throw new StrobeError(SqlState.activeSqlTransaction, 'The isolation level must be set before the first query.');
  }

  #draftOfBlock(): Draft {
    if (this.status === 'I')
      throw new StrobeError(SqlState.noActiveSqlTransaction, 'A savepoint needs a transaction.', {
        hint: 'BEGIN first.',
      });
    const draft = this.open();
    draft.check();
    return draft;
  }

  /** Forgets the savepoints after the last of this name. */
  #unwindTo(name: string): Savepoint {
    const at = this.#savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (at < 0) throw new StrobeError(SqlState.invalidSavepointSpecification, `There is no savepoint "${name}".`);
    this.#savepoints.length = at + 1;
    return this.#savepoints[at];
  }

  async #commit(): Promise<void> {
    const { draft } = this;
    if (draft === undefined) return this.#end();
    try {
      await this.#engine.pacer.run(() => draft.commit());
      this.#end();
    } catch (error) {
      this.rollback();
      throw error;
    }
  }

  #end(): void {
    this.status = 'I';
    this.draft = undefined;
    this.#savepoints = [];
    this.#variables.endTransaction();
    this.#valuesBefore = this.#variables.values;
    for (const notify of this.onEnd) notify();
  }
}
