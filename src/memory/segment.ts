import { SqlState, StrobeError } from '../values/errors.ts';
import { CARDS_PER_PAGE_SHIFT, PAGE_SHIFT } from './mappings.ts';
import type { Memory } from './memory.ts';
import { type Backing, MAX_SEGMENT_BYTES, outOfMemory, type PageBarrier } from './strategy.ts';
import type { Subject } from './timeline.ts';
import { CARD_BYTES, CARD_SHIFT, type View } from './view.ts';

/** One view to be read while another is refreshed. */
const MAX_IDLE_VIEWS = 2;
const MAX_RESERVE_AHEAD_BYTES = 1 << 20;
/** No card can hold this mark, so it sends every write to the slow path, which starts the marks again. */
const EXHAUSTED_MARK = 256;
/** The rest is left for indexes: rows that reuse the slots of deleted ones may still need new nodes. */
const DATA_LIMIT_SHARE = 15 / 16;
const NO_BYTES = new ArrayBuffer(0);

/**
 * A growable run of bytes off the JavaScript heap, which can be frozen into views while it goes on changing.
 *
 * Every write to a segment that may be viewed is preceded by `touch`, the **write barrier**. It compares the card's
 * entry with the current mark. They differ only on the first write to that card since the segment was *armed*, and
 * arming is just a change of mark.
 *
 * Invariant: the segment is armed, and unwritten since, whenever a moment is opened or a view is refreshed.
 */
export class Segment implements Subject<View> {
  /** The contents under each element type. `reserve` replaces them. */
  bytes = Buffer.from(NO_BYTES);
  int8 = new Int8Array(NO_BYTES);
  int16 = new Int16Array(NO_BYTES);
  int32 = new Int32Array(NO_BYTES);
  int64 = new BigInt64Array(NO_BYTES);
  float32 = new Float32Array(NO_BYTES);
  float64 = new Float64Array(NO_BYTES);
  reservedBytes = 0;
  capturedThrough: number;

  #sharing: PageBarrier | undefined;
  readonly #memory: Memory;
  readonly #limitShare: number;
  #backing: Backing | undefined;
  #cards = new Uint8Array(0);
  #mark = 1;
  #isArmed = true;
  /** The end of the last byte that was ever written. */
  #writtenBytes = 0;
  /** The same when it was last armed. No view shows more, so writes beyond this need no preserving. */
  #armedBytes = 0;
  readonly #views: View[] = [];
  /** The view that shows the present, if one does. */
  #current: View | undefined;
  #isFreed = false;

  /** `limitShare` is how much of the memory limit the database may be using for this segment to grow. */
  constructor(memory: Memory, limitShare = DATA_LIMIT_SHARE) {
    this.#limitShare = limitShare;
    this.#memory = memory;
    this.capturedThrough = memory.timeline.latest;
    this.reserve(1);
  }

  /** Beyond this the segment is all zeros, if every write has been through `touch`. */
  get writtenBytes(): number {
    return this.#writtenBytes;
  }

  /** Makes the first `bytes` usable. New bytes are zero. */
  reserve(bytes: number): void {
    if (bytes > this.reservedBytes) this.#extend(bytes);
  }

  /** The bytes must lie in one card. */
  touch(byteOffset: number, bytes: number): void {
    const card = byteOffset >>> CARD_SHIFT;
    if (this.#cards[card] !== this.#mark) this.#beforeFirstWrite(card, byteOffset);
    if (byteOffset + bytes > this.#writtenBytes) this.#writtenBytes = byteOffset + bytes;
  }

  touchRange(byteOffset: number, bytes: number): void {
    const end = byteOffset + bytes;
    for (let offset = byteOffset; offset < end; ) {
      const length = Math.min(CARD_BYTES - (offset & (CARD_BYTES - 1)), end - offset);
      this.touch(offset, length);
      offset += length;
    }
  }

  /** Stands in for `touchRange` in a segment that is never viewed. It may still be cloned. */
  touchUnviewed(byteOffset: number, bytes: number): void {
    const sharing = this.#sharing;
    if (sharing === undefined) return;
    const last = (byteOffset + bytes - 1) >>> PAGE_SHIFT;
    for (let page = byteOffset >>> PAGE_SHIFT; page <= last; page++) sharing.beforeWrite(page);
  }

  /**
   * Makes a new segment a writable copy of another, which shares its pages if the strategy allows. Its
   * arrays are replaced when its memory is next awake.
   */
  imitate(source: Segment): void {
    const bytes = source.reservedBytes;
    const original = source.#backing as Backing;
    source.#memory.wake();
    const clone = source.#clone(this.#memory);
    if (clone === undefined) {
      this.reserve(bytes);
      (this.#backing as Backing).write(0, source.bytes.subarray(0, bytes));
    } else {
      this.#backing?.free();
      this.#backing = clone;
      this.#memory.whenAwake(() => {
        if (this.#backing === clone) this.#adopt(clone);
      });
      this.#memory.reservedBytes += bytes - this.reservedBytes;
      this.reservedBytes = bytes;
      source.#sharing = original.sharing;
      source.arm();
    }
    this.#writtenBytes = source.#writtenBytes;
  }

  /** Touches a range and overwrites it. It is meant for many pages at a time. */
  write(byteOffset: number, source: ArrayBufferView): void {
    const bytes = new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
    const isFresh = byteOffset + bytes.length > this.#writtenBytes;
    this.touchRange(byteOffset, bytes.length);
    // The backing saves the faults of fresh pages, at the price of a system call.
    if (isFresh) (this.#backing as Backing).write(byteOffset, bytes);
    else this.bytes.set(bytes, byteOffset);
  }

  arm(): void {
    if (this.#isArmed) return;
    this.#isArmed = true;
    this.#mark++;
  }

  pin(): View {
    this.#current ??= this.#freshView();
    const view = this.#current;
    view.wasRead = true;
    if (view.readers++ === 0) this.#memory.views.markBusy(view);
    return view;
  }

  unpin(view: View): void {
    if (--view.readers > 0) return;
    if (!view.rest() && view === this.#current) this.#current = undefined;
    const idleViews = this.#views.reduce((count, other) => count + Number(other.readers === 0), 0);
    if (this.#isFreed || idleViews > MAX_IDLE_VIEWS || view.capacity < this.#writtenBytes) this.dropView(view);
    else this.#memory.views.markIdle(view, this);
  }

  /** Leaves an idle view for the next snapshot to refresh, unless that would take a freeze of every segment. */
  warm(): void {
    if (this.reservedBytes > 0 && this.#memory.strategy.onCut === undefined) this.unpin(this.pin());
  }

  /** The view must have no readers. */
  dropView(view: View): void {
    this.#views.splice(this.#views.indexOf(view), 1);
    if (view === this.#current) this.#current = undefined;
    this.#memory.views.forget(view);
    view.free();
    if (this.#isFreed && this.#views.length === 0) this.#freeBacking();
  }

  /** Gives the memory back, once the moments that are open now have finished with it. */
  free(): void {
    if (this.#isFreed) return;
    this.#memory.timeline.capture(this);
    this.#dropIdleViews();
    this.#isFreed = true;
    if (this.#views.length === 0) this.#freeBacking();
  }

  #beforeFirstWrite(card: number, byteOffset: number): void {
    if (this.#isArmed) this.#disarm();
    this.#sharing?.beforeWrite(card >>> CARDS_PER_PAGE_SHIFT);
    const views = this.#views;
    // The last card has bytes that the views show and bytes that they do not, so an append leaves it unmarked.
    if (byteOffset >= this.#armedBytes && card * CARD_BYTES < this.#armedBytes) {
      for (let index = 0; index < views.length; index++) views[index].beforeAppend(card);
      return;
    }
    for (let index = 0; index < views.length; index++) views[index].beforeWrite(card, this.bytes);
    this.#cards[card] = this.#mark;
  }

  #disarm(): void {
    this.#memory.timeline.capture(this);
    this.#memory.disarmed.add(this);
    this.#current = undefined;
    this.#armedBytes = this.#writtenBytes;
    this.#isArmed = false;
    if (this.#mark === EXHAUSTED_MARK) {
      this.#cards.fill(0);
      this.#mark = 1;
    }
  }

  #clone(owner: Memory): Backing | undefined {
    try {
      return this.#backing?.clone?.(this.reservedBytes, owner);
    } catch (cause) {
      throw outOfMemory(cause);
    }
  }

  #dropIdleViews(): void {
    for (const view of this.#views.filter(({ readers }) => readers === 0)) this.dropView(view);
  }

  #freshView(): View {
    this.#memory.wake();
    let view = this.#views.find(({ readers, capacity }) => readers === 0 && capacity >= this.#writtenBytes);
    if (view === undefined) {
      // Any idle view has been outgrown, and would keep a useful one from being recycled.
      this.#dropIdleViews();
      try {
        view = (this.#backing as Backing).createView();
      } catch (cause) {
        throw outOfMemory(cause);
      }
      this.#views.push(view);
    }
    this.#memory.views.markBusy(view);
    this.#memory.beforeRefresh(this);
    try {
      view.refresh(this.bytes, this.#writtenBytes);
    } catch (cause) {
      this.dropView(view);
      throw outOfMemory(cause);
    }
    this.arm();
    return view;
  }

  #extend(bytes: number): void {
    if (bytes > MAX_SEGMENT_BYTES) {
      throw new StrobeError(SqlState.programLimitExceeded, 'A column or an index cannot grow beyond 4 GiB.', {
        hint: 'Split the table.',
      });
    }
    const ahead = this.reservedBytes + Math.min(this.reservedBytes / 16, MAX_RESERVE_AHEAD_BYTES);
    const reserved = Math.min(Math.ceil(Math.max(bytes, ahead) / CARD_BYTES) * CARD_BYTES, MAX_SEGMENT_BYTES);
    const { strategy } = this.#memory;
    this.#memory.admit(reserved - this.reservedBytes, this.#limitShare);
    try {
      if (this.#backing === undefined) this.#adopt(strategy.allocate(reserved));
      else if (reserved > this.bytes.length) this.#adopt(strategy.grow(this.#backing, this.reservedBytes, reserved));
      this.#backing?.populate(this.reservedBytes, reserved);
    } catch (cause) {
      throw outOfMemory(cause);
    }
    this.#memory.reservedBytes += reserved - this.reservedBytes;
    this.reservedBytes = reserved;
  }

  #adopt(backing: Backing): void {
    const cards = new Uint8Array(backing.buffer.byteLength / CARD_BYTES);
    cards.set(this.#cards);
    this.#cards = cards;
    this.#backing = backing;
    this.#sharing = backing.sharing;
    this.#memory.bufferCount++;
    this.#expose(backing.buffer);
  }

  #expose(buffer: ArrayBuffer): void {
    this.bytes = Buffer.from(buffer);
    this.int8 = new Int8Array(buffer);
    this.int16 = new Int16Array(buffer);
    this.int32 = new Int32Array(buffer);
    this.int64 = new BigInt64Array(buffer);
    this.float32 = new Float32Array(buffer);
    this.float64 = new Float64Array(buffer);
  }

  #freeBacking(): void {
    this.#backing?.free();
    this.#backing = undefined;
    this.#expose(NO_BYTES);
    this.#memory.disarmed.delete(this);
    this.#memory.reservedBytes -= this.reservedBytes;
    this.reservedBytes = 0;
  }
}
