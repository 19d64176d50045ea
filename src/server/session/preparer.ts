import type { Engine } from '../../api/engine.ts';
import type { Target } from '../../sql/bind/context.ts';
import { TEXT } from '../../values/types.ts';
import { translate } from '../catalog/translate.ts';
import { columnOf, declaredType, wireTypeOf } from '../wire/types.ts';
import type { Block } from './block.ts';
import type { Command, PreparedCommand, SqlCommand } from './commands.ts';
import { describeStatement, parameterCountOf, withCasts } from './describe.ts';
import { forClient } from './execution.ts';
import type { Variables } from './variables.ts';

/** Works out what a command takes and gives, under the schema that a session sees, its own changes included. */
export class Preparer {
  readonly #engine: Engine;
  readonly #block: Block;
  readonly #variables: Variables;
  readonly #process: number;

  constructor(engine: Engine, block: Block, variables: Variables, process: number) {
    this.#engine = engine;
    this.#block = block;
    this.#variables = variables;
    this.#process = process;
  }

  prepare(command: Command, oids: readonly number[]): PreparedCommand {
    this.#block.admit(command);
    if (command.kind === 'sql') return this.#inspect((target) => this.prepareFor(target, command, oids));
    const columns =
      command.kind === 'show' ? [columnOf({ name: this.#variables.nameOf(command.name), type: TEXT })] : undefined;
    return { command, sql: command.text, oids: [], parameterTypes: [], columns, catalog: undefined };
  }

  /** The same statement, for the schema as it is now. */
  refresh(prepared: PreparedCommand): PreparedCommand {
    const { draft } = this.#block;
    const isCurrent = !draft?.isRehearsing && prepared.catalog === (draft ?? this.#engine.executor).catalog;
    return isCurrent ? prepared : this.prepare(prepared.command, prepared.oids);
  }

  prepareFor(target: Target, command: SqlCommand, oids: readonly number[]): PreparedCommand {
    const { catalog } = target;
    const { system, text } = command;
    const declared = oids.map(declaredType);
    const count = parameterCountOf(command);
    const sql = system
      ? translate(text, system, declared, { catalog, variables: this.#variables, process: this.#process })
      : withCasts(text, command, declared);
    try {
      const statement = this.#engine.local.statements.single(sql);
      const { parameterTypes: inferred, columns } = describeStatement(statement, sql, target, count);
      const parameterTypes = Array.from(
        { length: Math.max(count, oids.length) },
        (_, at) => declared[at] ?? wireTypeOf(inferred[at] ?? TEXT),
      );
      return {
        command,
        sql,
        oids,
        parameterTypes,
        columns: columns?.map(columnOf),
        catalog: system ? undefined : catalog,
      };
    } catch (error) {
      throw forClient(error, command, sql);
    }
  }

  #inspect<Value>(read: (target: Target) => Value): Value {
    const { executor, local } = this.#engine;
    const { draft } = this.#block;
    executor.checkIdle();
    if (draft === undefined) return read(local);
    if (draft.isRehearsing) return draft.inspect(() => read(local));
    const shapeOf: Target['shapeOf'] = (table) => {
      draft.checkUnaltered(table);
      return table.shape;
    };
    return draft.inspect((catalog) => read({ catalog, shapeOf }));
  }
}
