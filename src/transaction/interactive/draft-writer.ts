import { NO_ROW } from '../../storage/index/radix-tree.ts';
import type { Index } from '../../storage/index/table-index.ts';
import type { ForeignKey, Table } from '../../storage/table.ts';
import type { Datum } from '../../values/types.ts';
import { KeyChanges } from '../key-changes.ts';
import { duplicateValues, missingParent, nullViolation, stillReferenced } from '../violations.ts';
import { isSameDatum } from '../writer.ts';
import type { Draft } from './draft.ts';
import type { DraftTable, OwnRow } from './draft-table.ts';
import { KEYS_ONLY } from './read-set.ts';

const DELETED: OwnRow = { cells: undefined, placedAt: undefined };

function checkNulls(table: Table, positions: Iterable<number>, datums: readonly Datum[]): void {
  let at = 0;
  for (const position of positions) {
    if (datums[at++] === null && !table.schemas[position].nullable) throw nullViolation(table, position);
  }
}

/**
 * The `Writer` of a transaction: the same statements, constraints and errors, over rows that nobody else can see.
 * What a constraint looks at counts as read, so that it would have said the same at the moment of the commit.
 */
export class DraftWriter {
  readonly #draft: Draft;
  /** What has to hold when the statement ends. Unique keys are looked at before foreign keys. */
  readonly #keyDoubts: (() => void)[] = [];
  readonly #referenceDoubts: (() => void)[] = [];
  readonly #keyChanges = new KeyChanges({
    read: (table, row, positions) => {
      const rows = this.#draft.table(table);
      return rows.isLive(row) ? rows.datumsOf(row, positions) : undefined;
    },
    childrenOf: ({ child, childIndex }, key) => this.#startingWith(child, childIndex, key, Infinity),
    update: (table, row, positions, datums) => this.update(table, row, positions, datums),
    settleKeys: () => this.settleKeys(),
  });

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** Takes a datum for each column. */
  insert(table: Table, datums: readonly Datum[]): number {
    const rows = this.#draft.table(table);
    checkNulls(table, table.schemas.keys(), datums);
    this.#draft.checks.enforce(table, { isLive: () => true, get: (_, position) => datums[position] }, 0);
    for (const index of table.indexes) {
      const key = index.schema.unique ? index.schema.columns.map((position) => datums[position]) : undefined;
      if (key !== undefined && this.find(table, index, key) !== NO_ROW) throw duplicateValues(table, index, key);
    }
    const row = rows.newRow();
    this.#draft.put(rows, row, { cells: datums, placedAt: new Array(table.indexes.length).fill(++rows.clock) });
    for (const foreignKey of table.references) {
      if (foreignKey.parent === table) this.#referenceDoubts.push(() => this.#checkParent(foreignKey, row));
      else this.#checkParent(foreignKey, row);
    }
    for (const position of table.identityColumns) this.#draft.raiseIdentity(table, position, datums[position]);
    return row;
  }

  update(table: Table, row: number, positions: readonly number[], datums: readonly Datum[]): void {
    if (positions.length === 0) return;
    const rows = this.#draft.table(table);
    checkNulls(table, positions, datums);
    const rekeyed = positions.filter(
      (position, at) => table.columns[position].isKeyed && !isSameDatum(rows.get(row, position), datums[at]),
    );
    const before = rows.own.get(row);
    const cells = before?.cells?.slice() ?? new Array<Datum | undefined>(table.columns.length).fill(undefined);
    for (let at = 0; at < positions.length; at++) cells[positions[at]] = datums[at];
    const placedAt = rekeyed.length === 0 ? before?.placedAt : this.#move(rows, row, rekeyed);
    this.#draft.put(rows, row, { cells, placedAt });
    if (rekeyed.length > 0) this.#draft.checks.enforce(table, rows, row);
    for (const position of table.identityColumns) {
      if (positions.includes(position)) this.#draft.raiseIdentity(table, position, rows.get(row, position));
    }
  }

  delete(table: Table, row: number): void {
    // A list, not recursion: a chain of rows that refer to each other can be as long as the table.
    const orphaning = this.#remove(table, row);
    for (let next = orphaning.pop(); next !== undefined; next = orphaning.pop()) {
      const [foreignKey, key] = next;
      const { child, childIndex, columns, onDelete } = foreignKey;
      if (onDelete === 'restrict') {
        this.#doubtChildren(foreignKey, key);
        continue;
      }
      for (const childRow of this.#startingWith(child, childIndex, key, Infinity)) {
        if (onDelete === 'cascade') orphaning.push(...this.#remove(child, childRow));
        else this.update(child, childRow, columns, new Array(columns.length).fill(null));
      }
    }
  }

  /** The row with this unique key, or `NO_ROW`. Only its key counts as read. */
  find(table: Table, index: Index, key: readonly Datum[]): number {
    if (key.includes(null)) return NO_ROW;
    const rows = this.#draft.table(table);
    const reader = rows.index(index);
    rows.reads?.addRange(reader, key, KEYS_ONLY);
    return reader.find(key);
  }

  /** Ends a statement. If it throws, the statement must be rolled back. */
  settle(): void {
    this.settleKeys();
    this.#keyChanges.apply();
    if (this.#referenceDoubts.length > 0) for (const check of this.#referenceDoubts.splice(0)) check();
  }

  settleKeys(): void {
    if (this.#keyDoubts.length > 0) for (const check of this.#keyDoubts.splice(0)) check();
  }

  /** Forgets a statement that is being rolled back. */
  reset(): void {
    this.#keyDoubts.length = 0;
    this.#referenceDoubts.length = 0;
    this.#keyChanges.pending.length = 0;
  }

  #startingWith(table: Table, index: Index, prefix: readonly Datum[], limit: number): number[] {
    if (prefix.includes(null)) return [];
    const rows = this.#draft.table(table);
    const reader = rows.index(index);
    rows.reads?.addRange(reader, prefix, KEYS_ONLY);
    return reader.startingWith(prefix, limit);
  }

  /** Returns the keys by which other rows may have referred to it. */
  #remove(table: Table, row: number): [ForeignKey, Datum[]][] {
    const rows = this.#draft.table(table);
    const keys = table.referencedBy.map((foreignKey): [ForeignKey, Datum[]] => [
      foreignKey,
      rows.datumsOf(row, foreignKey.parentIndex.schema.columns),
    ]);
    this.#draft.put(rows, row, DELETED);
    return keys.reverse();
  }

  /** For a row whose keyed columns are about to change. Returns its new `placedAt`. */
  #move(rows: DraftTable, row: number, rekeyed: readonly number[]): OwnRow['placedAt'] {
    const { table } = rows;
    const covers = (columns: readonly number[]): boolean => columns.some((position) => rekeyed.includes(position));
    const before = rows.own.get(row)?.placedAt;
    // A column that only a check reads counts as keyed too.
    if (!table.indexes.some(({ schema }) => covers(schema.columns))) return before;
    for (const foreignKey of table.referencedBy) {
      const { columns } = foreignKey.parentIndex.schema;
      if (!covers(columns)) continue;
      const oldKey = rows.datumsOf(row, columns);
      this.#doubtChildren(foreignKey, oldKey);
      if (foreignKey.onUpdate) this.#keyChanges.pending.push({ foreignKey, row, oldKey });
    }
    for (const foreignKey of table.references) {
      if (covers(foreignKey.columns)) this.#referenceDoubts.push(() => this.#checkParent(foreignKey, row));
    }
    const clock = ++rows.clock;
    return table.indexes.map((index, at) => {
      if (!covers(index.schema.columns)) return before?.[at] ?? 0;
      if (index.schema.unique) this.#keyDoubts.push(() => this.#checkUnique(rows, index, row));
      return clock;
    });
  }

  #checkUnique(rows: DraftTable, index: Index, row: number): void {
    if (!rows.isLive(row)) return;
    const key = rows.datumsOf(row, index.schema.columns);
    if (this.#startingWith(rows.table, index, key, 2).length > 1) throw duplicateValues(rows.table, index, key);
  }

  #checkParent(foreignKey: ForeignKey, row: number): void {
    const { child, columns, parent, parentIndex } = foreignKey;
    const rows = this.#draft.table(child);
    const key = rows.isLive(row) ? rows.datumsOf(row, columns) : [null];
    if (!key.includes(null) && this.find(parent, parentIndex, key) === NO_ROW) throw missingParent(foreignKey, key);
  }

  /** For a key that its parent row has lost. The rest of the statement may yet give it to another. */
  #doubtChildren(foreignKey: ForeignKey, key: readonly Datum[]): void {
    const { child, childIndex, parent, parentIndex } = foreignKey;
    this.#referenceDoubts.push(() => {
      const isReferenced = this.#startingWith(child, childIndex, key, 1).length > 0;
      if (isReferenced && this.find(parent, parentIndex, key) === NO_ROW) throw stillReferenced(foreignKey, key);
    });
  }
}
