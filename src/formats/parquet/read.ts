import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { damaged } from '../file-error.ts';
import type { FileSource } from '../source.ts';
import type { Piece, TypedFile } from '../typed-file.ts';
import { takeOver } from './nested.ts';
import { PARSERS } from './types.ts';

/** One column of one row group. Columns are read one by one, so that the event loop turns between them. */
async function readChunk(
  file: AsyncBuffer,
  metadata: FileMetaData,
  name: string,
  rowStart: number,
  count: number,
): Promise<ArrayLike<unknown>> {
  const pages: ArrayLike<unknown>[] = [];
  await parquetRead({
    file,
    metadata,
    compressors,
    parsers: PARSERS,
    utf8: false,
    columns: [name],
    rowStart,
    rowEnd: rowStart + count,
    onChunk: ({ columnData }) => pages.push(columnData),
  });
  const found = pages.reduce((sum, page) => sum + page.length, 0);
  if (found !== count) throw new RangeError(`column "${name}" has ${found} values for ${count} rows`);
  if (pages.length === 1) return pages[0];
  const values = new Array<unknown>(count);
  let at = 0;
  for (const page of pages) for (let index = 0; index < page.length; index++) values[at++] = page[index];
  return values;
}

/** `storedBytes` is what progress counts up to. */
export async function openParquet(source: FileSource, storedBytes: number): Promise<TypedFile> {
  const file: AsyncBuffer = {
    byteLength: source.totalBytes,
    slice(start, end = source.totalBytes) {
      const slice = source.read(start, end - start).then(({ buffer }) => buffer as ArrayBuffer);
      // hyparquet asks ahead, and does not await the rest once something has failed.
      slice.catch(() => {});
      return slice;
    },
  };
  try {
    const metadata = await parquetMetadataAsync(file, { geoparquet: false });
    const columns = parquetSchema(metadata).children.map((tree) => ({
      name: tree.element.name,
      reader: takeOver(tree),
    }));
    async function* pieces(): AsyncIterable<Piece> {
      let rowStart = 0;
      for (const group of metadata.row_groups) {
        const count = Number(group.num_rows);
        if (count === 0) continue;
        const values: ArrayLike<unknown>[] = [];
        try {
          for (const { name } of columns) values.push(await readChunk(file, metadata, name, rowStart, count));
        } catch (error) {
          throw damaged('Parquet', error);
        }
        rowStart += count;
        yield { count, values, bytesRead: Math.round((storedBytes * rowStart) / Number(metadata.num_rows)) };
      }
    }
    return { columns, pieces };
  } catch (error) {
    throw damaged('Parquet', error);
  }
}
