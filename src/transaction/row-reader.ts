import { NO_ROW } from '../storage/index/radix-tree.ts';
import type { Table } from '../storage/table.ts';
import type { ValueMode } from '../values/js-form.ts';
import type { Datum } from '../values/types.ts';
import type { PlainRow } from './accessors.ts';
import { RowCodec } from './row-codec.ts';

/** How the application wants the values of a table. */
export type Modes = (table: Table) => readonly ValueMode[];

/** Makes plain rows and keys where there is no transaction, and so no handle. */
export class RowReader {
  readonly table: Table;
  readonly codec: RowCodec;

  constructor(table: Table, modes: Modes) {
    this.table = table;
    this.codec = new RowCodec(table, modes(table));
  }

  datums(row: number): Datum[] {
    return this.table.columns.map((column) => column.get(row));
  }

  /** `null` for `NO_ROW`. */
  row(row: number): PlainRow | null {
    return row === NO_ROW ? null : this.decode(this.datums(row));
  }

  decode(datums: readonly Datum[]): PlainRow {
    return Object.fromEntries(this.codec.names.map((name, at) => [name, this.#value(at, datums[at])]));
  }

  /** As a handle takes it: a value, or an array for a key of several columns. `null` if the table has none. */
  key(datums: readonly Datum[]): unknown {
    const values = this.table.primaryKey?.map((at) => this.#value(at, datums[at])) ?? [null];
    return values.length === 1 ? values[0] : values;
  }

  #value(position: number, datum: Datum): unknown {
    return datum === null ? null : this.codec.decoders[position](datum);
  }
}
