/** From the bytes of a file to UTF-8 without a byte order mark. */

import { pipeline } from 'node:stream';
import { TextDecoder } from 'node:util';
import { createGunzip } from 'node:zlib';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { FileError } from './file-error.ts';
import type { FileFormat } from './file-names.ts';
import { CHUNK_BYTES, type Source } from './source.ts';

type Chunks = AsyncIterable<Buffer>;

/** Enough for any signature. */
const HEAD_BYTES = 8;
const GZIP_SIGNATURE = '1f8b';
const BYTE_ORDER_MARKS = [
  { encoding: 'utf-8', signature: 'efbbbf' },
  { encoding: 'utf-16le', signature: 'fffe' },
  { encoding: 'utf-16be', signature: 'feff' },
];

/** Two ASCII characters, each beside a zero byte. */
const UNMARKED_UTF16 = [
  { encoding: 'utf-16le', pattern: /^(?:(?!00)[0-7].00){2}/ },
  { encoding: 'utf-16be', pattern: /^(?:00(?!00)[0-7].){2}/ },
];
/** What text in Windows-1252 does not have, but text in other encodings does. */
const NOT_WESTERN = [
  // Zeros, and the bytes that it leaves unused.
  /[\0\x81\x8d\x8f\x90\x9d]/,
  // Whole words of Cyrillic, Greek or an Asian script.
  /[\xc0-\xff]{3}|[\x80-\x9f\xa1-\xff]{4}/,
  // UTF-8, in a file that is damaged or joined from two.
  /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|^\xef\xbb\xbf/,
  // A sign or a capital inside a word: a letter of Central Europe, of DOS or of old Macs.
  /[a-z][\x80\x82-\x84\x86-\x8c\x8e\x98\x9f\xa1-\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbf][a-z]|[a-z][\x82\x8e]/,
];

/** The WHATWG name of an encoding. Node's own spellings, such as `utf16le`, are taken too. */
export function encodingNamed(name: string): string {
  const label = name.replace(/^(utf|ucs)(?=\d)/i, '$1-').replace(/^latin-/i, 'latin');
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw invalidArgument(
      `Unknown encoding ${describe(name)}.`,
      "Use a name that TextDecoder knows, such as 'utf-8', 'utf-16le' or 'latin1'.",
    );
  }
}

/** The first bytes in hexadecimal, and all of the chunks again. */
async function peek(chunks: Chunks): Promise<[head: string, chunks: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* again(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head.toString('hex', 0, HEAD_BYTES), again()];
}

export async function* gunzip(chunks: Chunks): Chunks {
  try {
    // The callback has nothing to do: a failure anywhere in the pipeline also ends the iteration.
    yield* pipeline(chunks, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    if (error instanceof StrobeError) throw error;
    throw new FileError(SqlState.badCopyFileFormat, `The gzip data is damaged: ${(error as Error).message}.`, {});
  }
}

async function* transcode(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      const hint = 'Pass the encoding that it was saved in.';
      throw new FileError(SqlState.characterNotInRepertoire, `The file is not valid ${encoding}.`, {}, hint);
    }
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

async function unzipped(stored: Chunks): Promise<[head: string, chunks: Chunks]> {
  const [head, chunks] = await peek(stored);
  return head.startsWith(GZIP_SIGNATURE) ? peek(gunzip(chunks)) : [head, chunks];
}

export async function isGzipped(source: Source): Promise<boolean> {
  const [head] = await peek(source.chunks());
  return head.startsWith(GZIP_SIGNATURE);
}

/** For a file whose name does not tell. */
export async function formatOfContents(source: Source, mayBeJson: boolean): Promise<FileFormat> {
  for await (const chunk of (await unzipped(source.chunks()))[1]) {
    const head = chunk.toString('latin1', 0, 256);
    if (head.startsWith('PAR1\x15')) return 'parquet';
    if (head.startsWith('ARROW1\0') || head.startsWith('\xff\xff\xff\xff')) return 'arrow';
    return mayBeJson && /^(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"/.test(head) ? 'json' : 'csv';
  }
  return 'csv';
}

/** Whether all of a file that is not UTF-8 makes sense as Windows-1252. */
export async function isWestern(source: Source): Promise<boolean> {
  let overlap = '';
  for await (const chunk of (await unzipped(source.chunks()))[1]) {
    const text = overlap + chunk.toString('latin1');
    if (NOT_WESTERN.some((pattern) => pattern.test(text))) return false;
    overlap = text.slice(-3);
  }
  return true;
}

/** Bytes that are said to be UTF-8 pass unchecked, for a reader that can tell on which line they go wrong. */
export async function* decode(stored: Chunks, encoding: string | undefined, mayBeGzipped = true): Chunks {
  const [head, chunks] = await (mayBeGzipped ? unzipped(stored) : peek(stored));
  const mark = BYTE_ORDER_MARKS.find(({ signature }) => head.startsWith(signature));
  const actual =
    mark?.encoding ?? encoding ?? UNMARKED_UTF16.find(({ pattern }) => pattern.test(head))?.encoding ?? 'utf-8';
  if (actual !== 'utf-8') return yield* transcode(chunks, actual);
  let skippedBytes = (mark?.signature.length ?? 0) / 2;
  for await (const chunk of chunks) {
    yield chunk.subarray(skippedBytes);
    skippedBytes = 0;
  }
}
