import { appendVersions, countVersions, newestVersion, versionsBetween } from '../../values/difftext.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import type { Exact } from '../../values/exact.ts';
import { BIGINT, DIFFTEXT, INTEGER, TEXT } from '../../values/types.ts';
import { type FunctionTable, plain, type Signature } from './signature.ts';

/** Returning NULL for a NULL text would let an UPDATE wipe out the history. */
function adding(datum: string | null, texts: readonly (string | null)[]): string {
  if (texts.includes(null)) throw new StrobeError(SqlState.nullValueNotAllowed, 'A version of a text cannot be NULL.');
  return appendVersions(datum ?? undefined, texts as string[]);
}

const APPEND: Signature = {
  parameters: [DIFFTEXT, TEXT],
  result: DIFFTEXT,
  lenient: true,
  run: (datum: string | null, ...texts: (string | null)[]) => adding(datum, texts),
};

export const DIFFTEXT_FUNCTIONS: FunctionTable = {
  append: [{ ...APPEND, variadic: true }],
  build: [{ ...APPEND, parameters: [TEXT], variadic: true, run: (...texts: (string | null)[]) => adding(null, texts) }],
  get_current_version: plain([DIFFTEXT], TEXT, newestVersion),
  get_version_by_id: [
    {
      parameters: [DIFFTEXT, BIGINT],
      result: TEXT,
      nullable: true,
      run: (datum: string, id: Exact) => versionsBetween(datum, Number(id), Number(id)).next().value ?? null,
    },
  ],
  set_current_version: [APPEND],
  version_count: plain([DIFFTEXT], INTEGER, countVersions),
};
