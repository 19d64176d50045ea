/** The `copy` strategy: a view is a plain copy, refreshed by dirty cards. It needs nothing from the system. */

import { addon } from '../../bindings/addon.ts';
import { MAX_HEAP_BYTES } from './mappings.ts';
import { abandonShared } from './shared-garbage.ts';
import { type Backing, capacityFor, type SnapshotStrategy } from './strategy.ts';
import { CARD_BYTES, View } from './view.ts';

export class CopyView extends View {
  constructor(capacity: number) {
    const buffer = new SharedArrayBuffer(capacity);
    super(buffer, buffer);
  }

  beforeWrite(card: number): void {
    if (card * CARD_BYTES < this.frozenBytes) this.markStale(card);
  }

  override refresh(live: Uint8Array, writtenBytes: number): void {
    if (writtenBytes > this.frozenBytes)
      this.memory.set(live.subarray(this.frozenBytes, writtenBytes), this.frozenBytes);
    super.refresh(live, writtenBytes);
    this.ownBytes = writtenBytes;
  }

  free(): void {
    // Beside mappings, which V8 does count, small copies are collected often enough.
    if (!addon.canMap || this.capacity > MAX_HEAP_BYTES) abandonShared(this.capacity);
  }
}

/** Ordinary memory, which the garbage collector frees. */
export class HeapBacking implements Backing {
  readonly buffer: ArrayBuffer;

  constructor(bytes: number) {
    this.buffer = new ArrayBuffer(capacityFor(bytes, 2));
  }

  populate(): void {}

  write(offset: number, bytes: Uint8Array): void {
    new Uint8Array(this.buffer).set(bytes, offset);
  }

  createView(): View {
    return new CopyView(this.buffer.byteLength);
  }

  free(): void {}
}

export function moveBytes(from: Backing, to: Backing, keptBytes: number): Backing {
  to.populate(0, keptBytes);
  new Uint8Array(to.buffer).set(new Uint8Array(from.buffer, 0, keptBytes));
  return to;
}

export class CopyStrategy implements SnapshotStrategy {
  allocate(bytes: number): Backing {
    return new HeapBacking(bytes);
  }

  grow(backing: Backing, keptBytes: number, bytes: number): Backing {
    return moveBytes(backing, this.allocate(bytes), keptBytes);
  }

  close(): void {}
}
