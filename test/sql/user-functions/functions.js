import { threadId } from 'node:worker_threads';
import { sqlFunction, t } from 'strobedb';

const integer = { args: [t.integer()], returns: t.integer() };

export const shout = sqlFunction('shout', { args: [t.text()], returns: t.text() }, (text) => `${text.toUpperCase()}!`);

export const collatz = sqlFunction('collatz', integer, (number) => (number % 2 === 0 ? number / 2 : 3 * number + 1));

export const orElse = sqlFunction(
  'orElse',
  { args: [t.text().nullable(), t.text()], returns: t.text().nullable() },
  (text, otherwise) => (text === '' ? null : (text ?? otherwise)),
);

export const thread = sqlFunction('thread', { ...integer, volatile: true }, () => threadId);

let drawn = 0;
export const draw = sqlFunction('draw', { args: [], returns: t.integer(), volatile: true }, () => ++drawn);

const TYPES = {
  boolean: t.boolean(),
  smallint: t.smallint(),
  bigint: t.bigint(),
  big: t.bigint({ mode: 'bigint' }),
  real: t.real(),
  double: t.double(),
  decimal: t.decimal(20, 2),
  number: t.decimal(8, 2, { mode: 'number' }),
  date: t.date(),
  timestamp: t.timestamp(),
  uuid: t.uuid(),
  json: t.json(),
  bytes: t.bytes(),
};

export const identities = Object.entries(TYPES).flatMap(([name, type]) => [
  sqlFunction(`same_${name}`, { args: [type], returns: type }, (value) => value),
  sqlFunction(`class_of_${name}`, { args: [type], returns: t.text() }, (value) => value.constructor.name),
]);

const FAULTS = {
  error() {
    throw new RangeError('no such planet');
  },
  string() {
    throw 'oops';
  },
  recursion: () => FAULTS.recursion() + 1,
  text: () => '7',
  fraction: () => 2.5,
  overflow: () => 2 ** 31,
  null: () => null,
  undefined: () => undefined,
  promise: () => Promise.reject(new Error('unheard')),
  database: () => globalThis.databaseForFunctions.callSync(() => 1),
  endless() {
    for (;;);
  },
};

export const fault = sqlFunction('fault', { args: [t.text(), t.integer()], returns: t.integer() }, (kind, id) =>
  id === 77 ? FAULTS[kind]() : id,
);
