import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Column } from '../storage/column.ts';
import { Staging } from '../transaction/staging.ts';
import { SqlState } from '../values/errors.ts';
import { matchName } from '../values/names.ts';
import { columnNames, columnPositions } from './csv/header.ts';
import { LineMap } from './csv/line-map.ts';
import { FileError, hasNoColumns, type Place, placed } from './file-error.ts';
import type { Progress } from './progress.ts';
import type { Target } from './target.ts';
import type { Decode, TypedFile } from './typed-file.ts';

/** What is stored between two turns of the event loop. */
const CELLS_PER_TURN = 1 << 15;

/** The file's columns that are wanted. */
function fieldsOf({ columns }: TypedFile, wanted: readonly string[] | undefined): number[] {
  const all = [...columns.keys()];
  return (
    wanted?.map((name) => {
      const [field] = matchName(all, name, (at) => columns[at].name);
      if (field !== undefined) return field;
      throw new FileError(SqlState.undefinedColumn, `The file has no column "${name}".`, {});
    }) ?? all
  );
}

/** Loads all of the file's rows or none, and gives their number. */
export async function loadTyped(
  { executor, name, declared }: Target,
  file: TypedFile,
  wanted: readonly string[] | undefined,
  progress: Progress,
): Promise<number> {
  if (file.columns.length === 0) {
    if (declared === undefined) throw hasNoColumns();
    return 0;
  }
  const fields = fieldsOf(file, wanted);
  const readers = fields.map((field) => file.columns[field].reader);
  const header = { fields: fields.map((field) => file.columns[field].name), isHeader: true };
  const positions = declared ? columnPositions(header, declared) : [];
  const schemas = declared
    ? positions.map((position) => declared.columns[position])
    : columnNames(header).map((column, at) => ({ name: column, type: readers[at].type, nullable: true }));
  const decoders = readers.map((reader, at) => reader.decoderFor(declared && schemas[at].type));
  const rowsPerTurn = Math.ceil(CELLS_PER_TURN / fields.length);
  let lineMap: LineMap | undefined;
  const placeOf = (row: number): Place => (lineMap ? { line: lineMap.lineOf(row) } : { row: row + 1 });

  const staging = new Staging(executor, name, schemas);
  const store = (at: number, values: ArrayLike<unknown>, start: number, end: number, firstRow: number): void => {
    const column: Column = staging.table.columns[at];
    const decode = decoders[at] as Decode<unknown>;
    let index = start;
    try {
      for (; index < end; index++) {
        const value = values[index];
        column.set(firstRow + index, value === null || value === undefined ? null : decode(value));
      }
    } catch (error) {
      throw placed(error, { ...placeOf(firstRow + index), column: schemas[at].name });
    }
  };
  try {
    progress.startPass();
    for await (const { count, values, bytesRead, lines } of file.pieces()) {
      const firstRow = staging.rowCount;
      if (lines !== undefined) lineMap ??= new LineMap();
      for (const [index, line] of lines?.entries() ?? []) lineMap?.add(firstRow + index, line);
      for (let start = 0; start < count; start += rowsPerTurn) {
        progress.check();
        const end = Math.min(count, start + rowsPerTurn);
        for (let index = start; index < end; index++) staging.addRow();
        for (const [at, field] of fields.entries()) store(at, values[field], start, end, firstRow);
        await nextTurn();
      }
      progress.advance(count, bytesRead);
    }
    progress.check();
    if (declared === undefined) staging.commitAsTable();
    else declared.receive(staging, positions, (error, row) => placed(error, placeOf(row)));
    return staging.rowCount;
  } finally {
    staging.free();
  }
}
