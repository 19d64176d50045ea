/** Applies what one version has changed since a base to a branch. It carries rows, and never a change of schema. */

import { isDeepStrictEqual } from 'node:util';
import { describeTable } from '../durability/description.ts';
import type { Catalog } from '../storage/catalog.ts';
import type { Table } from '../storage/table.ts';
import type { Executor } from '../transaction/executor.ts';
import type { Modes } from '../transaction/row-reader.ts';
import { invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { inSlices } from '../values/steps.ts';
import { typeName } from '../values/types.ts';
import { type Conflict, MergeConflictError, type MergeOptions } from './conflicts.ts';
import { definitionsOf, earlierNameOf } from './definitions.ts';
import { applyEdits, type Edits } from './edits.ts';
import { type Resolver, RowMerger } from './row-merger.ts';
import { changedRows, haveSameKey, type RowPairs } from './row-pairs.ts';
import { haveSameColumns } from './slot-differences.ts';
import type { Version } from './version.ts';

export interface MergeResult {
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
  /** The rows that `onConflict` settled. */
  readonly conflicts: number;
}

interface ChangedTable {
  readonly base: Table | undefined;
  readonly theirs: Table;
  readonly pairs: RowPairs;
}

/** Their rows are written unconverted, so a type that is only narrower on our side will not do. */
function haveSameTypes(ours: Table, theirs: Table): boolean {
  const [left, right] = [ours, theirs].map(({ schemas }) =>
    schemas.map(({ name, type }) => `${name} ${typeName(type)}`),
  );
  return isDeepStrictEqual(left, right) && haveSameColumns(ours, theirs);
}

export class Merge {
  readonly #source: string;
  readonly #base: Version;
  readonly #theirs: Version;
  readonly #changed: ChangedTable[] = [];

  /** `source` is what the user calls `theirs`. */
  constructor(source: string, base: Version, theirs: Version) {
    this.#source = source;
    this.#base = base;
    this.#theirs = theirs;
  }

  /** Throws unless each change of schema on their side has been made on ours too. */
  checkSchemas(target: Catalog): void {
    const [base, theirs] = [this.#base, this.#theirs].map((one) => definitionsOf(one.descriptions, one.catalog.views));
    const ours = definitionsOf(target.tables.map(describeTable), target.views);
    for (const name of new Set([...base.keys(), ...theirs.keys()])) {
      if ([base, ours].some((side) => isDeepStrictEqual(side.get(name), theirs.get(name)))) continue;
      const verb = !base.has(name) ? 'created' : theirs.has(name) ? 'altered' : 'dropped';
      throw this.#diverged(`it has ${verb} "${name}"`, 'Make the same change on this branch first.');
    }
  }

  /** Finds what their side has changed, between other events. `isUnchanged` spares reading a table. */
  async compare(isUnchanged: (table: string) => boolean): Promise<void> {
    for (const description of this.#theirs.descriptions) {
      const { name } = description;
      if (isUnchanged(name)) continue;
      const baseName = earlierNameOf(description, this.#base.descriptions, this.#theirs.descriptions);
      await this.#base.load([baseName]);
      await this.#theirs.load([name]);
      const [base, theirs] = [this.#base.catalog.exact(baseName), this.#theirs.catalog.exact(name) as Table];
      if (base === undefined && theirs.slots.rowCount === 0) continue;
      const pairs = await inSlices(changedRows(base, theirs, 'merge'), () => this.#wake());
      if (pairs.after.length > 0) this.#changed.push({ base, theirs, pairs });
    }
  }

  /** Inside a transaction of the target. */
  apply(target: Executor, { onConflict }: MergeOptions, modes: Modes): MergeResult {
    this.#wake();
    this.checkSchemas(target.catalog);
    const unsettled: Conflict[] = [];
    let conflicts = 0;
    const resolve: Resolver = (conflict) => {
      conflicts++;
      if (onConflict === undefined) return void unsettled.push(conflict);
      const resolution = typeof onConflict === 'function' ? onConflict(conflict) : onConflict;
      if (resolution !== undefined) return resolution;
      throw invalidArgument("onConflict must return 'ours', 'theirs', a row or null, not undefined.");
    };
    const edits = this.#changed.map(({ base, theirs, pairs }) => {
      const merger = new RowMerger(base, this.#counterpart(theirs, target.catalog), theirs, modes, resolve);
      for (const [at, row] of pairs.before.entries()) merger.merge(row, pairs.after[at]);
      return merger.edits;
    });
    if (unsettled.length > 0) throw new MergeConflictError(this.#source, unsettled);
    applyEdits(target, edits);
    const total = (list: Exclude<keyof Edits, 'table' | 'update'>): number =>
      edits.reduce((sum, own) => sum + own[list].length, 0);
    return { inserted: total('inserted'), updated: total('updated'), deleted: total('deleted'), conflicts };
  }

  #counterpart(theirs: Table, target: Catalog): Table {
    const ours = target.exact(theirs.name);
    if (ours !== undefined && haveSameTypes(ours, theirs) && haveSameKey(ours, theirs)) return ours;
    const what = `it has changed rows of "${theirs.name}", which this branch has ${ours ? 'altered' : 'dropped'}`;
    throw this.#diverged(what, `Make the same change on "${this.#source}" first.`);
  }

  #diverged(what: string, hint: string): StrobeError {
    const message = `Cannot merge "${this.#source}": the schemas have diverged, as ${what}.`;
    return new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint });
  }

  #wake(): void {
    this.#base.wake();
    this.#theirs.wake();
  }
}
