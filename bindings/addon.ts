/**
 * Loads the C++ addon, or else its stand-in from `portable/`, and gives it types.
 *
 * The addon checks all its arguments, and throws a TypeError or a RangeError before it changes anything. A failed
 * system call throws an Error whose `code` is the errno name. Any typed array may lie over a SharedArrayBuffer or a
 * mapping.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLER_FIX, PACKAGE_ROOT, requireFromPackage } from './package.ts';
import { portable } from './portable/portable.ts';

export interface Mapping {
  readonly id: number;
  readonly buffer: ArrayBuffer;
}

/** A sparse file in memory. It belongs to the thread that created it; other threads `attach` its mappings. */
export interface MemoryFile {
  /**
   * Maps a page-aligned range of at most 4 GiB, at an offset of at most 2^53, and grows the file as needed. The
   * mapping is writable, reserves no swap, and is not inherited by child processes. A private mapping shows the
   * file's current bytes in every page that has not been written through it.
   */
  map(offset: number, bytes: number, sharing: 'shared' | 'private'): Mapping;
  /**
   * Makes whole pages of a mapping, from `start`, show the file at `offset` instead, as a shared mapping does. With
   * `keepsContents` their bytes are first copied there, so that readers on other threads notice nothing.
   */
  rewire(id: number, start: number, bytes: number, offset: number, keepsContents: boolean): void;
  /** Copies bytes into the file, no further than it has been mapped. Shared mappings show them at once. */
  write(offset: number, bytes: Uint8Array): void;
  /** Punches a hole: gives the range's pages back, and it reads as zeros. Private mappings keep their own copies. */
  discard(offset: number, bytes: number): void;
  /** Closes the descriptor, as garbage collection also does. Idempotent. Mappings stay valid. */
  close(): void;
}

export type FilterColumn = Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

export interface Addon {
  /** Whether memory files, anonymous mappings and fetches work here: only in the addon, on Linux, outside Electron. */
  readonly canMap: boolean;
  readonly pageBytes: number;
  createMemoryFile(): MemoryFile;
  /** Whole pages of private zeros, at most 4 GiB. Child processes get a copy only if it `isInherited`. */
  mapAnonymous(bytes: number, isInherited: boolean): Mapping;
  /**
   * Another ArrayBuffer over a mapping, for any thread; undefined once the mapping is retired or gone. A mapping is
   * unmapped only when every buffer over it, in every thread, has been finalised, which takes a garbage collection
   * and then a turn of that thread's event loop. Ids are never reused.
   */
  attach(id: number): ArrayBuffer | undefined;
  /** Makes later calls of `attach` give undefined. Existing buffers stay readable. */
  retire(id: number): void;
  isAttachable(id: number): boolean;
  /** The mappings of this process that are not yet unmapped. A rewired one counts once for each of its pieces. */
  mappingCount(): number;
  /**
   * Orders a copy of `source` as it is now, to the same places in the mapping `id`: the `cards`, and the bytes in
   * [from, to). Other bytes before `to` may be copied too. The bytes wait in a forked child, whose number is returned.
   * Pass that number as `child` to use the same process again, if it is still there and this thread's newest: `source`
   * is then read as it was at that fork. Pass 0 for a new one. A child is killed once no order needs it.
   */
  orderFetch(
    id: number,
    source: Uint8Array,
    cards: Int32Array,
    cardBytes: number,
    from: number,
    to: number,
    child: number,
  ): number;
  /**
   * Makes the copy that was ordered, on any thread, or waits for the thread that is making it. Returns false if the
   * mapping is retired or gone. After an error the order still stands.
   */
  completeFetch(id: number): boolean;
  /** Withdraws the mapping's order. Returns whether there was one that had not been completed. */
  cancelFetch(id: number): boolean;
  /** The children of this process that some order needs. */
  childCount(): number;
  /** Blocks until the children that have been killed are gone. */
  awaitReaping(): void;
  /**
   * Calls madvise on the whole pages inside `bytes[offset, offset + length)`. Does nothing off Linux.
   *
   * - `populate` faults the pages in as a write would, so a private mapping gets its own copies. Before Linux 5.14
   *   it does nothing.
   * - `discard` drops the pages. A private mapping shows the file again, a shared one keeps its contents, and an
   *   ordinary buffer reads as zeros.
   * - `huge` asks for huge pages, and never fails.
   * - `nofork` keeps the pages from child processes. The mark outlives an ordinary buffer if malloc reuses its
   *   memory, and a child may then lack its own arguments. Use it only on buffers over 32 MiB, for which glibc
   *   normally makes a mapping of their own.
   */
  advise(bytes: Uint8Array, offset: number, length: number, advice: 'populate' | 'discard' | 'huge' | 'nofork'): void;
  /**
   * Copies the cards numbered `cards[0..count)`, each `cardBytes` long, from `source` to the same place in `target`.
   * A card must start inside both arrays, and is cut off where the shorter one ends.
   */
  copyCards(source: Uint8Array, target: Uint8Array, cards: Int32Array, count: number, cardBytes: number): void;
  /**
   * Copies the cell numbered `rows[i]` of `source` to cell i of `target`. A cell has 1, 2, 4 or 8 bytes, and both arrays
   * must start at a multiple of that.
   */
  gatherCells(source: Uint8Array, target: Uint8Array, rows: Int32Array, cellBytes: number): void;
  /**
   * Sets bit i of `mask` to `low <= column[begin + i] <= high` for i < count, or with `intersect` ANDs that into it,
   * and returns the number of bits set. The comparison is exact for any bounds, and NaN never matches. `mask` needs
   * `ceil(count / 64) * 8` bytes, and the bits past `count` in those become 0.
   */
  maskRange(
    column: FilterColumn,
    begin: number,
    count: number,
    low: number,
    high: number,
    mask: Uint8Array,
    intersect: boolean,
  ): number;
  /** As `maskRange`, for the values `v` for which bit `v - min` of `bits` is set. */
  maskMembers(
    column: Int8Array | Int16Array | Int32Array,
    begin: number,
    count: number,
    bits: Int32Array,
    min: number,
    mask: Uint8Array,
    intersect: boolean,
  ): number;
  /** Sets `flags[i]` to whether string `begin + i` has the needle in it, for i < count. The needle must not be empty. */
  flagContaining(
    headers: Int32Array,
    heap: Uint8Array,
    begin: number,
    count: number,
    needle: Uint8Array,
    flags: Uint8Array,
  ): void;
  /**
   * Writes `begin + i` for each set bit i < count into `selection`, ascending, and returns how many. `mask` needs
   * `ceil(count / 64) * 8` bytes. `selection` needs `count + 64` entries, any of which may be overwritten.
   */
  selectMasked(mask: Uint8Array, begin: number, count: number, selection: Int32Array): number;
  /** CRC-32C, continued from the checksum `seed` of earlier bytes, or from 0. */
  checksum(bytes: Uint8Array, seed: number): number;
  /** Sets the lock that an open file or directory holds. Returns false, at once, if another holds one in its way. */
  lock(descriptor: number, mode: 'exclusive' | 'shared' | 'none'): boolean;
  /** The instruction sets that this processor can run, best first. The best is the default. */
  readonly instructionSets: readonly ('avx512' | 'avx2' | 'neon' | 'scalar' | 'javascript')[];
  /** For tests and benchmarks. Affects the calling thread only. */
  useInstructionSet(name: string): void;
}

function loadNative(): Addon {
  if (process.env.STROBEDB_ADDON === 'off') throw new Error('STROBEDB_ADDON is off');
  // node-gyp-build looks under $STROBEDB_PREBUILD instead of the root when that is set.
  const native: Addon = requireFromPackage('node-gyp-build')(PACKAGE_ROOT);
  // Electron allows no ArrayBuffer over memory that V8 has not allocated.
  return process.versions.electron === undefined ? native : Object.create(native, { canMap: { value: false } });
}

/** A tarball always has prebuilds/, and an install from source has build/. With neither, a tool may have left them out. */
function describeFailure(error: unknown): string {
  const reason = (error instanceof Error ? error.message : String(error)).split('\n')[0].trim();
  const isLeftOut =
    process.env.STROBEDB_ADDON !== 'off' &&
    !['prebuilds', 'build'].some((name) => existsSync(join(PACKAGE_ROOT, name)));
  return isLeftOut ? `${reason}. A bundler may have left it out. ${BUNDLER_FIX}` : reason;
}

function load(): [Addon, failure?: string] {
  try {
    return [loadNative()];
  } catch (error) {
    return [portable, describeFailure(error)];
  }
}

/** If the addon has not loaded, `addonFailure` says why, and `addon` is its stand-in in JavaScript. */
export const [addon, addonFailure] = load();
