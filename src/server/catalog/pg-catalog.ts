/** The parts of `pg_catalog` that drivers, query builders and psql read. */

import type { ColumnSchema } from '../../storage/schema.ts';
import { INTEGER_RANGES } from '../../values/exact.ts';
import type { IntegerKind } from '../../values/types.ts';
import { columnOf, declaredTypeOf, WIRE_TYPES, wireTypeOf } from '../wire/types.ts';
import { EMPTY_TABLES } from './empty-tables.ts';
import { defaultTextOf, identityOf, type Relation, type SchemaObjects, sequenceNameOf } from './objects.ts';
import { DATABASE, NAMESPACES, OWNER, type SystemTable, systemTable } from './system-table.ts';

const ACCESS_METHODS = { heap: 2, btree: 403 };
const UTF8 = 6;

export interface Attribute {
  readonly relation: Relation;
  readonly column: ColumnSchema;
  readonly number: number;
}

export function attributesOf({ relations }: SchemaObjects): Attribute[] {
  return relations.flatMap((relation) => relation.columns.map((column, at) => ({ relation, column, number: at + 1 })));
}

export function ofKind(kinds: string): (objects: SchemaObjects) => Relation[] {
  return ({ relations }) => relations.filter(({ kind }) => kinds.includes(kind));
}

function numbersOf(positions: readonly number[] | undefined): string | undefined {
  return positions && `{${positions.map((position) => position + 1)}}`;
}

/** Each relation, with what `pg_class` counts of it. */
function classesOf({ relations, constraints }: SchemaObjects) {
  const indexed = new Set(relations.map(({ index }) => index?.table));
  // PostgreSQL keeps foreign keys by triggers, and psql looks for the keys only where there are some.
  const linked = new Set(
    constraints.flatMap(({ kind, table, index }) => (kind === 'f' ? [table, index?.index?.table] : [])),
  );
  return relations.map((relation) => ({
    ...relation,
    hasIndex: indexed.has(relation),
    hasTriggers: linked.has(relation),
    checkCount: constraints.filter(({ kind, table }) => kind === 'c' && table === relation).length,
  }));
}

const TABLE_STATISTICS = systemTable(ofKind('r'), {
  relid: ['int', ({ oid }) => oid],
  schemaname: ['text', 'public'],
  relname: ['text', ({ name }) => name],
  n_live_tup: ['int8', ({ rowCount }) => rowCount],
});

export const PG_CATALOG: Readonly<Record<string, SystemTable>> = {
  pg_namespace: systemTable(() => Object.entries(NAMESPACES), {
    oid: ['int', ([, oid]) => oid],
    nspname: ['text', ([name]) => name],
    nspowner: ['int', OWNER.oid],
  }),
  pg_am: systemTable(() => Object.entries(ACCESS_METHODS), {
    oid: ['int', ([, oid]) => oid],
    amname: ['text', ([name]) => name],
  }),
  pg_roles: systemTable(() => [OWNER], {
    oid: ['int', OWNER.oid],
    rolname: ['text', OWNER.name],
    rolsuper: ['bool', false],
    rolinherit: ['bool', true],
    rolcreatedb: ['bool', false],
    rolcreaterole: ['bool', false],
    rolcanlogin: ['bool', true],
    rolreplication: ['bool', false],
    rolbypassrls: ['bool', false],
    rolconnlimit: ['int', -1],
    rolvaliduntil: ['timestamptz', null],
  }),
  pg_user: systemTable(() => [OWNER], { usename: ['text', OWNER.name], usesysid: ['int', OWNER.oid] }),
  // Each type has one ordering, which goes by the type's own number.
  pg_opclass: systemTable(() => WIRE_TYPES, {
    oid: ['int', ({ oid }) => oid],
    opcname: ['text', ({ name }) => `${name === 'varchar' ? 'text' : name}_ops`],
    opcdefault: ['bool', true],
  }),
  pg_database: systemTable(() => [DATABASE], {
    oid: ['int', 1],
    datname: ['text', DATABASE],
    datdba: ['int', OWNER.oid],
    encoding: ['int', UTF8],
    datcollate: ['text', 'C'],
    datctype: ['text', 'C'],
    datistemplate: ['bool', false],
    datallowconn: ['bool', true],
    datlocprovider: ['text', 'c'],
    datlocale: ['text', null],
    daticulocale: ['text', null],
    daticurules: ['text', null],
    datacl: ['text[]', null],
  }),
  pg_type: systemTable(() => WIRE_TYPES, {
    oid: ['int', ({ oid }) => oid],
    typname: ['text', ({ name }) => name],
    typnamespace: ['int', NAMESPACES.pg_catalog],
    typlen: ['int2', ({ length }) => length],
    typtype: ['text', ({ category }) => (category === 'P' ? 'p' : 'b')],
    typcategory: ['text', ({ category }) => category],
    typdelim: ['text', ','],
    typrelid: ['int', 0],
    typelem: ['int', ({ element }) => element?.oid ?? 0],
    typarray: ['int', (type) => WIRE_TYPES.find(({ element }) => element === type)?.oid ?? 0],
    typnotnull: ['bool', false],
    typbasetype: ['int', 0],
    typtypmod: ['int', -1],
    typcollation: ['int', 0],
    typdefault: ['text', null],
  }),
  pg_class: systemTable(classesOf, {
    oid: ['int', ({ oid }) => oid],
    relname: ['text', ({ name }) => name],
    relnamespace: ['int', NAMESPACES.public],
    reltype: ['int', 0],
    reltuples: ['real', ({ rowCount }) => rowCount ?? -1],
    relhassubclass: ['bool', false],
    reloftype: ['int', 0],
    relowner: ['int', OWNER.oid],
    relam: [
      'int',
      ({ kind }) => ({ r: ACCESS_METHODS.heap, i: ACCESS_METHODS.btree, v: 0, m: ACCESS_METHODS.heap })[kind],
    ],
    reltablespace: ['int', 0],
    reltoastrelid: ['int', 0],
    relhasindex: ['bool', ({ hasIndex }) => hasIndex],
    relpersistence: ['text', 'p'],
    relkind: ['text', ({ kind }) => kind],
    relnatts: ['int2', ({ columns }) => columns.length],
    relchecks: ['int2', ({ checkCount }) => checkCount],
    relhasrules: ['bool', false],
    relhastriggers: ['bool', ({ hasTriggers }) => hasTriggers],
    relrowsecurity: ['bool', false],
    relforcerowsecurity: ['bool', false],
    relreplident: ['text', 'd'],
    relispartition: ['bool', false],
    relacl: ['text[]', null],
    reloptions: ['text[]', null],
    relpartbound: ['text', null],
  }),
  pg_attribute: systemTable(attributesOf, {
    attrelid: ['int', ({ relation }) => relation.oid],
    attname: ['text', ({ column }) => column.name],
    atttypid: ['int', ({ column }) => declaredTypeOf(column).oid],
    attlen: ['int2', ({ column }) => wireTypeOf(column.type).length],
    attnum: ['int2', ({ number }) => number],
    atttypmod: ['int', ({ column }) => columnOf(column).modifier],
    attndims: ['int2', ({ column }) => Number(column.type.kind === 'array')],
    attstorage: ['text', 'p'],
    attcompression: ['text', ''],
    attnotnull: ['bool', ({ column }) => !column.nullable],
    atthasdef: ['bool', (attribute) => defaultTextOf(attribute) !== null],
    attidentity: ['text', ({ column }) => (identityOf(column) ? (identityOf(column)?.always ? 'a' : 'd') : '')],
    attacl: ['text[]', null],
    attgenerated: ['text', ''],
    attisdropped: ['bool', false],
    attinhcount: ['int2', 0],
    attcollation: ['int', 0],
    attstattarget: ['int2', null],
  }),
  pg_attrdef: systemTable((objects) => attributesOf(objects).filter((attribute) => defaultTextOf(attribute) !== null), {
    adrelid: ['int', ({ relation }) => relation.oid],
    adnum: ['int2', ({ number }) => number],
    adbin: ['text', defaultTextOf],
  }),
  pg_index: systemTable(ofKind('i'), {
    indexrelid: ['int', ({ oid }) => oid],
    indrelid: ['int', ({ index }) => index?.table.oid],
    indnatts: ['int2', ({ columns }) => columns.length],
    indnkeyatts: ['int2', ({ columns }) => columns.length],
    indisunique: ['bool', ({ index }) => index?.unique],
    indnullsnotdistinct: ['bool', false],
    indisprimary: ['bool', ({ index }) => index?.origin === 'primary'],
    indimmediate: ['bool', true],
    indisclustered: ['bool', false],
    indisvalid: ['bool', true],
    indisreplident: ['bool', false],
    indkey: ['int2[]', ({ index }) => numbersOf(index?.columns)],
    indclass: ['int[]', ({ columns }) => `{${columns.map(({ type }) => wireTypeOf(type).oid)}}`],
    indoption: ['int2[]', ({ columns }) => `{${columns.map(() => 0)}}`],
    indexprs: ['text', null],
    indpred: ['text', null],
  }),
  pg_constraint: systemTable(({ constraints }) => constraints, {
    oid: ['int', ({ oid }) => oid],
    conname: ['text', ({ name }) => name],
    connamespace: ['int', NAMESPACES.public],
    contype: ['text', ({ kind }) => kind],
    condeferrable: ['bool', false],
    condeferred: ['bool', false],
    convalidated: ['bool', true],
    conrelid: ['int', ({ table }) => table.oid],
    conindid: ['int', ({ index }) => index?.oid ?? 0],
    conparentid: ['int', 0],
    confrelid: ['int', ({ onDelete, index }) => (onDelete ? index?.index?.table.oid : 0)],
    confupdtype: ['text', ({ onUpdate }) => onUpdate?.code ?? ' '],
    confmatchtype: ['text', ({ onDelete }) => (onDelete ? 's' : ' ')],
    confdeltype: ['text', ({ onDelete }) => onDelete?.code ?? ' '],
    conperiod: ['bool', false],
    conkey: ['int2[]', ({ columns }) => numbersOf(columns)],
    confkey: ['int2[]', ({ onDelete, index }) => onDelete && numbersOf(index?.index?.columns)],
  }),
  pg_tables: systemTable(ofKind('r'), {
    schemaname: ['text', 'public'],
    tablename: ['text', ({ name }) => name],
    tableowner: ['text', OWNER.name],
    rowsecurity: ['bool', false],
  }),
  pg_views: systemTable(ofKind('v'), {
    schemaname: ['text', 'public'],
    viewname: ['text', ({ name }) => name],
    viewowner: ['text', OWNER.name],
    definition: ['text', ({ definition }) => definition],
  }),
  pg_matviews: systemTable(ofKind('m'), {
    schemaname: ['text', 'public'],
    matviewname: ['text', ({ name }) => name],
    matviewowner: ['text', OWNER.name],
    tablespace: ['text', null],
    hasindexes: ['bool', false],
    ispopulated: ['bool', true],
    definition: ['text', ({ definition }) => definition],
  }),
  pg_indexes: systemTable(ofKind('i'), {
    schemaname: ['text', 'public'],
    tablename: ['text', ({ index }) => index?.table.name],
    indexname: ['text', ({ name }) => name],
    indexdef: ['text', ({ definition }) => definition],
  }),
  // A tool that does not find an identity's settings here takes them for changed.
  pg_sequences: systemTable((objects) => attributesOf(objects).filter(({ column }) => identityOf(column)), {
    schemaname: ['text', 'public'],
    sequencename: ['text', ({ relation, column }) => sequenceNameOf(relation, column)],
    start_value: ['int8', ({ column }) => String(identityOf(column)?.start ?? 1)],
    min_value: ['int8', 1],
    max_value: ['int8', ({ column }) => String(INTEGER_RANGES[column.type.kind as IntegerKind][1])],
    increment_by: ['int8', 1],
    cycle: ['bool', false],
    cache_size: ['int8', 1],
  }),
  pg_stat_user_indexes: systemTable(ofKind('i'), {
    relid: ['int', ({ index }) => index?.table.oid],
    indexrelid: ['int', ({ oid }) => oid],
    schemaname: ['text', 'public'],
    relname: ['text', ({ index }) => index?.table.name],
    indexrelname: ['text', ({ name }) => name],
  }),
  pg_stat_user_tables: TABLE_STATISTICS,
  pg_statio_all_tables: TABLE_STATISTICS,
  pg_settings: systemTable(({ variables }) => variables.list(), {
    name: ['text', ([name]) => name],
    setting: ['text', ([, value]) => value],
  }),
  ...EMPTY_TABLES,
};
