/** SET and SHOW. A value that would change an answer in PostgreSQL, and cannot here, is refused. */

import type { Node, VariableSetStmt } from 'libpg-query';
import { MAX_TIMER_MS } from '../../analytics/cancellation.ts';
import { expect } from '../../sql/parse/tree.ts';
import { describe, invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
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

const MAX_VALUES = 256;
const MAX_LENGTH = 4096;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

function millisecondsOf(text: string): number {
  const [, amount, unit = 'ms'] = /^(\d+(?:\.\d+)?) *(ms|s|min|h|d)?$/.exec(text) ?? [];
  return Math.ceil(Number(amount) * UNIT_MS[unit]);
}

const anything = (text: string): string => text;
const duration = (text: string): string | undefined => (millisecondsOf(text) <= MAX_TIMER_MS ? text : undefined);
const onOrOff = (text: string): string => (fromText(text, BOOLEAN) ? 'on' : 'off');

function matching(pattern: RegExp, shown?: string): (text: string) => string | undefined {
  return (text) => (pattern.test(text) ? (shown ?? text.toLowerCase()) : undefined);
}

const VARIABLES: readonly Variable[] = [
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
    accept: matching(/^((etc\/)?(utc|gmt)|z|\+?00?(:00)?)$/i, 'UTC'),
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
  { name: 'client_min_messages', initial: 'notice', accept: matching(/^(debug[1-5]?|log|notice|warning)$/i) },
  { name: 'statement_timeout', initial: '0', accept: duration },
  // Nothing waits for a lock, so any such limit is kept.
  { name: 'lock_timeout', initial: '0', accept: duration },
  { name: 'default_transaction_read_only', initial: 'off', accept: onOrOff, isReported: true },
  {
    name: 'default_transaction_isolation',
    initial: 'serializable',
    accept: matching(/^(serializable|repeatable read|read (un)?committed)$/i),
  },
];

const BY_NAME = new Map(VARIABLES.map((variable) => [variable.name.toLowerCase(), variable]));
/** They are a transaction's own, and start as the defaults. */
const TRANSACTION_MODES = ['transaction_isolation', 'transaction_read_only'];

/** A name with a dot is the application's own. */
function variableNamed(name: string): Variable {
  const key = name.toLowerCase();
  if (TRANSACTION_MODES.includes(key)) return { ...variableNamed(`default_${key}`), name: key };
  const variable = BY_NAME.get(key);
  if (variable !== undefined) return variable;
  if (key.includes('.')) return { name: key, initial: '', accept: anything };
  throw new StrobeError(SqlState.undefinedObject, `There is no setting "${name}".`, {
    hint: didYouMean(name, BY_NAME.keys()),
  });
}

function textOfConstant(node: Node): string {
  const { sval, fval, ival } = expect(node, 'A_Const');
  return sval ? (sval.sval ?? '') : (fval?.fval ?? String(ival?.ival ?? 0));
}

/** Never changed in place, so that keeping one is all that a savepoint needs. */
export interface Values {
  readonly session: ReadonlyMap<string, string>;
  /** Until the transaction ends. */
  readonly local: ReadonlyMap<string, string>;
}

const NONE: ReadonlyMap<string, string> = new Map();

export class Variables {
  values: Values = { session: NONE, local: NONE };
  /** What RESET goes back to. */
  readonly #initial: ReadonlyMap<string, string>;
  readonly #isServerReadOnly: boolean;
  readonly #reported = new Map<string, string>();

  constructor(startup: ReadonlyMap<string, string>, isServerReadOnly: boolean) {
    this.#isServerReadOnly = isServerReadOnly;
    for (const [name, text] of startup) {
      if (name === 'options') this.#setOptions(text);
      else if (name !== 'user' && name !== 'database') this.#set(name, text, false);
    }
    this.#initial = new Map(this.values.session).set('session_authorization', startup.get('user') ?? 'strobedb');
    this.reset();
  }

  get timeoutMs(): number | undefined {
    return millisecondsOf(this.get('statement_timeout')) || undefined;
  }

  /** As PostgreSQL spells it. */
  nameOf(name: string): string {
    return variableNamed(name).name;
  }

  find(name: string): string | undefined {
    const key = name.toLowerCase();
    if (this.#isServerReadOnly && /^(default_)?transaction_read_only$/.test(key)) return 'on';
    const value = this.values.local.get(key) ?? this.values.session.get(key) ?? BY_NAME.get(key)?.initial;
    return value ?? (TRANSACTION_MODES.includes(key) ? this.find(`default_${key}`) : undefined);
  }

  get(name: string): string {
    const value = this.find(this.nameOf(name));
    if (value === undefined) throw new StrobeError(SqlState.undefinedObject, `"${name}" has not been set.`);
    return value;
  }

  apply({ kind, name = '', args = [], is_local: isLocal = false }: VariableSetStmt): void {
    if (kind === 'VAR_RESET_ALL') this.values = { ...this.values, session: this.#initial };
    else if (kind === 'VAR_SET_VALUE') this.#set(name, args.map(textOfConstant).join(', '), isLocal);
    else if (kind === 'VAR_SET_CURRENT') this.#set(name, this.get(name), isLocal);
    else if (kind !== 'VAR_SET_MULTI')
      this.#set(name, this.#initial.get(name.toLowerCase()) ?? variableNamed(name).initial, isLocal);
    else if (name === 'TRANSACTION SNAPSHOT') throw unsupported('SET TRANSACTION SNAPSHOT');
    else this.setModes(args, name === 'TRANSACTION' ? '' : 'default_');
  }

  /** Those of BEGIN or SET TRANSACTION. */
  setModes(modes: readonly Node[], prefix = ''): void {
    for (const mode of modes) {
      const { defname, arg } = expect(mode, 'DefElem');
      // DEFERRABLE spares a reader from conflicts, and here a reader has none.
      if (defname !== 'transaction_deferrable') this.#set(prefix + defname, textOfConstant(arg as Node), false);
    }
  }

  /** Fixes the present modes for the transaction, whatever becomes of the defaults. */
  pinModes(): void {
    for (const name of TRANSACTION_MODES) this.#set(name, this.get(name), true);
  }

  reset(): void {
    this.values = { session: this.#initial, local: NONE };
  }

  endTransaction(): void {
    this.values = { session: this.values.session, local: NONE };
  }

  takeChanges(): [name: string, value: string][] {
    const changed = VARIABLES.filter(
      ({ name, isReported }) => isReported && this.#reported.get(name) !== this.find(name),
    );
    for (const { name } of changed) this.#reported.set(name, this.get(name));
    return changed.map(({ name }) => [name, this.get(name)]);
  }

  #setOptions(options: string): void {
    for (const word of options.match(/(\\.|[^\s\\])+/g) ?? []) {
      if (word === '-c') continue;
      const [, name, text] = /^(?:-c|--)?([^=]+)=(.*)$/.exec(word.replace(/\\(.)/g, '$1')) ?? [];
      if (name === undefined) throw invalidArgument(`The option ${describe(word)} is not of the form -c name=value.`);
      this.#set(name.replaceAll('-', '_'), text, false);
    }
  }

  #set(written: string, text: string, isLocal: boolean): void {
    const { name, accept, initial } = variableNamed(written);
    if (accept === undefined) throw new StrobeError(SqlState.cantChangeRuntimeParam, `${name} cannot be changed.`);
    const value = name.length + text.length <= MAX_LENGTH ? accept(text) : undefined;
    if (value === undefined)
      throw invalidArgument(`${name} cannot be ${describe(text)} here.`, `Its default is "${initial}".`);
    const key = name.toLowerCase();
    const [session, local] = [new Map(this.values.session), new Map(this.values.local)];
    local.delete(key);
    (isLocal || TRANSACTION_MODES.includes(key) ? local : session).set(key, value);
    if (session.size + local.size > MAX_VALUES)
      throw new StrobeError(SqlState.programLimitExceeded, `A session may have ${MAX_VALUES} settings.`);
    this.values = { session, local };
  }
}
