import { SqlState } from '../../values/errors.ts';
import { FileError } from '../file-error.ts';
import { checkUtf8, MAX_RECORD_BYTES, recordTooLong } from '../text-checks.ts';
import type { Batch } from './batch.ts';
import { type CopyDialect, CopyScanner } from './copy-scanner.ts';
import { CR, LF, QUOTING_HINT, Scanner } from './scanner.ts';
import { hasOtherDelimiter, sniffDelimiter } from './sniff.ts';
import { titleLineCount } from './title.ts';

export interface Dialect {
  /** Absent when it is to be found out. */
  readonly delimiter: string | undefined;
  /** Whether the file's name says that its delimiter is a tab. */
  readonly expectsTabs?: boolean;
  readonly quoting: boolean;
  /** Absent when a title is to be looked for. */
  readonly skipLines: number | undefined;
  /** Present for one of PostgreSQL's formats, in which nothing is left to be found out. */
  readonly layout?: CopyDialect;
  readonly notify: (message: string) => void;
}

const SAMPLE_BYTES = 1 << 16;
/** The line with which Excel is told a file's delimiter. */
const DELIMITER_LINE = /^"?sep=([\t -!#-~])"?[,;\t]*[\r\n]/i;

/** The length of the whole lines. A CR at the very end may be half of a CRLF. */
function wholeLineBytes(bytes: Buffer): number {
  let end = bytes.at(-1) === CR ? bytes.length - 1 : bytes.length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

/** Where the line after the one at `start` begins. */
function nextLine(lines: Buffer, start: number): number {
  let end = start;
  while (lines[end] !== LF && lines[end] !== CR) end++;
  return end + (lines[end] === CR && lines[end + 1] === LF ? 2 : 1);
}

/** What a file may be in spite of its name. */
const DISGUISES = [
  ['PK\x03\x04', 'a ZIP archive or a workbook', 'Unpack it, or save the sheet as CSV.'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook', 'Save the sheet as CSV.'],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard', 'Unpack it first.'],
  ['\xfd7zXZ', 'compressed with xz', 'Unpack it first.'],
  ['PAR1\x15', 'Parquet', "Pass format: 'parquet'."],
  ['ARROW1\0', 'Arrow', "Pass format: 'arrow'."],
];

/** UTF-16 without a byte order mark is often valid UTF-8 too, but full of zeros. */
function checkIsText(sample: string): void {
  for (const [signature, what, hint] of DISGUISES) {
    if (sample.startsWith(signature))
      throw new FileError(SqlState.badCopyFileFormat, `The file is ${what}, not text.`, {}, hint);
  }
  const zero = sample.split(/[\r\n]/, 1)[0].indexOf('\0');
  if (zero < 0) return;
  const hint = `If it is UTF-16, pass encoding: 'utf-16${zero % 2 === 0 ? 'be' : 'le'}'.`;
  throw new FileError(SqlState.characterNotInRepertoire, 'The file has zero bytes, unlike text.', { line: 1 }, hint);
}

class RecordReader {
  readonly #dialect: Dialect;
  #scanner: Scanner | CopyScanner | undefined;
  /** Used again and again, since a new one for each chunk keeps the garbage collector busy. */
  #buffer: Buffer = Buffer.alloc(0);
  /** The part of it that has not been scanned. */
  #pending: Buffer = this.#buffer;
  #skippedLines = 0;
  /** Twice what the last scan left over, so that a long record is not scanned once for each chunk. */
  #wantedBytes: number;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
    this.#wantedBytes = dialect.delimiter === undefined || dialect.skipLines === undefined ? SAMPLE_BYTES : 0;
    if (dialect.layout !== undefined) this.#scanner = new CopyScanner(dialect.layout);
  }

  push(chunk: Buffer): Batch | undefined {
    const bytes = this.#append(chunk);
    if (bytes.length < this.#wantedBytes) return undefined;
    const lines = bytes.subarray(0, wholeLineBytes(bytes));
    const rest = lines.length === 0 ? bytes : bytes.subarray(this.#scan(lines));
    if (rest.length > MAX_RECORD_BYTES) {
      throw recordTooLong(this.#scanner?.line ?? 1, 'Look for a quote that is never closed.');
    }
    this.#pending = rest;
    this.#wantedBytes = Math.min(rest.length * 2, MAX_RECORD_BYTES);
    return lines.length === 0 ? undefined : this.#scanner?.batch;
  }

  end(): Batch | undefined {
    if (this.#pending.length === 0) return undefined;
    const bytes = this.#pending.at(-1) === LF ? this.#pending : this.#append(Buffer.of(LF));
    if (this.#scan(bytes) === bytes.length) return this.#scanner?.batch;
    if (this.#scanner instanceof CopyScanner) throw this.#scanner.unfinished();
    const place = { line: this.#scanner?.openQuoteLine };
    throw new FileError(SqlState.badCopyFileFormat, 'A quote is never closed.', place, QUOTING_HINT);
  }

  /** Gives all that is pending. It overwrites the bytes of the last batch. */
  #append(chunk: Buffer): Buffer {
    const kept = this.#pending;
    const length = kept.length + chunk.length;
    if (length > this.#buffer.length) this.#buffer = Buffer.allocUnsafeSlow(length * 2);
    if (kept.buffer !== this.#buffer.buffer || kept.byteOffset > 0) kept.copy(this.#buffer);
    chunk.copy(this.#buffer, kept.length);
    this.#pending = this.#buffer.subarray(0, length);
    return this.#pending;
  }

  /** Gives the number of bytes consumed. */
  #scan(lines: Buffer): number {
    const { skipLines = 0 } = this.#dialect;
    let start = 0;
    for (; this.#skippedLines < skipLines && start < lines.length; this.#skippedLines++) {
      start = nextLine(lines, start);
    }
    if (start === lines.length) return start;
    if (this.#scanner === undefined) [this.#scanner, start] = this.#openScanner(lines, start);
    const bytes = lines.subarray(start);
    checkUtf8(bytes, this.#scanner.line);
    return start + this.#scanner.scan(bytes);
  }

  /** Finds the dialect, and where the table starts. */
  #openScanner(lines: Buffer, from: number): [Scanner, start: number] {
    const { quoting, skipLines, notify } = this.#dialect;
    let start = from;
    let line = this.#skippedLines + 1;
    const sample = (): string => lines.toString('latin1', start, start + SAMPLE_BYTES);
    const skip = (count: number): void => {
      for (const end = line + count; line < end; line++) start = nextLine(lines, start);
    };
    checkIsText(sample());
    const declared = DELIMITER_LINE.exec(sample())?.[1];
    if (declared !== undefined) skip(1);
    const hasTabs = this.#dialect.expectsTabs && !hasOtherDelimiter(sample(), quoting);
    const delimiter = this.#dialect.delimiter ?? declared ?? (hasTabs ? '\t' : undefined);
    const titleLines = skipLines === undefined ? titleLineCount(sample(), delimiter, quoting) : 0;
    skip(titleLines);
    if (titleLines > 0)
      notify(`Line ${line} is the header, and what is above it a title. The option skipLines overrides that.`);
    return [new Scanner(delimiter ?? sniffDelimiter(sample(), quoting), quoting, line), start];
  }
}

/** The records of UTF-8 text. A batch is valid until the next one is asked for. */
export async function* readRecords(chunks: AsyncIterable<Buffer>, dialect: Dialect): AsyncGenerator<Batch> {
  const reader = new RecordReader(dialect);
  for await (const chunk of chunks) {
    const batch = reader.push(chunk);
    if (batch !== undefined) yield batch;
  }
  const last = reader.end();
  if (last !== undefined) yield last;
}
