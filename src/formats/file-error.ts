import { reasonOf, SqlState, StrobeError, type Violation } from '../values/errors.ts';

export interface Place {
  /** From 1, as an editor counts. */
  readonly line?: number | undefined;
  /** From 1, in a format that has no lines. */
  readonly row?: number | undefined;
  readonly column?: string | undefined;
}

/** A fault in a file's contents, raised by code that does not know the file's name. */
export class FileError extends StrobeError {
  readonly place: Place;

  constructor(code: string, message: string, place: Place, hint?: string, violation?: Violation) {
    super(code, message, { hint, violation });
    this.place = place;
  }
}

/** Says where in the file an error of the engine arose. Other errors pass unchanged. */
export function placed(error: unknown, place: Place): unknown {
  return error instanceof StrobeError
    ? new FileError(error.code, reasonOf(error), place, error.hint, error.violation)
    : error;
}

/** For whatever a format's library throws. */
export function damaged(format: string, error: unknown): StrobeError {
  if (error instanceof StrobeError) return error;
  const reason = error instanceof Error ? error.message.replace(/\.$/, '') : String(error);
  return new FileError(SqlState.badCopyFileFormat, `The file cannot be read as ${format}: ${reason}.`, {});
}

export function hasNoColumns(): FileError {
  const message = 'The file is empty, so it has no columns to make.';
  return new FileError(SqlState.badCopyFileFormat, message, {}, 'Create the table first.');
}

/** The error that the user sees: `flights.csv, line 1042, column "delay": …`. */
export function inFile(name: string, error: FileError): StrobeError {
  const { line, row, column } = error.place;
  const parts = [name];
  if (line !== undefined) parts.push(`line ${line}`);
  if (row !== undefined) parts.push(`row ${row}`);
  if (column !== undefined) parts.push(`column "${column}"`);
  return new StrobeError(error.code, `${parts.join(', ')}: ${reasonOf(error)}`, {
    hint: error.hint,
    violation: error.violation,
  });
}
