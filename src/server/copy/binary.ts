/** COPY's binary format: a header, then each row as a count and as many values with their lengths, then a count of -1. */

import { TEXT_FORMAT } from '../../formats/copy/options.ts';
import { lineWriter } from '../../formats/csv/write.ts';
import { MAX_RECORD_BYTES, recordTooLong } from '../../formats/text-checks.ts';
import type { ResultColumn } from '../../sql/results.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { toOutput } from '../../values/text-form.ts';
import { TEXT } from '../../values/types.ts';
import type { CopyOutput } from '../session/execution.ts';
import { fromBinary, integers, lengthAndBytes, toBinary } from '../wire/binary.ts';
import { Fields } from '../wire/fields.ts';
import { wireTypeOf } from '../wire/types.ts';

/** A signature, no flags and no extension. */
const HEADER = Buffer.concat([Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'), integers(4, 0, 0)]);
const END = -1;

export function binaryOutput(columns: readonly ResultColumn[]): CopyOutput {
  const types = columns.map(({ type }) => wireTypeOf(type));
  const count = integers(2, columns.length);
  return {
    columnCount: columns.length,
    isBinary: true,
    header: HEADER,
    trailer: integers(2, END),
    encode(row) {
      const texts = columns.map(({ type }, at) => toOutput(row[at], type));
      return Buffer.concat([
        count,
        ...texts.flatMap((text, at) => lengthAndBytes(text === null ? null : toBinary(text, types[at]))),
      ]);
    },
  };
}

function malformed(message: string): StrobeError {
  return new StrobeError(SqlState.badCopyFileFormat, message);
}

/** Where the row at `start` ends, as far as the bytes tell. That may be beyond them. */
function endOfRow(bytes: Buffer, start: number, width: number): number {
  let end = start + 2;
  if (end > bytes.length || bytes.readInt16BE(start) === END) return end;
  if (bytes.readInt16BE(start) !== width) throw malformed(`A row of the binary COPY does not have ${width} values.`);
  for (let field = 0; field < width; field++) {
    if (end + 4 > bytes.length) return end + 4;
    if (bytes.readInt32BE(end) < -1) throw malformed('A value of the binary COPY has a negative length.');
    end += 4 + Math.max(0, bytes.readInt32BE(end));
  }
  return end;
}

/** The same rows in the text format, which loses nothing of them. */
export async function* binaryAsText(
  data: AsyncIterable<Buffer>,
  columns: readonly ResultColumn[],
): AsyncIterable<string> {
  const types = columns.map(({ type }) => wireTypeOf(type));
  const texts = columns.map(({ name }) => ({ name, type: TEXT }));
  const { lineOf } = lineWriter(texts, { delimiter: '\t', header: false, escapeFormulas: false, copy: TEXT_FORMAT });
  let pending: Buffer[] = [];
  let [pendingBytes, wantedBytes, rowCount] = [0, HEADER.length, 0];
  let place: 'header' | 'rows' | 'end' = 'header';
  for await (const chunk of data) {
    pending.push(chunk);
    pendingBytes += chunk.length;
    if (pendingBytes < wantedBytes) continue;
    const bytes = Buffer.concat(pending);
    let [start, lines] = [0, ''];
    if (place === 'header') {
      if (!bytes.subarray(0, HEADER.length).equals(HEADER)) throw malformed('The header of the binary COPY is wrong.');
      [place, start] = ['rows', HEADER.length];
    }
    while (place === 'rows') {
      wantedBytes = endOfRow(bytes, start, types.length) - start;
      if (wantedBytes > MAX_RECORD_BYTES) throw recordTooLong(rowCount + 1, 'Send less in one row.');
      if (start + wantedBytes > bytes.length) break;
      const fields = new Fields(bytes.subarray(start, start + wantedBytes));
      start += wantedBytes;
      if (fields.int16() === END) [place, wantedBytes] = ['end', 0];
      else lines += lineOf(types.map(() => fields.value()).map((value, at) => value && fromBinary(value, types[at])));
      rowCount++;
    }
    pending = [bytes.subarray(start)];
    pendingBytes = bytes.length - start;
    if (place === 'end' && pendingBytes > 0) throw malformed('Data follows the end of the binary COPY.');
    yield lines;
  }
  if (place === 'header' || pendingBytes > 0) throw malformed('The binary COPY is cut short.');
}
