import { type ChangeOptions, type Commit, followChanges } from '../streams/changes.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { verifyTable } from '../transaction/verify.ts';
import { Branch } from './branch.ts';
import { Instance } from './instance.ts';
import { checkPath, type OpenOptions, settingsOf } from './options.ts';

/** An open database, and its branch `main`. Get one from `open()`. */
export class Database extends Branch {
  readonly #instance: Instance;

  /** @internal */
  constructor(instance: Instance) {
    super(instance.main);
    this.#instance = instance;
  }

  /** The number of the last commit that has written to `main`. It goes on counting after a restart. */
  get seq(): number {
    return this.#instance.sequence.seq;
  }

  /**
   * Yields the rows that each commit on `main` has changed, in order, once it is durable. It starts `after` a `seq`, by
   * default the present one. A reader that falls behind the kept changes gets `72000`, and never holds up a write.
   *
   * @example
   * for await (const { seq, changes } of db.changes({ after: lastSeq, tables: ['orders'] })) await send(seq, changes);
   */
  changes<Row = PlainRow>(options: ChangeOptions = {}): AsyncGenerator<Commit<Row>, void> {
    const { main, sequence, settings } = this.#instance;
    const whenDurable = (after: number): Promise<number> => this.#instance.whenDurableBeyond(after);
    const isReadOnly = settings.store?.readOnly ?? false;
    const source = { executor: main.executor, declared: settings.tables, sequence, whenDurable, isReadOnly };
    return followChanges(source, options) as AsyncGenerator<Commit<Row>, void>;
  }

  /** Writes what has changed to the data files, while transactions go on, and trims the log. */
  async checkpoint(): Promise<void> {
    const { main, store } = this.#instance;
    main.executor.checkIdle();
    await store.checkpoint();
  }

  /**
   * Writes a consistent copy, with every tag and branch, to a new or empty directory, while transactions go on. `open`
   * reads it like any other.
   */
  async backup(directory: string): Promise<void> {
    const { main, tasks, store, history, sequence, whenReleasable } = this.#instance;
    main.executor.checkIdle();
    checkPath(directory);
    await tasks.backup(directory, sequence, (cut) => history.backupAt(cut), store.states?.disk.path);
    await whenReleasable();
  }

  /**
   * Checks the files against their checksums, and in each branch that is in memory, indexes against rows and rows
   * against constraints. A fault rejects with `XX001`. The counts are those of `main`.
   */
  async check(): Promise<{ ok: true; tableCount: number; rowCount: number }> {
    const { main, engines, store } = this.#instance;
    for (const { executor } of engines) {
      executor.checkIdle();
      for (const table of executor.catalog.tables) verifyTable(table);
    }
    const { tables } = main.executor.catalog;
    const rowCount = tables.reduce((total, { slots }) => total + slots.rowCount, 0);
    await store.checkFiles();
    return { ok: true, tableCount: tables.length, rowCount };
  }

  /** Cancels running queries and transactions, writes a checkpoint and frees the data. Closing twice does nothing. */
  async close(): Promise<void> {
    await this.#instance.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * Opens a database: in a directory, or in memory.
 *
 * @example
 * const db = await open({ path: './bank', tables: [accounts] });
 */
export async function open(options: OpenOptions = {}): Promise<Database> {
  return new Database(await Instance.open(settingsOf(options)));
}
