import { ExactColumn } from '../storage/exact-column.ts';
import { NO_ROW } from '../storage/index/radix-tree.ts';
import type { Index } from '../storage/index/table-index.ts';
import type { Table } from '../storage/table.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import type { Exact } from '../values/exact.ts';
import type { ValueMode } from '../values/js-form.ts';
import type { Datum } from '../values/types.ts';
import { type Accessors, checkCurrent, checkNotDropped, generateAccessors, type PlainRow } from './accessors.ts';
import { Cursor, SlotBatches } from './cursor.ts';
import type { Executor } from './executor.ts';
import { checkRange, indexBatches, indexFor, noPrimaryKey, type Range } from './range.ts';
import { type Patch, RowCodec } from './row-codec.ts';

/** A table inside one procedure or transaction. A key is a value, or an array for a composite key. */
export interface TableHandle<Row = PlainRow, Insert = PlainRow, Key = unknown> {
  /** A copy of the row. */
  get(key: Key): Row | undefined;
  /**
   * A live row, whose fields read and write the columns in place. It lasts until the procedure ends.
   * Its fields are accessors, so spreading it gives nothing: use `get` for a copy.
   *
   * @example
   * const account = tx.table(accounts).ref(7);
   * if (account) account.balance += 10;
   */
  ref(key: Key): Row | undefined;
  /** Returns the stored row, with its defaults and identity. */
  insert(row: Insert): Row;
  /** Inserts the row or, if its primary key is taken, writes the fields that it has to the stored row. */
  upsert(row: Insert): Row;
  /** Returns whether the row existed. */
  update(key: Key, patch: Partial<Insert>): boolean;
  /** Returns whether the row existed. */
  delete(key: Key): boolean;
  /**
   * Copies of the rows in a range, in index order. The table may be changed meanwhile: the scan yields no row that is
   * inserted after the call, and passes over one that is deleted, or changes its key in that index, before its turn.
   *
   * @example
   * for (const order of tx.table(orders).scan({ index: 'by_customer', prefix: [42], reverse: true, limit: 10 })) …
   */
  scan(range?: Range): IterableIterator<Row>;
  /** Like `scan`, with live rows. */
  refs(range?: Range): IterableIterator<Row>;
  count(): number;
}

/** What the handles of one table share from one transaction to the next, and the work that is not generated for them. */
export class TableAccess {
  readonly executor: Executor;
  readonly table: Table;
  readonly codec: RowCodec;
  readonly accessors: Accessors;

  constructor(executor: Executor, table: Table, modes: readonly ValueMode[]) {
    this.executor = executor;
    this.table = table;
    this.codec = new RowCodec(table, modes);
    this.accessors = generateAccessors(this);
  }

  /** Throws unless a handle that was valid at `stamp` still is. Returns its new stamp. */
  renew(stamp: number): number {
    checkCurrent(this.executor, stamp, 'A table handle');
    checkNotDropped(this.table);
    return this.executor.stamp;
  }

  find(key: unknown): number {
    const index = this.table.primaryIndex;
    if (index === undefined) throw noPrimaryKey(this.table);
    const { columns } = index.schema;
    if (columns.length === 1 && typeof key !== 'object' && index.columns[0] instanceof ExactColumn) {
      return index.findExact(this.codec.encodeKey(columns[0], key) as Exact);
    }
    return index.find(this.encodeKey(index, key));
  }

  insert(values: unknown): PlainRow {
    return this.executor.statement(() => this.accessors.insert(values, true));
  }

  upsert(values: unknown): PlainRow {
    const { table, codec, executor } = this;
    if (table.primaryIndex === undefined) throw noPrimaryKey(table);
    const { positions, datums } = codec.encodePatch(values);
    const row = table.primaryIndex.find(this.keyOf(table.primaryIndex, { positions, datums }));
    if (row === NO_ROW) return this.insert(values);
    executor.statement(() => executor.writer.update(table, row, positions, datums));
    return this.accessors.plain(row);
  }

  update(key: unknown, patch: unknown): boolean {
    const { positions, datums } = this.codec.encodePatch(patch);
    const { executor, table } = this;
    const row = this.find(key);
    if (row !== NO_ROW) executor.statement(() => executor.writer.update(table, row, positions, datums));
    return row !== NO_ROW;
  }

  delete(key: unknown): boolean {
    const { executor, table } = this;
    const row = this.find(key);
    if (row === NO_ROW) return false;
    executor.stamp++;
    executor.statement(() => executor.writer.delete(table, row));
    return true;
  }

  iterate(range: Range, present: (row: number) => PlainRow): IterableIterator<PlainRow> {
    const { table, codec, executor } = this;
    checkRange(range);
    const index = indexFor(table, range);
    const batches = index ? indexBatches(codec, index, range) : new SlotBatches(table, range.reverse === true);
    const cursor = new Cursor(table, index, batches, executor, range.limit ?? Infinity);
    const { indexes } = table;
    let { stamp } = executor;
    return new Rows(() => {
      if (stamp !== executor.stamp) stamp = this.renew(stamp);
      if (index !== undefined && table.indexes !== indexes) {
        throw new StrobeError(SqlState.invalidCursorState, `The indexes of "${table.name}" changed during a scan.`);
      }
      const row = cursor.next();
      return row === NO_ROW ? undefined : present(row);
    });
  }

  /** The key that a row with these fields would have. */
  keyOf({ schema }: Index, { positions, datums }: Patch): Datum[] {
    return schema.columns.map((position) => {
      const fallback = this.table.schemas[position].default;
      return datums[positions.indexOf(position)] ?? (fallback?.kind === 'value' ? fallback.datum : null);
    });
  }

  encodeKey({ schema: { columns } }: Index, key: unknown): Datum[] {
    const isList =
      Array.isArray(key) &&
      (columns.length > 1 || !['json', 'array'].includes(this.table.schemas[columns[0]].type.kind));
    const values: readonly unknown[] = isList ? key : [key];
    if (values.length !== columns.length) {
      const names = columns.map((position) => this.codec.names[position]).join(', ');
      const expected = columns.length === 1 ? `the value of ${names}` : `the array [${names}]`;
      const given = isList ? `an array of ${values.length}` : describe(key);
      throw invalidArgument(`A key of "${this.table.name}" is ${expected}, not ${given}.`);
    }
    const datums = new Array<Datum>(columns.length);
    for (let at = 0; at < columns.length; at++) datums[at] = this.codec.encodeKey(columns[at], values[at]);
    return datums;
  }
}

/** The iterator helpers of newer Node versions live on this prototype. */
const ITERATOR_PROTOTYPE = Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]()));

export class Rows implements IterableIterator<PlainRow> {
  readonly #take: () => PlainRow | undefined;

  constructor(take: () => PlainRow | undefined) {
    this.#take = take;
  }

  next(): IteratorResult<PlainRow> {
    const value = this.#take();
    return { done: value === undefined, value } as IteratorResult<PlainRow>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
Object.setPrototypeOf(Rows.prototype, ITERATOR_PROTOTYPE);
