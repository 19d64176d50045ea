import type { Catalog } from '../../storage/catalog.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { Table } from '../../storage/table.ts';
import type { Aggregate } from '../plan/operator.ts';
import type { StoredViews } from '../views/stored.ts';
import type { Level } from './clause.ts';
import type { CommonTable } from './common-tables.ts';
import type { Parameters } from './parameters.ts';
import type { ViewNames } from './views.ts';

/** The state of the database that a statement is planned for: the present, or a snapshot. */
export interface Target {
  readonly catalog: Catalog;
  shapeOf(table: Table): TableShape;
  /** The tables of a tag or a branch. Absent where only `catalog` can be read. */
  readonly catalogOf?: ((schema: string) => Catalog) | undefined;
  /** Present inside a view's query. */
  readonly view?: ViewNames;
  /** Absent where every materialized view has to be worked out from its tables. */
  readonly views?: StoredViews | undefined;
  /** Is shown each aggregate that a cube might answer. */
  readonly onAggregate?: ((aggregate: Aggregate) => void) | undefined;
}

export interface BindContext {
  readonly target: Target;
  readonly parameters: Parameters;
  /** For a subquery: the clause that it stands in. */
  readonly outer?: Level | undefined;
  /** What WITH has named, the nearest first. */
  readonly commonTables?: readonly CommonTable[] | undefined;
}
