/** ALTER COLUMN … TYPE */

import type { ColumnDef, TypeName } from 'libpg-query';
import type { ColumnDefault, ColumnSchema } from '../../storage/schema.ts';
import type { UserFunctions } from '../../storage/sql-function.ts';
import type { Table } from '../../storage/table.ts';
import type { PlannedColumn } from '../../transaction/rebuild.ts';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { type Datum, isInteger, type SqlType, typeName } from '../../values/types.ts';
import { only } from '../parse/tree.ts';
import { type Constant, constant } from '../plan/expression.ts';
import { RowProgram, type RowRunner } from '../row-program.ts';
import type { Emit } from '../runtime/lane.ts';
import { assign, canCast, cast } from './coercion.ts';
import { aliasOf, bindColumnType, holdsUuid } from './create-table.ts';

/** USING is for the rows alone: a default is converted as it would be by an assignment. */
function convertDefault({ name, type: from, default: fallback }: ColumnSchema, to: SqlType): ColumnDefault | undefined {
  if (fallback === undefined || (fallback.kind === 'value' && fallback.datum === null)) return undefined;
  if (fallback.kind === 'identity') {
    if (isInteger(to)) return fallback;
    throw invalidArgument(`"${name}" is an identity, so it must be smallint, integer or bigint.`);
  }
  if (fallback.kind === 'value' && canCast(from, to, 'assignment')) {
    return { kind: 'value', datum: (cast(constant(fallback.datum, from), to) as Constant).value as Datum };
  }
  // A date's default may have been current_date, which as a timestamp is midnight and not now().
  if (fallback.kind === 'now' && (to.kind === 'date' || to.kind === from.kind)) return fallback;
  if (fallback.kind === 'randomUuid' && holdsUuid(to)) return fallback;
  throw new StrobeError(SqlState.datatypeMismatch, `The default of "${name}" cannot become ${typeName(to)}.`, {
    hint: 'Add DROP DEFAULT and SET DEFAULT to the statement.',
  });
}

/** `table` is as it was before the statement, and that is what USING reads. */
export function retype(
  table: Table,
  column: PlannedColumn,
  definition: ColumnDef,
  functions: UserFunctions,
  run: RowRunner,
): void {
  only(definition, ['typeName', 'raw_default']);
  const { name, type: from } = column.schema;
  if (column.conversion !== undefined) throw unsupported(`Changing the type of "${name}" twice in one statement`);
  const type = bindColumnType(definition.typeName as TypeName);
  if (definition.raw_default === undefined && !canCast(from, type, 'assignment')) {
    const message = `"${name}" is ${typeName(from)}, which does not become ${typeName(type)} by itself.`;
    throw new StrobeError(SqlState.datatypeMismatch, message, { hint: 'Say how with USING and an expression.' });
  }
  const using = definition.raw_default ?? { ColumnRef: { fields: [{ String: { sval: name } }] } };
  const program = new RowProgram(table, functions, 'USING', (binder) => [
    assign(binder.bind(using), type, `"${name}"`),
  ]);
  const alias = aliasOf(definition.typeName as TypeName) ?? (column.schema.alias === 'serial' ? 'serial' : undefined);
  column.schema = { ...column.schema, type, default: convertDefault(column.schema, type), alias };
  column.conversion = (rows, take) => run(program.plan, rows, take as Emit);
}
