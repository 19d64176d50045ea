import { expect, test } from 'vitest';
import { type Database, procedure, type Transaction, t, table } from '../../src/index.ts';
import { expectError, expectRefusal, openWith, rowsOf, thrownBy } from './harness.ts';

const marks = table('marks', { id: t.integer().primaryKey(), label: t.text().default('').nullable() });
const mark = procedure('mark', (tx, id: number) => tx.table(marks).insert({ id }).id);
const idsIn = (db: Database) => rowsOf(db, 'marks').map(({ id }) => id);

test('a procedure runs at once, with its arguments, and gives its result', async () => {
  const db = await openWith(marks);
  const result = db.call(mark, 1);
  expect(idsIn(db)).toEqual([1]);
  expect([await result, db.callSync(mark, 2)]).toEqual([1, 2]);
});

test.each([new RangeError('mine'), 'a string', undefined, { code: 1 }])(
  'throwing %o undoes everything and reaches the caller unchanged',
  async (thrown) => {
    const db = await openWith(marks);
    const failing = (tx: Transaction): void => {
      tx.call(mark, 1);
      tx.query('insert into marks (id) values (2)');
      tx.call(() => {
        throw thrown;
      });
    };
    await expect(db.call(failing)).rejects.toBe(thrown);
    expect(thrownBy(() => db.callSync(failing))).toBe(thrown);
    expect(db.stats().commits).toBe(0);
    expect(idsIn(db)).toEqual([]);
  },
);

test('a nested call that throws undoes only its own writes', async () => {
  const db = await openWith(marks);
  db.callSync((tx) => {
    tx.call(mark, 1);
    expectError(() => tx.call((inner) => [2, 3, 1].map((id) => inner.call(mark, id))), '23505');
    tx.call(mark, 3);
    expect(tx.query('select count(*) from marks where id > $1', [0]).rows).toEqual([{ count: 2 }]);
  });
  expect(idsIn(db)).toEqual([1, 3]);
});

test('changes of schema are rolled back with the rows', async () => {
  const db = await openWith(marks);
  db.callSync(mark, 1);
  const failing = (tx: Transaction) => {
    tx.query('create index by_label on marks (label)');
    tx.table(marks).update(1, { label: 'x' });
    tx.query('drop table marks');
    tx.query('create table marks (other text)');
    tx.table('marks').insert({ other: 'y' });
    tx.table('missing');
  };
  expectRefusal(db, ['marks'], (tx) => tx.call(failing), '42P01', 'missing');
  expectError(() => db.callSync((tx) => void tx.table(marks).scan({ index: 'by_label' })), '42704');
});

test.each<[string, (tx: Transaction) => unknown]>([
  ['an async function', async (tx) => tx.call(mark, 1)],
  ['a function that returns a promise', (tx) => Promise.resolve(tx.call(mark, 1)).then(() => tx.call(mark, 2))],
  [
    'a generator',
    function* (tx) {
      yield tx.call(mark, 1);
    },
  ],
])('%s is refused, with nothing written', async (_, body) => {
  const db = await openWith(marks);
  await expect(db.call(body)).rejects.toMatchObject({ name: 'StrobeError', code: '42P13' });
  expectRefusal(db, ['marks'], (tx) => tx.call(body), '42P13', 'synchronous');
});

test('a procedure must be a function with a name', async () => {
  const db = await openWith();
  expectError(() => procedure('', () => {}), '22023', 'name');
  expectError(() => db.callSync('mark' as never), '22023', 'function');
});

test('the database cannot be used from inside its own procedure', async () => {
  const db = await openWith(marks);
  expectRefusal(db, ['marks'], () => db.callSync(mark, 1), '25001', 'tx.call');
  expectRefusal(db, ['marks'], () => db.snapshot(), '25001');
});

test('a closed database refuses calls', async () => {
  const db = await openWith(marks);
  await db.close();
  expectError(() => db.callSync(mark, 1), '08003', 'closed');
});

test('a tight loop of awaited calls lets a timer through', async () => {
  const db = await openWith();
  let hasFired = false;
  setTimeout(() => {
    hasFired = true;
  });
  for (let calls = 0; calls < 1e7 && !hasFired; calls++) await db.call(() => {});
  expect(hasFired).toBe(true);
});
