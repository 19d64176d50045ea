/** Makes short strings from bytes without leaving JavaScript. Up to this length that beats a call into Node. */
export const MAX_SHORT_BYTES = 24;

/** Gives `undefined` unless the bytes are all ASCII. */
type Reader = (bytes: Uint8Array, start: number) => string | undefined;

/** One for each length, because `fromCharCode` is quick only when it is given its arguments one by one. */
function generateReader(length: number): Reader {
  const codes = Array.from({ length }, (_, at) => `code${at}`);
  const source = `${codes.map((code, at) => `const ${code} = bytes[start + ${at}];`).join('\n')}
return (${[0, ...codes].join(' | ')}) < 0x80 ? String.fromCharCode(${codes.join(', ')}) : undefined;`;
  return new Function('bytes', 'start', source) as Reader;
}

const readers = new Array<Reader | undefined>(MAX_SHORT_BYTES + 1).fill(undefined);

export function readShortAscii(bytes: Uint8Array, start: number, length: number): string | undefined {
  readers[length] ??= generateReader(length);
  return readers[length](bytes, start);
}
