import { SqlState, StrobeError, unsupported } from '../values/errors.ts';
import { copyInput } from './copy/input.ts';
import type { ServerSettings } from './options.ts';
import { Portal } from './portal.ts';
import { Portals } from './portals.ts';
import { commandsOf, type PreparedCommand, singleCommandOf } from './session/commands.ts';
import type { Client, CopyFormat } from './session/execution.ts';
import type { Session } from './session/session.ts';
import { StaleDescription } from './wire/backend.ts';
import { fromBinary } from './wire/binary.ts';
import type { Channel } from './wire/channel.ts';
import { textOf, violation } from './wire/fields.ts';
import { type Bind, decodeMessage, type Frame, formatsFor, type Message } from './wire/frontend.ts';
import { columnOf, haveSameTypes } from './wire/types.ts';

/** The conversation with one client that has logged in: simple queries, and the steps of extended ones. */
export class Connection implements Client {
  readonly #channel: Channel;
  readonly #session: Session;
  readonly #settings: ServerSettings;
  readonly #portals: Portals;
  #running: Portal | undefined;
  /** After an error in an extended query, everything up to the next Sync is dropped. */
  #isSkipping = false;

  constructor(channel: Channel, session: Session, settings: ServerSettings) {
    this.#channel = channel;
    this.#session = session;
    this.#settings = settings;
    this.#portals = new Portals(settings.messageBytes);
    channel.onClose = () => this.cancel();
    session.block.onEnd.add(() => this.#portals.closeAll());
  }

  async run(process: number, secret: number): Promise<void> {
    const channel = this.#channel;
    channel.out.backendKey(process, secret);
    for (const message of this.#session.variables.warnings) this.warn(SqlState.invalidParameterValue, message);
    try {
      await this.#ready();
      for (;;) {
        const frame = await channel.read(
          this.#settings.messageBytes,
          this.#session.block.isOpen || !this.#portals.isEmpty,
        );
        if (frame.type === 'X') return;
        await this.#handle(frame);
        if (channel.isFull) await channel.flush();
      }
    } finally {
      this.#session.close();
    }
  }

  cancel(): void {
    this.#running?.cancel();
  }

  warn(code: string, message: string): void {
    if (this.#session.variables.get('client_min_messages') === 'error') return;
    this.#channel.out.report('WARNING', new StrobeError(code, message));
  }

  async *receiveCopy(format: CopyFormat): AsyncIterable<Buffer> {
    const channel = this.#channel;
    channel.out.copyResponse('in', format);
    await channel.flush();
    yield* copyInput(
      async () => this.#decode(await channel.read(this.#settings.messageBytes, true)),
      () => this.#fatal(violation('Another message came in the middle of a COPY.')),
    );
  }

  #fatal(error: unknown): unknown {
    this.#channel.close(error);
    return error;
  }

  /** A client that garbles a message is not trusted with another. Bad text in a sound one is an ordinary error. */
  #decode(frame: Frame): Message {
    try {
      return decodeMessage(frame);
    } catch (error) {
      throw (error as StrobeError).code === SqlState.protocolViolation ? this.#fatal(error) : error;
    }
  }

  async #handle(frame: Frame): Promise<void> {
    if (this.#isSkipping && frame.type !== 'S') return;
    const endsCycle = 'QSF'.includes(frame.type);
    try {
      await this.#dispatch(this.#decode(frame));
    } catch (error) {
      if (this.#channel.isClosed) throw error;
      this.#session.block.fail();
      this.#channel.out.report('ERROR', error);
      this.#isSkipping = true;
      if (!endsCycle) await this.#channel.flush();
    }
    if (endsCycle) await this.#ready();
  }

  #dispatch(message: Message): Promise<void> | void {
    switch (message.kind) {
      case 'query':
        return this.#query(message.sql);
      case 'parse':
        return this.#parse(message.name, message.sql, message.oids);
      case 'bind':
        return this.#bind(message);
      case 'describe':
        return this.#describe(message.target, message.name);
      case 'execute':
        return this.#execute(message.portal, message.maxRows);
      case 'close':
        if (message.target === 'portal') this.#portals.close(message.name);
        else this.#session.statements.delete(message.name);
        return this.#channel.out.signal('closeComplete');
      case 'sync':
        return this.#session.block.endImplicit();
      case 'flush':
        return this.#channel.flush();
      case 'functionCall':
        throw unsupported('The FunctionCall message');
      // What is left of a COPY that has failed.
      case 'copyData':
      case 'copyDone':
      case 'copyFail':
      case 'terminate':
        return;
    }
  }

  #ready(): Promise<void> {
    const { out } = this.#channel;
    this.#isSkipping = false;
    for (const [name, value] of this.#session.variables.takeChanges()) out.parameterStatus(name, value);
    const ownIdleMs = this.#session.variables.durationMs('idle_in_transaction_session_timeout') ?? Infinity;
    this.#channel.stallMs = Math.min(ownIdleMs, this.#settings.idleTransactionMs);
    out.readyForQuery(this.#session.block.status);
    return this.#channel.flush();
  }

  async #query(sql: string): Promise<void> {
    const [session, { out }] = [this.#session, this.#channel];
    session.statements.delete('');
    this.#portals.close('');
    const commands = commandsOf(sql);
    const results = await session.tryScript(commands);
    for (const [at, command] of commands.entries()) {
      const portal = new Portal(results?.[at].prepared ?? session.preparer.prepare(command, []), [], []);
      if (results === undefined) await this.#start(portal, commands.length === 1, portal.prepared);
      else portal.result = results[at].result;
      const { columns } = portal.prepared;
      if (columns !== undefined) out.rowDescription(columns);
      await this.#send(portal, 0);
      // The client must not hear of success before the commit.
      if (at === commands.length - 1) await session.block.endImplicit();
      portal.complete(out);
    }
  }

  #parse(name: string, sql: string, oids: readonly number[]): void {
    const { statements } = this.#session;
    if (name === '') statements.delete(name);
    statements.add(name, this.#session.preparer.prepare(singleCommandOf(sql), oids));
    this.#channel.out.signal('parseComplete');
  }

  #bind({ portal: name, statement, values, areValuesBinary, areResultsBinary }: Bind): void {
    if (name === '') this.#portals.close(name);
    const prepared = this.#session.statements.get(statement);
    const { parameterTypes: types, columns = [] } = prepared;
    this.#session.block.admit(prepared.command);
    // A driver prepares again only if it hears of this before the portal is made.
    this.#refresh(prepared);
    if (values.length !== types.length)
      throw violation(`The statement takes ${types.length} parameters, not ${values.length}.`);
    const areBinary = formatsFor(values.length, areValuesBinary);
    const params = values.map((value, at) => value && (areBinary[at] ? fromBinary(value, types[at]) : textOf(value)));
    this.#portals.add(name, new Portal(prepared, params, formatsFor(columns.length, areResultsBinary)));
    this.#channel.out.signal('bindComplete');
  }

  #describe(target: 'statement' | 'portal', name: string): void {
    const { out } = this.#channel;
    // A cursor is a portal too.
    const cursor = target === 'portal' ? this.#session.cursors.find(name) : undefined;
    if (cursor !== undefined) {
      out.rowDescription(cursor.columns.map(columnOf));
      return;
    }
    const portal = target === 'portal' ? this.#portals.get(name) : undefined;
    const { parameterTypes, columns } = portal?.prepared ?? this.#session.statements.get(name);
    if (portal === undefined) out.parameterDescription(parameterTypes);
    if (columns === undefined) out.signal('noData');
    else out.rowDescription(columns, portal?.areBinary);
  }

  async #execute(name: string, maxRows: number): Promise<void> {
    const portal = this.#portals.get(name);
    if (portal.result === undefined) {
      // All up to a Sync is one transaction. No answer is owed before the next message, so it is safe to wait for it.
      const isAlone =
        /^(sql|execute|declare)$/.test(portal.prepared.command.kind) && (await this.#channel.peekType()) === 'S';
      await this.#start(portal, isAlone, this.#refresh(portal.prepared));
    } else this.#session.block.admit(portal.prepared.command);
    if (await this.#send(portal, maxRows)) portal.complete(this.#channel.out);
    else this.#channel.out.signal('portalSuspended');
  }

  #refresh(prepared: PreparedCommand): PreparedCommand {
    const present = this.#session.preparer.refresh(prepared);
    if (!haveSameTypes(present.columns, prepared.columns)) throw new StaleDescription();
    return present;
  }

  async #start(portal: Portal, isAlone: boolean, prepared: PreparedCommand): Promise<void> {
    const { params, signal } = portal;
    portal.result = await this.#attend(portal, () =>
      this.#session.execute(prepared, { params, signal, isAlone, client: this }),
    );
  }

  #send(portal: Portal, maxRows: number): Promise<boolean> {
    return this.#attend(portal, () => portal.send(this.#channel, maxRows));
  }

  /** Meanwhile a cancel request reaches the portal. One that has failed cannot go on. */
  async #attend<Result>(portal: Portal, work: () => Promise<Result>): Promise<Result> {
    this.#running = portal;
    try {
      return await work();
    } catch (error) {
      portal.close();
      throw error;
    } finally {
      this.#running = undefined;
    }
  }
}
