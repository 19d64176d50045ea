import { SqlState, StrobeError } from '../../values/errors.ts';
import type { Message } from '../wire/frontend.ts';

/** Some clients send a message for each row, and the loader works best on many rows at once. */
const CHUNK_BYTES = 1 << 16;

/** The data of a COPY FROM, up to its end. `outOfPlace` gives the error for any other message. */
export async function* copyInput(read: () => Promise<Message>, outOfPlace: () => unknown): AsyncIterable<Buffer> {
  let [parts, length] = [[] as Buffer[], 0];
  for (let message = await read(); message.kind !== 'copyDone'; message = await read()) {
    if (message.kind === 'copyFail')
      throw new StrobeError(SqlState.queryCanceled, `The client gave up the COPY: ${message.reason}`);
    // A client may have sent these before it knew that its statement was a COPY.
    if (message.kind === 'flush' || message.kind === 'sync') continue;
    if (message.kind !== 'copyData') throw outOfPlace();
    if (message.data.length > 0) parts.push(message.data);
    length += message.data.length;
    if (length < CHUNK_BYTES) continue;
    yield Buffer.concat(parts);
    [parts, length] = [[], 0];
  }
  yield Buffer.concat(parts);
}
