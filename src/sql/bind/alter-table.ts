/**
 * ALTER TABLE. As in PostgreSQL, the actions of one statement are taken by kind and not as written: drops, changes of
 * type, new columns, other changes to columns, and then new constraints. The table is copied once at most.
 */

import type { AlterTableCmd, AlterTableStmt, Node, RangeVar, RenameStmt } from 'libpg-query';
import type { ColumnDefault } from '../../storage/schema.ts';
import { kindOfView } from '../../storage/sql-view.ts';
import type { Table } from '../../storage/table.ts';
import {
  addConstraint,
  checkHasNoPrimaryKey,
  dropConstraint,
  findConstraint,
  getConstraint,
  renameConstraint,
} from '../../transaction/constraints.ts';
import { type PlannedColumn, Rebuild } from '../../transaction/rebuild.ts';
import type { SchemaChanges } from '../../transaction/schema-changes.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { matchName } from '../../values/names.ts';
import { expect, fieldsOf, itemsOf, located, notSupported, only, tableNameOf } from '../parse/tree.ts';
import type { RowRunner } from '../row-program.ts';
import { bindConstraint, type WrittenConstraint } from './constraints.ts';
import { bindColumnDefinition, bindDefault } from './create-table.ts';
import { checkViewsOf, renameView, VIEW_KINDS } from './create-view.ts';
import { bindIdentity } from './identity.ts';
import { retype } from './retype.ts';

interface Surroundings {
  /** The text that the tree was parsed from. */
  readonly sql: string;
  readonly changes: SchemaChanges;
  readonly run: RowRunner;
}

interface Alteration extends Surroundings {
  /** As it was before the statement. */
  readonly table: Table;
  readonly rebuild: Rebuild;
  /** To be added once the columns are final. */
  readonly constraints: WrittenConstraint[];
}

interface Action {
  readonly pass: number;
  take(command: AlterTableCmd, alteration: Alteration): void;
}

const [DROPS, TYPES, NEW_COLUMNS, SETTINGS] = [0, 1, 2, 3];

function hasColumn({ columns }: Rebuild, name: string): boolean {
  return matchName(columns, name, ({ schema }) => schema.name).length > 0;
}

function checkColumnNameIsFree(rebuild: Rebuild, name: string): void {
  if (rebuild.columns.some(({ schema }) => schema.name === name)) {
    throw new StrobeError(SqlState.duplicateColumn, `Table "${rebuild.name}" already has a column "${name}".`);
  }
}

function refuseIdentity({ schema }: PlannedColumn, change: string): never {
  throw new StrobeError(SqlState.syntaxError, `Cannot ${change} "${schema.name}": it is an identity.`);
}

function changeDefault({ name = '', def }: AlterTableCmd, { rebuild }: Alteration): void {
  const column = rebuild.column(name);
  const { schema } = column;
  if (schema.default?.kind === 'identity' && schema.default.always) refuseIdentity(column, 'change the default of');
  if (def !== undefined || schema.default !== undefined)
    column.schema = { ...schema, default: def && bindDefault(def, schema) };
}

function identityOf({ schema }: PlannedColumn): Extract<ColumnDefault, { kind: 'identity' }> {
  if (schema.default?.kind === 'identity') return schema.default;
  throw new StrobeError(SqlState.objectNotInPrerequisiteState, `"${schema.name}" is not an identity.`);
}

const DROP_DEFAULT: Action = { pass: DROPS, take: changeDefault };

const ACTIONS: Partial<Record<NonNullable<AlterTableCmd['subtype']>, Action>> = {
  AT_DropColumn: {
    pass: DROPS,
    take({ name = '', missing_ok, behavior }, { rebuild }) {
      if (!missing_ok || hasColumn(rebuild, name)) rebuild.drop(rebuild.column(name), behavior === 'DROP_CASCADE');
    },
  },
  AT_DropConstraint: {
    pass: DROPS,
    take({ name = '', missing_ok, behavior }, { changes, table }) {
      const constraint = missing_ok ? findConstraint(table, name) : getConstraint(table, name);
      if (constraint !== undefined) dropConstraint(changes, table, constraint, behavior === 'DROP_CASCADE');
    },
  },
  AT_DropNotNull: {
    pass: DROPS,
    take({ name = '' }, { rebuild }) {
      const column = rebuild.column(name);
      if (column.schema.default?.kind === 'identity') refuseIdentity(column, 'allow NULL in');
      rebuild.setNullable(column, true);
    },
  },
  AT_AlterColumnType: {
    pass: TYPES,
    take: ({ name = '', def }, { table, rebuild, changes, run }) =>
      retype(table, rebuild.column(name), expect(def as Node, 'ColumnDef'), changes.catalog.functions, run),
  },
  AT_AddColumn: {
    pass: NEW_COLUMNS,
    take({ def, missing_ok }, { rebuild, constraints }) {
      const [schema, written] = bindColumnDefinition(expect(def as Node, 'ColumnDef'));
      if (missing_ok && hasColumn(rebuild, schema.name)) return;
      checkColumnNameIsFree(rebuild, schema.name);
      rebuild.add(schema);
      constraints.push(...written);
    },
  },
  AT_ColumnDefault: { pass: SETTINGS, take: changeDefault },
  AT_SetNotNull: {
    pass: SETTINGS,
    take: ({ name = '' }, { rebuild }) => rebuild.setNullable(rebuild.column(name), false),
  },
  AT_AddIdentity: {
    pass: SETTINGS,
    take({ name = '', def }, { rebuild }) {
      const column = rebuild.column(name);
      const { schema } = column;
      if (schema.nullable || schema.default !== undefined) {
        const message = `"${schema.name}" must be NOT NULL and have no default before it can be an identity.`;
        throw new StrobeError(SqlState.objectNotInPrerequisiteState, message);
      }
      column.schema = {
        ...schema,
        default: bindIdentity(expect(def as Node, 'Constraint'), schema.type),
        alias: undefined,
      };
    },
  },
  AT_SetIdentity: {
    pass: SETTINGS,
    take({ name = '', def }, { rebuild }) {
      const column = rebuild.column(name);
      for (const { defname = '', arg } of itemsOf(def).map((item) => expect(item, 'DefElem'))) {
        if (defname !== 'generated') throw unsupported(`Changing the ${defname.toUpperCase()} of an identity`);
        // The grammar gives the code of the letter that it uses for ALWAYS.
        const always = fieldsOf(arg, 'Integer')?.ival === 'a'.charCodeAt(0);
        column.schema = { ...column.schema, default: { ...identityOf(column), always } };
      }
    },
  },
  AT_DropIdentity: {
    pass: DROPS,
    take({ name = '', missing_ok }, { rebuild }) {
      const column = rebuild.column(name);
      if (missing_ok && column.schema.default?.kind !== 'identity') return;
      identityOf(column);
      column.schema = { ...column.schema, default: undefined };
    },
  },
  // It can never have been enabled.
  AT_DisableRowSecurity: { pass: SETTINGS, take() {} },
  AT_AddConstraint: {
    pass: SETTINGS,
    take: ({ def }, { constraints }) => constraints.push({ constraint: expect(def as Node, 'Constraint') }),
  },
};

function actionFor(command: AlterTableCmd): Action {
  const { subtype = 'AT_AddColumn', def } = command;
  const action = subtype === 'AT_ColumnDefault' && def === undefined ? DROP_DEFAULT : ACTIONS[subtype];
  if (action === undefined) throw notSupported(subtype.replace('AT_', 'AlterTable_…_'));
  only(command, ['subtype', 'name', 'def', 'behavior', 'missing_ok']);
  return action;
}

function tableOf(relation: RangeVar, mayBeMissing: boolean | undefined, { catalog }: SchemaChanges): Table | undefined {
  return located(relation.location, () => {
    const name = tableNameOf(relation);
    return mayBeMissing && !catalog.has(name) ? undefined : catalog.get(name);
  });
}

export function alterTable(node: AlterTableStmt, surroundings: Surroundings): void {
  if (node.objtype === 'OBJECT_MATVIEW') throw unsupported('ALTER MATERIALIZED VIEW, other than RENAME,');
  if (node.objtype !== 'OBJECT_TABLE') throw notSupported(String(node.objtype).replace('OBJECT', 'ALTER'));
  only(node, ['relation', 'cmds', 'objtype', 'missing_ok']);
  const steps = (node.cmds ?? []).map((item) => {
    const command = expect(item, 'AlterTableCmd');
    return { command, action: actionFor(command) };
  });
  const { changes, sql } = surroundings;
  const table = tableOf(node.relation as RangeVar, node.missing_ok, changes);
  if (table === undefined) return;

  const rebuild = new Rebuild(changes, table);
  const alteration: Alteration = { ...surroundings, table, rebuild, constraints: [] };
  for (const { command, action } of steps.sort((a, b) => a.action.pass - b.action.pass))
    action.take(command, alteration);
  if (rebuild.columns.length === 0) throw unsupported('A table without columns', { hint: 'Drop the table instead.' });

  const owner = { name: table.name, columns: rebuild.schemas };
  const constraints = alteration.constraints.map((written) => bindConstraint(written, owner, sql));
  const keys = constraints.filter((constraint) => constraint.kind === 'key');
  for (const { schema } of keys) {
    if (!schema.isPrimary) continue;
    // Before the copy, which would blame a NULL instead.
    checkHasNoPrimaryKey(table);
    for (const position of schema.columns) rebuild.setNullable(rebuild.columns[position], false);
  }
  const altered = rebuild.finish();
  // Keys come first, since a foreign key may refer to one of them.
  for (const constraint of new Set([...keys, ...constraints])) addConstraint(changes, altered, constraint);
  checkViewsOf(altered.name, changes.catalog);
}

export function rename(node: RenameStmt, changes: SchemaChanges): void {
  const { renameType, relationType, subname = '', newname = '' } = node;
  const object = renameType === 'OBJECT_COLUMN' ? relationType : renameType;
  if (object !== 'OBJECT_TABLE' && object !== 'OBJECT_TABCONSTRAINT' && !VIEW_KINDS.has(object)) {
    throw notSupported(String(object).replace('OBJECT', 'ALTER'));
  }
  const { catalog } = changes;
  const name = tableNameOf(node.relation as RangeVar);
  const view = object === 'OBJECT_TABLE' ? catalog.findView(name) : undefined;
  const viewKind = view ? kindOfView(view) : VIEW_KINDS.get(object);
  if (viewKind !== undefined) {
    if (!node.missing_ok || catalog.has(name)) renameView(node, catalog.getView(name, viewKind), changes);
    return;
  }
  const table = tableOf(node.relation as RangeVar, node.missing_ok, changes);
  if (table === undefined) return;
  if (renameType === 'OBJECT_TABCONSTRAINT') {
    renameConstraint(changes, table, getConstraint(table, subname), newname);
    return;
  }
  const rebuild = new Rebuild(changes, table);
  if (renameType === 'OBJECT_TABLE') {
    changes.checkNameIsFree(newname);
    rebuild.name = newname;
  } else {
    const column = rebuild.column(subname);
    checkColumnNameIsFree(rebuild, newname);
    column.schema = { ...column.schema, name: newname };
  }
  rebuild.finish();
}
