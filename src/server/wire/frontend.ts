/** The messages that a client sends, in version 3.0 of the protocol. */

import { unsupported } from '../../values/errors.ts';
import { Fields, violation } from './fields.ts';

export interface Frame {
  readonly type: string;
  readonly body: Buffer;
}

/** What a connection starts with. These have no type byte. */
export type Opening =
  | { readonly kind: 'encryption'; readonly method: 'tls' | 'gss' }
  | { readonly kind: 'cancel'; readonly process: number; readonly secret: number }
  | {
      readonly kind: 'startup';
      readonly minorVersion: number;
      readonly parameters: ReadonlyMap<string, string>;
      readonly extensions: readonly string[];
    };

export interface Bind {
  readonly kind: 'bind';
  readonly portal: string;
  readonly statement: string;
  readonly areValuesBinary: readonly boolean[];
  readonly values: readonly (Buffer | null)[];
  readonly areResultsBinary: readonly boolean[];
}

export type Message =
  | Bind
  | { readonly kind: 'query'; readonly sql: string }
  | { readonly kind: 'parse'; readonly name: string; readonly sql: string; readonly oids: readonly number[] }
  | { readonly kind: 'describe' | 'close'; readonly target: 'statement' | 'portal'; readonly name: string }
  | { readonly kind: 'execute'; readonly portal: string; readonly maxRows: number }
  | { readonly kind: 'copyData'; readonly data: Buffer }
  | { readonly kind: 'copyFail'; readonly reason: string }
  | { readonly kind: 'sync' | 'flush' | 'terminate' | 'copyDone' | 'functionCall' };

const CODES = { cancel: 80_877_102, tls: 80_877_103, gss: 80_877_104 };

export function decodeOpening(body: Buffer): Opening {
  const fields = new Fields(body);
  const code = fields.int32();
  if (code === CODES.tls || code === CODES.gss)
    return { kind: 'encryption', method: code === CODES.tls ? 'tls' : 'gss' };
  if (code === CODES.cancel) return { kind: 'cancel', process: fields.int32(), secret: fields.int32() };
  if (code >>> 16 !== 3) throw unsupported(`Version ${code >>> 16} of the protocol`);
  const parameters = new Map<string, string>();
  for (let name = fields.string(); name !== ''; name = fields.string()) parameters.set(name, fields.string());
  fields.end();
  const extensions = [...parameters.keys()].filter((name) => name.startsWith('_pq_.'));
  for (const name of extensions) parameters.delete(name);
  return { kind: 'startup', minorVersion: code & 0xffff, parameters, extensions };
}

function readFormats(fields: Fields): boolean[] {
  return fields.list(() => {
    const format = fields.int16();
    if (format !== 0 && format !== 1) throw violation(`There is no format ${format}.`);
    return format === 1;
  });
}

function readTarget(fields: Fields): 'statement' | 'portal' {
  const target = fields.character();
  if (target !== 'S' && target !== 'P') throw violation('Describe and Close take a statement or a portal.');
  return target === 'S' ? 'statement' : 'portal';
}

const READERS: Readonly<Record<string, (fields: Fields) => Message>> = {
  B: (fields) => ({
    kind: 'bind',
    portal: fields.string(),
    statement: fields.string(),
    areValuesBinary: readFormats(fields),
    values: fields.list(() => fields.value()),
    areResultsBinary: readFormats(fields),
  }),
  C: (fields) => ({ kind: 'close', target: readTarget(fields), name: fields.string() }),
  D: (fields) => ({ kind: 'describe', target: readTarget(fields), name: fields.string() }),
  E: (fields) => ({ kind: 'execute', portal: fields.string(), maxRows: fields.int32() }),
  F: (fields) => {
    fields.rest();
    return { kind: 'functionCall' };
  },
  H: () => ({ kind: 'flush' }),
  P: (fields) => ({
    kind: 'parse',
    name: fields.string(),
    sql: fields.string(),
    oids: fields.list(() => fields.int32()),
  }),
  Q: (fields) => ({ kind: 'query', sql: fields.string() }),
  S: () => ({ kind: 'sync' }),
  X: () => ({ kind: 'terminate' }),
  c: () => ({ kind: 'copyDone' }),
  d: (fields) => ({ kind: 'copyData', data: fields.rest() }),
  f: (fields) => ({ kind: 'copyFail', reason: fields.string() }),
};

export function checkMessageType(type: string): void {
  if (!Object.hasOwn(READERS, type)) throw violation(`There is no message of type ${type.charCodeAt(0)}.`);
}

export function decodeMessage({ type, body }: Frame): Message {
  checkMessageType(type);
  const fields = new Fields(body);
  const message = READERS[type](fields);
  fields.end();
  return message;
}

/** A list of formats has one for each item, one for all, or none for text. */
export function formatsFor(count: number, areBinary: readonly boolean[]): readonly boolean[] {
  if (areBinary.length <= 1) return new Array(count).fill(areBinary[0] ?? false);
  if (areBinary.length !== count) throw violation(`Bind has ${areBinary.length} formats for ${count} values.`);
  return areBinary;
}
