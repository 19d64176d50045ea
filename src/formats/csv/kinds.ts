/** What a field looks like, and which type holds all that a column's fields look like. */

import {
  BIGINT,
  BOOLEAN,
  DATE,
  DOUBLE,
  decimalType,
  MAX_PRECISION,
  NUMERIC,
  type SqlType,
  TEXT,
  TIMESTAMP,
  TIMESTAMPTZ,
} from '../../values/types.ts';

/** Bits, so that a number can hold the kinds of a whole column. */
export const Kind = {
  /** NULL, `""` or only spaces: NULL in any column but one of text. */
  blank: 0,
  boolean: 1 << 0,
  /** Integers: within 2^53, within `bigint`, within 38 digits. */
  integer: 1 << 1,
  longInteger: 1 << 2,
  hugeInteger: 1 << 3,
  /** A number with a point, that `numeric` holds exactly. */
  fraction: 1 << 4,
  /** Any other finite double. */
  float: 1 << 5,
  /** NaN or Infinity. */
  nonFinite: 1 << 6,
  date: 1 << 7,
  timestamp: 1 << 8,
  zonedTimestamp: 1 << 9,
  /** A number with a point, that `numeric` holds and a double would round. */
  longFraction: 1 << 10,
  text: 1 << 11,
} as const;

const INTEGERS = Kind.integer | Kind.longInteger | Kind.hugeInteger;

/** The first type that takes all of a column's kinds wins. */
const CANDIDATES: readonly (readonly [kinds: number, type: SqlType])[] = [
  [Kind.blank, TEXT],
  [Kind.boolean, BOOLEAN],
  [Kind.integer | Kind.longInteger, BIGINT],
  [INTEGERS, decimalType(MAX_PRECISION, 0)],
  // With no number beside them, "Nan" and "Inf" are words.
  [Kind.nonFinite, TEXT],
  [Kind.integer | Kind.fraction | Kind.float | Kind.nonFinite, DOUBLE],
  [INTEGERS | Kind.fraction | Kind.longFraction, NUMERIC],
  [Kind.integer | Kind.fraction | Kind.longFraction | Kind.float | Kind.nonFinite, DOUBLE],
  [Kind.date, DATE],
  [Kind.date | Kind.timestamp, TIMESTAMP],
  [Kind.date | Kind.timestamp | Kind.zonedTimestamp, TIMESTAMPTZ],
];

/** The same object for the same type. */
export function typeHolding(kinds: number): SqlType {
  return CANDIDATES.find(([held]) => (kinds & ~held) === 0)?.[1] ?? TEXT;
}
