/** What is stored for one materialized view, and how it is brought up to date. */

import type { Target } from '../../sql/bind/context.ts';
import { Parameters } from '../../sql/bind/parameters.ts';
import { bindSelect } from '../../sql/bind/select.ts';
import { bindViewQuery } from '../../sql/bind/views.ts';
import type { LocalSql } from '../../sql/local.ts';
import type { Query } from '../../sql/plan/operator.ts';
import type { ResultColumn } from '../../sql/results.ts';
import { cellsToStore } from '../../sql/views/cells.ts';
import type { Cube } from '../../sql/views/cube.ts';
import type { Definition } from '../../sql/views/definition.ts';
import { DerivedTable } from '../../sql/views/derived-table.ts';
import { type Stored, tablesOf, toStore } from '../../sql/views/stored.ts';
import type { Catalog } from '../../storage/catalog.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { SqlView } from '../../storage/sql-view.ts';
import type { Runnable } from '../pooled-query.ts';
import type { ChangeLog } from './change-log.ts';
import { type Loader, runnableOf } from './loader.ts';
import { formsIn, type WatchedTable } from './watched-table.ts';

/** A cube is behind once its changes are this share of its table. A reader then does better to wait for a refresh. */
const MAX_READ_SHARE = 1 / 2;
const ALWAYS_READ_FORMS = 256;
const MAX_SPARE_CELLS = 1 << 16;
const MAX_KEPT_FOLDS = 4;

/** What the views of a branch have in common. */
export interface Keeper {
  readonly local: LocalSql;
  readonly loader: Loader;
  /** To be called before anything changes that `stored` depends on. */
  beforeChange(): void;
  /** A log that begins now, with the columns of all the table's cubes. */
  beginLog(watched: WatchedTable): ChangeLog;
}

export class KeptView {
  readonly view: SqlView;
  readonly definition: Definition;
  readonly tables: readonly WatchedTable[];
  readonly #keeper: Keeper;
  #rows: DerivedTable | undefined;
  /** The cells before these, to be filled by the next refresh. */
  #spare: DerivedTable | undefined;
  /** Newest first, each with the shapes of the tables that it reads. */
  readonly #folds: { readonly shapes: readonly TableShape[]; readonly runnable: Runnable }[] = [];
  /** For a cube, the log that begins where its cells end. For a result, the version that it is of. */
  #log: ChangeLog | undefined;
  #rowsVersion = -1;
  /** The same, for the rows that are being worked out. */
  #nextLog: ChangeLog | undefined;
  #nextVersion = -1;
  #stopper: AbortController | undefined;
  #knownCatalog: Catalog | undefined;

  constructor(view: SqlView, definition: Definition, tables: readonly WatchedTable[], keeper: Keeper) {
    this.view = view;
    this.definition = definition;
    this.tables = tables;
    this.#keeper = keeper;
  }

  /** Moves on whenever one of its tables changes. */
  get version(): number {
    return this.tables.reduce((sum, { version }) => sum + version, 0);
  }

  /** Those from which it needs all later ones. */
  get logs(): ChangeLog[] {
    return [this.#log, this.#nextLog].filter((log) => log !== undefined);
  }

  /** How many cells or rows it has, even if they are out of date. */
  get rowCount(): number | undefined {
    return this.#rows?.slots.count;
  }

  /** The changes that a reader has to add to its cells. */
  get pendingForms(): number {
    return formsIn(this.#changes() ?? []);
  }

  /** What a reader can use for the present. */
  get stored(): Stored | undefined {
    const rows = this.#rows;
    const changes = this.#changes();
    if (rows === undefined || changes === undefined) return undefined;
    const forms = formsIn(changes);
    if (forms > ALWAYS_READ_FORMS && forms > this.tables[0].table.slots.rowCount * MAX_READ_SHARE) return undefined;
    return { rows, changes };
  }

  /** Whether its query means in this catalog what it meant in its own. */
  isOf(catalog: Catalog): boolean {
    if (catalog === this.#knownCatalog) return true;
    const { tables, views } = this.definition;
    const isSame =
      tables.every((table) => catalog.exact(table.name) === table) &&
      views.every((view) => catalog.views.includes(view));
    if (isSame) this.#knownCatalog = catalog;
    return isSame;
  }

  /** One at a time. It rejects if the query fails, or if `forget` is called meanwhile. */
  async refresh(): Promise<void> {
    const { cube } = this.definition;
    this.#stopper = new AbortController();
    const { signal } = this.#stopper;
    try {
      const rows = await (cube ? this.#nextCells(cube, signal) : this.#nextResult(signal));
      if (signal.aborted) rows.free();
      signal.throwIfAborted();
      this.#drop();
      [this.#rows, this.#log, this.#rowsVersion] = [rows, this.#nextLog, this.#nextVersion];
    } finally {
      this.#nextLog = undefined;
    }
  }

  /** Gives up all that it has, and any refresh that is under way. */
  forget(): void {
    this.#stopper?.abort();
    this.#nextLog = undefined;
    this.#drop();
    this.#spare?.free();
    this.#spare = undefined;
    this.#folds.length = 0;
  }

  /** All that has happened since its rows were worked out, if that is known. */
  #changes(): ChangeLog[] | undefined {
    if (this.#log === undefined) return this.#rowsVersion === this.version ? [] : undefined;
    return this.tables[0].since(this.#log)?.filter(({ table }) => table.slots.count > 0);
  }

  #drop(): void {
    this.#keeper.beforeChange();
    const rows = this.#rows;
    [this.#rows, this.#log] = [undefined, undefined];
    if (rows === undefined) return;
    this.#spare?.free();
    this.#spare = this.definition.cube !== undefined && rows.slots.count <= MAX_SPARE_CELLS ? rows : undefined;
    if (this.#spare === undefined) rows.free();
  }

  #load(signal: AbortSignal, plan: () => Runnable, onStart = (): void => {}): Promise<DerivedTable> {
    const { loader, local } = this.#keeper;
    const tableFor = (columns: readonly ResultColumn[]): DerivedTable => {
      const spare = this.#spare;
      spare?.empty();
      this.#spare = undefined;
      return spare ?? DerivedTable.create(local.executor.memory, `materialized view ${this.view.name}`, columns);
    };
    return loader.load({ signal, plan, tableFor, onStart });
  }

  #planFold(cube: Cube, stored: Stored): Runnable {
    const shapes = tablesOf(stored).map(({ shape }) => shape);
    const known = this.#folds.find(
      (fold) => fold.shapes.length === shapes.length && fold.shapes.every((shape, at) => shape === shapes[at]),
    );
    if (known !== undefined) return known.runnable;
    const runnable = runnableOf(cellsToStore(cube, stored, this.#keeper.local));
    if (this.#folds.unshift({ shapes, runnable }) > MAX_KEPT_FOLDS) this.#folds.pop();
    return runnable;
  }

  /** A fold reads only what never changes again, and so none of the table. */
  async #nextCells(cube: Cube, signal: AbortSignal): Promise<DerivedTable> {
    const { local } = this.#keeper;
    const [watched] = this.tables;
    const beginLog = (): void => {
      this.#nextLog = this.#keeper.beginLog(watched);
    };
    if (this.#log !== undefined) beginLog();
    if (this.#log !== undefined) {
      const stored = { rows: this.#rows as DerivedTable, changes: this.#changes() as ChangeLog[] };
      try {
        return await this.#load(signal, () => this.#planFold(cube, stored));
      } catch {
        // It may have failed on a form that no row has any more.
        this.#drop();
      }
    }
    return this.#load(signal, () => runnableOf(cellsToStore(cube, undefined, local)), beginLog);
  }

  /** It reads what the views below it have stored, unless that fails as a fold may. */
  async #nextResult(signal: AbortSignal): Promise<DerivedTable> {
    const { view } = this;
    const { local } = this.#keeper;
    const load = (target: Target): Promise<DerivedTable> => {
      const bind = (): Query => {
        const { root, outputs } = bindViewQuery(view, { target, parameters: new Parameters([]) }, bindSelect);
        const names = view.columns.map(({ name }) => name);
        return toStore(
          root,
          outputs.map(({ attribute }) => attribute),
          names,
        );
      };
      return this.#load(
        signal,
        () => runnableOf(bind()),
        () => {
          this.#nextVersion = this.version;
        },
      );
    };
    this.#drop();
    const readsViews = this.definition.views.some((other) => other !== view && other.isMaterialized);
    return readsViews ? load(local.present).catch(() => load(local)) : load(local);
  }
}
