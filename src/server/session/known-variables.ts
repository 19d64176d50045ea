/** The settings that there are. A value that would change an answer in PostgreSQL, and cannot here, is refused. */

import { MAX_TIMER_MS } from '../../analytics/cancellation.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { didYouMean } from '../../values/names.ts';
import { fromText } from '../../values/text-form.ts';
import { BOOLEAN } from '../../values/types.ts';

interface Variable {
  readonly name: string;
  readonly initial: string;
  /** Gives the value as it is shown, or `undefined` to refuse it. Absent if the variable cannot be set. */
  readonly accept?: (text: string) => string | undefined;
  /** Whether the client is told of each change. */
  readonly isReported?: boolean;
}

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

export function millisecondsOf(text: string): number {
  const [, amount, unit = 'ms'] = /^(\d+(?:\.\d+)?) *(ms|s|min|h|d)?$/.exec(text) ?? [];
  return Math.ceil(Number(amount) * UNIT_MS[unit]);
}

const anything = (text: string): string => text;
const duration = (text: string): string | undefined => (millisecondsOf(text) <= MAX_TIMER_MS ? text : undefined);
const onOrOff = (text: string): string => (fromText(text, BOOLEAN) ? 'on' : 'off');

function matching(pattern: RegExp, shown?: string): (text: string) => string | undefined {
  return (text) => (pattern.test(text) ? (shown ?? text.toLowerCase()) : undefined);
}

export const VARIABLES: readonly Variable[] = [
  { name: 'server_version', initial: '18.0', isReported: true },
  { name: 'server_version_num', initial: '180000' },
  { name: 'server_encoding', initial: 'UTF8', isReported: true },
  { name: 'integer_datetimes', initial: 'on', isReported: true },
  { name: 'in_hot_standby', initial: 'off', isReported: true },
  { name: 'is_superuser', initial: 'off', isReported: true },
  { name: 'max_identifier_length', initial: '63' },
  { name: 'session_authorization', initial: 'strobedb', isReported: true },
  { name: 'application_name', initial: '', accept: anything, isReported: true },
  // SQL_ASCII asks for no conversion, and is what libpq sends in the C locale.
  {
    name: 'client_encoding',
    initial: 'UTF8',
    accept: matching(/^'?(utf-?8|unicode|sql_ascii)'?$/i, 'UTF8'),
    isReported: true,
  },
  { name: 'DateStyle', initial: 'ISO, MDY', accept: matching(/^iso(, *mdy)?$/i, 'ISO, MDY'), isReported: true },
  { name: 'IntervalStyle', initial: 'postgres', accept: matching(/^postgres$/i), isReported: true },
  {
    name: 'TimeZone',
    initial: 'UTC',
    accept: matching(/^((etc\/)?(utc|gmt)|z|[+-]?00?(:00)?|<\+00(:00)?>-00(:00)?)$/i, 'UTC'),
    isReported: true,
  },
  { name: 'standard_conforming_strings', initial: 'on', accept: matching(/^(on|true)$/i, 'on'), isReported: true },
  { name: 'bytea_output', initial: 'hex', accept: matching(/^hex$/i) },
  { name: 'extra_float_digits', initial: '1', accept: matching(/^[123]$/) },
  {
    name: 'search_path',
    initial: 'public',
    accept: (text) => (/(^|,) *"?public"? *(,|$)/.test(text) ? text : undefined),
  },
  { name: 'client_min_messages', initial: 'notice', accept: matching(/^(debug[1-5]?|log|notice|warning|error)$/i) },
  { name: 'statement_timeout', initial: '0', accept: duration },
  { name: 'lock_timeout', initial: '0', accept: duration },
  { name: 'idle_in_transaction_session_timeout', initial: '0', accept: duration },
  // These tune PostgreSQL's own machinery, or concern things that do not exist here.
  ...Object.entries({
    jit: 'off',
    row_security: 'on',
    check_function_bodies: 'on',
    synchronous_commit: 'on',
    work_mem: '4MB',
    maintenance_work_mem: '64MB',
    default_tablespace: '',
  }).map(([name, initial]) => ({ name, initial, accept: anything })),
  { name: 'default_transaction_read_only', initial: 'off', accept: onOrOff, isReported: true },
  {
    name: 'default_transaction_isolation',
    initial: 'serializable',
    accept: matching(/^(serializable|repeatable read|read (un)?committed)$/i),
  },
];

export const BY_NAME = new Map(VARIABLES.map((variable) => [variable.name.toLowerCase(), variable]));
/** They are a transaction's own, and start as the defaults. */
export const TRANSACTION_MODES = ['transaction_isolation', 'transaction_read_only'];

/** A name with a dot is the application's own. */
export function variableNamed(name: string): Variable {
  const key = name.toLowerCase();
  if (TRANSACTION_MODES.includes(key)) return { ...variableNamed(`default_${key}`), name: key };
  const variable = BY_NAME.get(key);
  if (variable !== undefined) return variable;
  if (key.includes('.')) return { name: key, initial: '', accept: anything };
  throw new StrobeError(SqlState.undefinedObject, `There is no setting "${name}".`, {
    hint: didYouMean(name, BY_NAME.keys()),
  });
}
