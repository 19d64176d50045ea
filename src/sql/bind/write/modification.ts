/** INSERT, UPDATE and DELETE are each bound to a query whose rows say what to write. */

import type { RangeVar } from 'libpg-query';
import type { Index } from '../../../storage/index/table-index.ts';
import type { Table } from '../../../storage/table.ts';
import { SqlState, StrobeError, unsupported } from '../../../values/errors.ts';
import { located, tableNameOf } from '../../parse/tree.ts';
import type { Expression } from '../../plan/expression.ts';
import type { Computed, Operator, OutputColumn, Query, Scan } from '../../plan/operator.ts';
import type { BindContext } from '../context.ts';
import { bindTable, type Source } from '../from.ts';
import { project } from '../targets.ts';

interface Write {
  readonly table: Table;
  /** The columns that are written. Each row of the source starts with a value for each. */
  readonly positions: readonly number[];
  readonly source: Query;
}

/** A cell that each run of a query is given, in a parameter's slot. */
export interface Input {
  readonly position: number;
  readonly slot: number;
}

/** ON CONFLICT DO UPDATE. Its query runs for each conflict, and has a row of new values unless WHERE rejects it. */
export interface ConflictUpdate extends Write {
  readonly existing: readonly Input[];
  readonly excluded: readonly Input[];
}

export interface OnConflict {
  /** The unique indexes in which a duplicate is a conflict, and no error. */
  readonly arbiters: readonly Index[];
  /** Absent for DO NOTHING. */
  readonly update: ConflictUpdate | undefined;
}

export interface Insert extends Write {
  readonly kind: 'insert';
  /** The places where DEFAULT stands for a value, counted through all the rows. */
  readonly defaults: ReadonlySet<number>;
  readonly onConflict: OnConflict | undefined;
  /** Reads the rows once they are stored, since only then are their identities known. */
  readonly returning: Query | undefined;
}

/**
 * After its values, a row of the source has the number of the table's row, and then what RETURNING gives for it. So
 * RETURNING can use the other tables, and its subqueries see the database as it was before the statement.
 */
export interface Change extends Write {
  readonly kind: 'update' | 'delete';
  /** Whether the source may have a row of the table more than once. */
  readonly mayRepeat: boolean;
  readonly returning: { readonly outputs: readonly OutputColumn[] } | undefined;
}

export type Modification = Insert | Change;

export function queryOf(input: Operator, expressions: readonly Expression[], names: readonly string[] = []): Query {
  const [root, attributes] = project(input, expressions);
  return { root, outputs: attributes.map((output, at) => ({ name: names[at] ?? output.name, attribute: output })) };
}

export function withComputed(input: Operator, computed: readonly Computed[]): Operator {
  return computed.length > 0 ? { kind: 'compute', input, computed } : input;
}

/** The table that a statement writes to. */
export function bindWritten(relation: RangeVar, context: BindContext): Source<Scan> {
  const view = located(relation.location, () => context.target.catalog.findView(tableNameOf(relation)));
  if (view?.isMaterialized) {
    throw new StrobeError(SqlState.wrongObjectType, `Cannot change the materialized view "${view.name}".`, {
      hint: 'Write to its tables, and it follows them.',
    });
  }
  if (view !== undefined) throw unsupported(`Writing through the view "${view.name}"`, { hint: 'Write to its table.' });
  return bindTable(relation, context);
}
