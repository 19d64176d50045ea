/** Puts one field of every record of a batch into a column. Whatever has no fast path goes through `fromText`. */

import type { Column } from '../../storage/column.ts';
import type { ExactColumn } from '../../storage/exact-column.ts';
import type { FloatColumn } from '../../storage/float-column.ts';
import { BLOCK_ROWS, rowsLeftInBlock } from '../../storage/layout.ts';
import type { ColumnSchema } from '../../storage/schema.ts';
import type { StringColumn } from '../../storage/string-column.ts';
import { HEADER_BYTES, NULL_LENGTH, Strings, writeHeader } from '../../storage/strings.ts';
import { decimalLimit } from '../../values/decimal.ts';
import { describe, reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import { INTEGER_RANGES } from '../../values/exact.ts';
import { toReal } from '../../values/floats.ts';
import { fromText } from '../../values/text-form.ts';
import { type Datum, familyOf, isInteger, type SqlType, scaleOf } from '../../values/types.ts';
import { FileError } from '../file-error.ts';
import { type Batch, NULL_END } from './batch.ts';
import type { Cells } from './cells.ts';
import { Kind } from './kinds.ts';

export interface Transfer {
  readonly batch: Batch;
  readonly field: number;
  /** Must have read the field, if the type `needsCells`. */
  readonly cells: Cells;
  readonly schema: ColumnSchema;
  readonly column: Column;
  readonly firstRow: number;
}

const POWERS_OF_TEN = Float64Array.from({ length: 39 }, (_, exponent) => Number(`1e${exponent}`));
const NUMBERS = Kind.integer | Kind.fraction;
/** Programs write 7.0 for an integer in a column that has gaps. But 7.000 may be seven thousand. */
const ZERO_FRACTION = /(?<=\d)\.(?:00?|0{4,}) *$/;
const MAX_SUGGESTED_LENGTH = 20;

/** Where `storeText` describes a block of strings that lie in a batch's bytes. */
const headerBytes = Buffer.allocUnsafeSlow(BLOCK_ROWS * HEADER_BYTES);
const headers = new Int32Array(headerBytes.buffer);
const picks = new Int32Array(BLOCK_ROWS);

export function needsCells(type: SqlType): boolean {
  return familyOf(type) !== 'string';
}

export function store(transfer: Transfer): void {
  const { type } = transfer.schema;
  if (familyOf(type) === 'exact') storeExact(transfer, transfer.column as ExactColumn);
  else if (familyOf(type) === 'float') storeFloats(transfer, transfer.column as FloatColumn);
  else if (type.kind === 'text') storeText(transfer, transfer.column as StringColumn, type.maxLength ?? Infinity);
  else storeParsed(transfer);
}

/** The kinds whose values are datums of the type once they are scaled, and the largest magnitude that is sure to fit. */
function directKinds(type: SqlType): [kinds: number, max: number] {
  const safe = Number.MAX_SAFE_INTEGER;
  if (isInteger(type)) return [Kind.integer, Math.min(Number(INTEGER_RANGES[type.kind][1]), safe)];
  if (type.kind === 'decimal') return [NUMBERS, Math.min(Number(decimalLimit(type)) - 1, safe)];
  if (type.kind === 'time' || (type.kind === 'timestamp' && type.precision !== undefined)) return [0, safe];
  if (type.kind === 'timestamp') return [Kind.timestamp | (type.zoned ? Kind.zonedTimestamp : 0), safe];
  return [type.kind === 'date' ? Kind.date : Kind.boolean, safe];
}

function storeExact(transfer: Transfer, column: ExactColumn): void {
  const { batch, cells, schema, firstRow } = transfer;
  const { kinds, values, scales } = cells;
  const [direct, max] = directKinds(schema.type);
  const scale = scaleOf(schema.type);
  for (let record = 0; record < batch.count; ) {
    const first = record;
    const end = Math.min(batch.count, first + rowsLeftInBlock(firstRow + first));
    for (; record < end && (kinds[record] & direct) !== 0 && scales[record] <= scale; record++) {
      // Adding zero turns -0 into 0.
      const datum = values[record] * POWERS_OF_TEN[scale - scales[record]] + 0;
      if (!(Math.abs(datum) <= max)) break;
      values[record] = datum;
    }
    column.setRun(firstRow + first, values, first, record - first);
    if (record === end) continue;
    column.set(firstRow + record, kinds[record] === Kind.blank ? nullAt(transfer, record) : parse(transfer, record));
    record++;
  }
}

function storeFloats(transfer: Transfer, column: FloatColumn): void {
  const { batch, field, cells, schema, firstRow } = transfer;
  const { kinds, values, scales } = cells;
  const isReal = schema.type.kind === 'real';
  for (let record = 0; record < batch.count; record++) {
    const kind = kinds[record];
    if ((kind & NUMBERS) === 0) {
      column.set(firstRow + record, kind === Kind.blank ? nullAt(transfer, record) : parse(transfer, record));
      continue;
    }
    // Both operands are exact, so the quotient is the double nearest to the text.
    let value = values[record] / POWERS_OF_TEN[scales[record]];
    if (Number.isNaN(value)) value = Number(batch.text(record, field));
    column.set(firstRow + record, isReal ? toReal(value) : value);
  }
}

function storeText(transfer: Transfer, column: StringColumn, maxLength: number): void {
  const { batch, field, firstRow } = transfer;
  const { bytes, bounds, offsets } = batch;
  const strings = new Strings(headers, headerBytes, bytes, 'utf8');
  for (let first = 0; first < batch.count; ) {
    const count = Math.min(batch.count - first, rowsLeftInBlock(firstRow + first));
    /** More bytes than the column has characters, which may yet fit. */
    const long: [row: number, datum: Datum][] = [];
    for (let index = 0; index < count; index++) {
      const record = first + index;
      const at = offsets[record] + field * 2;
      const length = bounds[at + 1] === NULL_END ? NULL_LENGTH : bounds[at + 1] - bounds[at];
      if (length === NULL_LENGTH) nullAt(transfer, record);
      else if (length > maxLength) long.push([firstRow + record, parse(transfer, record)]);
      picks[index] = length > maxLength ? -1 : index;
      writeHeader(strings, index, bytes, bounds[at], length);
    }
    column.setBlock(firstRow + first, strings, picks.subarray(0, count));
    for (const [row, datum] of long) column.set(row, datum);
    first += count;
  }
}

function storeParsed(transfer: Transfer): void {
  const { batch, field, schema, column, firstRow } = transfer;
  for (let record = 0; record < batch.count; record++) {
    const text = batch.text(record, field);
    const isNull = text === null || (schema.type.kind !== 'bytes' && text.trim() === '');
    column.set(firstRow + record, isNull ? nullAt(transfer, record) : parse(transfer, record));
  }
}

function nullAt({ batch, schema }: Transfer, record: number): null {
  if (schema.nullable || schema.default?.kind === 'identity') return null;
  const place = { line: batch.lines[record], column: schema.name };
  const hint = `Fill it in${schema.type.kind === 'text' ? ' ("" is empty text)' : ''}, or declare the column nullable.`;
  throw new FileError(SqlState.notNullViolation, 'The value is missing, but the column is NOT NULL.', place, hint);
}

function parse({ batch, field, schema }: Transfer, record: number): Datum {
  const text = batch.text(record, field) as string;
  try {
    return fromText(isInteger(schema.type) ? text.replace(ZERO_FRACTION, '') : text, schema.type) as Datum;
  } catch (error) {
    if (!(error instanceof StrobeError)) throw error;
    const place = { line: batch.lines[record], column: schema.name };
    const looksLikeNull = schema.type.kind !== 'text' && text.length <= MAX_SUGGESTED_LENGTH && !/\d/.test(text);
    if (!looksLikeNull) throw new FileError(error.code, reasonOf(error), place, error.hint);
    const reason = isInteger(schema.type) ? `${describe(text)} is not a number.` : reasonOf(error);
    const literal = JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'");
    throw new FileError(error.code, reason, place, `Pass nullValues: ['${literal}'] to read it as NULL.`);
  }
}
