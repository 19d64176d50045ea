/**
 * An *entry* is the net effect of one commit on `main`, with whole rows. `db.changes` and replicas both read these.
 *
 * | Offset | Bytes | Field                                                                    |
 * | ------ | ----- | ------------------------------------------------------------------------ |
 * | 0      | 4     | The length of the entry                                                  |
 * | 4      | 4     | The offset at which its records end. The rest is a `Trailer`, if any     |
 * | 8      | 8     | A double: the commit's `seq`                                             |
 * | 16     | 1     | 1 if it begins a chunk, and so relies on no trailer before it            |
 *
 * | Record    | Fields                    | Meaning                                                           |
 * | --------- | ------------------------- | ----------------------------------------------------------------- |
 * | `TABLE`   | a string value: its name  | The records that follow are about this table                      |
 * | `DROPPED` | the same                  | They are about the table that had this name before the commit     |
 * | `OLD`     | u32 row, u16 column, value | A cell held this. The first for a cell has its committed value   |
 * | `DELETE`  | u32 row, values           | With the values that the row had last                             |
 * | `UPDATE`  | u32 row, u32 mask, values | The mask has the `columnBit` of each column that was written      |
 * | `INSERT`  | u32 row, values           |                                                                   |
 *
 * Values are those of `../records.ts`. Every `OLD` comes first, and the rows of dropped tables last. A table's inserts
 * follow its other records. Tables go by name, since a replica has ids of its own, and rows by slot, which it shares.
 */

import type { ForeignKeySchema } from '../../storage/schema.ts';
import type { SqlView } from '../../storage/sql-view.ts';
import type { Datum, SqlType, StringEncoding } from '../../values/types.ts';
import type { TableDescription } from '../description.ts';
import { Input } from '../input.ts';
import { BIGINT, DOUBLE, INT8, INT32, NULL, STRING } from '../records.ts';

export const TABLE = 0;
export const DROPPED = 1;
export const OLD = 2;
export const DELETE = 3;
export const UPDATE = 4;
export const INSERT = 5;

export const ENTRY_HEADER_BYTES = 17;

/** What it takes to read a table's rows. */
export interface TableForm {
  readonly name: string;
  readonly schemas: readonly { readonly name: string; readonly type: SqlType }[];
  readonly primaryKey?: readonly number[] | undefined;
}

/** A description that refers to no table by id. */
export interface NamedDescription extends Omit<TableDescription, 'foreignKeys'> {
  readonly foreignKeys: readonly ForeignKeySchema[];
}

export interface SchemaChange {
  readonly dropped: readonly TableForm[];
  readonly created: readonly NamedDescription[];
  /** Tables whose indexes or constraints have changed. */
  readonly altered: readonly NamedDescription[];
  /** All the views, if any has changed. */
  readonly views?: readonly SqlView[] | undefined;
}

/** It is JSON. */
export interface Trailer {
  /** Of the tables that the chunk has not had in this form before. */
  readonly forms: readonly TableForm[];
  readonly schema?: SchemaChange | undefined;
  /** By table, the identity counters that may have moved further than the entry's rows show. */
  readonly identities?: readonly (readonly [table: string, counters: readonly number[]])[] | undefined;
}

/** Columns share bits in a wide table. The lowest two are the writer's own. */
export function columnBit(position: number): number {
  return 4 << (position % 30);
}

export function finishEntry(entry: Buffer, recordsEnd: number, seq: number, beginsChunk: boolean): Buffer {
  entry.writeUInt32LE(entry.length, 0);
  entry.writeUInt32LE(recordsEnd, 4);
  entry.writeDoubleLE(seq, 8);
  entry[16] = Number(beginsChunk);
  return entry;
}

export function entryAt(bytes: Buffer, offset: number): Buffer {
  return bytes.subarray(offset, offset + bytes.readUInt32LE(offset));
}

export function* entriesIn(bytes: Buffer): Generator<Buffer, void> {
  for (let offset = 0; offset < bytes.length; offset += bytes.readUInt32LE(offset)) yield entryAt(bytes, offset);
}

export function seqOf(entry: Buffer): number {
  return entry.readDoubleLE(8);
}

export function beginsChunk(entry: Buffer): boolean {
  return entry[16] === 1;
}

export function recordsOf(entry: Buffer): Input {
  return new Input(entry.subarray(ENTRY_HEADER_BYTES, entry.readUInt32LE(4)));
}

export function trailerOf(entry: Buffer): Trailer | undefined {
  const start = entry.readUInt32LE(4);
  return start === entry.length ? undefined : JSON.parse(entry.toString('utf8', start));
}

export function readDatum(input: Input, encoding: StringEncoding): Datum {
  const tag = input.int8();
  switch (tag) {
    case INT8:
      return input.int8();
    case INT32:
      return input.int32();
    case DOUBLE:
      return input.double();
    case STRING:
      return input.text(encoding);
    case BIGINT:
      return BigInt(input.text());
    case NULL:
      return null;
    default:
      throw new RangeError(`a value has the unknown tag ${tag}`);
  }
}
