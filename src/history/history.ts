/**
 * A database's tags and branches.
 *
 * Changes to them are made one at a time. With a directory each is made at the moment of a checkpoint, and lasts once
 * that does. So the log never has to say how a branch began, and a new branch or tag shares all its blocks on disk.
 * Only a merge is in the log: its commit has a note of the branch's new ancestry.
 */

import type { Contents, StateToStore } from '../durability/checkpoint.ts';
import { describeTable } from '../durability/description.ts';
import type { Outline, StateCopy, Store } from '../durability/store.ts';
import { tableToStore } from '../durability/task-queue.ts';
import { type Catalog, noSchema, type Schemas } from '../storage/catalog.ts';
import type { Modes } from '../transaction/row-reader.ts';
import type { Cut } from '../transaction/snapshots.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { type Ancestry, ancestryOfBranch, baseOf, combined } from './ancestry.ts';
import { Branches, type Host } from './branches.ts';
import { described } from './cloning.ts';
import type { MergeOptions } from './conflicts.ts';
import { differences, type RowDifference } from './diff.ts';
import { Merge, type MergeResult } from './merge.ts';
import { Points } from './points.ts';
import { type BranchEntry, type Entry, Registry, type RegistryRecord, type TagEntry } from './registry.ts';
import { restore } from './restore.ts';
import { Version } from './version.ts';

/** A moment that has been kept. */
interface Kept {
  readonly point: number;
  readonly ancestry: Ancestry;
}

interface MergeNote {
  readonly branch: number;
  readonly ancestry: Ancestry;
}

type EntryOf<Kind extends Entry['kind']> = Extract<Entry, { kind: Kind }>;

export class History<Kind extends Host> implements Schemas {
  readonly branches: Branches<Kind>;
  readonly #store: Store;
  readonly #registry: Registry;
  readonly #points: Points;
  /** For each branch, its last point and its count of writes then. */
  readonly #lastPoints = new Map<number, { readonly point: number; readonly writes: number }>();
  /** It is in the registry, and is not known to anyone until it is on disk. */
  #pending: Entry | undefined;
  #lastChange: Promise<unknown> | undefined;

  constructor(main: Kind, store: Store, createHost: (id: number) => Kind) {
    const manifest = store.states?.manifest;
    this.#store = store;
    this.#registry = new Registry(manifest?.history as RegistryRecord | undefined);
    this.#points = new Points(main.executor, store.states);
    this.branches = new Branches(main, this.#registry, store, createHost);
    const { branches } = this.#registry;
    for (const id of manifest?.states.keys() ?? [])
      if (!branches.some((one) => one.id === id)) this.#points.addStored(id);
  }

  get entries(): { readonly tags: TagEntry[]; readonly branches: BranchEntry[] } {
    const isKnown = (entry: Entry): boolean => entry !== this.#pending;
    return { tags: this.#registry.tags.filter(isKnown), branches: this.#registry.branches.filter(isKnown) };
  }

  get hasBranched(): boolean {
    return this.#registry.hasBranched;
  }

  /** Applies what the log has for other branches than `main`. No checkpoint is written before that. */
  recover(): void {
    const { notes = [], byBranch = new Map() } = this.#store.states?.otherCommits ?? {};
    for (const { branch, ancestry } of notes.splice(0) as MergeNote[]) this.entryOf(branch).ancestry = ancestry;
    for (const id of [...byBranch.keys()]) this.branches.get(this.entryOf(id));
    this.#forgetUnneeded();
    this.#store.start(() => this.#outline());
  }

  find(name: string): Entry | undefined {
    const entry = this.#registry.find(name);
    return entry === this.#pending ? undefined : entry;
  }

  get<Wanted extends Entry['kind']>(name: string, kind?: Wanted): EntryOf<Wanted> {
    const entry = this.find(name);
    if (entry === undefined) {
      const message = `There is no ${kind ?? 'tag or branch'} ${describe(name)}.`;
      throw new StrobeError(SqlState.undefinedObject, message, { hint: this.#registry.hintFor(name) });
    }
    if (kind === undefined || entry.kind === kind) return entry as EntryOf<Wanted>;
    throw new StrobeError(SqlState.wrongObjectType, `"${entry.name}" is a ${entry.kind}, not a ${kind}.`);
  }

  entryOf(id: number): BranchEntry {
    return this.#registry.branches.find((entry) => entry.id === id) as BranchEntry;
  }

  catalogOf(name: string): Catalog {
    const entry = this.find(name);
    if (entry === undefined) throw noSchema(name, this.#registry.hintFor(name));
    return entry.kind === 'tag' ? this.#points.version(entry.point).catalog : this.branches.get(entry).executor.catalog;
  }

  isTag(name: string): boolean {
    return this.find(name)?.kind === 'tag';
  }

  load(name: string, tables: readonly string[]): Promise<void> | undefined {
    const entry = this.find(name);
    if (entry?.kind !== 'tag') return undefined;
    const loading = this.#points.version(entry.point).load(tables);
    return loading?.finally(this.#points.hold(entry.point));
  }

  tag(host: Kind, branch: BranchEntry, name: string, message: string): Promise<void> | undefined {
    return this.#add(host, name, (copies) => {
      const kept = this.#keep(branch, copies);
      const parent = branch.lastTag;
      branch.lastTag = name;
      return { kind: 'tag', name, message, timeMs: Date.now(), branch: branch.name, parent, ...kept };
    });
  }

  createBranch(host: Kind, name: string, from: string): Promise<void> | undefined {
    return this.#add(host, name, (copies) => {
      const source = this.get(from);
      const { point, ancestry } = this.#keep(source, copies);
      const lastTag = source.kind === 'tag' ? source.name : source.lastTag;
      const id = this.#registry.nextId();
      const entry: BranchEntry = { kind: 'branch', name, id, parent: source.name, lastTag, ancestry };
      const loaded = source.kind === 'branch' ? this.branches.loaded.get(source.id) : undefined;
      if (source.kind === 'branch' && loaded !== undefined)
        copies.push({ id, original: source.id, executor: this.branches.fork(id, loaded.executor).executor });
      else if (this.#store.states === undefined) this.branches.startFrom(entry, this.#points.version(point));
      else copies.push({ id, original: point });
      return entry;
    });
  }

  drop(host: Kind, name: string, kind: Entry['kind']): Promise<void> {
    return this.#inTurn(host, async () => {
      const entry = this.get(name, kind);
      if (entry.kind === 'branch' && entry.parent === null)
        throw invalidArgument('The branch "main" cannot be dropped.');
      let stopped: Promise<void> | undefined;
      try {
        await this.#amend(() => {
          stopped = this.#remove(entry);
        });
      } finally {
        await stopped;
      }
    });
  }

  restore(host: Kind, name: string): Promise<void> {
    return this.#inTurn(host, async () => {
      const { point } = this.get(name, 'tag');
      const version = this.#points.version(point);
      const release = this.#points.hold(point);
      try {
        const loading = version.load(version.descriptions.map((table) => table.name));
        if (loading !== undefined) await loading;
        restore(host.executor, version);
      } finally {
        release();
      }
    });
  }

  merge(host: Kind, target: BranchEntry, name: string, options: MergeOptions, modes: Modes): Promise<MergeResult> {
    return this.#inTurn(host, async () => {
      const source = this.get(name);
      if (source === target) throw invalidArgument(`The branch "${source.name}" cannot be merged into itself.`);
      const releases: (() => void)[] = [];
      const held = (point: number): Version => {
        const version = this.#points.version(point);
        releases.push(this.#points.hold(point));
        return version;
      };
      try {
        let theirs!: Kept;
        await this.#amend((copies) => {
          theirs = this.#keep(source, copies);
        });
        const base = baseOf(ancestryOfBranch(target), theirs.ancestry);
        const merge = new Merge(source.name, held(base), held(theirs.point));
        merge.checkSchemas(host.executor.catalog);
        await merge.compare((table) => this.#points.haveSameTable(base, theirs.point, table));
        return host.executor.transact(() => {
          const result = merge.apply(host.executor, options, modes);
          this.#setAncestry(host, target, combined(target.ancestry, theirs.ancestry));
          return result;
        });
      } finally {
        for (const release of releases) release();
        this.#forgetUnneeded();
      }
    });
  }

  async *diff(from: string, to: string, table: string, modes: Modes): AsyncGenerator<RowDifference, void> {
    const releases: (() => void)[] = [];
    const versionOf = (entry: Entry): Version => {
      if (entry.kind === 'tag') {
        const version = this.#points.version(entry.point);
        releases.push(this.#points.hold(entry.point));
        return version;
      }
      const { executor } = this.branches.get(entry);
      const found = [executor.catalog.find(table) ?? []].flat();
      const version = Version.cloned(
        executor,
        found.map((one) => ({ table: one, description: describeTable(one) })),
      );
      releases.push(this.#points.adopt(version));
      return version;
    };
    try {
      yield* differences([versionOf(this.get(from)), versionOf(this.get(to))], table, modes);
    } finally {
      for (const release of releases) release();
    }
  }

  /** What is in memory is written from there, so that a database of one branch needs nothing from its directory. */
  backupAt(cut: Cut): Contents {
    const { states, history } = this.#outline();
    const written: StateToStore[] = [];
    const kept: number[] = [];
    for (const id of states) {
      const branch = this.branches.loaded.get(id)?.executor.catalog;
      const version = branch || this.#store.states ? undefined : this.#points.version(id);
      const tables = branch ? described(branch) : version?.tables;
      const stored = tables?.map(({ table, description }) => ({ ...tableToStore(cut, table), description }));
      if (stored === undefined) kept.push(id);
      else written.push({ id, tables: stored, views: (branch ?? (version as Version).catalog).views });
    }
    return { written, kept, copies: [], history };
  }

  /** Every host must have been stopped, so that what is left of the changes ends soon. */
  async whenIdle(): Promise<void> {
    await this.#lastChange;
  }

  free(): void {
    this.#points.close();
    for (const host of this.branches.loaded.values()) host.free();
  }

  #outline(): Outline {
    const { branches, record } = this.#registry;
    return { states: [...branches.map(({ id }) => id), ...this.#points.ids], history: record };
  }

  /** Runs a change now, or after those that have been asked for. */
  #inTurn<Result extends Promise<unknown> | undefined>({ executor }: Kind, change: () => Result): Result {
    const start = (): Result => {
      executor.checkIdle();
      return change();
    };
    executor.checkIdle();
    const result = this.#lastChange === undefined ? start() : (this.#lastChange.then(start) as Result);
    const end = (): void => {
      if (this.#lastChange === ended) this.#lastChange = undefined;
    };
    const ended: Promise<void> | undefined = result?.then(end, end);
    this.#lastChange = ended;
    return result;
  }

  #add(host: Kind, name: string, make: (copies: StateCopy[]) => Entry): Promise<void> | undefined {
    const publish = (): undefined => {
      this.#pending = undefined;
    };
    return this.#inTurn(host, () => {
      this.#registry.checkNewName(name);
      const stored = this.#amend((copies) => {
        this.#pending = make(copies);
        this.#registry.add(this.#pending);
      });
      return stored?.then(publish) ?? publish();
    });
  }

  /** What a failed change has added is taken back at once: the next checkpoint could not find it on the disk. */
  #amend(change: (copies: StateCopy[]) => void): Promise<void> | undefined {
    const takeBack = (): void => {
      if (this.#pending === undefined) this.#forgetUnneeded();
      else void this.#remove(this.#pending);
      this.#pending = undefined;
    };
    try {
      return this.#store.amend(() => {
        const copies: StateCopy[] = [];
        change(copies);
        return copies;
      }, takeBack);
    } catch (error) {
      takeBack();
      throw error;
    }
  }

  #remove(entry: Entry): Promise<void> | undefined {
    this.#registry.remove(entry);
    this.#forgetUnneeded();
    if (entry.kind === 'tag') return undefined;
    this.#lastPoints.delete(entry.id);
    return this.branches.drop(entry);
  }

  /** The point that shows a tag, or a branch as it is now. To be called at the moment of an amendment. */
  #keep(entry: Entry, copies: StateCopy[]): Kept {
    if (entry.kind === 'tag') return { point: entry.point, ancestry: entry.ancestry };
    const executor = this.branches.loaded.get(entry.id)?.executor;
    const [last, writes] = [this.#lastPoints.get(entry.id), executor?.writes ?? -1];
    const isCurrent = last !== undefined && last.writes === writes && this.#points.isKept(last.point);
    const point = isCurrent ? last.point : this.#registry.nextId();
    if (!isCurrent && executor !== undefined && this.#store.states === undefined)
      this.#points.addClone(point, executor);
    else if (!isCurrent) {
      this.#points.addStored(point);
      copies.push({ id: point, original: entry.id });
    }
    this.#lastPoints.set(entry.id, { point, writes });
    return { point, ancestry: { ...entry.ancestry, [entry.id]: point } };
  }

  /** As part of the running transaction. */
  #setAncestry({ executor }: Kind, branch: BranchEntry, ancestry: Ancestry): void {
    const before = branch.ancestry;
    executor.undo.recordAction(() => {
      branch.ancestry = before;
    });
    executor.undo.atEnd(() => {
      executor.note = undefined;
    });
    branch.ancestry = ancestry;
    executor.note = { branch: branch.id, ancestry } satisfies MergeNote;
  }

  #forgetUnneeded(): void {
    for (const point of this.#registry.unneeded(this.#points.ids)) this.#points.forget(point);
  }
}
