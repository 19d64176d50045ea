import type { TypeName } from 'libpg-query';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { didYouMean } from '../../values/names.ts';
import * as types from '../../values/types.ts';
import type { TimeUnit } from '../../values/units.ts';
import { fieldsOf, located, namesOf, only, unqualified } from '../parse/tree.ts';

/** Under the names that the grammar has turned the standard ones into. */
const TYPES = new Map<string, types.SqlType>([
  ['bool', types.BOOLEAN],
  ['int2', types.SMALLINT],
  ['int4', types.INTEGER],
  ['int8', types.BIGINT],
  ['float4', types.REAL],
  ['float8', types.DOUBLE],
  ['numeric', types.NUMERIC],
  ['text', types.TEXT],
  ['varchar', types.TEXT],
  ['bpchar', types.TEXT],
  ['date', types.DATE],
  ['timestamp', types.TIMESTAMP],
  ['timestamptz', types.TIMESTAMPTZ],
  ['time', types.TIME],
  ['name', types.TEXT],
  ['interval', types.INTERVAL],
  ['uuid', types.UUID],
  ['json', types.JSON_TEXT],
  ['jsonb', types.JSONB],
  ['bytea', types.BYTES],
  ['difftext', types.DIFFTEXT],
]);

const OTHER_POSTGRES_TYPES =
  /^(timetz|money|inet|cidr|macaddr8?|(var)?bit|xml|point|line|lseg|box|path|polygon|circle|ts(vector|query)|\w+range|oid|reg\w+|char|jsonpath)$/;

/** The grammar's bit for each field that an interval type can name. */
const INTERVAL_FIELDS: readonly (readonly [TimeUnit, number])[] = [
  ['year', 1 << 2],
  ['month', 1 << 1],
  ['day', 1 << 3],
  ['hour', 1 << 10],
  ['minute', 1 << 11],
  ['second', 1 << 12],
];
const ALL_FIELDS = 0x7fff;

export interface CastTarget {
  readonly type: types.SqlType;
  /** Those of `interval day to hour` and its like. */
  readonly fields: readonly TimeUnit[];
  /** The digits that are kept of a second. */
  readonly precision?: number | undefined;
}

export function typeNamed(name: string): types.SqlType | undefined {
  return TYPES.get(name);
}

/** A cast can take the modifiers that only round a value, which no type records. */
export function bindCastTarget(node: TypeName): CastTarget {
  const type = node.arrayBounds ? undefined : TYPES.get(simpleNameOf(node));
  if (type?.kind !== 'interval' && type?.kind !== 'time' && type?.kind !== 'timestamp')
    return { type: bindTypeName(node), fields: [] };
  const modifiers = modifiersOf(node);
  const [mask = ALL_FIELDS, precision] = type.kind === 'interval' ? modifiers : [ALL_FIELDS, ...modifiers];
  if (precision < 0) throw invalidArgument('A precision cannot be negative.');
  const fields = mask === ALL_FIELDS ? [] : INTERVAL_FIELDS.flatMap(([field, bit]) => (mask & bit ? field : []));
  return { type, fields, precision: precision < 6 ? precision : undefined };
}

export function simpleNameOf(node: TypeName): string {
  return unqualified(namesOf(node.names), 'pg_catalog');
}

export function modifiersOf(node: TypeName): number[] {
  return (node.typmods ?? []).map((modifier) => {
    const literal = fieldsOf(modifier, 'A_Const')?.ival;
    if (literal === undefined) throw invalidArgument("A type's modifier must be a whole number.");
    return literal.ival ?? 0;
  });
}

export function bindTypeName(node: TypeName): types.SqlType {
  return located(node.location, () => {
    only(node, ['names', 'typmods', 'typemod', 'arrayBounds']);
    if (node.arrayBounds !== undefined) return types.arrayOf(bindTypeName({ ...node, arrayBounds: undefined }));
    const name = simpleNameOf(node);
    const type = TYPES.get(name);
    if (type === undefined) {
      if (OTHER_POSTGRES_TYPES.test(name)) throw unsupported(`The type ${name}`);
      const hint =
        name === 'double'
          ? 'Did you mean "double precision"?'
          : didYouMean(name, [...TYPES.keys(), 'integer', 'bigint', 'boolean']);
      throw new StrobeError(SqlState.undefinedObject, `There is no type "${name}".`, { hint });
    }
    const [first, second, ...rest] = modifiersOf(node);
    if (first === undefined || ((type.kind === 'timestamp' || type.kind === 'time') && first >= 6)) return type;
    if (type.kind === 'decimal' && first >= 1 && (first > types.MAX_PRECISION || second < 0 || second > first)) {
      throw unsupported(`numeric(${first},${second ?? 0})`, {
        hint: `The precision is from 1 to ${types.MAX_PRECISION}, and the scale from 0 to the precision.`,
      });
    }
    if (type.kind === 'decimal' && rest.length === 0) return types.decimalType(first, second ?? 0);
    if (['timestamp', 'time', 'interval'].includes(type.kind))
      throw unsupported(`A precision or a field for ${name} here`);
    if (type.kind === 'text' && name !== 'text' && first >= 1 && second === undefined)
      return { kind: 'text', maxLength: first };
    throw invalidArgument(`The type ${name} does not take that modifier.`);
  });
}
