import type { Engine } from '../../api/engine.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { TEXT } from '../../values/types.ts';
import { copy } from '../copy/copy.ts';
import type { ServerSettings } from '../options.ts';
import { castNameOf } from '../wire/types.ts';
import { type LockTable, SessionLocks } from './advisory-locks.ts';
import { Block } from './block.ts';
import type { Command, PreparedCommand, SqlCommand } from './commands.ts';
import { Cursors } from './cursors.ts';
import { parameterCountOf } from './describe.ts';
import type { EffectCall } from './effects.ts';
import { forClient, type Request, type Result } from './execution.ts';
import { ALL_SETTINGS, Preparer } from './preparer.ts';
import { Runner } from './runner.ts';
import { PreparedStatements } from './statements.ts';
import { Variables } from './variables.ts';

/** What the sessions of a server share. */
export interface Host {
  readonly engine: Engine;
  readonly settings: ServerSettings;
  readonly locks: LockTable;
}

function isWrite(command: Command): command is SqlCommand {
  return command.kind === 'sql' && !command.isSelect && command.tag !== 'EXPLAIN';
}

/** One client's state in the database, and what each kind of command does to it. It knows nothing of sockets. */
export class Session {
  readonly variables: Variables;
  readonly block: Block;
  readonly statements: PreparedStatements;
  readonly preparer: Preparer;
  readonly runner: Runner;
  readonly cursors = new Cursors();
  readonly #locks: SessionLocks;
  readonly #engine: Engine;

  constructor({ engine, settings, locks }: Host, startup: ReadonlyMap<string, string>, process: number) {
    this.#engine = engine;
    this.#locks = new SessionLocks(locks);
    this.variables = new Variables(startup, {
      isReadOnly: () => settings.readOnly || !engine.instance.isWritable(engine),
      isStandby: () => !engine.instance.sequence.isWritable,
    });
    this.block = new Block(engine, this.variables, `client ${process}`);
    this.statements = new PreparedStatements(settings.messageBytes);
    this.preparer = new Preparer(engine, this, process);
    this.runner = new Runner(engine, this.block, this.variables);
    this.block.onEnd.add(() => {
      this.cursors.close();
      this.#locks.releaseAll('transaction');
    });
  }

  async execute(prepared: PreparedCommand, request: Request): Promise<Result> {
    const { command, sql, oids } = prepared;
    this.block.admit(command);
    switch (command.kind) {
      case 'sql':
        try {
          const params = request.params.slice(0, parameterCountOf(command));
          for (const call of prepared.calls ?? []) params.push(await this.#perform(call, params, request));
          return await this.runner.run(sql, { ...request, params });
        } catch (error) {
          throw forClient(error, command, sql);
        }
      case 'transaction':
        return { tag: await this.block.run(command.node, request.client) };
      case 'copy':
        return copy(this, command, request);
      case 'show':
        if (command.name === 'all') return { columns: ALL_SETTINGS, rows: this.variables.list() };
        return {
          columns: [{ name: this.variables.nameOf(command.name), type: TEXT }],
          rows: [[this.variables.get(command.name)]],
        };
      case 'set':
        this.block.set(command.node);
        return {};
      case 'declare':
        if (this.block.status === 'I' && request.isAlone)
          throw new StrobeError(SqlState.noActiveSqlTransaction, 'A cursor needs a transaction.', {
            hint: 'BEGIN first.',
          });
        await this.cursors.declare(command.name, () =>
          this.execute(this.preparer.prepare(command.query, oids), request),
        );
        return {};
      case 'fetch':
        return this.#fetch(command);
      case 'close':
        this.cursors.close(command.name);
        return {};
      case 'prepare':
        this.statements.add(command.name, this.preparer.prepare(command.query, command.oids));
        return {};
      case 'execute':
        return this.#executeNamed(command, request);
      case 'deallocate':
        if (command.name === undefined) this.statements.clear();
        else if (this.statements.get(command.name)) this.statements.delete(command.name);
        return {};
      case 'discard':
        if (this.block.isOpen)
          throw new StrobeError(SqlState.activeSqlTransaction, 'DISCARD ALL cannot run in a transaction.');
        this.statements.clear();
        this.variables.reset();
        this.#locks.releaseAll('session');
        return {};
      // Space is reused and statistics are kept without being asked for, nobody listens, and `public` exists.
      case 'maintenance':
      case 'empty':
        return {};
    }
  }

  close(): void {
    this.block.rollback();
    this.#locks.releaseAll('session');
  }

  /** Runs several writes as one procedure, if that is all that the commands are. Each is then done once, and none can conflict. */
  tryScript(commands: readonly Command[]): Promise<{ prepared: PreparedCommand; result: Result }[]> | undefined {
    if (commands.length < 2 || this.block.isOpen || !commands.every(isWrite)) return undefined;
    return this.runner.asProcedure((run) =>
      commands.map((command) => {
        const prepared = this.preparer.prepareFor(this.#engine.local, command, []);
        try {
          return { prepared, result: run(prepared.sql) };
        } catch (error) {
          throw forClient(error, command, prepared.sql);
        }
      }),
    );
  }

  async #perform(
    { effect, args }: EffectCall,
    params: readonly unknown[],
    { signal }: Request,
  ): Promise<string | null> {
    const { block, variables } = this;
    return effect.perform(await this.runner.evaluate(args, params, signal), {
      block,
      variables,
      locks: this.#locks,
      signal,
    });
  }

  async #fetch({ name, count, isMove }: Extract<Command, { kind: 'fetch' }>): Promise<Result> {
    const cursor = this.cursors.get(name);
    if (!isMove) return { columns: cursor.columns, rest: cursor.fetch(count) };
    let rowCount = 0;
    for await (const { length } of cursor.fetch(count)) rowCount += length;
    return { rowCount };
  }

  async #executeNamed({ name, args }: Extract<Command, { kind: 'execute' }>, request: Request): Promise<Result> {
    const prepared = this.preparer.refresh(this.statements.get(name));
    const types = prepared.parameterTypes;
    if (args.length !== types.length)
      throw new StrobeError(SqlState.syntaxError, `"${name}" takes ${types.length} parameters, not ${args.length}.`);
    const params = await this.runner.evaluate(
      args.map((sql, at) => `(${sql}\n)::${castNameOf(types[at])}`),
      [],
      request.signal,
    );
    return { tag: prepared.command.tag, ...(await this.execute(prepared, { ...request, params })) };
  }
}
