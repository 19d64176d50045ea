import { SqlState, StrobeError } from '../values/errors.ts';
import type { View } from './view.ts';

export const STRATEGY_NAMES = ['cow', 'rewire', 'fork', 'copy'] as const;
export type StrategyName = (typeof STRATEGY_NAMES)[number];

/** The owner of some clones. It sleeps while nobody reads them, and they may fall behind. */
export interface Sleeper {
  readonly isAsleep: boolean;
  /** What has to catch up before it wakes. */
  readonly debts: Set<{ catchUp(): void }>;
}

/** Has to hear of a page before the first write to it. */
export interface PageBarrier {
  beforeWrite(page: number): void;
}

/** Where the live bytes of one segment are kept. */
export interface Backing {
  readonly buffer: ArrayBuffer;
  /** Present if it has shared pages with another. */
  readonly sharing?: PageBarrier | undefined;
  /** Makes a range resident, so that writing to it does not fault page by page. */
  populate(from: number, to: number): void;
  /** Copies many bytes in, to a range that has been populated. */
  write(offset: number, bytes: Uint8Array): void;
  /** A view that shows nothing until it is refreshed. */
  createView(): View;
  /** A writable copy of the first `bytes` that shares their pages, if it can make one. It starts as a debt. */
  clone?(bytes: number, owner: Sleeper): Backing | undefined;
  /** Called once no view is in use. */
  free(): void;
}

/** A way to freeze segments while they go on changing. */
export interface SnapshotStrategy {
  /** How much less than their sizes the segments take, because clones share pages. */
  readonly sparedBytes?: number;
  /** At least `bytes` of zeros. */
  allocate(bytes: number): Backing;
  /** Replaces a backing with one of at least `bytes` that has the same first `keptBytes`. Its views stay valid. */
  grow(backing: Backing, keptBytes: number, bytes: number): Backing;
  /**
   * For a strategy that freezes all segments at once. It is called when every segment has been armed, and a segment
   * that is written after that has no view refreshed until the next call.
   */
  onCut?(): void;
  close(): void;
}

export function outOfMemory(cause: unknown): StrobeError {
  if (cause instanceof StrobeError) return cause;
  return new StrobeError(SqlState.outOfMemory, 'The system refused to give the database more memory.', { cause });
}

/** Node 20 cannot make a longer typed array. */
export const MAX_SEGMENT_BYTES = 2 ** 32 - 2 ** 16;

/** The smallest power of `factor` times 256 that holds `bytes`. */
export function capacityFor(bytes: number, factor: number): number {
  let capacity = 256;
  while (capacity < bytes) capacity *= factor;
  return Math.min(capacity, MAX_SEGMENT_BYTES);
}
