/** The options of `GENERATED … AS IDENTITY`. Migration tools spell out all of them, mostly with their defaults. */

import type { Constraint, DefElem } from 'libpg-query';
import type { ColumnDefault } from '../../storage/schema.ts';
import { invalidArgument, unsupported } from '../../values/errors.ts';
import { INTEGER_RANGES } from '../../values/exact.ts';
import { isInteger, type SqlType } from '../../values/types.ts';
import { expect, fieldsOf } from '../parse/tree.ts';

/** The grammar leaves a large number as text. */
function numberOf({ arg }: DefElem): bigint | undefined {
  if (arg === undefined) return undefined;
  const text = fieldsOf(arg, 'Float')?.fval?.replaceAll('_', '') ?? String(fieldsOf(arg, 'Integer')?.ival ?? 0);
  if (!/^-?\d+$/.test(text)) throw invalidArgument(`An identity takes whole numbers, not ${text}.`);
  return BigInt(text);
}

export function bindIdentity({ generated_when, options = [] }: Constraint, type: SqlType): ColumnDefault {
  const max = BigInt(INTEGER_RANGES[isInteger(type) ? type.kind : 'bigint'][1]);
  const given = new Map<string, bigint | undefined>();
  for (const option of options.map((node) => expect(node, 'DefElem'))) {
    const { defname: name = '', arg } = option;
    // There is no sequence to name or to cache.
    if (name === 'sequence_name' || name === 'cache' || (name === 'cycle' && !fieldsOf(arg, 'Boolean')?.boolval))
      continue;
    if (!['start', 'minvalue', 'maxvalue', 'increment'].includes(name))
      throw unsupported(`${name.toUpperCase()} for an identity`);
    given.set(name, numberOf(option));
  }
  const least = given.get('minvalue') ?? 1n;
  const start = given.get('start') ?? least;
  if (start < least || start > max) throw invalidArgument(`An identity cannot start at ${start}, outside its limits.`);
  if (
    (given.get('increment') ?? 1n) !== 1n ||
    (given.get('maxvalue') ?? max) !== max ||
    start < 1n ||
    start > Number.MAX_SAFE_INTEGER
  )
    throw unsupported("An identity that does not count by 1, from between 1 and 2^53 up to its type's limit,");
  return { kind: 'identity', always: generated_when === 'a', ...(start > 1n && { start: Number(start) }) };
}
