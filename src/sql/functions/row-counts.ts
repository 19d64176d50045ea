/** The check of a LIMIT or an OFFSET. */

import { SqlState, StrobeError } from '../../values/errors.ts';
import type { Exact } from '../../values/exact.ts';
import { BIGINT } from '../../values/types.ts';
import { plain, type Signature } from './signature.ts';

const CODES = {
  LIMIT: SqlState.invalidRowCountInLimitClause,
  OFFSET: SqlState.invalidRowCountInResultOffsetClause,
};

export type CountClause = keyof typeof CODES;

export function checkRowCount(count: Exact, clause: CountClause): Exact {
  if (count < 0) throw new StrobeError(CODES[clause], `${clause} must not be negative.`);
  return count;
}

export const ROW_COUNT_CHECKS: Record<`(${CountClause})`, Signature[]> = {
  '(LIMIT)': plain([BIGINT], BIGINT, (count: Exact) => checkRowCount(count, 'LIMIT')),
  '(OFFSET)': plain([BIGINT], BIGINT, (count: Exact) => checkRowCount(count, 'OFFSET')),
};
