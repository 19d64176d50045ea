/** What a statement takes and gives, found by binding it without running it. */

import type { Target } from '../../sql/bind/context.ts';
import type { Prepared } from '../../sql/prepared.ts';
import { EXPLANATION, type ResultColumn } from '../../sql/results.ts';
import { Statement } from '../../sql/statement.ts';
import { unfoldCompound } from '../../sql/write/compound.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { JSONB, type SqlType } from '../../values/types.ts';
import { castNameOf, type WireType } from '../wire/types.ts';
import type { SqlCommand } from './commands.ts';

const MAX_PARAMETERS = 65_535;

export interface Description {
  readonly parameterTypes: readonly (SqlType | undefined)[];
  readonly columns: readonly ResultColumn[] | undefined;
}

export function parameterCountOf({ parameters }: SqlCommand): number {
  return Math.min(
    parameters.reduce((highest, { number = 0 }) => Math.max(highest, number), 0),
    MAX_PARAMETERS,
  );
}

/** Every value reaches the engine as text, which takes the type of its place. So a type that the client declares becomes a cast. */
export function withCasts(
  sql: string,
  { parameters }: SqlCommand,
  declared: readonly (WireType | undefined)[],
): string {
  if (!declared.some(Boolean)) return sql;
  const bytes = Buffer.from(sql);
  let [text, done] = ['', 0];
  for (const { number = 0, location = 0 } of parameters.toSorted(
    (left, right) => (left.location ?? 0) - (right.location ?? 0),
  )) {
    const type = declared[number - 1];
    // In `SET (a, b) = (…)` the tree has one reference several times.
    if (type === undefined || location < done) continue;
    text += `${bytes.toString('utf8', done, location)}($${number}::${castNameOf(type)})`;
    for (done = location + 1; /[\d_]/.test(String.fromCharCode(bytes[done])); ) done++;
  }
  return text + bytes.toString('utf8', done);
}

/** A procedure has no declared types, and would be handed a string where it may do arithmetic. */
function checkArguments({ call }: Prepared): void {
  const bare = call?.args.find(({ from }) => from === 'params');
  if (bare === undefined) return;
  throw new StrobeError(SqlState.indeterminateDatatype, `The type of $${bare.index + 1} cannot be told from a CALL.`, {
    hint: `Cast it, as in $${bare.index + 1}::integer or $${bare.index + 1}::text.`,
  });
}

export function describeStatement(
  statement: Statement,
  sql: string,
  target: Target,
  parameterCount: number,
): Description {
  const nulls = new Array(parameterCount).fill(null);
  const parameterTypes: (SqlType | undefined)[] = [];
  const columnsOf = (part: Statement): readonly ResultColumn[] | undefined => {
    const prepared = part.prepare(target, nulls);
    checkArguments(prepared);
    for (const [at, type] of prepared.parameterTypes.entries()) parameterTypes[at] ??= type;
    if (part.explains) return EXPLANATION.columns;
    if (prepared.call) return [{ name: prepared.call.name, type: JSONB }];
    return prepared.modification && !prepared.modification.returning ? undefined : prepared.format.columns;
  };
  const { compound, tableFromQuery, kind } = statement;
  if (tableFromQuery && parameterCount > 0) columnsOf(new Statement(sql, { SelectStmt: tableFromQuery.select }));
  if (kind === 'schema' || kind === 'empty') return { parameterTypes, columns: undefined };
  if (compound === undefined) return { parameterTypes, columns: columnsOf(statement) };
  const last = unfoldCompound(compound, (part) => {
    const columns = columnsOf(part);
    return columns && { columns, rows: [] };
  });
  return { parameterTypes, columns: columnsOf(last) };
}
