/** The rows that both sides of a merge have changed, as the application sees and settles them. */

import { inspect } from 'node:util';
import type { PlainRow } from '../transaction/accessors.ts';
import { SqlState, StrobeError } from '../values/errors.ts';

export interface Conflict {
  readonly table: string;
  readonly key: unknown;
  /** Those that the two sides have given different values. Empty if one side has deleted the row. */
  readonly columns: readonly string[];
  /** The row in the last version that both had, in the branch that is merged into, and in the other. */
  readonly base: PlainRow | null;
  readonly ours: PlainRow | null;
  readonly theirs: PlainRow | null;
}

/** A side, the fields that the row is to have, or `null` to delete it. */
export type Resolution = 'ours' | 'theirs' | PlainRow | null;

export interface MergeOptions {
  /** Without it, a conflict fails the merge. A side wins only the columns that are in conflict. */
  readonly onConflict?: 'ours' | 'theirs' | ((conflict: Conflict) => Resolution) | undefined;
}

const LISTED_CONFLICTS = 10;

function describeConflict({ table, key, columns, ours }: Conflict): string {
  const what = columns.length > 0 ? columns.join(', ') : `deleted ${ours === null ? 'here' : 'there'}`;
  return `${table} ${inspect(key, { breakLength: Infinity, maxStringLength: 60 })} (${what})`;
}

/** A merge has changed nothing, because of these rows. Its code is `40001`. */
export class MergeConflictError extends StrobeError {
  readonly conflicts: readonly Conflict[];

  /** @internal */
  constructor(source: string, conflicts: readonly Conflict[]) {
    const listed = conflicts.slice(0, LISTED_CONFLICTS).map(describeConflict).join('; ');
    const rest = conflicts.length > LISTED_CONFLICTS ? `; and ${conflicts.length - LISTED_CONFLICTS} more` : '';
    super(SqlState.serializationFailure, `Cannot merge "${source}": both sides have changed ${listed}${rest}.`, {
      hint: "Pass onConflict: 'ours', 'theirs' or a function.",
    });
    this.conflicts = conflicts;
  }
}
