/** The names of a database's branches and tags, and how they are related. A checkpoint stores its `record`. */

import { MAIN } from '../durability/manifest.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { didYouMean } from '../values/names.ts';
import { type Ancestry, ancestryOfBranch, isBase } from './ancestry.ts';

export interface BranchEntry {
  readonly kind: 'branch';
  readonly name: string;
  readonly id: number;
  /** The branch or the tag that it began as, or that one's parent once it has been dropped. */
  parent: string | null;
  /** The parent of its next tag. */
  lastTag: string | null;
  ancestry: Ancestry;
}

export interface TagEntry {
  readonly kind: 'tag';
  readonly name: string;
  readonly point: number;
  readonly message: string;
  readonly timeMs: number;
  /** The name that its branch had. */
  readonly branch: string;
  parent: string | null;
  ancestry: Ancestry;
}

export type Entry = BranchEntry | TagEntry;

export interface RegistryRecord {
  /** Branches and points are numbered together. */
  readonly lastId: number;
  readonly hasBranched: boolean;
  /** Oldest first. */
  readonly entries: readonly Entry[];
}

/** PostgreSQL's grammar cuts a longer name short. */
const MAX_NAME_BYTES = 63;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;
const SCHEMA_NAME = /^(public|information_schema|pg_.*)$/i;

function checkIsString(name: unknown): asserts name is string {
  if (typeof name !== 'string') throw invalidArgument(`Expected the name of a tag or a branch, not ${describe(name)}.`);
}

export class Registry {
  /** Whether it has ever had a second branch. */
  hasBranched: boolean;
  #lastId: number;
  /** By their names in lower case. */
  readonly #entries = new Map<string, Entry>();

  constructor(record: RegistryRecord | undefined) {
    const main: Entry = { kind: 'branch', name: 'main', id: MAIN, parent: null, lastTag: null, ancestry: {} };
    this.hasBranched = record?.hasBranched ?? false;
    for (const entry of record?.entries ?? [main]) this.add(entry);
    this.#lastId = record?.lastId ?? MAIN;
  }

  get record(): RegistryRecord {
    return structuredClone({
      lastId: this.#lastId,
      hasBranched: this.hasBranched,
      entries: [...this.#entries.values()],
    });
  }

  get branches(): BranchEntry[] {
    return [...this.#entries.values()].filter((entry) => entry.kind === 'branch');
  }

  get tags(): TagEntry[] {
    return [...this.#entries.values()].filter((entry) => entry.kind === 'tag');
  }

  nextId(): number {
    return ++this.#lastId;
  }

  find(name: string): Entry | undefined {
    checkIsString(name);
    return this.#entries.get(name.toLowerCase());
  }

  hintFor(name: string): string | undefined {
    return didYouMean(
      name,
      Array.from(this.#entries.values(), (entry) => entry.name),
    );
  }

  checkNewName(name: unknown): void {
    checkIsString(name);
    const refuse = (why: string): StrobeError =>
      new StrobeError(SqlState.invalidName, `${describe(name)} cannot be the name of a tag or a branch: ${why}.`);
    if (!NAME.test(name)) throw refuse('a name has letters, digits and "_", and after the first of those "." and "-"');
    if (Buffer.byteLength(name) > MAX_NAME_BYTES) throw refuse(`it is longer than ${MAX_NAME_BYTES} bytes`);
    if (SCHEMA_NAME.test(name)) throw refuse('SQL has it for a schema');
    const taken = this.find(name);
    if (taken !== undefined)
      throw new StrobeError(SqlState.duplicateObject, `There is already a ${taken.kind} "${taken.name}".`);
  }

  add(entry: Entry): void {
    this.hasBranched ||= entry.kind === 'branch' && entry.id !== MAIN;
    this.#entries.set(entry.name.toLowerCase(), entry);
  }

  /** The one that a tag was made on or, once that has been dropped, `main`. A later branch may have taken its name. */
  branchOf({ branch, point }: TagEntry): BranchEntry {
    const entry = this.find(branch);
    return entry?.kind === 'branch' && entry.id < point ? entry : (this.find('main') as BranchEntry);
  }

  remove(entry: Entry): void {
    this.#entries.delete(entry.name.toLowerCase());
    const branchOfTag = entry.kind === 'tag' ? this.branchOf(entry).name : undefined;
    for (const other of this.#entries.values()) {
      if (other.parent === entry.name) other.parent = (other.kind === 'branch' && branchOfTag) || entry.parent;
      if (other.kind === 'branch' && other.lastTag === entry.name) other.lastTag = entry.parent;
    }
  }

  /** Those of the points that no tag is, and no merge could need. It forgets the branches that only these told of. */
  unneeded(points: readonly number[]): number[] {
    const { tags, branches } = this;
    const tagged = new Set(tags.map(({ point }) => point));
    const ancestries = [...branches.map(ancestryOfBranch), ...tags.map(({ ancestry }) => ({ ...ancestry }))];
    const needed = new Set(points.filter((point) => tagged.has(point) || isBase(point, ancestries)));

    const telling = new Set(branches.map(({ id }) => String(id)));
    for (const ancestry of ancestries)
      for (const [branch, point] of Object.entries(ancestry)) if (needed.has(point)) telling.add(branch);
    for (const entry of this.#entries.values())
      entry.ancestry = Object.fromEntries(Object.entries(entry.ancestry).filter(([branch]) => telling.has(branch)));
    return points.filter((point) => !needed.has(point));
  }
}
