import { randomUUID } from 'node:crypto';
import type { ColumnSchema } from '../storage/schema.ts';
import type { Table } from '../storage/table.ts';
import { parseUuid } from '../values/binary.ts';
import { dayOf, fitTimestamp } from '../values/calendar.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { INTEGER_RANGES } from '../values/exact.ts';
import type { Datum, IntegerKind, SqlType } from '../values/types.ts';
import { columnLabel, nullViolation } from './violations.ts';

export function nowMicros(): number {
  return Date.now() * 1000;
}

export function randomUuid(type: SqlType): Datum {
  return type.kind === 'uuid' ? parseUuid(randomUUID()) : randomUUID();
}

/** The default, if it is the same for all rows that are added at this moment, or else NULL. */
export function fixedDefault({ type, default: fallback }: ColumnSchema): Datum {
  if (fallback?.kind === 'now')
    return type.kind === 'timestamp' ? fitTimestamp(nowMicros(), type.precision) : dayOf(nowMicros());
  return fallback?.kind === 'value' ? fallback.datum : null;
}

/** What a column holds when a new row leaves it out. An identity's counter moves only once that row is stored. */
export function defaultDatum(table: Table, position: number): Datum {
  const { type, nullable, default: fallback } = table.schemas[position];
  switch (fallback?.kind) {
    case 'identity': {
      const next = Math.max(table.identities[position] + 1, fallback.start ?? 1);
      if (next <= INTEGER_RANGES[type.kind as IntegerKind][1] && Number.isSafeInteger(next)) return next;
      const message = `The identity ${columnLabel(table, position)} has run out of values.`;
      throw new StrobeError(SqlState.sequenceGeneratorLimitExceeded, message);
    }
    case 'randomUuid':
      return randomUuid(type);
    default: {
      const datum = fixedDefault(table.schemas[position]);
      if (datum === null && !nullable) throw nullViolation(table, position);
      return datum;
    }
  }
}
