import { connect } from 'node:net';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { type OpenOptions, open } from '../../src/index.ts';
import { type ServeOptions, serve } from '../../src/server/index.ts';

export const HOST = '127.0.0.1';

/** A database and its server on a free port, which last for the current test. */
export async function served(options: ServeOptions = {}, openOptions: OpenOptions = {}) {
  const db = await open({ workers: 1, ...openOptions });
  const server = await serve(db, { ...options, port: 0 });
  onTestFinished(async () => {
    await server.close();
    await db.close();
  });
  return { db, server, port: server.port };
}

export async function pgClient(port: number, config: pg.ClientConfig = {}): Promise<pg.Client> {
  const client = new pg.Client({ host: HOST, port, user: 'ada', database: 'strobedb', ssl: false, ...config });
  client.on('error', () => {});
  await client.connect();
  return client;
}

export function int16(value: number): Buffer {
  return Buffer.of(value >> 8, value);
}

export function int32(value: number): Buffer {
  return Buffer.of(value >> 24, value >> 16, value >> 8, value);
}

/** A string gets its NUL. An opening message has the type ''. */
export function message(type: string, ...fields: (string | Buffer)[]): Buffer {
  const body = Buffer.concat(fields.map((field) => (typeof field === 'string' ? Buffer.from(`${field}\0`) : field)));
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

export const STARTUP = message('', int32(3 << 16), 'user', 'ada', '');
export const SYNC = message('S');
export const query = (sql: string) => message('Q', sql);
export const parse = (sql: string, oids: number[] = [], name = '') =>
  message('P', name, sql, int16(oids.length), ...oids.map(int32));
export const execute = (maxRows = 0, portal = '') => message('E', portal, int32(maxRows));
export const copyData = (text: string) => message('d', Buffer.from(text));

/** A Buffer is sent as binary. */
export function bind(
  values: (string | Buffer | null)[] = [],
  { binary = false, portal = '', statement = '' } = {},
): Buffer {
  const formats = values.map((value) => int16(Number(Buffer.isBuffer(value))));
  const data = values.flatMap((value) =>
    value === null ? int32(-1) : [int32(Buffer.byteLength(value)), Buffer.from(value)],
  );
  const count = int16(values.length);
  return message('B', portal, statement, count, ...formats, count, ...data, int16(1), int16(Number(binary)));
}

export interface Reply {
  readonly type: string;
  readonly body: Buffer;
}

export function repliesIn(bytes: Buffer): Reply[] {
  const replies: Reply[] = [];
  for (let at = 0; at + 5 <= bytes.length; ) {
    const end = at + 1 + bytes.readInt32BE(at + 1);
    if (end > bytes.length) break;
    replies.push({ type: String.fromCharCode(bytes[at]), body: bytes.subarray(at + 5, end) });
    at = end;
  }
  return replies;
}

/** Without what differs between servers: an error's words, and where a column comes from. */
export function summaryOf({ type, body }: Reply): string {
  const text = body.toString('latin1');
  if (type === 'E' || type === 'N')
    return `${type} ${text
      .split('\0')
      .find((field) => field[0] === 'C')
      ?.slice(1)}`;
  if (type !== 'T') return `${type} ${JSON.stringify(text)}`;
  const columns = text.slice(2).matchAll(/([^\0]*)\0.{6}(.{6}).{4}(..)/gs);
  return `T ${Array.from(columns, ([, name, kind, format]) => `${name}:${Buffer.from(kind + format, 'latin1').toString('hex')}`)}`;
}

/** A client that sends whatever bytes it is given. */
export function rawClient(port: number) {
  const socket = connect(port, HOST).setNoDelay();
  let received = Buffer.alloc(0);
  let wake = (): void => {};
  socket.on('error', () => {}).on('close', () => wake());
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
    wake();
  });
  onTestFinished(() => void socket.destroy());
  /** Gives the replies once so many have been ReadyForQuery, or the server has hung up. */
  async function exchange(
    messages: Buffer[],
    cycles = messages.filter(([type]) => 'QS'.includes(String.fromCharCode(type))).length,
  ): Promise<Reply[]> {
    received = Buffer.alloc(0);
    socket.write(Buffer.concat(messages));
    while (!socket.destroyed && repliesIn(received).filter(({ type }) => type === 'Z').length < cycles) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    return repliesIn(received);
  }
  return { socket, exchange };
}

export async function loggedIn(port: number) {
  const client = rawClient(port);
  const replies = await client.exchange([STARTUP], 1);
  return { ...client, key: replies.find(({ type }) => type === 'K')?.body as Buffer };
}
