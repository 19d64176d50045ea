/** The `cow` strategy. A view is a private mapping of its segment's range, so the kernel copies what it writes to. */

import { addon } from '../../bindings/addon.ts';
import type { MapView } from './file-strategy.ts';
import { abandon, canAddMapping, PAGE_BYTES, unshare } from './mappings.ts';
import { PagedView } from './paged-view.ts';

class CowView extends PagedView {
  free(): void {
    abandon(this.id, this.memory);
  }

  protected preserve(page: number): void {
    unshare(this.memory, page);
    this.notePreserved(page, page + 1);
  }

  protected share(first: number, end: number): boolean {
    addon.advise(this.memory, first * PAGE_BYTES, (end - first) * PAGE_BYTES, 'discard');
    return true;
  }
}

export const mapCowView: MapView = ({ file }, offset, capacity) =>
  canAddMapping() ? new CowView(file.map(offset, capacity, 'private')) : undefined;
