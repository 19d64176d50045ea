/** The generated code through which procedures reach one table's rows, and the errors of what has gone stale. */

import { inspect } from 'node:util';
import { mixPrefix } from '../storage/index/distances.ts';
import type { Table } from '../storage/table.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import type { Datum } from '../values/types.ts';
import { accessorSource } from './accessor-source.ts';
import type { Executor } from './executor.ts';
import type { TableAccess, TableHandle } from './handle.ts';
import type { RowCodec } from './row-codec.ts';

export type PlainRow = Record<string, unknown>;

export interface Accessors {
  plain(row: number): PlainRow;
  /** For the running transaction. */
  handle(): TableHandle;
  /** Stores a new row. The caller must settle the statement. */
  insert(values: unknown, isWantedBack: true): PlainRow;
  insert(values: unknown): undefined;
}

/** Throws unless something made at `stamp` belongs to the running transaction. */
export function checkCurrent(executor: Executor, stamp: number, what: string): void {
  if (executor.firstStamp < 0 || stamp < executor.firstStamp) throw usedAfterEnd(what);
}

export function usedAfterEnd(what: string): StrobeError {
  return new StrobeError(SqlState.noActiveSqlTransaction, `${what} was used after its transaction ended.`, {
    hint: 'Get it again inside each transaction, and return plain rows.',
  });
}

export function usedAfterDelete({ name }: Table): StrobeError {
  return new StrobeError(SqlState.invalidCursorState, `A live row of "${name}" was used after it was deleted.`);
}

export function checkNotDropped(table: Table): void {
  if (!table.isDropped) return;
  throw new StrobeError(SqlState.undefinedTable, `Table "${table.name}" has been dropped, altered or truncated.`, {
    hint: 'Get its handles and rows again after a change of schema.',
  });
}

interface LiveRowClass {
  readonly prototype: object;
  toPlain(live: object): PlainRow;
}

/** What a live row does beyond its columns: it prints as a plain row, and refuses a misspelt field. */
export function completeLiveRows({ prototype, toPlain }: LiveRowClass, codec: RowCodec): void {
  const shared = {
    toJSON(): PlainRow {
      return toPlain(this);
    },
    [inspect.custom](): PlainRow | string {
      try {
        return toPlain(this);
      } catch {
        return `[stale row of ${codec.table.name}]`;
      }
    },
  };
  const refuse = (_: object, name: string | symbol): boolean => {
    codec.checkNames({ [String(name)]: true });
    return false;
  };
  Object.setPrototypeOf(prototype, new Proxy(Object.create(shared), { set: refuse }));
  Object.defineProperties(shared, { toJSON: { enumerable: false } });
}

export function generateAccessors(access: TableAccess): Accessors {
  const { executor, table, codec } = access;
  const renewRow = (row: number, stamp: number): number => {
    checkCurrent(executor, stamp, `A live row of "${table.name}"`);
    checkNotDropped(table);
    if (table.slots.isLive(row)) return executor.stamp;
    throw usedAfterDelete(table);
  };
  const writeKeyed = (row: number, position: number, datum: Datum): void =>
    executor.statement(() => executor.writer.update(table, row, [position], [datum]));

  const scope = { access, executor, table, codec, mixPrefix, renewRow, writeKeyed };
  const generated: Accessors & { LiveRow: LiveRowClass } = new Function(...Object.keys(scope), accessorSource(table))(
    ...Object.values(scope),
  );
  completeLiveRows(generated.LiveRow, codec);
  return generated;
}
