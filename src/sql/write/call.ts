/** CALL, of the procedures that `open` was given. */

import { types } from 'node:util';
import type { Procedure } from '../../transaction/procedure.ts';
import type { Field, QueryResult, ResultOptions } from '../../transaction/transaction.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { valueToJson } from '../../values/json.ts';
import { didYouMean, matchName } from '../../values/names.ts';
import { JSONB } from '../../values/types.ts';
import type { ProcedureCall } from '../bind/write/call.ts';
import { AS_DATUMS, type DatumOptions } from '../results.ts';

/** Runs a procedure as a savepoint of the running transaction. */
export type Invoke = (procedure: Procedure<unknown[]>, args: unknown[]) => unknown;

/** A level through SQL takes several times the stack of one through `tx.call`. */
const MAX_DEPTH = 100;

function typeOf(value: unknown): string {
  if (typeof value === 'number') return 'double precision';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'bigint' : 'numeric';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value !== 'object' || value === null) return 'text';
  return types.isDate(value) ? 'timestamptz' : types.isUint8Array(value) ? 'bytea' : 'jsonb';
}

/** A plain object's properties stand for PostgreSQL's OUT parameters. */
function resultOf(name: string, value: unknown, { rowMode }: ResultOptions): QueryResult<unknown> {
  if (value === undefined) return { rows: [], fields: [], rowCount: 0 };
  const isPlain = typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  const cells = Object.entries(isPlain ? value : { [name]: value }).map(([key, cell]) => [key, cell ?? null] as const);
  const fields: Field[] = cells.map(([key, cell]) => ({ name: key, type: typeOf(cell) }));
  return {
    rows: [rowMode === 'array' ? cells.map(([, cell]) => cell) : Object.fromEntries(cells)],
    fields,
    rowCount: 1,
  };
}

/** A client is told the columns before the procedure has run, so they cannot depend on what it returns. */
function datumResultOf(name: string, value: unknown, options: DatumOptions): QueryResult<unknown> {
  options[AS_DATUMS]?.([{ name, type: JSONB }]);
  const datum = value === undefined || value === null ? null : valueToJson(value);
  return { rows: [[datum]], fields: [{ name, type: 'jsonb' }], rowCount: 1 };
}

export class NamedProcedures {
  readonly #procedures: readonly Procedure[];
  readonly #invoke: Invoke;
  #depth = 0;

  constructor(procedures: readonly Procedure[], invoke: Invoke) {
    this.#procedures = procedures;
    this.#invoke = invoke;
  }

  /** `query` is the row of the call's query. What the procedure throws is thrown unchanged. */
  call(
    { name, args }: ProcedureCall,
    values: { readonly params: readonly unknown[]; readonly query: readonly unknown[] },
    options: DatumOptions,
    invoke = this.#invoke,
  ): QueryResult<unknown> {
    const procedure = this.#get(name) as Procedure<unknown[]>;
    if (this.#depth === MAX_DEPTH) {
      throw new StrobeError(SqlState.statementTooComplex, `CALL is nested more than ${MAX_DEPTH} deep.`);
    }
    this.#depth++;
    try {
      const given = args.map(({ from, index }) => values[from][index]);
      const value = invoke(procedure, given);
      return (options[AS_DATUMS] ? datumResultOf : resultOf)(procedure.name, value, options);
    } finally {
      this.#depth--;
    }
  }

  #get(name: string): Procedure {
    const matches = matchName(this.#procedures, name, (procedure) => procedure.name);
    if (matches.length === 1) return matches[0];
    const names = this.#procedures.map((procedure) => procedure.name);
    throw new StrobeError(SqlState.undefinedFunction, `There is no procedure "${name}".`, {
      hint: didYouMean(name, names) ?? 'CALL reaches those that are in the option procedures of open().',
    });
  }
}
