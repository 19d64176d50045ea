/**
 * A manifest as JSON. Each place and each table is written once, however many states have it. A state lists its tables
 * by their indexes, and a column lists its places as runs of indexes: a first index, a count, the next first index.
 *
 * Format version 1 has one state, whose `tables` and `views` stand beside `position`, with every place written out.
 * Versions 1 and 2 have no `sequence`. What they hold counts as commit 1, so that nobody takes them for empty at 0.
 */

import type { SqlView } from '../storage/sql-view.ts';
import type { BlockPlace, Manifest, StoredTable } from './manifest.ts';

/** The index that stands for `null`, throughout its run. */
const NO_PLACE = -1;

type Runs = readonly number[];
type TableJson = Omit<StoredTable, 'columns' | 'tombstones'> & { columns: readonly Runs[]; tombstones: Runs };

interface ManifestJson {
  readonly position: number;
  readonly history: unknown;
  readonly sequence?: Manifest['sequence'];
  readonly places: readonly BlockPlace[];
  readonly tables: readonly TableJson[];
  readonly states: readonly { id: number; tables: readonly number[]; views: readonly SqlView[] }[];
}

interface FirstManifestJson {
  readonly position: number;
  readonly tables: readonly StoredTable[];
  readonly views?: readonly SqlView[];
}

function indexIn<Item>(indexes: Map<Item, number>, item: Item): number {
  if (!indexes.has(item)) indexes.set(item, indexes.size);
  return indexes.get(item) as number;
}

function indexAfter(first: number, count: number): number {
  return first === NO_PLACE ? NO_PLACE : first + count;
}

export function manifestToJson({ position, history, sequence, states }: Manifest): ManifestJson {
  const places = new Map<BlockPlace, number>();
  const runsOf = (column: readonly (BlockPlace | null)[]): Runs => {
    const runs: number[] = [];
    for (const place of column) {
      const index = place === null ? NO_PLACE : indexIn(places, place);
      if (runs.length > 0 && index === indexAfter(runs[runs.length - 2], runs[runs.length - 1]))
        runs[runs.length - 1]++;
      else runs.push(index, 1);
    }
    return runs;
  };
  // A table that a checkpoint has found unchanged is a new object, so tables are told apart by their text.
  const texts = new Map<string, number>();
  const known = new Map<StoredTable, number>();
  const indexOf = (table: StoredTable): number => {
    if (!known.has(table)) {
      const json: TableJson = { ...table, columns: table.columns.map(runsOf), tombstones: runsOf(table.tombstones) };
      known.set(table, indexIn(texts, JSON.stringify(json)));
    }
    return known.get(table) as number;
  };
  const listed = Array.from(states, ([id, { tables, views }]) => ({ id, tables: tables.map(indexOf), views }));
  const tables = Array.from(texts.keys(), (text) => JSON.parse(text));
  return { position, history, sequence, places: [...places.keys()], tables, states: listed };
}

export function manifestFromJson(json: ManifestJson | FirstManifestJson): Manifest {
  const { position } = json;
  const sequence = ('sequence' in json && json.sequence) || { seq: 1, lineage: [] };
  if (!('states' in json))
    return { position, sequence, states: new Map([[0, { tables: json.tables, views: json.views ?? [] }]]) };
  const placesIn = (runs: Runs): BlockPlace[] => {
    const places: BlockPlace[] = [];
    for (let at = 0; at < runs.length; at += 2)
      for (let count = 0; count < runs[at + 1]; count++) places.push(json.places[indexAfter(runs[at], count)] ?? null);
    return places;
  };
  const all = json.tables.map((table) => ({
    ...table,
    columns: table.columns.map(placesIn),
    tombstones: placesIn(table.tombstones),
  }));
  const states = json.states.map(
    ({ id, tables, views }) => [id, { tables: tables.map((at) => all[at]), views }] as const,
  );
  return { position, history: json.history, sequence, states: new Map(states) };
}
