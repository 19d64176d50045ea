import type { Column } from '../storage/column.ts';
import type { StringColumn } from '../storage/string-column.ts';
import type { Executor } from '../transaction/executor.ts';
import { raiseIdentity } from '../transaction/writer.ts';
import type { Sequence } from './changes/sequence.ts';
import { Input } from './input.ts';
import { emptyTable, LoadingTable } from './loading.ts';
import type { OtherCommits } from './other-commits.ts';
import {
  BIGINT,
  BRANCH,
  CELL,
  COMMIT,
  DELETE,
  DOUBLE,
  ENTRIES,
  INT8,
  INT32,
  NOTE,
  NULL,
  ROWS,
  SCHEMA,
  type SchemaDelta,
  SEQUENCE,
  STRING,
  TABLE,
} from './records.ts';

export function readValue(input: Input, column: Column, row: number): void {
  const tag = input.int8();
  if (tag === STRING) {
    const strings = column as StringColumn;
    const length = input.int32() >>> 0;
    const start = input.take(length);
    strings.setFrom(row, strings.probe.loadBytes(input.bytes, start, length), 0);
  } else if (tag === INT32) column.set(row, input.int32());
  else if (tag === INT8) column.set(row, input.int8());
  else if (tag === DOUBLE) column.set(row, input.double());
  else if (tag === NULL) column.set(row, null);
  else if (tag === BIGINT) column.set(row, BigInt(input.text()));
  else throw new RangeError(`a value has the unknown tag ${tag}`);
}

function readRows(input: Input, loading: LoadingTable): void {
  const first = input.int32();
  const end = first + input.int32();
  const { columns, identityColumns } = loading.table;
  loading.extendTo(end);
  for (let row = first; row < end; row++) {
    loading.isLive[row] = 1;
    loading.dirty.markInserted(row);
    for (let position = 0; position < columns.length; position++) readValue(input, columns[position], row);
    for (const position of identityColumns) raiseIdentity(loading.table, position, row);
  }
}

function applySchema(
  { tables: changed, dropped, views, identities }: SchemaDelta,
  executor: Executor,
  tables: Map<number, LoadingTable>,
): void {
  if (views !== undefined) executor.transact(() => executor.schema.setViews(views));
  for (const id of dropped) {
    const { table } = tables.get(id) as LoadingTable;
    tables.delete(id);
    executor.detachedTables.delete(table);
    table.free();
  }
  for (const description of changed) {
    const known = tables.get(description.id);
    const loading = known ?? new LoadingTable(emptyTable(executor, description), description, 0);
    if (known === undefined) loading.table.identities.set(identities[description.id]);
    loading.description = description;
    tables.set(description.id, loading);
  }
}

function readBytes(input: Input): Buffer {
  const length = input.int32();
  const start = input.take(length);
  return input.bytes.subarray(start, start + length);
}

/** Applies whole commits to the tables, by id. For `main`, the rest of the log goes to `others` and `sequence`. */
export function replay(
  pieces: Iterator<Buffer, void>,
  executor: Executor,
  tables: Map<number, LoadingTable>,
  others?: OtherCommits,
  sequence?: Sequence,
): void {
  const input = new Input(pieces);
  let selected: LoadingTable | undefined;
  while (!input.isAtEnd) {
    const tag = input.int8();
    if (tag === COMMIT) {
      selected = undefined;
      if (sequence) sequence.recoveredSeq++;
    } else if (tag === TABLE) selected = tables.get(input.int32());
    else if (tag === SCHEMA && input.int8() === STRING) applySchema(JSON.parse(input.text()), executor, tables);
    else if (tag === BRANCH && others) others.setAside(input.int32(), input);
    else if (tag === NOTE && others && input.int8() === STRING) others.notes.push(JSON.parse(input.text()));
    else if (tag === SEQUENCE && input.int8() === STRING) sequence?.replay({ note: JSON.parse(input.text()) });
    else if (tag === ENTRIES && input.int8() === STRING) sequence?.replay({ entries: readBytes(input) });
    else if (selected === undefined) throw new RangeError('a record is about no table');
    else if (tag === ROWS) readRows(input, selected);
    else if (tag === CELL) {
      const position = input.uint16();
      const row = input.int32();
      selected.dirty.markCell(position, row);
      readValue(input, selected.table.columns[position], row);
      if (selected.table.identityColumns.includes(position)) raiseIdentity(selected.table, position, row);
    } else if (tag === DELETE) {
      const row = input.int32();
      selected.dirty.markDeleted(row);
      selected.isLive[row] = 0;
    } else throw new RangeError(`a record has the unknown tag ${tag}`);
  }
}
