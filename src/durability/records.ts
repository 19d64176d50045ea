/**
 * The records in the log's stream. Each is a tag byte and its fields, unaligned and little-endian. A commit says what
 * the cells that it touched came to hold, not how: procedures are not deterministic.
 *
 * | Record   | Fields                                  | Meaning                                             |
 * | -------- | --------------------------------------- | --------------------------------------------------- |
 * | `NOTE`   | a string value: JSON                    | For `src/history/`. It comes first in its commit    |
 * | `BRANCH` | u32 id                                  | Comes next, unless the commit is on `main`          |
 * | `SCHEMA` | a string value: JSON of a `SchemaDelta` | Comes next                                          |
 * | `TABLE`  | u32 id                                  | The records that follow are about this table        |
 * | `ROWS`   | u32 first, u32 count, values row by row | These slots now hold rows                           |
 * | `CELL`   | u16 column id, u32 row, value           |                                                     |
 * | `DELETE` | u32 row                                 |                                                     |
 * | `COMMIT` |                                         | Ends the commit, and the choice of table with it    |
 *
 * Two more are for `changes/sequence.ts`. They come before all else in a commit on `main`, or between two commits.
 *
 * | Record     | Fields                                   | Meaning                                  |
 * | ---------- | ---------------------------------------- | ---------------------------------------- |
 * | `SEQUENCE` | a string value: JSON of a `SequenceNote` |                                          |
 * | `ENTRIES`  | a string value: any number of entries    | They are kept for those who follow them  |
 *
 * A value is a tag byte too, and then an i8, an i32, a double, or a u32 length and that many bytes: of a string, or of
 * a large integer's decimal digits. Values are datums, so they do not depend on how a column is laid out.
 */

import type { SqlView } from '../storage/sql-view.ts';
import type { TableDescription } from './description.ts';

export const COMMIT = 0;
export const SCHEMA = 1;
export const TABLE = 2;
export const ROWS = 3;
export const CELL = 4;
export const DELETE = 5;
export const BRANCH = 6;
export const NOTE = 7;
export const SEQUENCE = 8;
export const ENTRIES = 9;

export const NULL = 0;
export const INT8 = 1;
export const INT32 = 2;
export const DOUBLE = 3;
export const STRING = 4;
export const BIGINT = 5;

export interface SchemaDelta {
  /** Tables that are new, or whose indexes or keys have changed. */
  readonly tables: readonly TableDescription[];
  readonly dropped: readonly number[];
  /** All the views, if any has changed. */
  readonly views?: readonly SqlView[] | undefined;
  /** The identity counters of the new tables, by id. The rows that had the highest values may be gone already. */
  readonly identities: Readonly<Record<number, readonly number[]>>;
}
