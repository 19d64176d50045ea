import { reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import type { Column, WireType } from './types.ts';

const FIRST_BYTES = 4096;
/** Up to this length, copying a text in JavaScript costs less than calling Node to do it. */
const SHORT_TEXT = 32;
const PROTOCOL_VERSION = 3 << 16;

/** The messages that are only a type. */
const SIGNALS = {
  parseComplete: '1',
  bindComplete: '2',
  closeComplete: '3',
  noData: 'n',
  portalSuspended: 's',
  emptyQuery: 'I',
  copyDone: 'c',
};

export type TransactionStatus = 'I' | 'T' | 'E';

/** Drivers know this error by the routine that raises it in PostgreSQL, and prepare their statement again. */
export class StaleDescription extends StrobeError {
  constructor() {
    super(SqlState.featureNotSupported, "The columns of a prepared statement's result have changed.", {
      hint: 'Prepare it again.',
    });
  }
}

/** The messages that the server sends, gathered until they are taken. */
export class Outbox {
  #buffer = Buffer.allocUnsafe(FIRST_BYTES);
  #length = 0;
  /** Where the last whole message ends. One that failed half way is never sent. */
  #end = 0;

  get byteLength(): number {
    return this.#end;
  }

  take(): Buffer {
    const bytes = this.#buffer.subarray(0, this.#end);
    this.#buffer = Buffer.allocUnsafe(FIRST_BYTES);
    this.#end = 0;
    return bytes;
  }

  signal(name: keyof typeof SIGNALS): void {
    this.#begin(SIGNALS[name]).#finish();
  }

  authentication(step: number, data: string): void {
    this.#begin('R').#int32(step).#bytes(data).#finish();
  }

  negotiateVersion(unknownExtensions: readonly string[]): void {
    this.#begin('v').#int32(PROTOCOL_VERSION).#int32(unknownExtensions.length);
    for (const name of unknownExtensions) this.#string(name);
    this.#finish();
  }

  backendKey(process: number, secret: number): void {
    this.#begin('K').#int32(process).#int32(secret).#finish();
  }

  parameterStatus(name: string, value: string): void {
    this.#begin('S').#string(name).#string(value).#finish();
  }

  readyForQuery(status: TransactionStatus): void {
    this.#begin('Z').#bytes(status).#finish();
  }

  parameterDescription(types: readonly WireType[]): void {
    this.#begin('t').#int16(types.length);
    for (const { oid } of types) this.#int32(oid);
    this.#finish();
  }

  /** No column is said to come from a table. */
  rowDescription(columns: readonly Column[], areBinary: readonly boolean[] = []): void {
    this.#begin('T').#int16(columns.length);
    for (const [at, { name, type, modifier }] of columns.entries()) {
      this.#string(name)
        .#int32(0)
        .#int16(0)
        .#int32(type.oid)
        .#int16(type.length)
        .#int32(modifier)
        .#int16(areBinary[at] ? 1 : 0);
    }
    this.#finish();
  }

  dataRow(values: readonly (string | Buffer | null)[]): void {
    this.#begin('D').#int16(values.length);
    for (const value of values) {
      if (value === null) this.#int32(-1);
      else {
        const start = this.#int32(0).#length;
        this.#bytes(value).#buffer.writeInt32BE(this.#length - start, start - 4);
      }
    }
    this.#finish();
  }

  commandComplete(tag: string): void {
    this.#begin('C').#string(tag).#finish();
  }

  copyResponse(direction: 'in' | 'out', { columnCount, isBinary }: { columnCount: number; isBinary: boolean }): void {
    this.#begin(direction === 'in' ? 'G' : 'H')
      .#bytes(Buffer.of(Number(isBinary)))
      .#int16(columnCount);
    for (let at = 0; at < columnCount; at++) this.#int16(Number(isBinary));
    this.#finish();
  }

  copyData(data: string | Buffer): void {
    if (data.length > 0) this.#begin('d').#bytes(data).#finish();
  }

  report(severity: 'WARNING' | 'ERROR' | 'FATAL', thrown: unknown): void {
    const error = thrown instanceof StrobeError ? thrown : new StrobeError(SqlState.internalError, String(thrown));
    const routine = error instanceof StaleDescription ? 'RevalidateCachedQuery' : undefined;
    // Drivers read the key out of the detail, so it has PostgreSQL's form.
    const { table, column, constraint, key } = error.violation ?? {};
    const fields = {
      S: severity,
      V: severity,
      C: error.code,
      M: reasonOf(error),
      H: error.hint,
      P: error.position,
      R: routine,
      D: key && `Key (${Object.keys(key).join(', ')})=(${Object.values(key).join(', ')}) already exists.`,
      s: table && 'public',
      t: table,
      c: column,
      n: constraint,
    };
    this.#begin(severity === 'WARNING' ? 'N' : 'E');
    for (const [code, value] of Object.entries(fields)) if (value !== undefined) this.#string(code + value);
    this.#bytes('\0').#finish();
  }

  #begin(type: string): this {
    this.#length = this.#end;
    return this.#bytes(type).#int32(0);
  }

  #finish(): void {
    this.#buffer.writeInt32BE(this.#length - this.#end - 1, this.#end + 1);
    this.#end = this.#length;
  }

  #int16(value: number): this {
    const at = this.#reserve(2);
    this.#buffer.writeUInt16BE(value & 0xffff, at);
    return this;
  }

  #int32(value: number): this {
    const at = this.#reserve(4);
    this.#buffer.writeInt32BE(value, at);
    return this;
  }

  /** A NUL inside would end the field early, and make the rest of it into other fields. */
  #string(text: string): this {
    return this.#bytes(`${text.replaceAll('\0', '\ufffd')}\0`);
  }

  #bytes(value: string | Buffer): this {
    if (typeof value === 'string' && value.length <= SHORT_TEXT && this.#ascii(value)) return this;
    const at = this.#reserve(Buffer.byteLength(value));
    if (typeof value === 'string') this.#buffer.write(value, at);
    else this.#buffer.set(value, at);
    return this;
  }

  /** Writes nothing unless the text is ASCII. */
  #ascii(text: string): boolean {
    const start = this.#reserve(text.length);
    const buffer = this.#buffer;
    let bits = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      buffer[start + at] = code;
      bits |= code;
    }
    if (bits > 0x7f) this.#length = start;
    return bits <= 0x7f;
  }

  #reserve(count: number): number {
    const at = this.#length;
    if (at + count > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(at + count, 2 * this.#buffer.length));
      this.#buffer.copy(larger, 0, 0, at);
      this.#buffer = larger;
    }
    this.#length += count;
    return at;
  }
}
