import { createReadStream } from 'node:fs';
import { type FileHandle, mkdtemp, open, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SqlState, StrobeError } from '../values/errors.ts';

/** Bytes that can be read more than once. */
export interface Source {
  readonly totalBytes: number;
  /** From the start. A chunk belongs to the caller. */
  chunks(): AsyncIterable<Buffer>;
}

/** What is handled between two turns of the event loop: a few milliseconds of work. */
export const CHUNK_BYTES = 1 << 18;
/** Node takes a length of 31 bits. */
const MAX_READ_BYTES = 1 << 30;

function cannotRead(path: string, cause: unknown): StrobeError {
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code === 'ENOENT') return new StrobeError(SqlState.undefinedFile, `There is no file "${path}".`, { cause });
  const reason = code === 'EISDIR' ? 'it is a directory' : message;
  return new StrobeError(SqlState.ioError, `Cannot read "${path}": ${reason}.`, { cause });
}

/** A pipe can be read only once, so its bytes go to a temporary file, which lasts as long as its handle. */
async function spool(chunks: AsyncIterable<Buffer>): Promise<FileHandle> {
  const directory = await mkdtemp(join(tmpdir(), 'strobedb-import-'));
  try {
    const copy = join(directory, 'input');
    await writeFile(copy, chunks);
    return await open(copy);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

/** Knows how far the latest reading has come. */
export class CountedSource {
  bytesRead = 0;
  readonly #source: Source;

  constructor(source: Source) {
    this.#source = source;
  }

  async *chunks(): AsyncIterable<Buffer> {
    this.bytesRead = 0;
    for await (const chunk of this.#source.chunks()) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }
}

export class FileSource implements Source {
  readonly totalBytes: number;
  readonly #path: string;
  readonly #handle: FileHandle;

  private constructor(path: string, handle: FileHandle, totalBytes: number) {
    this.#path = path;
    this.#handle = handle;
    this.totalBytes = totalBytes;
  }

  static async open(path: string): Promise<FileSource> {
    let handle: FileHandle | undefined;
    try {
      handle = (await stat(path)).isFile() ? await open(path) : await spool(createReadStream(path));
      return new FileSource(path, handle, (await handle.stat()).size);
    } catch (error) {
      await handle?.close();
      throw cannotRead(path, error);
    }
  }

  static async checkExists(path: string): Promise<void> {
    await stat(path).catch((error: unknown) => Promise.reject(cannotRead(path, error)));
  }

  static async spool(chunks: AsyncIterable<Buffer>): Promise<FileSource> {
    const handle = await spool(chunks);
    return new FileSource('a temporary file', handle, (await handle.stat()).size);
  }

  /** Exactly these bytes, in an ArrayBuffer of their own. */
  async read(position: number, length: number): Promise<Buffer> {
    if (!(position >= 0 && length >= 0 && position + length <= this.totalBytes))
      throw new RangeError('it is cut short');
    const bytes = Buffer.allocUnsafeSlow(length);
    for (let done = 0; done < length; ) {
      const count = await this.#fill(bytes.subarray(done, done + MAX_READ_BYTES), position + done);
      if (count === 0) throw new RangeError('it is cut short');
      done += count;
    }
    return bytes;
  }

  /** Reads each chunk while the caller works on the one before. */
  async *chunks(): AsyncGenerator<Buffer> {
    const chunkAt = (position: number): Promise<Buffer> => {
      const bytes = Buffer.allocUnsafe(CHUNK_BYTES);
      const chunk = this.#fill(bytes, position).then((bytesRead) => bytes.subarray(0, bytesRead));
      // The caller may stop before it comes to this one.
      chunk.catch(() => {});
      return chunk;
    };
    let position = 0;
    for (let chunk = await chunkAt(position); chunk.length > 0; ) {
      position += chunk.length;
      const next = chunkAt(position);
      yield chunk;
      chunk = await next;
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  async #fill(bytes: Buffer, position: number): Promise<number> {
    try {
      return (await this.#handle.read(bytes, 0, bytes.length, position)).bytesRead;
    } catch (error) {
      throw cannotRead(this.#path, error);
    }
  }
}
