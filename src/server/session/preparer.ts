import type { Engine } from '../../api/engine.ts';
import type { Target } from '../../sql/bind/context.ts';
import { catalogAtMoment } from '../../transaction/snapshots.ts';
import { TEXT } from '../../values/types.ts';
import { translate } from '../catalog/translate.ts';
import type { SystemUses } from '../catalog/uses.ts';
import { type Column, columnOf, declaredType, typeNamed, type WireType, wireTypeOf } from '../wire/types.ts';
import type { Block } from './block.ts';
import type { Command, PreparedCommand, SqlCommand } from './commands.ts';
import type { Cursors } from './cursors.ts';
import { describeStatement, parameterCountOf, withCasts } from './describe.ts';
import { forClient } from './execution.ts';
import type { PreparedStatements } from './statements.ts';
import type { Variables } from './variables.ts';

/** The parts of a session that a command's description can depend on. */
interface Scope {
  readonly block: Block;
  readonly variables: Variables;
  readonly statements: PreparedStatements;
  readonly cursors: Cursors;
}

export const ALL_SETTINGS = ['name', 'setting'].map((name) => ({ name, type: TEXT }));

/** Drivers read an array from the catalogs by the type that it has in PostgreSQL. `position` is that of a result's column. */
function asTold(type: WireType, system: SystemUses | undefined, position = -1): WireType {
  if (system === undefined || ![...system.uses.values()].some(({ kind }) => kind === 'table')) return type;
  if (type.name === '_text' && system.nameArrays.includes(position)) return typeNamed('_name');
  return type.name === '_int4' ? typeNamed('_oid') : type;
}

/** Works out what a command takes and gives, under the schema that a session sees, its own changes included. */
export class Preparer {
  readonly #engine: Engine;
  readonly #scope: Scope;
  readonly #process: number;

  constructor(engine: Engine, scope: Scope, process: number) {
    this.#engine = engine;
    this.#scope = scope;
    this.#process = process;
  }

  prepare(command: Command, oids: readonly number[]): PreparedCommand {
    this.#scope.block.admit(command);
    if (command.kind === 'sql') return this.#inspect((target) => this.prepareFor(target, command, oids));
    const parameterTypes = command.kind === 'declare' ? this.prepare(command.query, oids).parameterTypes : [];
    return { command, sql: command.text, oids, parameterTypes, columns: this.#columnsOf(command), catalog: undefined };
  }

  /** The same statement, for the schema as it is now. */
  refresh(prepared: PreparedCommand): PreparedCommand {
    const { draft } = this.#scope.block;
    const isCurrent = !draft?.isRehearsing && prepared.catalog === (draft ?? this.#engine.executor).catalog;
    return isCurrent ? prepared : this.prepare(prepared.command, prepared.oids);
  }

  prepareFor(target: Target, command: SqlCommand, oids: readonly number[]): PreparedCommand {
    const { catalog } = target;
    const { system, text } = command;
    const declared = oids.map(declaredType);
    const count = parameterCountOf(command);
    const each = Array.from({ length: count }, (_, at) => declared[at]);
    const { sql, calls = undefined } = system
      ? translate(text, system, each, { catalog, variables: this.#scope.variables, process: this.#process })
      : { sql: withCasts(text, command, declared) };
    try {
      const statement = this.#engine.local.statements.single(sql);
      const { parameterTypes: inferred, columns } = describeStatement(
        statement,
        sql,
        target,
        count + (calls?.length ?? 0),
      );
      const parameterTypes = Array.from(
        { length: Math.max(count, oids.length) },
        (_, at) => declared[at] ?? asTold(wireTypeOf(inferred[at] ?? TEXT), system),
      );
      return {
        command,
        sql,
        calls,
        oids,
        parameterTypes,
        columns: columns?.map(columnOf).map((column, at) => ({ ...column, type: asTold(column.type, system, at) })),
        catalog: system ? undefined : catalog,
      };
    } catch (error) {
      throw forClient(error, command, sql);
    }
  }

  #columnsOf(command: Command): readonly Column[] | undefined {
    const { variables, statements, cursors } = this.#scope;
    if (command.kind === 'execute') return this.refresh(statements.get(command.name)).columns;
    if (command.kind === 'fetch' && !command.isMove) return cursors.get(command.name).columns.map(columnOf);
    if (command.kind !== 'show') return undefined;
    return (command.name === 'all' ? ALL_SETTINGS : [{ name: variables.nameOf(command.name), type: TEXT }]).map(
      columnOf,
    );
  }

  #inspect<Value>(read: (target: Target) => Value): Value {
    const { executor, local } = this.#engine;
    const { draft } = this.#scope.block;
    executor.checkIdle();
    if (draft === undefined) return read(local);
    if (draft.isRehearsing) return draft.inspect(() => read(local));
    const shapeOf: Target['shapeOf'] = (table) => {
      if (table.memory === executor.memory) draft.checkUnaltered(table);
      return table.shape;
    };
    return draft.inspect((catalog) =>
      read({ catalog, shapeOf, catalogOf: (schema) => catalogAtMoment(executor, catalog, schema) }),
    );
  }
}
