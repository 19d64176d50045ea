/** PostgreSQL's functions and casts that read the catalog or the session, each as the SQL that gives its answer now. */

import { quoteName } from '../../storage/schema.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import type { Variables } from '../session/variables.ts';
import { WIRE_TYPES } from '../wire/types.ts';
import { type SchemaObjects, sequenceOf, shownName } from './objects.ts';
import { attributesOf, PG_CATALOG } from './pg-catalog.ts';
import { literal, NAMESPACES, OWNER } from './system-table.ts';

export interface Surroundings {
  readonly objects: SchemaObjects;
  readonly variables: Variables;
  readonly process: number;
}

export const NO_ROWS = `unnest('{}'::int[])`;

type Macro = (args: readonly string[], surroundings: Surroundings) => string;
type Entry = readonly [key: string | number, value: string | number | undefined];

/** The value for a key, as text. */
function lookUp(entries: readonly Entry[], key: string): string {
  return `(${literal(JSON.stringify(Object.fromEntries(entries)))}::jsonb ->> (${key})::text)`;
}

export function constantOf(sql: string): string | undefined {
  return /^'((?:[^']|'')*)'$/.exec(sql)?.[1].replaceAll("''", "'");
}

/** The ways in which SQL can write a relation's name. */
function spellingsOf(name: string): string[] {
  const bare = [quoteName(name), ...(name === name.toLowerCase() ? [name] : [])];
  return ['', 'public.', '"public".'].flatMap((schema) => bare.map((spelling) => schema + spelling));
}

function relationOids({ relations }: SchemaObjects): Entry[] {
  return relations.flatMap(({ name, oid }) => spellingsOf(name).map((spelling): Entry => [spelling, oid]));
}

function relationNames({ relations }: SchemaObjects): Entry[] {
  return relations.map(({ oid, name }) => [oid, shownName(name)]);
}

const TYPE_NAMES = WIRE_TYPES.map(({ oid, longName }): Entry => [oid, longName]);
const TYPE_OIDS = WIRE_TYPES.flatMap(({ oid, name, longName }) =>
  [name, `pg_catalog.${name}`, `"pg_catalog"."${name}"`, longName, ...(name === 'int4' ? ['int'] : [])].map(
    (key): Entry => [key, oid],
  ),
);

const definitionOf: Macro = ([oid], { objects }) =>
  lookUp(
    objects.relations.map((relation) => [relation.oid, relation.definition]),
    oid,
  );
/** Takes a table's name or number. */
const sizeOf: Macro = ([relation], { objects }) => {
  const sizes = objects.relations.map(({ oid, measureBytes }): Entry => [oid, measureBytes?.()]);
  return `${lookUp(sizes, `coalesce(${lookUp(relationOids(objects), relation)}, (${relation})::text)`)}::int8`;
};
const nothing: Macro = () => 'null::text';
const always: Macro = () => 'true';

export const FUNCTIONS: Readonly<Record<string, Macro>> = {
  col_description: nothing,
  obj_description: nothing,
  pg_get_partkeydef: nothing,
  pg_get_statisticsobjdef_columns: nothing,
  pg_get_triggerdef: nothing,
  pg_tablespace_location: nothing,
  has_database_privilege: always,
  has_schema_privilege: always,
  has_table_privilege: always,
  pg_function_is_visible: always,
  pg_get_function_arguments: nothing,
  pg_get_function_result: nothing,
  shobj_description: nothing,
  current_database: (_, { variables }) => `${literal(variables.database)}::text`,
  pg_table_is_visible: always,
  pg_type_is_visible: always,
  pg_is_in_recovery: (_, { variables }) => String(variables.get('in_hot_standby') === 'on'),
  pg_relation_is_publishable: () => 'false',
  pg_partition_ancestors: () => NO_ROWS,
  pg_backend_pid: (_, { process }) => `${process}::int`,
  pg_encoding_to_char: () => `'UTF8'::text`,
  pg_get_userbyid: () => `${literal(OWNER.name)}::text`,
  pg_get_expr: ([text]) => text,
  pg_get_viewdef: definitionOf,
  pg_get_indexdef: ([oid, number = '0'], surroundings) => {
    const columns = attributesOf(surroundings.objects).filter(({ relation }) => relation.index);
    const names = columns.map(
      ({ relation, column, number: own }): Entry => [`${relation.oid} ${own}`, shownName(column.name)],
    );
    return `case when ${number} = 0 then ${definitionOf([oid], surroundings)} else ${lookUp(names, `concat(${oid}, ' ', ${number})`)} end`;
  },
  pg_get_constraintdef: ([oid, isPretty = 'false'], { objects }) => {
    const pretty = lookUp(
      objects.constraints.map((constraint) => [constraint.oid, constraint.definition]),
      oid,
    );
    return isPretty.toLowerCase() === 'true' ? pretty : `regexp_replace(${pretty}, '^CHECK (.*)$', 'CHECK (\\1)')`;
  },
  pg_get_serial_sequence: ([table, name], { objects }) => {
    const identities = attributesOf(objects).filter(({ column }) => column.default?.kind === 'identity');
    const sequences = identities.flatMap(({ relation, column }) =>
      spellingsOf(relation.name).map(
        (spelling): Entry => [`${spelling} ${column.name}`, `public.${sequenceOf(relation, column)}`],
      ),
    );
    return lookUp(sequences, `concat(${table}, ' ', ${name})`);
  },
  format_type: ([oid, written]) => {
    const [name, size] = [lookUp(TYPE_NAMES, oid), `((${written})::int - 4)`];
    const limits = `case left(${name}, 4) when 'nume' then concat(${size} >> 16, ',', ${size} & 65535)
      when 'time' then (${size} + 4)::text else ${size}::text end`;
    const place = `'^(character varying|[a-z]+)'`;
    return `regexp_replace(${name}, ${place}, case when ${size} >= -4 then '\\1(' || ${limits} || ')' else '\\1' end)`;
  },
  pg_relation_size: sizeOf,
  pg_table_size: sizeOf,
  to_regclass: ([name], { objects }) => lookUp(relationNames(objects), lookUp(relationOids(objects), name)),
  current_schemas: ([withImplicit]) =>
    `case when ${withImplicit} then array['pg_catalog', 'public'] else array['public'] end`,
  current_setting: ([written, mayBeMissing = 'false'], { variables }) => {
    const name = constantOf(written);
    if (name === undefined) throw unsupported('current_setting of anything but a literal');
    const value = mayBeMissing.toLowerCase() === 'true' ? variables.find(name) : variables.get(name);
    return `${value === undefined ? 'null' : literal(value)}::text`;
  },
};

/** A value of such a type is both a number and a name. Here a literal or a parameter becomes the number, and anything else the name. */
function reference(
  what: string,
  code: string,
  oids: readonly Entry[],
  names: readonly Entry[],
  operand: string,
): string {
  if (/^\$\d+$/.test(operand)) return `${lookUp(oids, operand)}::int`;
  const name = constantOf(operand);
  const shown = new Map(names);
  const byName = oids.map(([key, oid]): Entry => [key, shown.get(oid as number)]);
  if (name === undefined)
    return `coalesce(${lookUp([...names, ...byName], operand)}, regexp_replace((${operand})::text, '^public[.]', ''))`;
  const oid = /^\d+$/.test(name) ? name : oids.find(([key]) => key === name)?.[1];
  if (oid === undefined) throw new StrobeError(code, `There is no ${what} "${name}".`);
  return `${oid}::int`;
}

/** Queries compare such a number only with columns of tables that are empty here. */
function isSystemTable(operand: string): boolean {
  return Object.hasOwn(PG_CATALOG, constantOf(operand)?.replace(/^pg_catalog\./, '') ?? '');
}

export const CASTS: Readonly<Record<string, Macro>> = {
  // A cast to regclass may have left a name.
  oid: ([operand], { objects }) =>
    /^\$\d+$/.test(operand)
      ? `${operand}::int`
      : `coalesce(${lookUp(relationOids(objects), operand)}, substring(${operand}::text from '^[0-9]+$'))::int`,
  char: ([operand]) => `left(${operand}::text, 1)`,
  regclass: ([operand], { objects }) =>
    isSystemTable(operand)
      ? '0'
      : reference('relation', SqlState.undefinedTable, relationOids(objects), relationNames(objects), operand),
  regtype: ([operand]) => reference('type', SqlState.undefinedObject, TYPE_OIDS, TYPE_NAMES, operand),
  regnamespace: ([operand]) => {
    const oids = Object.entries(NAMESPACES);
    return reference(
      'schema',
      SqlState.invalidSchemaName,
      oids,
      oids.map(([name, oid]) => [oid, name]),
      operand,
    );
  },
};
