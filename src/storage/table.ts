import type { Memory } from '../memory/memory.ts';
import type { Segment } from '../memory/segment.ts';
import type { Subject } from '../memory/timeline.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { encodingOf, familyOf } from '../values/types.ts';
import type { Column, ColumnOwner } from './column.ts';
import { ExactColumn } from './exact-column.ts';
import { FloatColumn } from './float-column.ts';
import type { Index } from './index/table-index.ts';
import type { LiveInput } from './inputs.ts';
import { BLOCK_ROWS, isSameShape, type TableLayout, type TableShape } from './layout.ts';
import type { ColumnSchema, DeleteAction, TableSchema, UpdateAction } from './schema.ts';
import { Slots } from './slots.ts';
import { Statistics } from './statistics.ts';
import { StringColumn } from './string-column.ts';

/** A column of 16-byte string headers must fit a segment. */
const MAX_ROWS = 2 ** 28 - BLOCK_ROWS;
const MIN_ROW_ESTIMATE = 16;

export interface ForeignKey {
  readonly name: string;
  readonly child: Table;
  /** The child's columns, in the order of the parent's key. */
  readonly columns: readonly number[];
  /** Starts with `columns`. */
  readonly childIndex: Index;
  readonly parent: Table;
  readonly parentIndex: Index;
  readonly onDelete: DeleteAction;
  readonly onUpdate: UpdateAction | undefined;
}

export interface Check {
  readonly name: string;
  /** The tokens of its condition in SQL. A number stands for the column at that position, whatever it is called. */
  readonly tokens: readonly (string | number)[];
}

/** Throws if one of the rows fails a check. */
export type CheckEnforcer = (rows: readonly number[]) => void;

/** A table at one moment, apart from the bytes in its segments. */
export interface TableImage {
  readonly shape: TableShape;
  readonly layout: TableLayout<Segment>;
}

/** Rows in columns. A row keeps its number for as long as it exists. A table enforces no constraint by itself. */
export class Table implements ColumnOwner, Subject<TableImage> {
  readonly memory: Memory;
  readonly id: number;
  readonly name: string;
  readonly schemas: readonly ColumnSchema[];
  readonly columns: readonly Column[];
  readonly slots: Slots;
  readonly statistics = new Statistics(this);
  indexes: readonly Index[] = [];
  primaryIndex: Index | undefined;
  /** The positions of its key. A tag's table has them without an index. */
  primaryKey: readonly number[] | undefined;
  references: readonly ForeignKey[] = [];
  referencedBy: readonly ForeignKey[] = [];
  checks: readonly Check[] = [];
  /** Absent without checks. */
  enforceChecks: CheckEnforcer | undefined;
  /** For each identity column, the highest value that it has held. */
  readonly identities: Float64Array;
  readonly identityColumns: readonly number[];
  isDropped = false;
  capturedThrough: number;
  /** What `liveInput` has made, by its requests. Forgotten whenever a column may move to other arrays. */
  liveInputs: WeakMap<object, LiveInput> | undefined;

  #reservedRows = 0;
  #image: TableImage | undefined;
  #shape: TableShape = { columns: [], rowEstimate: MIN_ROW_ESTIMATE };
  #mayHaveNewShape = true;

  constructor(memory: Memory, id: number, { name, columns, indexes }: TableSchema) {
    this.memory = memory;
    this.id = id;
    this.name = name;
    this.schemas = columns;
    this.capturedThrough = memory.timeline.latest;
    this.identities = new Float64Array(columns.length);
    this.identityColumns = columns.flatMap((column, position) =>
      column.default?.kind === 'identity' ? [position] : [],
    );
    this.slots = new Slots(this);
    this.columns = columns.map(({ type }, position) => {
      if (familyOf(type) === 'exact') return new ExactColumn(this);
      if (familyOf(type) === 'float') return new FloatColumn(this, type.kind === 'real' ? 'float32' : 'float64');
      const isKey = indexes.some(
        (index) => index.unique && index.columns.length === 1 && index.columns[0] === position,
      );
      return new StringColumn(this, encodingOf(type), isKey);
    });
  }

  /** The same object for as long as code that was generated for it stays right and reasonable. */
  get shape(): TableShape {
    if (this.#mayHaveNewShape) this.#reshape();
    const { rowEstimate } = this.#shape;
    const rows = Math.max(this.slots.rowCount, MIN_ROW_ESTIMATE);
    if (rows > rowEstimate * 2 || rows * 4 < rowEstimate) this.#shape = { ...this.#shape, rowEstimate: rows };
    return this.#shape;
  }

  /** Whether it has never had a row. */
  get isUnused(): boolean {
    return this.#reservedRows === 0;
  }

  beforeChange(): void {
    this.beforeRowsChange();
    this.#mayHaveNewShape = true;
    this.liveInputs = undefined;
  }

  /** To be called before a slot is taken or given up. */
  beforeRowsChange(): void {
    if (this.capturedThrough !== this.memory.timeline.latest) this.memory.timeline.capture(this);
    this.#image = undefined;
  }

  pin(): TableImage {
    this.#image ??= {
      shape: this.shape,
      layout: {
        slotCount: this.slots.count,
        columns: this.columns.map((column) => column.layout()),
        tombstones: this.slots.tombstoneLayout(),
      },
    };
    return this.#image;
  }

  unpin(): void {}

  /** Gives a new table the rows of one with the same columns, in the same slots. It gets no indexes. */
  imitate(source: Table): void {
    source.memory.wake();
    for (const [position, column] of this.columns.entries()) column.imitate(source.columns[position]);
    this.slots.imitate(source.slots);
    this.identities.set(source.identities);
    this.#reservedRows = source.#reservedRows;
    this.beforeChange();
  }

  /** A slot for a new row, whose every column the caller must set. */
  addRow(): number {
    this.beforeRowsChange();
    if (this.slots.count === this.#reservedRows) this.#reserve(this.#reservedRows + 1);
    return this.slots.take();
  }

  /** Adds slots up to this many, after the last one. */
  extendTo(slotCount: number): void {
    if (slotCount <= this.slots.count) return;
    this.beforeRowsChange();
    if (slotCount > this.#reservedRows) this.#reserve(slotCount);
    this.slots.append(slotCount - this.slots.count);
  }

  /** Lets a deleted row's slot and strings be used again. */
  reclaim(row: number): void {
    if (this.isDropped) return;
    this.beforeRowsChange();
    for (const column of this.columns) column.clear(row);
    this.slots.release(row);
  }

  setIndexes(indexes: readonly Index[]): void {
    this.indexes = indexes;
    this.primaryIndex = indexes.find(({ schema }) => schema.origin === 'primary');
    this.primaryKey = this.primaryIndex?.schema.columns;
    this.#markKeyedColumns();
  }

  setChecks(checks: readonly Check[], enforce: CheckEnforcer | undefined): void {
    this.checks = checks;
    this.enforceChecks = enforce;
    this.#markKeyedColumns();
  }

  free(): void {
    this.beforeChange();
    this.isDropped = true;
    for (const part of [...this.columns, ...this.indexes, this.slots]) part.free();
  }

  #markKeyedColumns(): void {
    this.columns.forEach((column, position) => {
      column.isKeyed =
        this.indexes.some(({ schema }) => schema.columns.includes(position)) ||
        this.checks.some(({ tokens }) => tokens.includes(position));
    });
  }

  /** Room for at least this many rows: a power of two, or whole blocks. */
  #reserve(least: number): void {
    const step = Math.min(2 ** Math.ceil(Math.log2(Math.max(least, 16))), BLOCK_ROWS);
    const rows = Math.ceil(least / step) * step;
    if (rows > MAX_ROWS) {
      throw new StrobeError(SqlState.programLimitExceeded, `Table "${this.name}" cannot have over ${MAX_ROWS} rows.`);
    }
    this.liveInputs = undefined;
    for (const column of this.columns) column.reserve(rows);
    this.slots.reserve(rows);
    this.#reservedRows = rows;
  }

  #reshape(): void {
    this.#mayHaveNewShape = false;
    const columns = this.columns.map((column) => column.shape());
    const known = this.#shape.columns;
    if (!columns.every((shape, position) => isSameShape(shape, known[position]))) {
      this.#shape = { ...this.#shape, columns };
    }
  }
}
