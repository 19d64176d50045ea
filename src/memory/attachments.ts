import { addon } from '../../bindings/addon.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { collectAbandoned } from './shared-garbage.ts';
import type { BufferHandle } from './view.ts';

/** This thread's buffers over mapped views. They are cached, because V8 takes each new one for fresh garbage. */
const attached = new Map<number, ArrayBuffer>();

function released(): StrobeError {
  return new StrobeError(SqlState.queryCanceled, 'The snapshot was released during the query.');
}

function attachMapping(id: number): ArrayBuffer {
  const buffer = attached.get(id) ?? addon.attach(id);
  if (buffer === undefined) throw released();
  attached.set(id, buffer);
  return buffer;
}

/** Fills a view of the `fork` strategy from its child process, unless another reader has. */
export function completeFetch(id: number): void {
  try {
    if (addon.completeFetch(id)) return;
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === 'ESRCH' ? 'it has been killed' : message;
    throw new StrobeError(SqlState.systemError, `Cannot read the process that holds the snapshot: ${reason}.`, {
      cause,
      hint: "Close the snapshot and take a new one, or use snapshots: 'cow'.",
    });
  }
  throw released();
}

export function attach(handle: BufferHandle): ArrayBufferLike {
  if (typeof handle === 'number') return attachMapping(handle);
  if (!('fetched' in handle)) return handle;
  completeFetch(handle.fetched);
  return attachMapping(handle.fetched);
}

/** Lets go of the views that their owner has freed, so that they can be unmapped. */
export function sweepAttachments(): void {
  for (const id of attached.keys()) if (!addon.isAttachable(id)) attached.delete(id);
  collectAbandoned();
}
