import type { Segment } from '../memory/segment.ts';
import type { View } from '../memory/view.ts';
import type { ColumnRequest, FrozenTable } from '../storage/inputs.ts';
import type { ColumnLayout } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import type { Cut } from './snapshots.ts';

/** Pins views of just the columns that are asked for. `reach` says how their reader will get at one. */
export function freeze<Bytes>(
  { images }: Cut,
  { table, columns }: { readonly table: Table; readonly columns: readonly ColumnRequest[] },
  reach: (view: View) => Bytes,
): FrozenTable<Bytes> {
  const { layout } = images.of(table);
  const pin = (segment: Segment | undefined): Bytes | undefined => segment && reach(images.of(segment));
  const pinAll = ({ values, zones, headers, heap, entryCount }: ColumnLayout<Segment>): ColumnLayout<Bytes> => ({
    values: pin(values),
    zones,
    headers: pin(headers),
    heap: pin(heap),
    entryCount,
  });
  return {
    slotCount: layout.slotCount,
    // A second spread in one literal would make V8 build new hidden classes at each call.
    columns: columns.map((request) => Object.assign(pinAll(layout.columns[request.position]), request)),
    tombstones: layout.tombstones && pinAll(layout.tombstones),
  };
}
