/** The branches that are in memory. With a directory, each is loaded when it is first used. */

import { MAIN } from '../durability/manifest.ts';
import { loggedTable } from '../durability/recorder.ts';
import type { Store } from '../durability/store.ts';
import type { StoredStates } from '../durability/stored-states.ts';
import type { Executor } from '../transaction/executor.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { adopt, cloneTable, fork } from './cloning.ts';
import type { BranchEntry, Registry } from './registry.ts';
import type { Version } from './version.ts';

/** What runs a branch. */
export interface Host {
  readonly executor: Executor;
  /** Refuses new work at once, and resolves when the running work has been cancelled. */
  stop(): Promise<void>;
  /** No query may be running. */
  free(): void;
}

export class Branches<Kind extends Host> {
  readonly #registry: Registry;
  readonly #store: Store;
  readonly #createHost: (id: number) => Kind;
  readonly #hosts = new Map<number, Kind>();

  constructor(main: Kind, registry: Registry, store: Store, createHost: (id: number) => Kind) {
    this.#registry = registry;
    this.#store = store;
    this.#createHost = createHost;
    this.#hosts.set(MAIN, main);
  }

  get main(): Kind {
    return this.#hosts.get(MAIN) as Kind;
  }

  get loaded(): ReadonlyMap<number, Kind> {
    return this.#hosts;
  }

  get(entry: BranchEntry): Kind {
    return this.#hosts.get(entry.id) ?? this.#load(entry);
  }

  /** Its commits are not logged until the store has been told of it. */
  fork(id: number, source: Executor): Kind {
    return this.#create(id, (executor) => fork(executor, source.catalog));
  }

  /** For a database in memory. */
  startFrom(entry: BranchEntry, version: Version): void {
    this.#create(entry.id, (executor) => {
      const tables = version.tables.map((source) => ({ ...source, table: cloneTable(executor, source) }));
      adopt(executor, tables, version.catalog.views, this.#relativeOf(entry).catalog);
    });
  }

  drop({ id, name }: BranchEntry): Promise<void> | undefined {
    const host = this.#hosts.get(id);
    this.#hosts.delete(id);
    this.#store.detach(id);
    if (host === undefined) return undefined;
    host.executor.closedError = () =>
      new StrobeError(SqlState.databaseDropped, `The branch "${name}" has been dropped.`);
    return host.stop().then(() => host.free());
  }

  #load(entry: BranchEntry): Kind {
    const { id } = entry;
    const states = this.#store.states as StoredStates;
    return this.#create(id, (executor) => {
      const loaded = states.loadBranch(id, executor);
      adopt(executor, loaded, executor.catalog.views, this.#relativeOf(entry).catalog);
      const tables = loaded.map(({ table, dirty }) => loggedTable(executor.tableWithId(table.id) ?? table, dirty));
      this.#store.attach(id, executor, tables, states.otherCommits.byBranch.delete(id));
    });
  }

  /** The branch that it came from, if that is in memory, or else `main`. */
  #relativeOf({ parent }: BranchEntry): Executor {
    const entry = parent === null ? undefined : this.#registry.find(parent);
    const branch = entry?.kind === 'tag' ? this.#registry.branchOf(entry) : entry;
    return (this.#hosts.get(branch?.id ?? MAIN) ?? this.main).executor;
  }

  #create(id: number, fill: (executor: Executor) => void): Kind {
    const host = this.#createHost(id);
    try {
      fill(host.executor);
    } catch (error) {
      host.free();
      throw error;
    } finally {
      host.executor.takeTurnsWith(this.main.executor);
    }
    this.#hosts.set(id, host);
    return host;
  }
}
