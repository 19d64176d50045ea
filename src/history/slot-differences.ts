/** Compares two tables slot by slot. A row keeps its slot in a clone and on disk, so this finds what has changed. */

import type { Segment } from '../memory/segment.ts';
import type { Column } from '../storage/column.ts';
import { FloatColumn } from '../storage/float-column.ts';
import { BLOCK_ROWS } from '../storage/layout.ts';
import { StringColumn } from '../storage/string-column.ts';
import type { Table } from '../storage/table.ts';
import type { Steps } from '../values/steps.ts';
import { sharesDatums } from '../values/types.ts';

const WIDTH_BYTES = { int8: 1, int16: 2, int32: 4, int64: 8, float32: 4, float64: 8 };

export function hasRow({ slots }: Table, row: number): boolean {
  return row < slots.count && slots.isLive(row);
}

/** By name and in order. */
export function haveSameColumns(left: Table, right: Table): boolean {
  return (
    left.schemas.length === right.schemas.length &&
    left.schemas.every(
      ({ name, type }, at) => name === right.schemas[at].name && sharesDatums(type, right.schemas[at].type),
    )
  );
}

/** For columns that share their datums. A float's 0 and -0 differ. */
export function isSameCell(left: Column, leftRow: number, right: Column, rightRow: number): boolean {
  if (left instanceof StringColumn) {
    const other = right as StringColumn;
    return left.strings.equals(left.indexOf(leftRow), other.strings, other.indexOf(rightRow));
  }
  if (left instanceof FloatColumn) return Object.is(left.get(leftRow), right.get(rightRow));
  return left.get(leftRow) === right.get(rightRow);
}

/** The positions at which a slot of one table differs from the same slot of the other. */
export function changedPositions(left: Table, right: Table, row: number): number[] {
  return [...left.columns.keys()].filter((at) => !isSameCell(left.columns[at], row, right.columns[at], row));
}

function haveSameBytes(left: Column, right: Column, first: number, end: number): boolean {
  const [one, other] = [left, right].map((column) => {
    const shape = column.shape();
    if (shape.kind !== 'exact' && shape.kind !== 'float') return undefined;
    const bytes = WIDTH_BYTES[shape.width] * (shape.kind === 'exact' ? shape.limbs : 1);
    return {
      width: shape.width,
      values: (column.layout().values as Segment).bytes.subarray(first * bytes, end * bytes),
    };
  });
  return one !== undefined && one.width === other?.width && one.values.equals(other.values);
}

/** The slots that have a row in only one of the tables, or a different one in each. They must have the same columns. */
export function* differingSlots(left: Table, right: Table): Steps<number[]> {
  const rows: number[] = [];
  const [least, most] = [left.slots.count, right.slots.count].sort((a, b) => a - b);
  const isChanged = new Uint8Array(BLOCK_ROWS);
  for (let first = 0; first < most; first += BLOCK_ROWS) {
    const end = Math.min(first + BLOCK_ROWS, least);
    isChanged.fill(0);
    for (const [position, column] of left.columns.entries()) {
      const other = right.columns[position];
      if (end <= first || haveSameBytes(column, other, first, end)) continue;
      for (let row = first; row < end; row++) if (!isSameCell(column, row, other, row)) isChanged[row - first] = 1;
      yield;
    }
    for (let row = first; row < Math.min(first + BLOCK_ROWS, most); row++) {
      const isInLeft = hasRow(left, row);
      if (isInLeft !== hasRow(right, row) || (isInLeft && isChanged[row - first] === 1)) rows.push(row);
    }
    yield;
  }
  return rows;
}
