type Words = Uint8Array | Uint16Array | Int32Array;

function wordsOf({ buffer, byteOffset, length }: Uint8Array, wordBytes: number): Words {
  if (wordBytes === 1) return new Uint8Array(buffer, byteOffset, length);
  return new (wordBytes === 2 ? Uint16Array : Int32Array)(
    buffer as ArrayBuffer,
    byteOffset,
    Math.floor(length / wordBytes),
  );
}

/** Eight bytes go as two words: as a double, a NaN could lose its bits. */
export function gatherCells(source: Uint8Array, target: Uint8Array, rows: Int32Array, cellBytes: number): void {
  const wordBytes = Math.min(cellBytes, 4);
  const [from, to] = [wordsOf(source, wordBytes), wordsOf(target, wordBytes)];
  if (cellBytes === wordBytes) for (let at = 0; at < rows.length; at++) to[at] = from[rows[at]];
  else
    for (let at = 0; at < rows.length; at++) {
      to[2 * at] = from[2 * rows[at]];
      to[2 * at + 1] = from[2 * rows[at] + 1];
    }
}
