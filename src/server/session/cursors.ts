import type { ResultColumn } from '../../sql/results.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { Result, Row } from './execution.ts';

const MAX_CURSORS = 64;

/** The rows of a query that have not been fetched. */
export class Cursor {
  readonly columns: readonly ResultColumn[];
  readonly #rest: Result['rest'];
  #batch: readonly Row[];
  #next = 0;

  constructor({ columns = [], rows = [], rest }: Result) {
    this.columns = columns;
    this.#batch = rows;
    this.#rest = rest;
  }

  async *fetch(count: number): AsyncGenerator<Row[], void> {
    for (let left = count; left > 0; ) {
      if (this.#next === this.#batch.length) {
        const { value: batch } = (await this.#rest?.next()) ?? {};
        if (!batch) return;
        [this.#batch, this.#next] = [batch, 0];
      }
      const rows = this.#batch.slice(this.#next, this.#next + left);
      this.#next += rows.length;
      left -= rows.length;
      yield rows;
    }
  }

  close(): void {
    this.#rest?.return().catch(() => {});
  }
}

/** Those that DECLARE has made in the present transaction. */
export class Cursors {
  readonly #byName = new Map<string, Cursor>();

  find(name: string): Cursor | undefined {
    return this.#byName.get(name);
  }

  get(name: string): Cursor {
    const cursor = this.find(name);
    if (cursor === undefined) throw new StrobeError(SqlState.invalidCursorName, `There is no cursor "${name}".`);
    return cursor;
  }

  async declare(name: string, run: () => Promise<Result>): Promise<void> {
    if (this.#byName.has(name)) throw new StrobeError(SqlState.duplicateCursor, `There is a cursor "${name}" already.`);
    if (this.#byName.size >= MAX_CURSORS)
      throw new StrobeError(SqlState.programLimitExceeded, `A transaction may have ${MAX_CURSORS} cursors.`, {
        hint: 'Close some.',
      });
    this.#byName.set(name, new Cursor(await run()));
  }

  /** Without a name, all. */
  close(name?: string): void {
    for (const key of name === undefined ? this.#byName.keys() : [name]) {
      this.get(key).close();
      this.#byName.delete(key);
    }
  }
}
