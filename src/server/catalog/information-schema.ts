/** The views of `information_schema` that describe tables, columns and keys. */

import type { ColumnSchema } from '../../storage/schema.ts';
import { type Exact, INTEGER_RANGES } from '../../values/exact.ts';
import { type IntegerKind, isInteger, type SqlType } from '../../values/types.ts';
import { declaredTypeOf } from '../wire/types.ts';
import { type Constraint, defaultTextOf, identityOf, type SchemaObjects } from './objects.ts';
import { attributesOf, ofKind } from './pg-catalog.ts';
import { DATABASE, emptyTable, NAMESPACES, OWNER, type SystemTable, systemTable } from './system-table.ts';

const CONSTRAINT_TYPES = { p: 'PRIMARY KEY', u: 'UNIQUE', f: 'FOREIGN KEY', c: 'CHECK' };
const SECOND_DIGITS: Partial<Record<string, number>> = { date: 0, time: 6, interval: 6 };
const BITS: Partial<Record<SqlType['kind'], number>> = { smallint: 16, integer: 32, bigint: 64, real: 24, double: 53 };

const IN_TABLE = { table_catalog: ['text', DATABASE], table_schema: ['text', 'public'] } as const;
const OF_CONSTRAINT = {
  constraint_catalog: ['text', DATABASE],
  constraint_schema: ['text', 'public'],
  constraint_name: ['text', ({ name }: Constraint) => name],
} as const;

function yesOrNo(answer: boolean): string {
  return answer ? 'YES' : 'NO';
}

function ofIdentity(valueFor: (kind: IntegerKind) => Exact): (column: ColumnSchema) => string | null {
  return (column) => (identityOf(column) && isInteger(column.type) ? String(valueFor(column.type.kind)) : null);
}

function constraintsOfKind(kinds: string): (objects: SchemaObjects) => Constraint[] {
  return ({ constraints }) => constraints.filter(({ kind }) => kinds.includes(kind));
}

function columnUsages(constraints: readonly Constraint[]): (Constraint & { column: string; number: number })[] {
  return constraints.flatMap((constraint) =>
    constraint.columns.map((position, at) => ({
      ...constraint,
      column: constraint.table.columns[position].name,
      number: at + 1,
    })),
  );
}

/** A foreign key uses its parent's columns. */
function withUsedColumns(constraint: Constraint): Constraint {
  const key = constraint.index?.index;
  return key === undefined ? constraint : { ...constraint, table: key.table, columns: key.columns };
}

export const INFORMATION_SCHEMA: Readonly<Record<string, SystemTable>> = {
  schemata: systemTable(() => Object.keys(NAMESPACES), {
    catalog_name: ['text', DATABASE],
    schema_name: ['text', (name) => name],
    schema_owner: ['text', OWNER.name],
  }),
  tables: systemTable(ofKind('rv'), {
    ...IN_TABLE,
    table_name: ['text', ({ name }) => name],
    table_type: ['text', ({ kind }) => (kind === 'r' ? 'BASE TABLE' : 'VIEW')],
    is_insertable_into: ['text', ({ kind }) => yesOrNo(kind === 'r')],
  }),
  routines: emptyTable({ text: 'routine_catalog routine_schema routine_name routine_type specific_name data_type' }),
  sequences: emptyTable({ text: 'sequence_catalog sequence_schema sequence_name data_type' }),
  triggers: emptyTable({ text: 'trigger_catalog trigger_schema trigger_name event_object_schema event_object_table' }),
  views: systemTable(ofKind('v'), {
    ...IN_TABLE,
    table_name: ['text', ({ name }) => name],
    view_definition: ['text', ({ definition }) => definition],
  }),
  columns: systemTable(
    (objects) =>
      attributesOf(objects).flatMap(({ relation, column, number }) =>
        relation.index || relation.kind === 'm' ? [] : { ...column, relation, column, number },
      ),
    {
      ...IN_TABLE,
      table_name: ['text', ({ relation }) => relation.name],
      column_name: ['text', ({ name }) => name],
      ordinal_position: ['int', ({ number }) => number],
      column_default: ['text', (attribute) => defaultTextOf(attribute)],
      is_nullable: ['text', ({ nullable }) => yesOrNo(nullable)],
      data_type: ['text', (column) => (column.type.kind === 'array' ? 'ARRAY' : declaredTypeOf(column).longName)],
      character_maximum_length: ['int', ({ type }) => (type.kind === 'text' ? type.maxLength : null)],
      numeric_precision: ['int', ({ type }) => (type.kind === 'decimal' ? type.precision : BITS[type.kind])],
      numeric_scale: [
        'int',
        ({ type }) => (type.kind === 'decimal' ? type.precision && type.scale : isInteger(type) ? 0 : null),
      ],
      datetime_precision: [
        'int',
        ({ type }) => (type.kind === 'timestamp' ? (type.precision ?? 6) : SECOND_DIGITS[type.kind]),
      ],
      collation_name: ['text', null],
      domain_name: ['text', null],
      udt_catalog: ['text', DATABASE],
      udt_schema: ['text', 'pg_catalog'],
      udt_name: ['text', (column) => declaredTypeOf(column).name],
      is_identity: ['text', (column) => yesOrNo(identityOf(column) !== undefined)],
      identity_generation: [
        'text',
        (column) => identityOf(column) && (identityOf(column)?.always ? 'ALWAYS' : 'BY DEFAULT'),
      ],
      identity_start: ['text', (column) => identityOf(column) && String(identityOf(column)?.start ?? 1)],
      identity_increment: ['text', ofIdentity(() => 1)],
      identity_minimum: ['text', ofIdentity(() => 1)],
      identity_maximum: ['text', ofIdentity((kind) => INTEGER_RANGES[kind][1])],
      identity_cycle: ['text', 'NO'],
      is_generated: ['text', 'NEVER'],
      generation_expression: ['text', null],
    },
  ),
  table_constraints: systemTable(constraintsOfKind('pufc'), {
    ...OF_CONSTRAINT,
    ...IN_TABLE,
    table_name: ['text', ({ table }) => table.name],
    constraint_type: ['text', ({ kind }) => CONSTRAINT_TYPES[kind]],
    is_deferrable: ['text', 'NO'],
    initially_deferred: ['text', 'NO'],
  }),
  key_column_usage: systemTable((objects) => columnUsages(constraintsOfKind('puf')(objects)), {
    ...OF_CONSTRAINT,
    ...IN_TABLE,
    table_name: ['text', ({ table }) => table.name],
    column_name: ['text', ({ column }) => column],
    ordinal_position: ['int', ({ number }) => number],
    position_in_unique_constraint: ['int', ({ kind, number }) => (kind === 'f' ? number : null)],
  }),
  constraint_column_usage: systemTable(({ constraints }) => columnUsages(constraints.map(withUsedColumns)), {
    ...IN_TABLE,
    table_name: ['text', ({ table }) => table.name],
    column_name: ['text', ({ column }) => column],
    ...OF_CONSTRAINT,
  }),
  referential_constraints: systemTable(constraintsOfKind('f'), {
    ...OF_CONSTRAINT,
    unique_constraint_catalog: ['text', DATABASE],
    unique_constraint_schema: ['text', 'public'],
    unique_constraint_name: ['text', ({ index }) => index?.name],
    match_option: ['text', 'NONE'],
    update_rule: ['text', ({ onUpdate }) => onUpdate?.words],
    delete_rule: ['text', ({ onDelete }) => onDelete?.words],
  }),
};
