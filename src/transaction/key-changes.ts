/** ON UPDATE CASCADE and SET NULL, for the writers of procedures and of interactive transactions. */

import type { ForeignKey, Table } from '../storage/table.ts';
import { fromText, toText } from '../values/text-form.ts';
import type { Datum } from '../values/types.ts';

export interface KeyedRows {
  /** `undefined` if the row has been deleted. */
  read(table: Table, row: number, positions: readonly number[]): Datum[] | undefined;
  childrenOf(foreignKey: ForeignKey, key: readonly Datum[]): number[];
  update(table: Table, row: number, positions: readonly number[], datums: readonly Datum[]): void;
  settleKeys(): void;
}

/** A child's column may be narrower than its parent's. */
function forChild({ child, columns, onUpdate }: ForeignKey, key: readonly Datum[]): Datum[] {
  return key.map((datum, at) => {
    const { type } = child.schemas[columns[at]];
    if (datum === null || onUpdate === 'setNull') return null;
    return type.kind === 'text' || typeof datum !== 'string' ? (fromText(toText(datum, type), type) as Datum) : datum;
  });
}

/** The keys that a statement has changed and that other rows are to follow. */
export class KeyChanges {
  readonly #rows: KeyedRows;
  readonly pending: { readonly foreignKey: ForeignKey; readonly row: number; readonly oldKey: readonly Datum[] }[] = [];

  constructor(rows: KeyedRows) {
    this.#rows = rows;
  }

  /** In each round all children are found before any moves. Otherwise `set id = id + 1` would move some twice. */
  apply(): void {
    const rows = this.#rows;
    while (this.pending.length > 0) {
      const moves = this.pending.splice(0).flatMap(({ foreignKey, row, oldKey }) => {
        const key = rows.read(foreignKey.parent, row, foreignKey.parentIndex.schema.columns);
        const children = key === undefined || oldKey.includes(null) ? [] : rows.childrenOf(foreignKey, oldKey);
        return key === undefined || children.length === 0
          ? []
          : [{ foreignKey, children, key: forChild(foreignKey, key) }];
      });
      for (const { foreignKey, children, key } of moves)
        for (const child of children) rows.update(foreignKey.child, child, foreignKey.columns, key);
      rows.settleKeys();
    }
  }
}
