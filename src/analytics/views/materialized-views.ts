/**
 * Keeps what is stored for the materialized views of one branch. A view is taken on when it is made, refreshed or first
 * read. Until one is, no commit is observed.
 *
 * Invariant: what it offers for a moment is exact for that moment. Whenever it cannot be sure it offers nothing, and the
 * view's own query runs. So whatever goes wrong here costs only time.
 *
 * Small commits wait in the undo log's backlog, so whatever offers a view or begins a log first calls `#hear`. Elsewhere a
 * table's version may be behind, which can only make stored rows look stale. To hear also closes the backlog: the first
 * commit after a snapshot thus comes to `committing`, which gives the snapshot its image before others may wait again.
 *
 * It is a subject of the timeline, as the derived tables are. A snapshot thus keeps the cells and the changes that it
 * began with, whatever is folded or freed afterwards.
 */

import type { Subject } from '../../memory/timeline.ts';
import type { LocalSql } from '../../sql/local.ts';
import { MAX_SHORT_SCAN_ROWS } from '../../sql/plans.ts';
import type { Statement } from '../../sql/statement.ts';
import { definitionOf } from '../../sql/views/definition.ts';
import type { PresentViews, Stored, StoredViews } from '../../sql/views/stored.ts';
import type { Catalog } from '../../storage/catalog.ts';
import type { SqlView } from '../../storage/sql-view.ts';
import type { Table } from '../../storage/table.ts';
import type { CommitFollower, Executor } from '../../transaction/executor.ts';
import type { Cut, Snapshots } from '../../transaction/snapshots.ts';
import type { UndoVisitors } from '../../transaction/undo-log.ts';
import { targetOf, type Workers } from '../pooled-query.ts';
import type { ChangeLog } from './change-log.ts';
import { type Keeper, KeptView } from './kept-view.ts';
import { Loader } from './loader.ts';
import { Upkeep } from './upkeep.ts';
import { WatchedTable } from './watched-table.ts';

const TICK_MS = 100;
const NO_VISITORS: UndoVisitors = { of: () => undefined };

type Image = ReadonlyMap<SqlView, { readonly kept: KeptView; readonly stored: Stored | undefined }>;

export class MaterializedViews implements PresentViews, Keeper, CommitFollower, UndoVisitors, Subject<Image> {
  readonly local: LocalSql;
  readonly loader: Loader;
  capturedThrough = 0;
  readonly #executor: Executor;
  readonly #views = new Map<SqlView, Upkeep>();
  #watched: WatchedTable[] = [];
  /** The one that the last commit left. */
  #catalog: Catalog | undefined;
  readonly #ignoredCuts = new WeakSet<Cut>();
  /** The refreshes that statements have asked for, until the first of them begins. */
  #requests: Promise<unknown> | undefined;
  readonly #refreshes = new Set<Promise<void>>();
  #hasMissedCommits = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(local: LocalSql, snapshots: Snapshots, workers: Workers) {
    this.local = local;
    this.loader = new Loader(local, snapshots, workers);
    this.#executor = local.executor;
    local.storedViews = this;
    local.executor.schema.requestRefresh = (view) => this.#request(view);
  }

  storedOf(view: SqlView): Stored | undefined {
    this.#hear();
    const kept = this.#views.get(view)?.kept;
    if (kept === undefined || !kept.isOf(this.#executor.catalog) || this.#hasUncommitted(kept.tables)) return undefined;
    if (kept.definition.cube !== undefined) this.#settle(kept.tables[0]);
    return kept.stored;
  }

  noteRead(views: readonly SqlView[]): void {
    this.#hear();
    if (this.#executor.firstStamp < 0 && this.#catalog !== this.#executor.catalog) this.#followCatalog();
    for (const view of views) {
      const upkeep = this.#upkeepOf(view);
      upkeep?.noteRead();
      if (upkeep?.isBehind) this.#tickSoon();
    }
  }

  /** The views as they are in a cut. Unless the logs were settled when it was taken, it has no cubes. */
  in(cut: Cut): StoredViews | undefined {
    if (!cut.catalog.hasMaterializedViews || this.#ignoredCuts.has(cut)) return undefined;
    return {
      storedOf: (view) => {
        const found = cut.images.of(this).get(view);
        return found?.kept.isOf(cut.catalog) ? found.stored : undefined;
      },
    };
  }

  /** For a cut whose tables show something other than what has been committed. */
  ignoreIn(cut: Cut): void {
    this.#ignoredCuts.add(cut);
  }

  /** To be called before a cut is taken. Inside a transaction it leaves the logs unsettled. */
  settle(): void {
    this.#hear();
    if (this.#executor.firstStamp < 0) for (const watched of this.#watched) this.#settle(watched);
  }

  /** For a SELECT that is about to start, on a cut or on the present: the refreshes that it had better wait for, if any. */
  beforeReading(statement: Statement, params: readonly unknown[], cut: Cut | undefined): Promise<unknown> | undefined {
    const { local } = this;
    if (!(cut ?? local).catalog.hasMaterializedViews) return undefined;
    const prepared = statement.prepare(cut ? targetOf(cut, this.in(cut)) : local.present, params, 'snapshot');
    this.noteRead(prepared.wantedViews);
    const missing = cut ? [] : prepared.missingViews.flatMap((view) => this.#views.get(view) ?? []);
    const awaited = missing.filter((upkeep) => upkeep.isWorthWaitingFor);
    if (awaited.length === 0) return undefined;
    const isLarge = prepared.tables.some(({ shape }) => shape.rowEstimate > MAX_SHORT_SCAN_ROWS);
    const isByIndex = isLarge && local.shortForm(statement, params, local.present) !== undefined;
    return isByIndex ? undefined : Promise.all(awaited.map((upkeep) => upkeep.refresh()));
  }

  /** The result of statements that have just committed, held back until the views that they made or refreshed are ready. */
  whenRequestsMet<Result>(result: Result): Result | Promise<Result> {
    return this.#requests?.then(() => result) ?? result;
  }

  /** The executor must be closed. */
  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    for (const upkeep of this.#views.values()) this.#dismiss(upkeep);
    this.#tidy();
    await Promise.all(this.#refreshes);
  }

  pin(): Image {
    this.#hear();
    return new Map(Array.from(this.#views, ([view, { kept }]) => [view, { kept, stored: kept.stored }]));
  }

  unpin(): void {}

  beforeChange(): void {
    const { timeline } = this.#executor.memory;
    if (this.capturedThrough !== timeline.latest) timeline.capture(this);
  }

  beginLog(watched: WatchedTable): ChangeLog {
    this.#settle(watched);
    this.beforeChange();
    return watched.begin(this.#cubesOn(watched).flatMap(({ kept }) => kept.definition.cube ?? []));
  }

  committing(): void {
    try {
      this.beforeChange();
      this.#tickSoon();
      this.#hear(true);
      this.#executor.undo.allowsBacklog = true;
    } catch {
      this.#hasMissedCommits = true;
    }
  }

  committed(): void {
    if (this.#catalog !== this.#executor.catalog) this.#followCatalog();
    for (const watched of this.#watched) if (watched.needsSettling && !watched.tryToPostpone()) this.#settle(watched);
  }

  of(tableId: number): ChangeLog | undefined {
    for (const watched of this.#watched) {
      if (watched.table.id !== tableId) continue;
      watched.version++;
      return watched.open;
    }
    return undefined;
  }

  /** Brings the tables' versions and open logs up to the last commit, or else to the one that is being made. */
  #hear(isCommitting = false): void {
    const { undo, memory } = this.#executor;
    if (!this.#hasMissedCommits) {
      // It is set first, since a stack that has overflowed may leave no room to do anything about that.
      this.#hasMissedCommits = true;
      try {
        if (undo.hasBacklog) memory.wake();
        undo.readBacklog(this);
        if (isCommitting) undo.visitOldValues(this);
        this.#hasMissedCommits = false;
        return;
      } catch {
        // The memory or the stack has run out for one log, and the others have not heard the rest. The commits stand.
      }
    }
    undo.readBacklog(NO_VISITORS);
    for (const watched of this.#watched) watched.giveUp();
    this.#hasMissedCommits = false;
  }

  #upkeepOf(view: SqlView): Upkeep | undefined {
    const { catalog, isClosed } = this.#executor;
    if (this.#views.has(view) || isClosed || !catalog.views.includes(view)) return this.#views.get(view);
    const definition = definitionOf(view, catalog);
    if (definition === undefined) return undefined;
    const tables = definition.tables.map((table) => this.#watch(table));
    const kept = new KeptView(view, definition, tables, this);
    const upkeep = new Upkeep(kept, (refresh) => this.#track(refresh));
    this.#views.set(view, upkeep);
    // The running transaction may have made this catalog, and may yet be undone.
    this.#catalog = undefined;
    this.#executor.follower = this;
    return upkeep;
  }

  #watch(table: Table): WatchedTable {
    const watched = this.#watched.find((other) => other.table === table) ?? new WatchedTable(table);
    if (!this.#watched.includes(watched)) this.#watched.push(watched);
    return watched;
  }

  #cubesOn(watched: WatchedTable): Upkeep[] {
    return [...this.#views.values()].filter(({ kept }) => kept.definition.cube && kept.tables[0] === watched);
  }

  #hasUncommitted(tables: readonly WatchedTable[]): boolean {
    const { undo } = this.#executor;
    if (undo.length === undo.start) return false;
    let isFound = false;
    undo.visitOldValues({
      of(tableId) {
        isFound ||= tables.some(({ table }) => table.id === tableId);
        return undefined;
      },
    });
    return isFound;
  }

  #settle(watched: WatchedTable): void {
    this.#hear();
    if (watched.isSettled) return;
    this.beforeChange();
    if (watched.settle()) return;
    for (const upkeep of this.#cubesOn(watched)) if (upkeep.kept.logs.length > 0) upkeep.giveUp();
    this.#tidy();
  }

  #followCatalog(): void {
    this.#hear();
    const { catalog } = this.#executor;
    this.#catalog = catalog;
    for (const upkeep of this.#views.values()) if (!upkeep.kept.isOf(catalog)) this.#dismiss(upkeep);
    this.#tidy();
  }

  #dismiss({ kept }: Upkeep): void {
    kept.forget();
    this.#views.delete(kept.view);
  }

  /** Lets go of the logs and the tables that no view needs. */
  #tidy(): void {
    this.beforeChange();
    for (const watched of this.#watched) watched.keepFrom(this.#cubesOn(watched).flatMap(({ kept }) => kept.logs));
    this.#watched = [...new Set([...this.#views.values()].flatMap(({ kept }) => kept.tables))];
    if (this.#views.size === 0) this.#executor.follower = undefined;
  }

  /** A transaction runs to its end before any microtask does. */
  #request(view: SqlView): void {
    const refresh = async (): Promise<void> => {
      this.#requests = undefined;
      await this.#views.get(view)?.refreshing;
      await this.#inBackground(() => {
        this.settle();
        const upkeep = this.#upkeepOf(view);
        return upkeep?.isBehind ? upkeep.refresh() : undefined;
      });
    };
    this.#requests = Promise.all([this.#requests, Promise.resolve().then(refresh)]);
  }

  #track(refresh: Promise<void>): void {
    this.#refreshes.add(refresh);
    refresh.then(() => {
      this.#refreshes.delete(refresh);
      this.#inBackground(() => this.#tickSoon());
    });
  }

  /** Catches up with the catalog, and then does some work that nobody could be told the failure of. */
  #inBackground<Result>(work: () => Result): Result | undefined {
    try {
      this.#executor.checkIdle();
      this.#followCatalog();
      return work();
    } catch {
      // The branch has been closed, or the system has no memory to give.
      return undefined;
    }
  }

  #tickSoon(): void {
    this.#timer ??= setTimeout(() => this.#tick(), TICK_MS).unref();
  }

  #tick(): void {
    this.#timer = undefined;
    this.#inBackground(() => {
      for (const watched of this.#watched) {
        if (watched.tryToPostponeBurst()) this.#tickSoon();
        else this.#settle(watched);
      }
      for (const upkeep of this.#views.values()) if (upkeep.tick()) this.#tickSoon();
    });
  }
}
