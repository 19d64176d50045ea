/** COPY between tables and streams of bytes. Nothing here opens a file that a statement names. */

import type { Copy, CopyFrom, CopyTo } from '../../sql/bind/copy.ts';
import type { ColumnSchema } from '../../storage/schema.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { type EncodedResult, exportResult, type RunQuery } from '../export.ts';
import { FileError, inFile } from '../file-error.ts';
import { importSource, importStored } from '../import-file.ts';
import { FileSource } from '../source.ts';
import type { DeclaredTarget } from '../target.ts';
import { ownedChunks } from '../user-streams.ts';
import { exportSettingsFor, importSettingsFor, withCopyHint } from './options.ts';
import { columnsFilled } from './site.ts';

export function filesForbidden(): StrobeError {
  return new StrobeError(SqlState.insufficientPrivilege, 'COPY may not read or write files here.', {
    hint: 'Use STDIN or STDOUT.',
  });
}

function checkHasNoFile({ file }: Copy): void {
  if (file !== undefined) throw filesForbidden();
}

/** Called with the columns to fill, once the statement is known to be sound. */
export type OpenInput = (columns: readonly ColumnSchema[]) => AsyncIterable<Uint8Array | string>;

/** All rows go in, or none. */
export async function copyFromStream(
  target: DeclaredTarget,
  copy: CopyFrom,
  openInput: OpenInput,
  signal?: AbortSignal,
): Promise<number> {
  checkHasNoFile(copy);
  const settings = importSettingsFor(copy, signal);
  const chunks = ownedChunks(openInput(columnsFilled(target, copy)));
  let spooled: FileSource | undefined;
  try {
    if (settings.layout) {
      return await importSource(target, { totalBytes: 0, chunks: () => chunks }, settings);
    }
    spooled = await FileSource.spool(chunks);
    return await importStored(target, spooled, settings);
  } catch (error) {
    throw error instanceof FileError ? withCopyHint(inFile(`COPY ${copy.table}`, error)) : error;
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
