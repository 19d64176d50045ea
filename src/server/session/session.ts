import type { Engine } from '../../api/engine.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { TEXT } from '../../values/types.ts';
import { copy } from '../copy/copy.ts';
import type { ServerSettings } from '../options.ts';
import { Block } from './block.ts';
import type { Command, PreparedCommand, SqlCommand } from './commands.ts';
import { parameterCountOf } from './describe.ts';
import { forClient, type Request, type Result } from './execution.ts';
import { Preparer } from './preparer.ts';
import { Runner } from './runner.ts';
import { PreparedStatements } from './statements.ts';
import { Variables } from './variables.ts';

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
  readonly #engine: Engine;

  constructor(engine: Engine, settings: ServerSettings, startup: ReadonlyMap<string, string>, process: number) {
    this.#engine = engine;
    this.variables = new Variables(startup, settings.readOnly);
    this.block = new Block(engine, this.variables, `client ${process}`);
    this.statements = new PreparedStatements(settings.messageBytes);
    this.preparer = new Preparer(engine, this.block, this.variables, process);
    this.runner = new Runner(engine, this.block, this.variables);
  }

  async execute({ command, sql }: PreparedCommand, request: Request): Promise<Result> {
    this.block.admit(command);
    switch (command.kind) {
      case 'sql': {
        const params = request.params.slice(0, parameterCountOf(command));
        return this.runner
          .run(sql, { ...request, params })
          .catch((error) => Promise.reject(forClient(error, command, sql)));
      }
      case 'transaction':
        return { tag: await this.block.run(command.node, request.client) };
      case 'copy':
        return copy(this, command, request);
      case 'show':
        return { columns: [{ name: command.name, type: TEXT }], rows: [[this.variables.get(command.name)]] };
      case 'set':
        this.block.set(command.node);
        return {};
      case 'deallocate':
        if (command.name === undefined) this.statements.clear();
        else if (this.statements.get(command.name)) this.statements.delete(command.name);
        return {};
      case 'discard':
        if (this.block.isOpen)
          throw new StrobeError(SqlState.activeSqlTransaction, 'DISCARD ALL cannot run in a transaction.');
        this.statements.clear();
        this.variables.reset();
        return {};
      // Space is reused and statistics are kept without being asked for.
      case 'maintenance':
      case 'empty':
        return {};
    }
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
}
