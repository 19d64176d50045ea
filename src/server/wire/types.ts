/** The engine's types under the numbers and names that PostgreSQL's catalog has for them. */

import type { ColumnSchema } from '../../storage/schema.ts';
import { unsupported } from '../../values/errors.ts';
import type { SqlType, TypeKind } from '../../values/types.ts';

export interface WireType {
  readonly oid: number;
  /** As in `pg_type`. */
  readonly name: string;
  /** As in the standard. */
  readonly longName: string;
  /** In bytes, or -1 if it varies. */
  readonly length: number;
  readonly category: string;
  readonly element?: WireType;
}

export interface Column {
  readonly name: string;
  readonly type: WireType;
  readonly modifier: number;
}

/** A row as PostgreSQL's texts for its values. */
export type TextRow = readonly (string | null)[];

const SCALARS: readonly [
  name: string,
  longName: string,
  oid: number,
  arrayOid: number,
  length: number,
  category: string,
][] = [
  ['bool', 'boolean', 16, 1000, 1, 'B'],
  ['bytea', 'bytea', 17, 1001, -1, 'U'],
  ['name', 'name', 19, 1003, 64, 'S'],
  ['int8', 'bigint', 20, 1016, 8, 'N'],
  ['int2', 'smallint', 21, 1005, 2, 'N'],
  ['int4', 'integer', 23, 1007, 4, 'N'],
  ['text', 'text', 25, 1009, -1, 'S'],
  ['oid', 'oid', 26, 1028, 4, 'N'],
  ['json', 'json', 114, 199, -1, 'U'],
  ['float4', 'real', 700, 1021, 4, 'N'],
  ['float8', 'double precision', 701, 1022, 8, 'N'],
  ['bpchar', 'character', 1042, 1014, -1, 'S'],
  ['varchar', 'character varying', 1043, 1015, -1, 'S'],
  ['date', 'date', 1082, 1182, 4, 'D'],
  ['time', 'time without time zone', 1083, 1183, 8, 'D'],
  ['timestamp', 'timestamp without time zone', 1114, 1115, 8, 'D'],
  ['timestamptz', 'timestamp with time zone', 1184, 1185, 8, 'D'],
  ['interval', 'interval', 1186, 1187, 16, 'T'],
  ['numeric', 'numeric', 1700, 1231, -1, 'N'],
  ['record', 'record', 2249, 2287, -1, 'P'],
  ['uuid', 'uuid', 2950, 2951, 16, 'U'],
  ['jsonb', 'jsonb', 3802, 3807, -1, 'U'],
];

export const WIRE_TYPES: readonly WireType[] = SCALARS.flatMap(([name, longName, oid, arrayOid, length, category]) => {
  const element = { oid, name, longName, length, category };
  return [element, { oid: arrayOid, name: `_${name}`, longName: `${longName}[]`, length: -1, category: 'A', element }];
});

const BY_NAME = new Map(WIRE_TYPES.map((type) => [type.name, type]));
const UNKNOWN_OID = 705;
/** The modifier of a text or a decimal counts the header that PostgreSQL stores before a value. */
const HEADER_BYTES = 4;

const NAMES: Partial<Record<TypeKind, string>> = {
  boolean: 'bool',
  smallint: 'int2',
  integer: 'int4',
  bigint: 'int8',
  real: 'float4',
  double: 'float8',
  decimal: 'numeric',
  json: 'jsonb',
  jsonText: 'json',
  bytes: 'bytea',
  difftext: 'text',
};

/** The engine's types for those that only the catalogs have. */
const STAND_INS: Readonly<Record<string, string>> = { oid: 'int4', name: 'text' };

function nameOf(type: SqlType): string {
  if (type.kind === 'array') return `_${nameOf(type.element)}`;
  if (type.kind === 'timestamp' && type.zoned) return 'timestamptz';
  return type.kind === 'text' && type.maxLength !== undefined ? 'varchar' : (NAMES[type.kind] ?? type.kind);
}

export function wireTypeOf(type: SqlType): WireType {
  return typeNamed(nameOf(type));
}

/** As the catalogs show a column. */
export function declaredTypeOf({ type, alias }: ColumnSchema): WireType {
  return BY_NAME.get(alias ?? '') ?? wireTypeOf(type);
}

/** `undefined` if the client leaves the type to the server. */
export function declaredType(oid: number): WireType | undefined {
  const type = WIRE_TYPES.find((candidate) => candidate.oid === oid);
  if (type === undefined && oid !== 0 && oid !== UNKNOWN_OID)
    throw unsupported(`A parameter of the type with OID ${oid}`);
  return type;
}

export function castNameOf({ name, element }: WireType): string {
  if (element !== undefined) return `${castNameOf(element)}[]`;
  return STAND_INS[name] ?? name;
}

/** Whether values that the engine gives as `type` can go out as `told`. */
export function canBeSentAs(type: SqlType, told: WireType): boolean {
  return castNameOf(wireTypeOf(type)) === castNameOf(told);
}

export function typeNamed(name: string): WireType {
  return BY_NAME.get(name) as WireType;
}

function modifierOf(type: SqlType): number {
  if (type.kind === 'array') return modifierOf(type.element);
  if (type.kind === 'timestamp') return type.precision ?? -1;
  if (type.kind === 'decimal' && type.precision !== undefined)
    return (type.precision << 16) + type.scale + HEADER_BYTES;
  return type.kind === 'text' && type.maxLength !== undefined
    ? Math.min(type.maxLength + HEADER_BYTES, 2 ** 31 - 1)
    : -1;
}

export function columnOf({ name, type }: { readonly name: string; readonly type: SqlType }): Column {
  return { name, type: wireTypeOf(type), modifier: modifierOf(type) };
}

export function haveSameTypes(left: readonly Column[] = [], right: readonly Column[] = []): boolean {
  return (
    left.length === right.length &&
    left.every(({ name, type }, at) => name === right[at].name && type === right[at].type)
  );
}
