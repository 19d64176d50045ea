import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StrobeError } from '../../src/index.ts';
import { fromBinary } from '../../src/server/wire/binary.ts';
import { Framer } from '../../src/server/wire/framer.ts';
import { decodeMessage, decodeOpening, type Frame } from '../../src/server/wire/frontend.ts';
import { WIRE_TYPES } from '../../src/server/wire/types.ts';
import {
  bind,
  copyData,
  execute,
  int32,
  message,
  parse,
  pgClient,
  query,
  rawClient,
  STARTUP,
  SYNC,
  served,
  summaryOf,
} from './harness.ts';

const seed = Number(process.env.STROBEDB_SEED ?? 1);
const rounds = Number(process.env.STROBEDB_ROUNDS ?? 1);

const SOUND = [
  query('begin; insert into t values (1); savepoint a'),
  query('select * from t; rollback to a'),
  query('copy t from stdin'),
  query('select relname::regclass, format_type(oid, 1) from pg_class'),
  parse('select $1::int + n from t', [23]),
  parse('insert into t values ($1)'),
  bind([int32(5)], { binary: true }),
  bind(['5']),
  message('D', 'S'),
  message('D', 'P'),
  message('C', 'P'),
  execute(),
  execute(1),
  copyData('1\n'),
  message('c'),
  message('H'),
  SYNC,
];

const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
const conversation = fc.array(fc.constantFrom(...SOUND), { minLength: 1, maxLength: 20, size: 'max' });
const damage = fc.array(fc.tuple(fc.nat(), byte), { maxLength: 3 });

function damaged(messages: Buffer[], changes: [number, number][]): Buffer {
  const bytes = Buffer.concat(messages);
  for (const [at, value] of changes) bytes[at % bytes.length] = value;
  return bytes;
}

function readsOrRefuses(read: () => unknown): void {
  try {
    read();
  } catch (error) {
    expect(error).toBeInstanceOf(StrobeError);
  }
}

test('the frames are the same however the bytes are cut', () => {
  const property = fc.property(conversation, fc.integer({ min: 1, max: 40 }), (messages, size) => {
    const [bytes, framer] = [Buffer.concat(messages), new Framer()];
    const frames: Frame[] = [];
    for (let at = 0; at < bytes.length; at += size) {
      framer.push(bytes.subarray(at, at + size));
      for (let frame = framer.take(1024); frame; frame = framer.take(1024)) frames.push(frame);
    }
    expect(Buffer.concat(frames.map(({ type, body }) => message(type, body))).equals(bytes)).toBe(true);
  });
  fc.assert(property, { seed, numRuns: 200 * rounds });
});

test('a damaged message or binary value is read or refused, and nothing else', () => {
  const value = fc.array(byte, { maxLength: 28, size: 'max' });
  const property = fc.property(
    fc.constantFrom(...SOUND),
    damage,
    fc.constantFrom(...WIRE_TYPES),
    value,
    (sound, changes, type, bytes) => {
      const broken = damaged([sound], changes);
      readsOrRefuses(() => decodeMessage({ type: String.fromCharCode(broken[0]), body: broken.subarray(5) }));
      readsOrRefuses(() => decodeOpening(damaged([STARTUP.subarray(4)], changes)));
      const header = type.element ? [1, 0, type.element.oid, 1, 1, bytes.length].map(int32) : [];
      readsOrRefuses(() => fromBinary(damaged([...header, Buffer.from(bytes)], changes), type));
    },
  );
  fc.assert(property, { seed, numRuns: 3000 * rounds });
});

test('damaged conversations cause no internal error, leave nothing open, and harm no other client', async () => {
  const { db, port } = await served();
  await db.exec('create table t (n int); create table kept (n int)');
  const bystander = await pgClient(port);
  await bystander.query('begin; insert into kept values (1)');
  const property = fc.asyncProperty(conversation, damage, async (messages, changes) => {
    const { exchange, socket } = rawClient(port);
    // A damaged length can swallow the farewell, and leave the server waiting for more.
    const timer = setTimeout(() => socket.end(), 30);
    const replies = await exchange([damaged([STARTUP, ...messages], changes), message('X')], Infinity);
    clearTimeout(timer);
    expect(replies.map(summaryOf)).not.toContain('E XX000');
  });
  await fc.assert(property, { seed, numRuns: 150 * rounds });
  await bystander.query('commit');
  expect((await db.query('select n from kept')).rows).toEqual([{ n: 1 }]);
  await expect
    .poll(() => db.stats(), { timeout: 20_000 })
    .toMatchObject({ transactions: { open: [] }, snapshots: { open: 0 } });
});
