/** What follows from the query of a materialized view: what it reads, and whether it can be kept up from changes. */

import type { Catalog } from '../../storage/catalog.ts';
import type { SqlView } from '../../storage/sql-view.ts';
import type { Table } from '../../storage/table.ts';
import type { SqlType } from '../../values/types.ts';
import type { Target } from '../bind/context.ts';
import { Parameters } from '../bind/parameters.ts';
import { bindSelect } from '../bind/select.ts';
import { bindViewQuery } from '../bind/views.ts';
import { partsOfQuery } from '../bind/write/reads.ts';
import type { Aggregate, Operator } from '../plan/operator.ts';
import { type Cube, questionOf } from './cube.ts';

export interface Definition {
  /** All that it reads, directly or not. */
  readonly tables: readonly Table[];
  readonly views: readonly SqlView[];
  /** Those of its columns. */
  readonly types: readonly SqlType[];
  /** Present if it is incremental. */
  readonly cube: Cube | undefined;
}

/** The name of something in a query that can change its result while its tables stay as they are. */
export function unsteadyPartOf(root: Operator, parameters: Parameters): string | undefined {
  // It has no `$1`, so a slot can only be for the time.
  if (parameters.slotCount > 0) return 'the current time';
  for (const part of partsOfQuery(root).expressions)
    if (part.kind === 'call' && part.signature.volatile) return `the volatile function ${part.name}`;
  return undefined;
}

function withSources(view: SqlView, catalog: Catalog): SqlView[] {
  const found = new Set([view]);
  // The loop also reaches the views that it adds.
  for (const { sources } of found) {
    for (const source of catalog.views) if (sources.some(({ name }) => name === source.name)) found.add(source);
  }
  return [...found];
}

function define(view: SqlView, catalog: Catalog): Definition | undefined {
  const aggregates: Aggregate[] = [];
  const scanned: Table[] = [];
  const target: Target = {
    catalog,
    shapeOf: (table) => {
      scanned.push(table);
      return table.shape;
    },
    onAggregate: (aggregate) => aggregates.push(aggregate),
  };
  const parameters = new Parameters([]);
  const { root, outputs } = bindViewQuery(view, { target, parameters }, bindSelect);
  if (unsteadyPartOf(root, parameters) !== undefined) return undefined;
  const views = withSources(view, catalog);
  // A view of a materialized view is worked out from that one, and needs no cube that would only repeat it.
  const isOfOneTable = scanned.length === 1 && !views.slice(1).some(({ isMaterialized }) => isMaterialized);
  const cubes = isOfOneTable ? aggregates.flatMap((aggregate) => questionOf(aggregate) ?? []) : [];
  const types = outputs.map(({ attribute }) => attribute.type);
  return { tables: [...new Set(scanned)], views, types, cube: cubes.length === 1 ? cubes[0] : undefined };
}

const definitions = new WeakMap<Catalog, Map<SqlView, Definition | undefined>>();

/**
 * `undefined` for a view of which nothing can be stored. A plain view below it may have been replaced by a volatile one,
 * or the application may no longer have one of its functions. To read it then gives the answer, or the error.
 */
export function definitionOf(view: SqlView, catalog: Catalog): Definition | undefined {
  if (!view.isMaterialized) return undefined;
  const known = definitions.get(catalog) ?? new Map<SqlView, Definition | undefined>();
  definitions.set(catalog, known);
  try {
    if (!known.has(view)) known.set(view, define(view, catalog));
  } catch {
    known.set(view, undefined);
  }
  return known.get(view);
}

export function cubesOver(table: Table, catalog: Catalog): [SqlView, Cube][] {
  return catalog.views.flatMap((view): [SqlView, Cube][] => {
    const cube = definitionOf(view, catalog)?.cube;
    return cube?.scan.table === table ? [[view, cube]] : [];
  });
}
