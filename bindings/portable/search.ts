/** Looks for one sequence of bytes in many strings, laid out as src/storage/strings.ts describes. */

const HEADER_WORDS = 4;
const INLINE_BYTES = 12;

function contains(bytes: Uint8Array, start: number, length: number, needle: Uint8Array): boolean {
  const first = needle[0];
  for (let at = start, last = start + length - needle.length; at <= last; at++) {
    if (bytes[at] !== first) continue;
    let same = 1;
    while (same < needle.length && bytes[at + same] === needle[same]) same++;
    if (same === needle.length) return true;
  }
  return false;
}

export function flagContaining(
  headers: Int32Array,
  heap: Uint8Array,
  begin: number,
  count: number,
  needle: Uint8Array,
  flags: Uint8Array,
): void {
  const inline = new Uint8Array(headers.buffer, headers.byteOffset, headers.byteLength);
  for (let row = 0; row < count; row++) {
    const header = (begin + row) * HEADER_WORDS;
    const length = headers[header];
    const offset = headers[header + 2] >>> 0;
    if (length <= INLINE_BYTES) flags[row] = +contains(inline, (header + 1) * 4, length, needle);
    else flags[row] = +(offset + length <= heap.length && contains(heap, offset, length, needle));
  }
}
