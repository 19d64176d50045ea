/** SET and SHOW. */

import type { Node, VariableSetStmt } from 'libpg-query';
import { expect, fieldsOf } from '../../sql/parse/tree.ts';
import { describe, invalidArgument, reasonOf, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { BY_NAME, millisecondsOf, TRANSACTION_MODES, VARIABLES, variableNamed } from './known-variables.ts';

const MAX_VALUES = 256;
const MAX_LENGTH = 4096;

function textOfConstant(node: Node): string {
  // SET TIME ZONE may have INTERVAL before its text.
  const { sval, fval, ival } = expect(fieldsOf(node, 'TypeCast')?.arg ?? node, 'A_Const');
  return sval ? (sval.sval ?? '') : (fval?.fval ?? String(ival?.ival ?? 0));
}

/** Never changed in place, so that keeping one is all that a savepoint needs. */
export interface Values {
  readonly session: ReadonlyMap<string, string>;
  /** Until the transaction ends. */
  readonly local: ReadonlyMap<string, string>;
}

const NONE: ReadonlyMap<string, string> = new Map();

/** What no session can change. */
export interface ServerState {
  isReadOnly(): boolean;
  /** Whether another process is the primary. */
  isStandby(): boolean;
}

const ORDINARY: ServerState = { isReadOnly: () => false, isStandby: () => false };

export class Variables {
  values: Values = { session: NONE, local: NONE };
  readonly database: string;
  /** About what the client asked for as it connected. */
  readonly warnings: string[] = [];
  /** What RESET goes back to. */
  readonly #initial: ReadonlyMap<string, string>;
  readonly #server: ServerState;
  readonly #reported = new Map<string, string>();

  constructor(startup: ReadonlyMap<string, string>, server = ORDINARY) {
    this.#server = server;
    for (const [name, text] of startup) {
      if (name === 'options') this.#setOptions(text);
      else if (name !== 'user' && name !== 'database') this.#setAtStartup(name, text);
    }
    this.database = startup.get('database') || 'strobedb';
    this.#initial = new Map(this.values.session).set('session_authorization', startup.get('user') ?? 'strobedb');
    this.reset();
  }

  get timeoutMs(): number | undefined {
    return this.durationMs('statement_timeout');
  }

  /** `undefined` for no limit. */
  durationMs(name: string): number | undefined {
    return millisecondsOf(this.get(name)) || undefined;
  }

  /** All but the application's own. */
  list(): [name: string, value: string][] {
    return [...VARIABLES.map(({ name }) => name), ...TRANSACTION_MODES].sort().map((name) => [name, this.get(name)]);
  }

  /** As PostgreSQL spells it. */
  nameOf(name: string): string {
    return variableNamed(name).name;
  }

  find(name: string): string | undefined {
    const key = name.toLowerCase();
    if (/^(default_)?transaction_read_only$/.test(key) && this.#server.isReadOnly()) return 'on';
    if (key === 'in_hot_standby' && this.#server.isStandby()) return 'on';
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

  /** JDBC sends its machine's time zone unasked, and goes by the one that it is then told. */
  #setAtStartup(name: string, text: string): void {
    try {
      this.#set(name, text, false);
    } catch (error) {
      if (name.toLowerCase() !== 'timezone') throw error;
      this.warnings.push(`${reasonOf(error as StrobeError)} The session is in UTC.`);
    }
  }

  #setOptions(options: string): void {
    for (const word of options.match(/(\\.|[^\s\\])+/g) ?? []) {
      if (word === '-c') continue;
      const [, name, text] = /^(?:-c|--)?([^=]+)=(.*)$/.exec(word.replace(/\\(.)/g, '$1')) ?? [];
      if (name === undefined) throw invalidArgument(`The option ${describe(word)} is not of the form -c name=value.`);
      this.#setAtStartup(name.replaceAll('-', '_'), text);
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
