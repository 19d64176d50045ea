/** The ways in which a transaction is ended for it. */

import type { Table } from '../../storage/table.ts';
import { describeBytes, reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import { toLiteral } from '../../values/text-form.ts';
import { presentRows, type RowSource } from '../versions/past-table.ts';

export interface Failure {
  /** After a `conflict` or a `limit` another attempt may do better. After being `stopped` it must not be made. */
  readonly kind: 'conflict' | 'limit' | 'stopped';
  readonly error: StrobeError;
  /** The row that was fought over, as `rowName` gives it. */
  readonly row?: string;
}

const MAX_SHOWN_CHARACTERS = 80;

export function rowName(table: Table, row: number): string {
  return `${table.id}:${row}`;
}

function conflict(reason: string, cause?: unknown): StrobeError {
  const message = `The transaction conflicts with one that committed after it began: ${reason}`;
  return new StrobeError(SqlState.serializationFailure, message, { hint: 'Run it again.', cause });
}

function describeRow(table: Table, past: RowSource, row: number): string {
  const source = past.isLive(row) ? past : presentRows(table);
  const key = table.primaryIndex?.schema.columns.map((at) => toLiteral(source.get(row, at), table.schemas[at].type));
  return key
    ? `the row (${key.join(', ').slice(0, MAX_SHOWN_CHARACTERS)}) of "${table.name}"`
    : `a row of "${table.name}"`;
}

export function bothWrote(table: Table, past: RowSource, row: number): Failure {
  return {
    kind: 'conflict',
    error: conflict(`both wrote ${describeRow(table, past, row)}.`),
    row: rowName(table, row),
  };
}

export function staleRead(table: Table, past: RowSource, row: number): Failure {
  const error = conflict(`a write to ${describeRow(table, past, row)} has changed what it read.`);
  return { kind: 'conflict', error, row: rowName(table, row) };
}

export function brokeConstraint(violation: StrobeError): Failure {
  return { kind: 'conflict', error: conflict(`together they break a constraint. ${reasonOf(violation)}`, violation) };
}

export function schemaChanged({ name }: { readonly name: string }): Failure {
  return { kind: 'conflict', error: conflict(`"${name}" has been dropped, altered or truncated.`) };
}

function overLimit(ageMs: number, reason: string, limit: string): Failure {
  const message = `The transaction was aborted after ${Math.round(ageMs)} ms: ${reason}.`;
  const hint = `Run it again, keep it shorter, or raise limits.${limit}.`;
  return { kind: 'limit', error: new StrobeError(SqlState.serializationFailure, message, { hint }) };
}

export function tooOld(ageMs: number, limitMs: number): Failure {
  return overLimit(ageMs, `it is too old, as none may stay open for more than ${limitMs} ms`, 'transactionAgeMs');
}

export function holdsTooMuch(ageMs: number, limitBytes: number): Failure {
  const reason = `it was the oldest when old versions came to more than ${describeBytes(limitBytes)}`;
  return overLimit(ageMs, reason, 'versionBytes');
}

export function tooLarge(limitBytes: number): Failure {
  const message = `The transaction was aborted: its reads and writes take more than ${describeBytes(limitBytes)} to keep.`;
  const hint = 'Split it, use a procedure or insertMany, or raise limits.transactionBytes.';
  return { kind: 'stopped', error: new StrobeError(SqlState.programLimitExceeded, message, { hint }) };
}

export function lostVersions(cause: unknown): Failure {
  const message = 'The transaction was aborted: there was no memory for the old versions that it needs.';
  return {
    kind: 'limit',
    error: new StrobeError(SqlState.serializationFailure, message, { hint: 'Run it again.', cause }),
  };
}

export function cancelled({ reason }: AbortSignal): Failure {
  const message = 'The transaction was cancelled by its signal.';
  return { kind: 'stopped', error: new StrobeError(SqlState.queryCanceled, message, { cause: reason }) };
}

/** For a statement after a change of schema that has come out differently when it was run again. */
export function rehearsalDiffers(isUndisturbed: boolean): Failure {
  if (!isUndisturbed)
    return {
      kind: 'conflict',
      error: conflict('a statement after its change of schema would now give another result.'),
    };
  const message = 'After a change of schema, a transaction cannot return values that are random or depend on the time.';
  const hint = 'Pass them in as parameters, commit the change first, or use db.exec.';
  return { kind: 'stopped', error: new StrobeError(SqlState.featureNotSupported, message, { hint }) };
}

export function closedUnder({ code, message }: StrobeError): Failure {
  return { kind: 'stopped', error: new StrobeError(code, `The transaction was rolled back. ${message}`) };
}
