/** Where the rows of an import go. */

import type { ColumnSchema } from '../storage/schema.ts';
import { DECLARATION, isDefinition } from '../transaction/definition.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Draft } from '../transaction/interactive/draft.ts';
import { insertStaged } from '../transaction/interactive/insert-staged.ts';
import type { Destination, Explain, Staging } from '../transaction/staging.ts';
import { type Procedures, tableNameOf } from '../transaction/transaction.ts';

export interface Declared {
  readonly name: string;
  readonly columns: readonly ColumnSchema[];
  /** Takes all of the rows or none. `positions` says where each staged column goes. */
  receive(staging: Staging, positions: readonly number[], explain: Explain): void;
}

export interface Target {
  readonly executor: Executor;
  readonly name: string;
  /** Absent if the file is to decide the table's columns. */
  readonly declared?: Declared;
}

export type DeclaredTarget = Required<Target>;

function committing(executor: Executor, destination: Destination, columns: readonly ColumnSchema[]): DeclaredTarget {
  const { name } = destination;
  const receive: Declared['receive'] = (staging, positions, explain) =>
    staging.commitInto(destination, positions, explain);
  return { executor, name, declared: { name, columns, receive } };
}

export function storedTarget(procedures: Procedures, table: unknown): DeclaredTarget {
  procedures.executor.checkIdle();
  const { table: stored } = procedures.access(table);
  return committing(procedures.executor, stored, stored.schemas);
}

/** A table that is missing is to be created. */
export function targetOf(procedures: Procedures, table: unknown): Target {
  const { executor } = procedures;
  executor.checkIdle();
  const name = tableNameOf(table);
  if (executor.catalog.find(name) !== undefined) return storedTarget(procedures, table);
  if (!isDefinition(table)) return { executor, name };
  const { schema } = table[DECLARATION];
  return committing(executor, schema, schema.columns);
}

export function draftTarget(executor: Executor, draft: Draft, table: string): DeclaredTarget {
  const { name, schemas: columns } = draft.inspect((catalog) => catalog.get(table));
  const receive: Declared['receive'] = (...rows) => insertStaged(executor, draft, ...rows);
  return { executor, name, declared: { name, columns, receive } };
}
