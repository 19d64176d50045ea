/** What stands in for the addon where that does not load. It maps nothing, and it trusts its arguments. */
import type { Addon } from '../addon.ts';
import { checksum } from './checksum.ts';
import { maskMembers, maskRange, selectMasked } from './filter.ts';
import { lock } from './flock.ts';
import { gatherCells } from './gather.ts';
import { flagContaining } from './search.ts';

function cannotMap(): never {
  throw Object.assign(new Error("Mapping memory needs strobedb's native addon."), { code: 'ENOSYS' });
}

function copyCards(source: Uint8Array, target: Uint8Array, cards: Int32Array, count: number, cardBytes: number): void {
  const limit = Math.min(source.length, target.length);
  for (let index = 0; index < count; ) {
    // Neighbours go together, as a call costs more than a card does.
    const start = cards[index] * cardBytes;
    let end = start + cardBytes;
    while (++index < count && cards[index] * cardBytes === end) end += cardBytes;
    target.set(source.subarray(start, Math.min(end, limit)), start);
  }
}

export const portable: Addon = {
  canMap: false,
  pageBytes: 4096,
  createMemoryFile: cannotMap,
  mapAnonymous: cannotMap,
  attach: cannotMap,
  retire: cannotMap,
  isAttachable: () => false,
  mappingCount: () => 0,
  orderFetch: cannotMap,
  completeFetch: cannotMap,
  cancelFetch: cannotMap,
  childCount: () => 0,
  awaitReaping: () => {},
  advise: () => {},
  copyCards,
  gatherCells,
  maskRange,
  maskMembers,
  flagContaining,
  selectMasked,
  checksum,
  lock,
  instructionSets: ['javascript'],
  useInstructionSet(name) {
    if (name !== 'javascript') throw new RangeError('Without the addon, the only kernels are those in javascript.');
  },
};
