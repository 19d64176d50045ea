/**
 * The envelope of Arrow IPC. flechette reads and writes only whole tables, so to go batch by batch the messages are
 * cut apart, and put together, here.
 *
 *   stream:  schema message, dictionary and record messages, END_OF_STREAM
 *   file:    "ARROW1", padding, a stream, footer, the footer's length, "ARROW1"
 *   message: 0xffffffff (absent in old files), the length of the header, the header, the body
 *
 * Headers and the footer are FlatBuffers, laid out by Arrow's Message.fbs and File.fbs.
 */

import { checkBatch, checkMetadata, checkSchema } from './counts.ts';
import { elementsOf, fieldAt, targetOf } from './flatbuffer.ts';

export const MAGIC = Buffer.from('ARROW1');
export const END_OF_STREAM = Buffer.from('ffffffff00000000', 'hex');
export const PREFIX_BYTES = 8;
export const MessageKind = { schema: 1, dictionary: 2, record: 3 } as const;

const MESSAGE = { kind: 1, header: 2, bodyLength: 3, metadata: 4 };
const DICTIONARY = { batch: 1 };
const FOOTER = { version: 0, schema: 1, dictionaries: 2, records: 3 };
const BLOCK_BYTES = 24;
const VERSION_5 = 4;

/** Where a message lies in a file. */
export interface Block {
  readonly offset: number;
  /** With the prefix. */
  readonly headerBytes: number;
  readonly bodyBytes: number;
}

/** From a message's first bytes, where its header starts and ends. They are equal at the end of a stream. */
export function headerBounds(prefix: Buffer): [start: number, end: number] {
  const start = prefix.readInt32LE(0) === -1 ? 8 : 4;
  return [start, start + prefix.readUInt32LE(start - 4)];
}

/** Throws if the header's counts cannot be right. */
export function describeHeader(header: Buffer): { kind: number; bodyBytes: number } {
  const [kindField, length] = [fieldAt(header, MESSAGE.kind), fieldAt(header, MESSAGE.bodyLength)];
  const kind = kindField ? header[kindField] : 0;
  const content = targetOf(header, MESSAGE.header);
  const table = content && kind === MessageKind.dictionary ? targetOf(header, DICTIONARY.batch, content) : content;
  if (table === undefined) throw new RangeError('a message is empty');
  (kind === MessageKind.schema ? checkSchema : checkBatch)(header, table);
  checkMetadata(header, MESSAGE.metadata);
  return { kind, bodyBytes: length ? Number(header.readBigUInt64LE(length)) : 0 };
}

/** The offsets of a file's messages, dictionaries first. */
export function offsetsInFooter(footer: Buffer): number[] {
  return [FOOTER.dictionaries, FOOTER.records]
    .flatMap((field) => elementsOf(footer, targetOf(footer, field), BLOCK_BYTES))
    .map((block) => Number(footer.readBigUInt64LE(block)));
}

/**
 * A file's schema, as a message. The one at the start of the file will not do: Polars writes it without its prefix.
 * Offsets in a FlatBuffer are relative, so the footer is used as it is, under a new root that points into it.
 */
export function schemaInFooter(footer: Buffer): Buffer {
  const schema = targetOf(footer, FOOTER.schema);
  if (schema === undefined) throw new RangeError('its footer has no schema');
  const [vtable, table, footerStart] = [4, 16, 32];
  const message = Buffer.alloc(PREFIX_BYTES + footerStart + Math.ceil(footer.length / 8) * 8);
  const header = message.subarray(PREFIX_BYTES);
  message.writeInt32LE(-1, 0);
  message.writeUInt32LE(header.length, 4);

  header.writeUInt32LE(table, 0);
  // The sizes of the vtable and the table, and then where the version, the kind and the schema are.
  for (const [at, value] of [10, 12, 8, 10, 4].entries()) header.writeUInt16LE(value, vtable + 2 * at);
  header.writeInt32LE(table - vtable, table);
  header.writeUInt32LE(footerStart + schema - (table + 4), table + 4);
  const version = fieldAt(footer, FOOTER.version);
  header.writeUInt16LE(version === undefined ? 0 : footer.readUInt16LE(version), table + 8);
  header[table + 10] = MessageKind.schema;
  footer.copy(header, footerStart);
  checkSchema(header, footerStart + schema);
  return message;
}

/** All that follows the stream in a file. Offsets in a FlatBuffer are relative, so the schema's header is used as it is. */
export function fileTrailer(schemaMessage: Buffer, blocks: readonly Block[]): Buffer {
  const header = schemaMessage.subarray(PREFIX_BYTES);
  // The elements of both vectors must start at a multiple of eight.
  const [vtable, table, dictionaries, records] = [4, 16, 36, 44];
  const headerStart = records + 4 + blocks.length * BLOCK_BYTES;
  const footerBytes = headerStart + header.length;
  const trailer = Buffer.alloc(footerBytes + 4 + MAGIC.length);
  const point = (from: number, to: number): number => trailer.writeUInt32LE(to - from, from);

  point(0, table);
  // The sizes of the vtable and the table, and then where the version, the schema and the two vectors are.
  for (const [at, value] of [12, 20, 16, 4, 8, 12].entries()) trailer.writeUInt16LE(value, vtable + 2 * at);
  trailer.writeInt32LE(table - vtable, table);
  point(table + 4, headerStart + (targetOf(header, MESSAGE.header) as number));
  point(table + 8, dictionaries);
  point(table + 12, records);
  trailer.writeUInt16LE(VERSION_5, table + 16);
  trailer.writeUInt32LE(blocks.length, records);
  for (const [index, { offset, headerBytes, bodyBytes }] of blocks.entries()) {
    const at = records + 4 + index * BLOCK_BYTES;
    trailer.writeBigUInt64LE(BigInt(offset), at);
    trailer.writeUInt32LE(headerBytes, at + 8);
    trailer.writeBigUInt64LE(BigInt(bodyBytes), at + 16);
  }
  header.copy(trailer, headerStart);
  MAGIC.copy(trailer, trailer.writeUInt32LE(footerBytes, footerBytes));
  return trailer;
}
