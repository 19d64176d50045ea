import type { MergeOptions } from '../history/conflicts.ts';
import type { RowDifference } from '../history/diff.ts';
import type { History } from '../history/history.ts';
import type { MergeResult } from '../history/merge.ts';
import type { BranchEntry } from '../history/registry.ts';
import { checkChoice } from '../sql/results.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { isDefinition, type TableDefinition } from '../transaction/definition.ts';
import { tableNameOf } from '../transaction/transaction.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import type { Engine } from './engine.ts';
import { SqlMethods } from './sql-methods.ts';

export interface TagInfo {
  readonly name: string;
  readonly message: string;
  readonly time: Date;
  /** The tag before it, on its branch or on one that its branch came from. */
  readonly parent: string | null;
  /** The branch that it was made on. */
  readonly branch: string;
}

export interface BranchInfo {
  readonly name: string;
  /** The branch or the tag that it began as. */
  readonly parent: string | null;
}

/** The methods of a branch that have to do with other versions of the database. */
export abstract class HistoryMethods extends SqlMethods {
  readonly #engine: Engine;
  readonly #entry: BranchEntry;

  /** @internal */
  constructor(engine: Engine) {
    super(engine, () => undefined);
    this.#engine = engine;
    this.#entry = engine.instance.history.entryOf(engine.branchId);
  }

  /** The branch's. */
  get name(): string {
    return this.#entry.name;
  }

  get #history(): History<Engine> {
    this.#engine.executor.checkIdle();
    return this.#engine.instance.history;
  }

  /**
   * Keeps the branch as it is now under a name, for `asOf`, `diff`, `restore` and new branches.
   *
   * @example
   * await db.tag('v1', { message: 'Before the price change' });
   * await db.query('select sum(price) from v1.products');
   */
  tag(name: string, options: { readonly message?: string | undefined } = {}): Promise<void> {
    return this.#engine.pacer.run(() => {
      checkOptions(options, ['message'], 'tag');
      const { message = '' } = options;
      if (typeof message !== 'string') throw invalidArgument(`A message must be a string, not ${describe(message)}.`);
      return this.#history.tag(this.#engine, this.#entry, name, message);
    });
  }

  /** Those of the whole database, oldest first. */
  tags(): TagInfo[] {
    const { tags } = this.#history.entries;
    return tags.map(({ name, message, timeMs, parent, branch }) => ({
      name,
      message,
      time: new Date(timeMs),
      parent,
      branch,
    }));
  }

  dropTag(name: string): Promise<void> {
    return this.#engine.pacer.run(() => this.#history.drop(this.#engine, name, 'tag'));
  }

  /** Oldest first. */
  branches(): BranchInfo[] {
    return this.#history.entries.branches.map(({ name, parent }) => ({ name, parent }));
  }

  /** Cancels what is running on the branch. The branches and tags that came from it stay. */
  dropBranch(name: string): Promise<void> {
    return this.#engine.pacer.run(() => this.#history.drop(this.#engine, name, 'branch'));
  }

  /** Gives the branch the tables, views and rows of a tag, as one transaction. */
  restore(tag: string): Promise<void> {
    return this.#engine.pacer.run(() => this.#history.restore(this.#engine, tag));
  }

  /**
   * Yields the rows in which a table differs between two tags or branches, in the order of its primary key.
   *
   * @example
   * for await (const { op, key, before, after } of db.diff('v1', 'main', products)) console.log(op, key);
   */
  diff<Row = PlainRow, Key = unknown>(
    from: string,
    to: string,
    table: TableDefinition<Row, unknown, Key> | string,
  ): AsyncGenerator<RowDifference<Row, Key>, void> {
    return this.#diff(from, to, table) as AsyncGenerator<RowDifference<Row, Key>, void>;
  }

  /**
   * Applies the rows that a branch or a tag has changed since it last had a version in common with this branch, as one
   * transaction. If both have changed a cell, or one a row that the other has deleted, nothing is written.
   *
   * @example
   * await db.merge('rehearsal', { onConflict: ({ ours, theirs }) => (theirs === null ? 'ours' : 'theirs') });
   */
  merge(source: string, options: MergeOptions = {}): Promise<MergeResult> {
    const { pacer, procedures } = this.#engine;
    return pacer.run(() => {
      checkOptions(options, ['onConflict'], 'merge');
      const { onConflict } = options;
      if (typeof onConflict !== 'function') checkChoice('onConflict', onConflict, ['ours', 'theirs']);
      return this.#history.merge(this.#engine, this.#entry, source, { onConflict }, (table) =>
        procedures.modesOf(table),
      );
    });
  }

  async *#diff(from: string, to: string, target: unknown): AsyncGenerator<RowDifference, void> {
    const { procedures, instance } = this.#engine;
    const definition = isDefinition(target) ? target : undefined;
    const rows = this.#history.diff(from, to, tableNameOf(target), (table) => procedures.modesOf(table, definition));
    try {
      const first = await rows.next().finally(instance.whenReleasable);
      if (first.done) return;
      yield first.value;
      yield* rows;
    } finally {
      await rows.return();
    }
  }
}
