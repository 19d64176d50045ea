import { CompressionType, getCompressionCodec, setCompressionCodec, tableFromIPC } from '@uwdata/flechette';
import { decompressZstd } from 'hyparquet-compressors';
import { damaged } from '../file-error.ts';
import type { FileSource } from '../source.ts';
import type { Piece, TypedFile } from '../typed-file.ts';
import { checkLists } from './counts.ts';
import {
  describeHeader,
  headerBounds,
  MAGIC,
  MessageKind,
  offsetsInFooter,
  PREFIX_BYTES,
  schemaInFooter,
} from './framing.ts';
import { inflateLz4Frame } from './lz4.ts';
import { readerOfField } from './types.ts';

interface Message {
  readonly kind: number;
  readonly bytes: Buffer;
  readonly end: number;
}

const LOSSLESS = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

/** flechette's codecs are shared with the rest of the program, so any that it has set stay. */
function provideCodecs(): void {
  const encode = (): never => {
    throw new Error('This codec only decompresses.');
  };
  const { LZ4_FRAME, ZSTD } = CompressionType;
  if (!getCompressionCodec(LZ4_FRAME)) setCompressionCodec(LZ4_FRAME, { encode, decode: inflateLz4Frame });
  // Typed arrays are laid over the result, so it must start on a boundary.
  const unzstd = (bytes: Uint8Array): Uint8Array => new Uint8Array(decompressZstd(bytes));
  if (!getCompressionCodec(ZSTD)) setCompressionCodec(ZSTD, { encode, decode: unzstd });
}

async function messageAt(source: FileSource, offset: number): Promise<Message | undefined> {
  if (offset === source.totalBytes) return undefined;
  const [start, end] = headerBounds(await source.read(offset, Math.min(PREFIX_BYTES, source.totalBytes - offset)));
  if (start === end) return undefined;
  const { kind, bodyBytes } = describeHeader(await source.read(offset + start, end - start));
  return { kind, bytes: await source.read(offset, end + bodyBytes), end: offset + end + bodyBytes };
}

/** A file is read by its footer, and a stream from front to back. Either way the schema comes first. */
async function* messagesOf(source: FileSource): AsyncGenerator<Message, undefined> {
  const head = await source.read(0, Math.min(source.totalBytes, MAGIC.length));
  if (!head.equals(MAGIC)) {
    for (let message = await messageAt(source, 0); message; message = await messageAt(source, message.end)) {
      yield message;
    }
    return;
  }
  const footerEnd = source.totalBytes - MAGIC.length - 4;
  const tail = await source.read(footerEnd, MAGIC.length + 4);
  if (!tail.subarray(4).equals(MAGIC)) throw new RangeError('it is cut short');
  const footer = await source.read(footerEnd - tail.readUInt32LE(0), tail.readUInt32LE(0));
  yield { kind: MessageKind.schema, bytes: schemaInFooter(footer), end: 0 };
  for (const offset of offsetsInFooter(footer)) {
    const message = await messageAt(source, offset);
    if (message === undefined) throw new RangeError('its footer points to no message');
    yield message;
  }
}

/** `storedBytes` is what progress counts up to. */
export async function openArrow(source: FileSource, storedBytes: number): Promise<TypedFile> {
  provideCodecs();
  const messages = messagesOf(source);
  const preamble: Buffer[] = [];
  async function* pieces(): AsyncIterable<Piece> {
    try {
      for await (const { kind, bytes, end } of messages) {
        if (kind === MessageKind.dictionary) preamble.push(bytes);
        if (kind !== MessageKind.record) continue;
        const { numRows: count, children } = tableFromIPC([...preamble, bytes], LOSSLESS);
        if (children.some(({ length }) => length !== count)) throw new RangeError('its columns differ in length');
        for (const { data } of children) data.forEach(checkLists);
        const values = children.map((column) => column.toArray() as ArrayLike<unknown>);
        yield { count, values, bytesRead: Math.round((storedBytes * end) / source.totalBytes) };
      }
      yield { count: 0, values: [], bytesRead: storedBytes };
    } catch (error) {
      throw damaged('Arrow', error);
    }
  }
  try {
    const { value: schema } = await messages.next();
    if (schema?.kind !== MessageKind.schema) throw new RangeError('it does not start with a schema');
    preamble.push(schema.bytes);
    const { fields } = tableFromIPC(preamble).schema;
    return { columns: fields.map((field) => ({ name: field.name, reader: readerOfField(field) })), pieces };
  } catch (error) {
    throw damaged('Arrow', error);
  }
}
