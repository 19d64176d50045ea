import { addon } from '../../../bindings/addon.ts';
import { MACHINE_BYTES } from '../../memory/machine.ts';
import { abandonShared } from '../../memory/shared-garbage.ts';
import { sparseBuffer } from '../../memory/sparse-buffer.ts';
import { MAX_SEGMENT_BYTES } from '../../memory/strategy.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { Arena } from './arena.ts';

const MEBIBYTE = 2 ** 20;
/** An arena is address space: only the pages that a query touches take memory. */
const MAX_ARENA_BYTES = Math.min(MAX_SEGMENT_BYTES, Math.floor(MACHINE_BYTES / 2 / MEBIBYTE) * MEBIBYTE);
const MIN_ARENA_BYTES = 64 * MEBIBYTE;
/** Windows sets room aside, in memory or in its paging file, for every page of a buffer, touched or not. */
const IS_PAID_IN_FULL = process.platform === 'win32';
export const DEFAULT_QUERY_BYTES = Math.min(
  MAX_ARENA_BYTES,
  IS_PAID_IN_FULL ? Math.floor(MACHINE_BYTES / 16) : Infinity,
);
/** Small queries stay on small pages, and this much is never given back. */
const RESIDENT_BYTES = 2 * MEBIBYTE;
const MAX_IDLE_ARENAS = 4;
const TRIM_AFTER_MS = 2000;

function createArena(limitBytes: number): Arena {
  const wanted = IS_PAID_IN_FULL ? Math.max(Math.ceil(limitBytes / MEBIBYTE) * MEBIBYTE, MIN_ARENA_BYTES) : Infinity;
  for (let bytes = Math.min(wanted, MAX_ARENA_BYTES); ; bytes = Math.floor(bytes / 2 / MEBIBYTE) * MEBIBYTE) {
    try {
      const arena = new Arena(sparseBuffer(bytes));
      addon.advise(arena.utf8.heap, RESIDENT_BYTES, bytes - RESIDENT_BYTES, 'huge');
      addon.advise(arena.utf8.heap, 0, bytes, 'nofork');
      return arena;
    } catch (cause) {
      if (bytes / 2 >= MIN_ARENA_BYTES) continue;
      throw new StrobeError(SqlState.outOfMemory, 'The system refused the memory to run a query in.', { cause });
    }
  }
}

/** Fresh pages cost far more than a query spends on them, so arenas are reused, and trimmed only after a pause. */
export class ArenaPool {
  readonly limitBytes: number;
  readonly #idle: Arena[] = [];
  /** How much of an arena has been touched since it was trimmed, where that is over `RESIDENT_BYTES`. */
  readonly #touchedBytes = new Map<Arena, number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(limitBytes: number) {
    this.limitBytes = limitBytes;
  }

  get residentBytes(): number {
    let total = 0;
    for (const bytes of this.#touchedBytes.values()) total += bytes;
    return total;
  }

  take(sharedWords: number): Arena {
    const arena = this.#idle.pop() ?? createArena(this.limitBytes);
    arena.reset(sharedWords, this.limitBytes);
    return arena;
  }

  /** No thread may be using the arena. */
  release(arena: Arena): void {
    if (arena.usedBytes > RESIDENT_BYTES) {
      this.#touchedBytes.set(arena, Math.max(this.#touchedBytes.get(arena) ?? 0, arena.usedBytes));
      this.#timer ??= setTimeout(() => this.trim(), TRIM_AFTER_MS).unref();
      this.#timer.refresh();
    }
    if (this.#idle.length < MAX_IDLE_ARENAS) this.#idle.push(arena);
    else this.discard(arena);
  }

  /** For an arena that is not to be used again. */
  discard(arena: Arena): void {
    const touched = Math.max(this.#touchedBytes.get(arena) ?? 0, arena.usedBytes);
    const end = Math.min(touched + RESIDENT_BYTES, arena.buffer.byteLength);
    if (touched > RESIDENT_BYTES) addon.advise(arena.utf8.heap, RESIDENT_BYTES, end - RESIDENT_BYTES, 'discard');
    this.#touchedBytes.delete(arena);
    if (!addon.canMap) abandonShared(IS_PAID_IN_FULL ? arena.buffer.byteLength : touched);
  }

  trim(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const arena of this.#idle) this.discard(arena);
    // Where nothing is mapped, only the garbage collector can give the pages back.
    if (!addon.canMap) this.#idle.length = 0;
  }

  close(): void {
    this.trim();
    this.#idle.length = 0;
  }
}
