/** What the strategies that map memory have in common. */

import { readFileSync } from 'node:fs';
import { addon } from '../../bindings/addon.ts';
import { CARD_SHIFT } from './view.ts';

export const PAGE_BYTES = addon.pageBytes;
export const PAGE_SHIFT = Math.log2(PAGE_BYTES);
export const CARDS_PER_PAGE_SHIFT = PAGE_SHIFT - CARD_SHIFT;

/** Up to this size a segment is cheaper to copy than to map. */
export const MAX_HEAP_BYTES = 256 * 1024;

const DEFAULT_MAX_MAP_COUNT = 65_530;

function maxMapCount(): number {
  try {
    return Number(readFileSync('/proc/sys/vm/max_map_count', 'latin1')) || DEFAULT_MAX_MAP_COUNT;
  } catch {
    return DEFAULT_MAX_MAP_COUNT;
  }
}

/** Half of `vm.max_map_count`, or of its default if that is less. The rest is the host's. */
export const MAX_MAPPINGS = Math.min(maxMapCount(), DEFAULT_MAX_MAP_COUNT) >>> 1;

/** If not, new segments and views fall back to copying. */
export function canAddMapping(): boolean {
  return addon.mappingCount() < MAX_MAPPINGS;
}

/** A mapping lasts until its buffers are collected in every thread, but its pages need not. */
export function abandon(id: number, bytes: Uint8Array): void {
  addon.retire(id);
  addon.advise(bytes, 0, bytes.length, 'discard');
}

/** Gives a private mapping its own copy of a page, by a write that changes nothing and so disturbs no reader. */
export function unshare(bytes: Uint8Array, page: number): void {
  Atomics.or(bytes, page * PAGE_BYTES, 0);
}

/** Faults in every page that the range touches. */
export function populate(buffer: ArrayBuffer, from: number, to: number): void {
  const start = from - (from % PAGE_BYTES);
  addon.advise(new Uint8Array(buffer), start, Math.ceil(to / PAGE_BYTES) * PAGE_BYTES - start, 'populate');
}
