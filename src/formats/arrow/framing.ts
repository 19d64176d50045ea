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

export const MAGIC = Buffer.from('ARROW1');
export const END_OF_STREAM = Buffer.from('ffffffff00000000', 'hex');
export const PREFIX_BYTES = 8;
export const MessageKind = { schema: 1, dictionary: 2, record: 3 } as const;

const MESSAGE = { kind: 1, header: 2, bodyLength: 3 };
const FOOTER = { dictionaries: 2, records: 3 };
const BLOCK_BYTES = 24;
const VERSION_5 = 4;

/** Where a message lies in a file. */
export interface Block {
  readonly offset: number;
  /** With the prefix. */
  readonly headerBytes: number;
  readonly bodyBytes: number;
}

/** Where a field of the root table is, unless it has its default. */
function fieldAt(flat: Buffer, field: number): number | undefined {
  const table = flat.readUInt32LE(0);
  const vtable = table - flat.readInt32LE(table);
  const slot = 4 + 2 * field;
  const offset = slot < flat.readUInt16LE(vtable) ? flat.readUInt16LE(vtable + slot) : 0;
  return offset === 0 ? undefined : table + offset;
}

/** From a message's first bytes, where its header starts and ends. They are equal at the end of a stream. */
export function headerBounds(prefix: Buffer): [start: number, end: number] {
  const start = prefix.readInt32LE(0) === -1 ? 8 : 4;
  return [start, start + prefix.readUInt32LE(start - 4)];
}

export function describeHeader(header: Buffer): { kind: number; bodyBytes: number } {
  const [kind, length] = [fieldAt(header, MESSAGE.kind), fieldAt(header, MESSAGE.bodyLength)];
  return { kind: kind ? header[kind] : 0, bodyBytes: length ? Number(header.readBigUInt64LE(length)) : 0 };
}

/** The offsets of a file's messages, dictionaries first. */
export function offsetsInFooter(footer: Buffer): number[] {
  return [FOOTER.dictionaries, FOOTER.records].flatMap((field) => {
    const at = fieldAt(footer, field);
    if (at === undefined) return [];
    const vector = at + footer.readUInt32LE(at);
    const count = footer.readUInt32LE(vector);
    if (count * BLOCK_BYTES > footer.length) throw new RangeError('its footer is damaged');
    return Array.from({ length: count }, (_, index) =>
      Number(footer.readBigUInt64LE(vector + 4 + index * BLOCK_BYTES)),
    );
  });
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
  const schemaField = fieldAt(header, MESSAGE.header) as number;
  point(table + 4, headerStart + schemaField + header.readUInt32LE(schemaField));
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
