import { createHash } from 'node:crypto';
import type { QueryResult } from '../../transaction/transaction.ts';

const HASHED_AT_ONCE = 1 << 16;

/** What JSON would refuse or blur. A column has one type, so these strings are never taken for values of its own. */
function exactly(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : Number.isFinite(value) ? value : String(value);
  return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value;
}

/** Equal for equal results. It stands in for the result itself, which may be large and is the caller's to change. */
export function fingerprintOf({ fields, rows }: QueryResult<unknown>): string {
  const hash = createHash('sha256');
  let text = JSON.stringify(fields);
  for (const row of rows) {
    text += JSON.stringify(row, exactly);
    if (text.length < HASHED_AT_ONCE) continue;
    hash.update(text);
    text = '';
  }
  return hash.update(text).digest('base64');
}
