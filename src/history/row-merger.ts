/** The three-way merge of one table: by primary key, and within a row by column. */

import { isDeepStrictEqual } from 'node:util';
import { NO_ROW } from '../storage/index/radix-tree.ts';
import type { Index } from '../storage/index/table-index.ts';
import type { Table } from '../storage/table.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { type Modes, RowReader } from '../transaction/row-reader.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import { type Datum, familyOf, sharesDatums } from '../values/types.ts';
import type { Conflict, Resolution } from './conflicts.ts';
import { Edits } from './edits.ts';

/** `undefined` for a conflict that is left unsettled. */
export type Resolver = (conflict: Conflict) => Resolution | undefined;

/** A row's datums in the order of the merged table's columns, or `null` where there is no row. */
type Row = Datum[] | null;
/** A cell of the base is `undefined` if nobody can tell what it was. It then differs from every value. */
type BaseRow = (Datum | undefined)[] | null;

/** Reads a row of the base as if it had the columns that both sides have come to have. */
function baseReader(base: Table, { schemas }: Table): (row: number) => NonNullable<BaseRow> {
  const hasOnlyGrown = base.schemas.every(({ name }) => schemas.some((schema) => schema.name === name));
  const readers = schemas.map(({ name, type, default: fallback }): ((row: number) => Datum | undefined) => {
    const at = base.schemas.findIndex((schema) => schema.name === name);
    if (at >= 0)
      return sharesDatums(base.schemas[at].type, type) ? (row) => base.columns[at].get(row) : () => undefined;
    const initial = fallback === undefined ? null : fallback.kind === 'value' ? fallback.datum : undefined;
    return () => (hasOnlyGrown ? initial : undefined);
  });
  return (row) => readers.map((read) => read(row));
}

export class RowMerger {
  readonly edits: Edits;
  readonly #ours: RowReader;
  readonly #theirs: RowReader;
  readonly #base: RowReader | undefined;
  readonly #readBase: ((row: number) => NonNullable<BaseRow>) | undefined;
  readonly #resolve: Resolver;

  /** `ours` and `theirs` must have the same columns and key. */
  constructor(base: Table | undefined, ours: Table, theirs: Table, modes: Modes, resolve: Resolver) {
    this.edits = new Edits(ours);
    this.#ours = new RowReader(ours, modes);
    this.#theirs = new RowReader(theirs, modes);
    this.#base = base && new RowReader(base, modes);
    this.#readBase = base && baseReader(base, ours);
    this.#resolve = resolve;
  }

  /** For a row that differs between the base and their side. Either may be `NO_ROW`. */
  merge(baseRow: number, theirRow: number): void {
    const base = baseRow === NO_ROW ? null : (this.#readBase?.(baseRow) ?? null);
    const theirs = theirRow === NO_ROW ? null : this.#theirs.datums(theirRow);
    const index = this.#ours.table.primaryIndex as Index;
    const ourRow = index.find(index.schema.columns.map((at) => (theirs ?? base)?.[at] as Datum));
    const ours = ourRow === NO_ROW ? null : this.#ours.datums(ourRow);
    if (this.#isSame(theirs, base) || this.#isSame(theirs, ours)) return;
    if (this.#isSame(ours, base)) {
      this.#write(ourRow, ours, theirs);
      return;
    }
    const [ifOurs, ifTheirs] = [this.#combined(base, ours, theirs), this.#combined(base, theirs, ours)];
    const disputed = ifOurs && ifTheirs ? this.#differences(ifOurs, ifTheirs) : undefined;
    if (disputed?.length === 0) {
      this.#write(ourRow, ours, ifOurs);
      return;
    }
    const conflict: Conflict = {
      table: this.#ours.table.name,
      key: this.#ours.key((ours ?? theirs) as Datum[]),
      columns: (disputed ?? []).map((at) => this.#ours.codec.names[at]),
      base: this.#base?.row(baseRow) ?? null,
      ours: ours && this.#ours.decode(ours),
      theirs: theirs && this.#ours.decode(theirs),
    };
    const resolution = this.#resolve(conflict);
    if (resolution === undefined) return;
    if (resolution === 'ours' || resolution === null) this.#write(ourRow, ours, resolution && ifOurs);
    else if (resolution === 'theirs') this.#write(ourRow, ours, ifTheirs);
    else this.#write(ourRow, ours, this.#patched((ifOurs ?? ifTheirs) as Datum[], resolution, [ours, theirs]));
  }

  #isSameCell(at: number, left: Datum | undefined, right: Datum | undefined): boolean {
    return familyOf(this.#ours.table.schemas[at].type) === 'float' ? Object.is(left, right) : left === right;
  }

  #differences(left: NonNullable<BaseRow>, right: NonNullable<BaseRow>): number[] {
    return [...left.keys()].filter((at) => !this.#isSameCell(at, left[at], right[at]));
  }

  #isSame(left: BaseRow, right: BaseRow): boolean {
    return left && right ? left.every((datum, at) => this.#isSameCell(at, datum, right[at])) : left === right;
  }

  /** The winner's row, with the other side's values wherever the winner has left the base's. */
  #combined(base: BaseRow, winner: Row, other: Row): Row {
    if (base === null || winner === null || other === null) return winner;
    return winner.map((datum, at) => (this.#isSameCell(at, datum, base[at]) ? other[at] : datum));
  }

  /** A field that is one side's value gets that side's datum, which may be more precise than the value is. */
  #patched(start: readonly Datum[], fields: PlainRow, sides: readonly Row[]): Datum[] {
    const { codec } = this.#ours;
    // The error below is the one to report, and a rejection that nobody handles would end the process.
    if (fields instanceof Promise) fields.catch(() => {});
    if (typeof fields !== 'object' || Array.isArray(fields) || fields instanceof Promise) {
      const given = fields instanceof Promise ? 'a promise' : describe(fields);
      throw invalidArgument(`onConflict must return 'ours', 'theirs', a row or null, not ${given}.`);
    }
    codec.checkNames(fields);
    const known = sides.flatMap((datums) => (datums ? [{ datums, values: this.#ours.decode(datums) }] : []));
    return codec.names.map((name, at) => {
      if (!Object.hasOwn(fields, name) || fields[name] === undefined) return start[at];
      const side = known.find(({ values }) => isDeepStrictEqual(values[name], fields[name]));
      return side ? side.datums[at] : codec.encode(at, fields[name]);
    });
  }

  #write(row: number, old: Row, wanted: Row): void {
    if (old && wanted) this.edits.update(row, this.#differences(old, wanted), wanted);
    else if (wanted) this.edits.inserted.push(wanted);
    else if (old) this.edits.deleted.push(row);
  }
}
