/** The tables of a point, in memory. They never change, and have no indexes. */

import type { DescribedTable, TableDescription } from '../durability/description.ts';
import { emptyTable } from '../durability/loading.ts';
import type { StoredStates } from '../durability/stored-states.ts';
import { Catalog } from '../storage/catalog.ts';
import type { SqlView } from '../storage/sql-view.ts';
import type { Table } from '../storage/table.ts';
import { Executor } from '../transaction/executor.ts';
import { inSlices, type Steps } from '../values/steps.ts';
import { cloneTable } from './cloning.ts';

/** Fills a table when it is first looked up. */
class VersionCatalog extends Catalog {
  fill: (table: Table) => void = () => {};

  /** It may still be empty. */
  peek(name: string): Table | undefined {
    return super.find(name);
  }

  override find(name: string): Table | undefined {
    const table = this.peek(name);
    if (table !== undefined) this.fill(table);
    return table;
  }
}

export class Version {
  /** Only `find` and `get` give tables that are sure to have their rows. */
  readonly catalog: VersionCatalog;
  readonly descriptions: readonly TableDescription[];
  /** It holds the tables, and runs nothing. */
  readonly #owner: Executor;
  /** The rest of the work for each table that lacks rows. */
  readonly #filling = new Map<Table, Steps<unknown>>();
  #failure: unknown;
  #states: StoredStates | undefined;

  private constructor(
    relative: Executor,
    descriptions: readonly TableDescription[],
    views: readonly SqlView[],
    tableFor: (owner: Executor, at: number) => Table,
  ) {
    this.#owner = new Executor(relative.memory.sibling());
    this.descriptions = descriptions;
    try {
      const tables = descriptions.map(({ indexes }, at) => {
        const table = tableFor(this.#owner, at);
        table.primaryKey = indexes.find(({ origin }) => origin === 'primary')?.columns;
        return table;
      });
      this.catalog = new VersionCatalog(tables, views, relative.catalog.functions);
    } catch (error) {
      this.#owner.free();
      throw error;
    }
    this.catalog.fill = (table) => {
      this.#owner.memory.wake();
      for (const _ of this.#steps(table));
      this.#states?.pause();
    };
  }

  /** Of some tables of a branch, as they are now. */
  static cloned(branch: Executor, tables: readonly DescribedTable[], views: readonly SqlView[] = []): Version {
    const descriptions = tables.map(({ description }) => description);
    return new Version(branch, descriptions, views, (owner, at) => cloneTable(owner, tables[at]));
  }

  static stored(relative: Executor, states: StoredStates, id: number): Version {
    const { tables, views } = states.state(id);
    const descriptions = tables.map(({ description }) => description);
    const version = new Version(relative, descriptions, views, (owner, at) => emptyTable(owner, descriptions[at]));
    version.#states = states;
    for (const table of version.catalog.tables) {
      const steps = function* (): Steps {
        (yield* states.fill(id, table)).finish();
      };
      version.#filling.set(table, steps());
    }
    return version;
  }

  /** Whether some table could not be filled. */
  get isSpoilt(): boolean {
    return this.#failure !== undefined;
  }

  /** With all their rows. */
  get tables(): DescribedTable[] {
    return this.descriptions.map((description) => ({ description, table: this.catalog.get(description.name) }));
  }

  /** Fills the tables of these names, and those that views of these names read, between other events. */
  load(names: readonly string[]): Promise<void> | undefined {
    const wanted = new Set(names);
    for (const name of wanted) for (const source of this.catalog.findView(name)?.sources ?? []) wanted.add(source.name);
    const tables = [...wanted].flatMap((name) => this.catalog.peek(name) ?? []).filter((one) => this.#filling.has(one));
    if (tables.length === 0) return undefined;
    const steps = function* (version: Version): Steps {
      for (const table of tables) yield* version.#steps(table);
    };
    return inSlices(steps(this), () => this.wake()).finally(() => this.#states?.pause());
  }

  /** To be called before its tables are read, whenever other work may have come in between. */
  wake(): void {
    if (this.#owner.isClosed) throw this.#owner.closedError();
    this.#owner.memory.wake();
  }

  free(): void {
    this.#owner.isClosed = true;
    this.#owner.free();
  }

  /** Several readers may be waiting for one table, and each takes its next step. */
  *#steps(table: Table): Steps {
    for (let steps = this.#filling.get(table); steps !== undefined; steps = this.#filling.get(table)) {
      if (this.isSpoilt) throw this.#failure;
      try {
        if (steps.next().done) this.#filling.delete(table);
      } catch (error) {
        this.#failure = error;
        throw error;
      }
      yield;
    }
  }
}
