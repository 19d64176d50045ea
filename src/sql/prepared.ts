import type { Node } from 'libpg-query';
import type { Catalog } from '../storage/catalog.ts';
import type { TableShape } from '../storage/layout.ts';
import type { SqlView } from '../storage/sql-view.ts';
import type { Table } from '../storage/table.ts';
import type { SqlType } from '../values/types.ts';
import type { BindContext, Target } from './bind/context.ts';
import { Parameters } from './bind/parameters.ts';
import { bindSelect } from './bind/select.ts';
import { bindProcedureCall, type ProcedureCall } from './bind/write/call.ts';
import { bindDelete, bindUpdate } from './bind/write/change.ts';
import { bindInsert } from './bind/write/insert.ts';
import type { ConflictUpdate, Insert, Modification } from './bind/write/modification.ts';
import { expect } from './parse/tree.ts';
import type { Query } from './plan/operator.ts';
import { Plan } from './plans.ts';
import { EXPLANATION, ResultFormat } from './results.ts';
import { DerivedTable } from './views/derived-table.ts';
import { hasSameTables, type Stored } from './views/stored.ts';

/** Beside a trip to a worker a check costs nothing, but a short statement makes it only once in so many runs. */
const USES_PER_STATISTICS_CHECK = 1024;

function bindModification(node: Node, context: BindContext): Modification | undefined {
  if ('InsertStmt' in node) return bindInsert(node.InsertStmt, context);
  if ('UpdateStmt' in node) return bindUpdate(node.UpdateStmt, context);
  return 'DeleteStmt' in node ? bindDelete(node.DeleteStmt, context) : undefined;
}

/** With `'snapshot'` no plan but `onSnapshot` may be run. That one need not be made again for a change in other columns. */
export type Use = 'any' | 'snapshot';

/** A statement bound to one catalog, to the shapes of the tables that it uses, and to some kinds of parameters. */
export class Prepared {
  readonly modification: Modification | undefined;
  readonly call: ProcedureCall | undefined;
  readonly format: ResultFormat;
  readonly #catalog: Catalog;
  readonly #shapes: { readonly table: Table; readonly shape: TableShape }[] = [];
  /** The tags and branches that it names. */
  readonly #schemas: { readonly name: string; readonly catalog: Catalog }[] = [];
  /** Whether its target had anything stored for materialized views, if that can make a difference. */
  readonly #hadViews: boolean | undefined;
  /** The materialized views that it has use for, and what it found of each. */
  readonly #views: { readonly view: SqlView; readonly stored: Stored | undefined }[] = [];
  readonly #parameters: Parameters;
  /** The SELECT, the arguments of a CALL, or the RETURNING clause of an INSERT. */
  readonly #result: Query | undefined;
  readonly #isAnalysed: boolean;
  /** The sum of the versions of the tables' statistics, when it was bound. They only ever go up. */
  readonly #statisticsVersion: number;
  #uses = 0;
  #isOutdated = false;
  #live: Plan | undefined;
  #onSnapshot: Plan | undefined;
  #source: Plan | undefined;
  #onConflict: Plan | undefined;

  constructor(node: Node, target: Target, params: readonly unknown[], isAnalysed = false, parameterCount = 0) {
    this.#isAnalysed = isAnalysed;
    this.#catalog = target.catalog;
    this.#parameters = new Parameters(params);
    if (parameterCount > 0) this.#parameters.reference(parameterCount);
    const shapeOf = (table: Table): TableShape => {
      const shape = target.shapeOf(table);
      if (!this.#shapes.some((known) => known.table === table)) this.#shapes.push({ table, shape });
      return shape;
    };
    const catalogOf = (name: string): Catalog => {
      const catalog = target.catalogOf?.(name) as Catalog;
      this.#schemas.push({ name, catalog });
      return catalog;
    };
    const storedOf = (view: SqlView): Stored | undefined => {
      const stored = target.views?.storedOf(view);
      this.#views.push({ view, stored });
      return stored;
    };
    const views = target.catalog.hasMaterializedViews ? target.views && { storedOf } : undefined;
    if (target.catalog.hasMaterializedViews) this.#hadViews = views !== undefined;
    const watched: Target = { catalog: target.catalog, shapeOf, views, ...(target.catalogOf && { catalogOf }) };
    const context = { target: watched, parameters: this.#parameters };
    const modification = bindModification(node, context);
    this.modification = modification;
    this.call = 'CallStmt' in node ? bindProcedureCall(node.CallStmt, context) : undefined;
    if (modification === undefined) this.#result = this.call?.query ?? bindSelect(expect(node, 'SelectStmt'), context);
    else if (modification.kind === 'insert') this.#result = modification.returning;
    this.#parameters.finishBinding();
    const outputs = (this.#result ?? modification?.returning)?.outputs ?? [];
    this.#statisticsVersion = this.#checkStatistics();
    this.format = isAnalysed
      ? EXPLANATION
      : new ResultFormat(outputs.map(({ name, attribute }) => ({ name, type: attribute.type })));
  }

  suits(target: Target, params: readonly unknown[], use: Use): boolean {
    if (this.#catalog !== target.catalog) return false;
    if (this.#hadViews !== undefined && !this.#findsSameViews(target)) return false;
    for (const { name, catalog } of this.#schemas) if (target.catalogOf?.(name) !== catalog) return false;
    for (const { table, shape } of this.#shapes) {
      const now = target.shapeOf(table);
      if (now !== shape && !(use === 'snapshot' && this.#onSnapshot?.outlasts(table, shape, now))) return false;
    }
    if (this.#onSnapshot !== undefined || ++this.#uses % USES_PER_STATISTICS_CHECK === 0)
      this.#isOutdated ||= this.#checkStatistics() !== this.#statisticsVersion;
    return !this.#isOutdated && this.#parameters.accept(params);
  }

  #findsSameViews({ views }: Target): boolean {
    if (views === undefined || !this.#hadViews) return views === undefined && !this.#hadViews;
    return this.#views.every(({ view, stored }) => hasSameTables(views.storedOf(view), stored));
  }

  #checkStatistics(): number {
    return this.tables.reduce((sum, table) => sum + table.statistics.checkVersion(), 0);
  }

  get parameterTypes(): readonly (SqlType | undefined)[] {
    return this.#parameters.types;
  }

  /** Those that its result depends on, also where it reads what a materialized view has stored instead. */
  get tables(): Table[] {
    return this.#shapes.map(({ table }) => table).filter((table) => !(table instanceof DerivedTable));
  }

  get readsStoredViews(): boolean {
    return this.#views.length > 0 && this.#shapes.some(({ table }) => table instanceof DerivedTable);
  }

  get wantedViews(): SqlView[] {
    return [...new Set(this.#views.map(({ view }) => view))];
  }

  /** Those of them that had nothing stored that was up to date. */
  get missingViews(): SqlView[] {
    return this.#views.filter(({ stored }) => stored === undefined).map(({ view }) => view);
  }

  /** The statement's result, from the live tables. */
  get live(): Plan {
    this.#live ??= new Plan(this.#result as Query, this.#parameters, 'live', this.#isAnalysed);
    return this.#live;
  }

  /** The SELECT, or the rows that a modification writes, without indexes. */
  get onSnapshot(): Plan {
    this.#onSnapshot ??= new Plan(
      this.modification?.source ?? (this.#result as Query),
      this.#parameters,
      'snapshot',
      this.#isAnalysed,
    );
    return this.#onSnapshot;
  }

  /** The rows that a modification writes, or else the result. */
  get source(): Plan {
    if (this.modification === undefined) return this.live;
    this.#source ??= new Plan(this.modification.source, this.#parameters, 'writing');
    return this.#source;
  }

  /** The new values for a row that an INSERT has run into. */
  get onConflict(): Plan {
    const update = (this.modification as Insert).onConflict?.update as ConflictUpdate;
    this.#onConflict ??= new Plan(update.source, this.#parameters, 'live');
    return this.#onConflict;
  }
}
