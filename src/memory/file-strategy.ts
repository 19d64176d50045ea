/** Segments as ranges of one sparse memory file, mapped shared. `cow` and `rewire` differ only in their views. */

import { addon, type MemoryFile } from '../../bindings/addon.ts';
import { Clone } from './clone.ts';
import { CopyView, HeapBacking, moveBytes } from './copy.ts';
import { abandon, canAddMapping, MAX_HEAP_BYTES, populate } from './mappings.ts';
import { Origin, type Savings } from './origin.ts';
import { type Backing, capacityFor, type Sleeper, type SnapshotStrategy } from './strategy.ts';
import type { View } from './view.ts';

/** The room that a range has in the file, where it costs nothing until it is written. */
const RANGE_BYTES = 2 ** 32;

/** Hands out the ranges of a memory file. Each starts as zeros. */
export class FileRanges implements Savings {
  readonly file: MemoryFile = addon.createMemoryFile();
  sparedBytes = 0;
  #end = 0;
  readonly #freeOffsets: number[] = [];

  take(): number {
    if (this.#freeOffsets.length > 0) return this.#freeOffsets.pop() as number;
    this.#end += RANGE_BYTES;
    return this.#end - RANGE_BYTES;
  }

  /** No more than its first `bytes` may have been written. */
  release(offset: number, bytes: number): void {
    this.file.discard(offset, bytes);
    this.#freeOffsets.push(offset);
  }
}

/** Makes a view of the range at `offset`, or returns undefined if it cannot spare the mappings. */
export type MapView = (ranges: FileRanges, offset: number, capacity: number) => View | undefined;

class FileBacking implements Backing {
  readonly buffer: ArrayBuffer;
  sharing: Origin | undefined;
  readonly #id: number;
  readonly #ranges: FileRanges;
  readonly #offset: number;
  readonly #mapView: MapView;

  constructor(ranges: FileRanges, offset: number, bytes: number, mapView: MapView) {
    // Mapping the whole range at once would look to V8 like 4 GiB to collect.
    ({ id: this.#id, buffer: this.buffer } = ranges.file.map(offset, capacityFor(bytes, 4), 'shared'));
    this.#ranges = ranges;
    this.#offset = offset;
    this.#mapView = mapView;
  }

  /** A longer mapping of the same range: no byte moves. */
  remap(keptBytes: number, bytes: number): FileBacking {
    const longer = new FileBacking(this.#ranges, this.#offset, bytes, this.#mapView);
    abandon(this.#id, new Uint8Array(this.buffer));
    longer.populate(0, keptBytes);
    longer.sharing = this.sharing;
    if (this.sharing !== undefined) this.sharing.live = new Uint8Array(longer.buffer);
    return longer;
  }

  populate(from: number, to: number): void {
    populate(this.buffer, from, to);
  }

  /** Through the file: under some hypervisors even a populated page faults at its first use through a mapping. */
  write(offset: number, bytes: Uint8Array): void {
    this.#ranges.file.write(this.#offset + offset, bytes);
  }

  createView(): View {
    const capacity = this.buffer.byteLength;
    return this.#mapView(this.#ranges, this.#offset, capacity) ?? new CopyView(capacity);
  }

  clone(bytes: number, owner: Sleeper): Clone | undefined {
    if (!canAddMapping()) return undefined;
    const [ranges, offset] = [this.#ranges, this.#offset];
    this.sharing ??= new Origin(new Uint8Array(this.buffer), ranges);
    return Clone.of(this.sharing, (length) => ranges.file.map(offset, length, 'private'), bytes, owner);
  }

  free(): void {
    addon.retire(this.#id);
    if (this.sharing === undefined) this.#ranges.release(this.#offset, this.buffer.byteLength);
    // Its clones may have reached further than it has.
    else this.sharing.orphan(() => this.#ranges.release(this.#offset, RANGE_BYTES));
  }
}

export class FileStrategy implements SnapshotStrategy {
  readonly #mapView: MapView;
  #ranges: FileRanges | undefined;

  constructor(mapView: MapView) {
    this.#mapView = mapView;
  }

  get sparedBytes(): number {
    return this.#ranges?.sparedBytes ?? 0;
  }

  allocate(bytes: number): Backing {
    if (bytes <= MAX_HEAP_BYTES || !canAddMapping()) return new HeapBacking(bytes);
    this.#ranges ??= new FileRanges();
    return new FileBacking(this.#ranges, this.#ranges.take(), bytes, this.#mapView);
  }

  grow(backing: Backing, keptBytes: number, bytes: number): Backing {
    if (backing instanceof FileBacking) return backing.remap(keptBytes, bytes);
    const moved = moveBytes(backing, this.allocate(bytes), keptBytes);
    if (backing instanceof Clone) backing.leave();
    return moved;
  }

  close(): void {
    this.#ranges?.file.close();
  }
}
