/** COPY between tables and streams of bytes. Nothing here opens a file that a statement names. */

import type { Copy, CopyFrom, CopyTo } from '../../sql/bind/copy.ts';
import { findColumns } from '../../storage/schema.ts';
import type { Procedures } from '../../transaction/transaction.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { type EncodedResult, exportResult, type RunQuery } from '../export.ts';
import { FileError, inFile } from '../file-error.ts';
import { importSource, importStored } from '../import-file.ts';
import { FileSource } from '../source.ts';
import { exportSettingsFor, importSettingsFor } from './options.ts';

export function filesForbidden(): StrobeError {
  return new StrobeError(SqlState.insufficientPrivilege, 'COPY may not read or write files here.', {
    hint: 'Use STDIN or STDOUT.',
  });
}

function checkHasNoFile({ file }: Copy): void {
  if (file !== undefined) throw filesForbidden();
}

/** The number of columns that the statement fills. It throws if one of them, or the table, is missing. */
export function widthOf(procedures: Procedures, { table, columns }: CopyFrom): number {
  procedures.executor.checkIdle();
  const { name, schemas } = procedures.access(table).table;
  return (columns ? findColumns({ name, columns: schemas }, columns) : schemas).length;
}

async function* ownedChunks(input: AsyncIterable<Uint8Array | string>): AsyncIterable<Buffer> {
  for await (const chunk of input) {
    if (typeof chunk === 'string' || chunk instanceof Uint8Array) yield Buffer.from(chunk);
    else throw invalidArgument(`The input of COPY must yield bytes or strings, not ${describe(chunk)}.`);
  }
}

/** `openInput` is called with the number of columns once the statement is known to be sound. All rows go in, or none. */
export async function copyFromStream(
  procedures: Procedures,
  copy: CopyFrom,
  openInput: (width: number) => AsyncIterable<Uint8Array | string>,
  signal?: AbortSignal,
): Promise<number> {
  checkHasNoFile(copy);
  const settings = importSettingsFor(copy, signal);
  const chunks = ownedChunks(openInput(widthOf(procedures, copy)));
  let spooled: FileSource | undefined;
  try {
    if (settings.layout) {
      return await importSource(procedures, copy.table, { totalBytes: 0, chunks: () => chunks }, settings);
    }
    spooled = await FileSource.spool(chunks);
    return await importStored(procedures, copy.table, spooled, settings);
  } catch (error) {
    throw error instanceof FileError ? inFile(`COPY ${copy.table}`, error) : error;
  } finally {
    await spooled?.close();
  }
}

export async function copyToStream(
  run: RunQuery,
  copy: CopyTo,
  consume: (result: EncodedResult) => Promise<void>,
  signal?: AbortSignal,
): Promise<number> {
  checkHasNoFile(copy);
  return exportResult(run, copy.query, exportSettingsFor(copy, signal), consume);
}
