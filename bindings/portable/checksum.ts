/** CRC-32C (Castagnoli), eight bytes at a time. */

const REVERSED_POLYNOMIAL = 0x82f63b78;

/** Entry `256 * k + b` is what the byte `b` does to the state when `k` bytes follow it. */
const TABLE = new Int32Array(8 * 256);
for (let entry = 0; entry < TABLE.length; entry++) {
  let state = entry < 256 ? entry : TABLE[entry - 256];
  for (let bit = 0; bit < 8; bit++) state = (state >>> 1) ^ (state & 1 ? REVERSED_POLYNOMIAL : 0);
  TABLE[entry] = state;
}

/** The effect of four bytes, of which the last has its entries at `base`. */
function effectOf(word: number, base: number): number {
  return (
    TABLE[base + 768 + (word & 255)] ^
    TABLE[base + 512 + ((word >>> 8) & 255)] ^
    TABLE[base + 256 + ((word >>> 16) & 255)] ^
    TABLE[base + (word >>> 24)]
  );
}

export function checksum(bytes: Uint8Array, seed: number): number {
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let state = ~seed;
  let at = 0;
  for (; at + 8 <= bytes.length; at += 8)
    state = effectOf(state ^ words.getInt32(at, true), 1024) ^ effectOf(words.getInt32(at + 4, true), 0);
  for (; at < bytes.length; at++) state = (state >>> 8) ^ TABLE[(state ^ bytes[at]) & 255];
  return ~state >>> 0;
}
