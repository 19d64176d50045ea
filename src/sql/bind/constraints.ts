import type { Constraint, RangeVar } from 'libpg-query';
import { type DeleteAction, type ForeignKeySchema, findColumns, type TableSchema } from '../../storage/schema.ts';
import type { ConstraintSchema } from '../../transaction/constraints.ts';
import { unsupported } from '../../values/errors.ts';
import { located, namesOf, only, tableNameOf } from '../parse/tree.ts';
import { parenthesizedAfter } from '../tokens.ts';

/** A constraint, with the column that it was written on, if any. */
export interface WrittenConstraint {
  readonly constraint: Constraint;
  readonly columnName?: string | undefined;
}

/** By the grammar's letters: no action, restrict, cascade, set null. */
const ACTIONS: Record<string, DeleteAction | undefined> = {
  a: 'restrict',
  r: 'restrict',
  c: 'cascade',
  n: 'setNull',
};

function bindForeignKey(constraint: Constraint, columns: readonly number[]): ForeignKeySchema {
  const { conname, pktable, pk_attrs, fk_matchtype, fk_upd_action = 'a', fk_del_action = 'a' } = constraint;
  only(constraint, [
    ...(['contype', 'conname', 'is_enforced', 'initially_valid', 'pktable', 'fk_attrs', 'pk_attrs'] as const),
    ...(['fk_matchtype', 'fk_upd_action', 'fk_del_action'] as const),
  ]);
  const [onDelete, onUpdate] = [ACTIONS[fk_del_action], ACTIONS[fk_upd_action]];
  if (onDelete === undefined || onUpdate === undefined) throw unsupported('SET DEFAULT in a foreign key');
  if (fk_matchtype !== 's') throw unsupported('MATCH FULL');
  return {
    name: conname,
    columns,
    parentTable: tableNameOf(pktable as RangeVar),
    parentColumns: pk_attrs && namesOf(pk_attrs),
    onDelete,
    onUpdate: onUpdate === 'restrict' ? undefined : onUpdate,
  };
}

/** `sql` is the text that the tree was parsed from. */
export function bindConstraint(
  { constraint, columnName }: WrittenConstraint,
  table: Pick<TableSchema, 'name' | 'columns'>,
  sql: string,
): ConstraintSchema {
  const { contype = 'CONSTR_NULL', conname: name, location = 0 } = constraint;
  const columns = (): number[] =>
    findColumns(table, columnName === undefined ? namesOf(constraint.keys ?? constraint.fk_attrs) : [columnName]);
  return located(location, () => {
    if (constraint.skip_validation) throw unsupported('NOT VALID or NOT ENFORCED');
    switch (contype) {
      case 'CONSTR_CHECK':
        only(constraint, ['contype', 'conname', 'raw_expr', 'is_enforced', 'initially_valid']);
        return { kind: 'check', schema: { name, sql: parenthesizedAfter(sql, location) } };
      case 'CONSTR_FOREIGN':
        return { kind: 'foreignKey', schema: bindForeignKey(constraint, columns()) };
      case 'CONSTR_PRIMARY':
      case 'CONSTR_UNIQUE':
        only(constraint, ['contype', 'conname', 'keys']);
        return { kind: 'key', schema: { name, columns: columns(), isPrimary: contype === 'CONSTR_PRIMARY' } };
      default:
        throw unsupported(`The constraint ${contype.replace(/^CONSTR_(ATTR_)?/, '').replaceAll('_', ' ')}`);
    }
  });
}
