import { Readable, type Writable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { QueryOptions } from '../analytics/router.ts';
import { AS_DATUMS, type DatumOptions, type ResultColumn } from '../sql/results.ts';
import { invalidArgument } from '../values/errors.ts';
import { writeAtomically } from './atomic-file.ts';
import { lineEncoder } from './csv/write.ts';
import type { Encoder, Row } from './encoder.ts';
import type { ExportSettings } from './export-options.ts';
import { jsonEncoder } from './json/write.ts';
import { checkNotAborted } from './progress.ts';
import { writingTo } from './user-streams.ts';

/** Streams a query, and refuses a statement that writes. */
export type RunQuery = (sql: string, params: unknown, options: QueryOptions) => AsyncGenerator<unknown[], void>;

async function encoderFor(columns: readonly ResultColumn[], { format, style }: ExportSettings): Promise<Encoder> {
  switch (format) {
    case 'csv':
    case 'tsv':
      return lineEncoder(columns, style);
    case 'json':
    case 'jsonl':
      return jsonEncoder(columns, format === 'json');
    case 'parquet':
      return (await import('./parquet/write.ts')).parquetEncoder(columns);
    case 'arrow':
    case 'arrows':
      return (await import('./arrow/write.ts')).arrowEncoder(columns, format === 'arrow');
  }
}

/** A query's result, as the bytes of a file before gzip. Delimited text comes in whole lines. */
export interface EncodedResult {
  readonly columns: readonly ResultColumn[];
  readonly chunks: AsyncIterable<Uint8Array>;
}

/**
 * Starts the query at once, and calls `consume` when its first rows are there, so that a query which fails early has
 * written nothing. Gives the number of rows.
 */
export async function exportResult(
  run: RunQuery,
  sql: string,
  settings: ExportSettings,
  consume: (result: EncodedResult) => Promise<void>,
): Promise<number> {
  const { params = [], signal, timeoutMs, onProgress } = settings;
  let columns: readonly ResultColumn[] = [];
  const options: QueryOptions & DatumOptions = { signal, timeoutMs, [AS_DATUMS]: (found) => (columns = found) };
  const batches = run(sql, params, options);
  try {
    const first = await batches.next();
    if (columns.length === 0) throw invalidArgument('The query has no columns to export.');
    const encoder = await encoderFor(columns, settings);
    let [rowCount, bytesWritten] = [0, 0];
    function* counted(bytes: Uint8Array): Iterable<Uint8Array> {
      bytesWritten += bytes.length;
      if (bytes.length > 0) yield bytes;
    }
    async function* chunks(): AsyncIterable<Uint8Array> {
      yield* counted(encoder.begin());
      for (let next = first; !next.done; next = await batches.next()) {
        yield* counted(encoder.write(next.value as Row[]));
        rowCount += next.value.length;
        onProgress?.({ rowCount, bytesWritten });
        checkNotAborted(signal);
      }
      yield* counted(encoder.end());
      onProgress?.({ rowCount, bytesWritten });
    }
    await consume({ columns, chunks: chunks() });
    return rowCount;
  } finally {
    await batches.return();
  }
}

async function* compressed(chunks: AsyncIterable<Uint8Array>, { gzip }: ExportSettings): AsyncIterable<Uint8Array> {
  yield* gzip ? Readable.from(chunks, { objectMode: false }).compose(createGzip()) : chunks;
}

export function exportToFile(run: RunQuery, sql: string, path: string, settings: ExportSettings): Promise<number> {
  return exportResult(run, sql, settings, ({ chunks }) => writeAtomically(path, compressed(chunks, settings)));
}

/** The stream is left open. */
export function exportToStream(run: RunQuery, sql: string, to: Writable, settings: ExportSettings): Promise<number> {
  return writingTo(to, (write) =>
    exportResult(run, sql, settings, ({ chunks }) => write(compressed(chunks, settings))),
  );
}

export async function exportToBytes(run: RunQuery, sql: string, settings: ExportSettings): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  await exportResult(run, sql, settings, async ({ chunks }) => {
    for await (const chunk of chunks) parts.push(chunk);
  });
  // Not a slice of Node's pool: readers lay typed arrays over it, and callers transfer it.
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}
