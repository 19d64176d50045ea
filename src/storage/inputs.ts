/** The columns that a program reads, as one run of it sees them. */

import type { Segment } from '../memory/segment.ts';
import type { StringEncoding } from '../values/types.ts';
import type { Dictionary } from './dictionary.ts';
import type { IndexReader } from './index/table-index.ts';
import type { ColumnLayout, ExactShape, FloatWidth } from './layout.ts';
import { StringColumn } from './string-column.ts';
import { Strings } from './strings.ts';
import type { Table } from './table.ts';

const ARRAY_TYPES = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
};

type Width = ExactShape['width'] | FloatWidth;
type Values = Int8Array | Int16Array | Int32Array | BigInt64Array | Float32Array | Float64Array;

/** A column that a program reads, and what its code takes for granted about it. */
export interface ColumnRequest {
  readonly position: number;
  /** Absent for a column of plain strings. */
  readonly width: Width | undefined;
  readonly encoding: StringEncoding;
}

export class ColumnInput {
  readonly values: Values | undefined;
  /** `values` again, to tell a NULL from a NaN. */
  readonly words: Int32Array | undefined;
  readonly zones: Float64Array | undefined;
  readonly strings: Strings | undefined;
  readonly #entryCount: number;
  /** A live column's, whose codes may mean other strings in the next run. */
  readonly #dictionary: Dictionary | undefined;
  #decoded: string[] | undefined;

  constructor(
    layout: ColumnLayout<unknown>,
    values?: Values,
    words?: Int32Array,
    strings?: Strings,
    dictionary?: Dictionary,
  ) {
    this.#dictionary = dictionary;
    this.values = values;
    this.words = words;
    this.zones = layout.zones;
    this.strings = strings;
    this.#entryCount = layout.entryCount ?? 0;
  }

  /** A dictionary's string, decoded once for the whole query. */
  decode(code: number): string {
    if (this.#dictionary !== undefined) return this.#dictionary.decode(code);
    this.#decoded ??= [];
    this.#decoded[code] ??= (this.strings as Strings).get(code);
    return this.#decoded[code];
  }

  /** An average, and on the high side. */
  heapBytesPerString(slotCount: number): number {
    return (this.strings?.heap.length ?? 0) / (this.#entryCount || slotCount || 1);
  }

  /** The dictionary's code for a string, or -1. */
  codeOf(probe: Strings): number {
    for (let code = 1; code < this.#entryCount; code++) if (probe.equals(0, this.strings as Strings, code)) return code;
    return -1;
  }
}

export interface TableInput {
  readonly slotCount: number;
  readonly columns: readonly ColumnInput[];
  readonly tombstones: ColumnInput | undefined;
  /** Only on the thread that owns it. In a transaction the rows that these find are in `columns` once found. */
  readonly live?: { readonly indexes: readonly IndexReader[] };
  /** Brings a row's fields into the cache all at once, so that reading them does not wait for one after another. */
  readonly peek?: (row: number) => void;
}

/** The requested columns of a snapshot, in the order of the requests. `Bytes` is whatever leads to a buffer. */
export interface FrozenTable<Bytes> {
  readonly slotCount: number;
  readonly columns: readonly (ColumnLayout<Bytes> & ColumnRequest)[];
  readonly tombstones: ColumnLayout<Bytes> | undefined;
}

function liveColumn(layout: ColumnLayout<Segment>, width: Width | undefined, text?: StringColumn): ColumnInput {
  return new ColumnInput(
    layout,
    width && layout.values?.[width],
    layout.values?.int32,
    text?.strings,
    text?.dictionary,
  );
}

/** Keeps the compiler from dropping the reads. */
const peeked = new Int32Array(1);

export interface LiveInput extends TableInput {
  slotCount: number;
  tombstones: ColumnInput | undefined;
}

function openLive(table: Table, requests: readonly ColumnRequest[]): LiveInput {
  const columns = requests.map(({ position, width }) => {
    const column = table.columns[position];
    return liveColumn(column.layout(), width, column instanceof StringColumn ? column : undefined);
  });
  const stored = requests.map(({ position }) => table.columns[position]);
  const peek = (row: number): void => {
    let sum = 0;
    for (let at = 0; at < stored.length; at++) sum += stored[at].peek(row);
    peeked[0] = sum;
  };
  const input = { slotCount: 0, columns, tombstones: undefined, live: table, peek };
  table.liveInputs ??= new WeakMap();
  table.liveInputs.set(requests, input);
  return input;
}

/** Reads the table itself. It must not change while the program runs. Making an input costs more than a lookup, so it is kept. */
export function liveInput(table: Table, requests: readonly ColumnRequest[]): TableInput {
  table.memory.wake();
  const input = table.liveInputs?.get(requests) ?? openLive(table, requests);
  const { slots } = table;
  input.slotCount = slots.count;
  if (slots.rowCount === slots.count) input.tombstones = undefined;
  else input.tombstones ??= liveColumn(slots.tombstoneLayout() as ColumnLayout<Segment>, 'int8');
  return input;
}

export function frozenInput<Bytes>(table: FrozenTable<Bytes>, bufferOf: (bytes: Bytes) => ArrayBufferLike): TableInput {
  const open = (layout: ColumnLayout<Bytes>, width: Width | undefined, encoding: StringEncoding): ColumnInput => {
    const { values, headers, heap } = layout;
    const strings =
      headers === undefined ? undefined : Strings.over(bufferOf(headers), bufferOf(heap as Bytes), encoding);
    if (values === undefined || width === undefined) return new ColumnInput(layout, undefined, undefined, strings);
    const buffer = bufferOf(values) as ArrayBuffer;
    return new ColumnInput(layout, new ARRAY_TYPES[width](buffer), new Int32Array(buffer), strings);
  };
  return {
    slotCount: table.slotCount,
    columns: table.columns.map((column) => open(column, column.width, column.encoding)),
    tombstones: table.tombstones && open(table.tombstones, 'int8', 'utf8'),
  };
}
