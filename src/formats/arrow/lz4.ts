/** The LZ4 frame format, which Feather files have by default. Its blocks may refer to earlier ones, so they share one output. */

const MAGIC = 0x184d2204;
const Flag = { blockChecksums: 0x10, contentSize: 0x08, dictionary: 0x01 };
const IS_STORED = 0x80000000;
const MIN_MATCH = 4;

/** Gives the new end of the output. */
function inflateBlock(block: Buffer, output: Uint8Array, start: number): number {
  let [from, to] = [0, start];
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[from++] === 255) length += block.readUInt8(from);
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = lengthFrom(token >> 4);
    if (from + literals > block.length) throw new RangeError('an LZ4 block is cut short');
    for (const end = from + literals; from < end; ) output[to++] = block[from++];
    if (from === block.length) break;
    const distance = block.readUInt16LE(from);
    from += 2;
    const end = to + lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > to || end > output.length) throw new RangeError('an LZ4 match is out of bounds');
    for (; to < end; to++) output[to] = output[to - distance];
  }
  return to;
}

export function inflateLz4Frame(bytes: Uint8Array, length: number): Uint8Array {
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (frame.readUInt32LE(0) !== MAGIC) throw new RangeError('a buffer is not an LZ4 frame');
  const flags = frame[4];
  const output = new Uint8Array(length);
  let from = 7 + (flags & Flag.contentSize ? 8 : 0) + (flags & Flag.dictionary ? 4 : 0);
  let to = 0;
  for (let word = frame.readUInt32LE(from); word !== 0; word = frame.readUInt32LE(from)) {
    const block = frame.subarray(from + 4, from + 4 + (word & ~IS_STORED));
    to = word & IS_STORED ? to + block.copy(output, to) : inflateBlock(block, output, to);
    from += 4 + block.length + (flags & Flag.blockChecksums ? 4 : 0);
  }
  if (to !== length) throw new RangeError('an LZ4 frame has the wrong length');
  return output;
}
