/**
 * Streams that belong to the caller. One may fail before its turn comes, as that of a missing file does, and an error
 * that nobody listens for ends the process. So each is listened to from the moment that it is handed over.
 */

import { finished, Stream, type Writable } from 'node:stream';
import { describe, invalidArgument } from '../values/errors.ts';

export type Chunks = AsyncIterable<Uint8Array>;

const ignore = (): void => {};

async function* copies(input: AsyncIterable<unknown>): AsyncIterable<Buffer> {
  for await (const chunk of input) {
    if (typeof chunk === 'string' || chunk instanceof Uint8Array) yield Buffer.from(chunk);
    else throw invalidArgument(`The input must yield bytes or strings, not ${describe(chunk)}.`);
  }
}

/** Chunks that the reader may keep. A stream that has failed by then throws its error when it is read. */
export function ownedChunks(input: AsyncIterable<unknown>): AsyncIterable<Buffer> {
  if (input instanceof Stream) input.on('error', ignore);
  return copies(input);
}

/** Lends `produce` a way to write to the stream, which ends once the stream has taken every chunk. It is left open. */
export async function writingTo<Result>(
  output: Writable,
  produce: (write: (chunks: Chunks) => Promise<void>) => Promise<Result>,
): Promise<Result> {
  let failure: Error | undefined;
  // A stream that is destroyed may never call back for the write that it has.
  let failWrite: (error: Error) => void = ignore;
  const fail = (error: Error): void => {
    failure ??= error;
    failWrite(failure);
  };
  const stopListening = finished(output, { readable: false }, (error) =>
    fail(error ?? invalidArgument('The output has been ended.')),
  );
  try {
    return await produce(async (chunks) => {
      for await (const chunk of chunks) {
        if (failure !== undefined) throw failure;
        await new Promise<void>((resolve, reject) => {
          failWrite = reject;
          output.write(chunk, (error) => (error ? fail(error) : resolve()));
        });
      }
    });
  } finally {
    // A stream that has failed may have yet to emit the error.
    if (failure === undefined) stopListening();
  }
}
