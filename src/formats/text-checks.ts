/** What every reader of text requires of it. */

import { isUtf8 } from 'node:buffer';
import { SqlState } from '../values/errors.ts';
import { FileError } from './file-error.ts';

/** Without a limit, one stray quote would pull the rest of the file into memory. */
const MAX_RECORD_MEGABYTES = 64;
export const MAX_RECORD_BYTES = MAX_RECORD_MEGABYTES << 20;

export function recordTooLong(line: number, hint: string): FileError {
  const message = `The record is longer than ${MAX_RECORD_MEGABYTES} MB.`;
  return new FileError(SqlState.programLimitExceeded, message, { line }, hint);
}

export function checkUtf8(bytes: Buffer, firstLine: number): void {
  if (isUtf8(bytes)) return;
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const line = firstLine + lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
  const hint = "Pass the file's encoding, such as encoding: 'latin1' for Western European text from Windows or Excel.";
  throw new FileError(SqlState.characterNotInRepertoire, 'The text is not valid UTF-8.', { line }, hint);
}
