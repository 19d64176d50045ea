import { SqlState, StrobeError } from '../values/errors.ts';
import { toOutput } from '../values/text-form.ts';
import type { PreparedCommand } from './session/commands.ts';
import type { Result, Row } from './session/execution.ts';
import { type Outbox, StaleDescription } from './wire/backend.ts';
import { toBinary } from './wire/binary.ts';
import type { Channel } from './wire/channel.ts';
import { canBeSentAs, type TextRow } from './wire/types.ts';

/** A statement with its parameters and, once it has run, the rows that have not been sent. */
export class Portal {
  readonly prepared: PreparedCommand;
  readonly params: TextRow;
  readonly areBinary: readonly boolean[];
  /** The characters that it keeps. */
  readonly length: number;
  result: Result | undefined;
  isClosed = false;
  readonly #stopper = new AbortController();
  #batch: readonly Row[] | undefined;
  #next = 0;
  /** By the last `send`. */
  #sentRows = 0;

  constructor(prepared: PreparedCommand, params: TextRow, areBinary: readonly boolean[]) {
    this.prepared = prepared;
    this.params = params;
    this.areBinary = areBinary;
    this.length = params.reduce((sum, text) => sum + (text?.length ?? 0), prepared.command.text.length);
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  cancel(): void {
    this.#stopper.abort();
  }

  close(): void {
    this.isClosed = true;
    this.result?.rest?.return().catch(() => {});
  }

  /** Sends up to `maxRows`, or with 0 all, as fast as the client takes them. Says whether they have run out. */
  async send(channel: Channel, maxRows: number): Promise<boolean> {
    const { rows = [], rest, copy } = this.result as Result;
    const isFirst = this.#batch === undefined;
    this.#batch ??= rows;
    this.#sentRows = 0;
    if (copy !== undefined && !isFirst) return true;
    if (copy !== undefined) {
      channel.out.copyResponse('out', copy);
      channel.out.copyData(copy.header);
    } else if (isFirst) this.#checkColumns();
    while (maxRows <= 0 || copy !== undefined || this.#sentRows < maxRows) {
      if (this.#next === this.#batch.length) {
        const batch = await rest?.next();
        if (batch === undefined || batch.done) {
          if (copy === undefined) return true;
          channel.out.copyData(copy.trailer);
          channel.out.signal('copyDone');
          return true;
        }
        [this.#batch, this.#next] = [batch.value, 0];
        continue;
      }
      const row = this.#batch[this.#next++];
      if (copy === undefined) channel.out.dataRow(this.#encode(row));
      else channel.out.copyData(copy.encode(row));
      this.#sentRows++;
      if (!channel.isFull) continue;
      await channel.flush();
      // What a write has returned is sent whole, since the write may have committed.
      if (this.signal.aborted && this.result?.rowCount === undefined)
        throw new StrobeError(SqlState.queryCanceled, 'The query was cancelled.');
    }
    return false;
  }

  complete(out: Outbox): void {
    const { command } = this.prepared;
    const { tag = command.tag, rowCount = this.#sentRows } = this.result as Result;
    if (command.kind === 'empty') out.signal('emptyQuery');
    else
      out.commandComplete(/^(SELECT|INSERT 0|UPDATE|DELETE|COPY|FETCH|MOVE)$/.test(tag) ? `${tag} ${rowCount}` : tag);
  }

  /** The schema can change while a query waits for a worker. */
  #checkColumns(): void {
    const [ran, told] = [this.result?.columns, this.prepared.columns];
    if (ran === undefined || told === undefined) return;
    if (ran.length !== told.length || ran.some(({ type }, at) => !canBeSentAs(type, told[at].type)))
      throw new StaleDescription();
  }

  #encode(row: Row): readonly (string | Buffer | null)[] {
    const { columns = [] } = this.result as Result;
    const told = this.prepared.columns ?? [];
    return columns.map(({ type }, at) => {
      const text = toOutput(row[at], type);
      return text !== null && this.areBinary[at] ? toBinary(text, told[at].type) : text;
    });
  }
}
