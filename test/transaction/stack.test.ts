import { expect, onTestFinished, test } from 'vitest';
import { type Database, open, procedure, type Transaction, t, table } from '../../src/index.ts';
import { temporaryDirectory } from '../durability/harness.ts';
import { expectRefusal, openWith, rowsOf, thrownBy } from './harness.ts';

const marks = table('marks', { id: t.integer().primaryKey(), label: t.text().default('').nullable() });
const mark = procedure('mark', (tx, id: number) => tx.table(marks).insert({ id }).id);
const idsIn = (db: Database) => rowsOf(db, 'marks').map(({ id }) => id);

test('nested calls that never end are stopped, and undone', async () => {
  const db = await openWith(marks);
  const descend = (tx: Transaction, id: number): number => tx.call(mark, id) + tx.call(descend, id + 1);
  expectRefusal(db, ['marks'], (tx) => tx.call(descend, 0), '54001', 'nested');
});

const RUNAWAY_WRITES: [string, (tx: Transaction, id: number) => unknown][] = [
  ['inserts', (tx, id) => tx.table(marks).insert({ id, label: `a label that is long ${id}` })],
  ['SQL inserts', (tx, id) => tx.query('insert into marks (id) values ($1)', [id])],
  ['changes of key', (tx, id) => tx.table(marks).update(id - 1, { id, label: `a label that is long ${id}` })],
  ['nested calls', (tx, id) => tx.call(() => tx.table(marks).delete(id - 1) && tx.call(mark, id))],
];

test.each(RUNAWAY_WRITES)('a stack that overflows amid %s leaves the table as it was', async (_, write) => {
  const db = await openWith(marks);
  db.callSync(mark, 0);
  const descend = (tx: Transaction, id: number): unknown => [write(tx, id), descend(tx, id + 1)];
  for (let round = 0; round < 5; round++) {
    expect(() => db.callSync(descend, 1)).toThrow();
    expect(db.callSync((tx) => tx.query('select * from marks').rows)).toEqual([{ id: 0, label: '' }]);
    expect([idsIn(db), db.callSync((tx) => tx.table(marks).count())]).toEqual([[0], 1]);
  }
});

test.each(RUNAWAY_WRITES)('a procedure that catches an overflow amid %s commits no half of one', async (_, write) => {
  const db = await openWith(marks);
  db.callSync(mark, 0);
  let written = 0;
  const descend = (tx: Transaction): unknown => [write(tx, written + 1), written++, descend(tx)];
  for (let round = 0; round < 5; round++) {
    await db
      .call((tx) => void thrownBy(() => descend(tx)))
      .catch((error) => expect(error).toMatchObject({ code: '54001' }));
    const scanned = db.callSync((tx) => tx.query<{ id: number }>('select id from marks order by id + 0').rows);
    expect(idsIn(db)).toEqual(scanned.map(({ id }) => id));
    expect(db.callSync((tx) => tx.table(marks).count())).toBe(scanned.length);
    written = scanned[scanned.length - 1].id;
  }
});

const stock = table('stock', { id: t.integer().primaryKey(), label: t.text(), units: t.integer() });
const TOTALS = 'select label, count(*) as n, sum(units) as units from stock group by label';
const labelOf = (step: number) => `a label that is long ${step % 5}`;

/** Each moves one unit from row 1 to row 2, in several writes. */
const MOVES: [string, (tx: Transaction, step: number) => unknown][] = [
  ['updates', (tx, step) => [tx.table(stock).ref(1).units--, tx.table(stock).update(2, moved(tx, step))]],
  [
    'deletes and inserts',
    (tx, step) => {
      const row = moved(tx, step);
      tx.table(stock).delete(2);
      tx.table(stock).ref(1).units--;
      tx.table(stock).insert(row);
    },
  ],
  [
    'SQL',
    (tx, step) => {
      tx.query('update stock set units = units - 1 where id = 1');
      tx.query('update stock set units = units + 1, label = $1 where id = 2', [labelOf(step)]);
    },
  ],
];

function moved(tx: Transaction, step: number) {
  return { id: 2, label: labelOf(step), units: tx.table(stock).get(2).units + 1 };
}

/** Makes an attempt at each depth on the way back from the stack's end, until enough have succeeded. */
function climb(attempt: () => void, padding: number): void {
  let successes = 0;
  const descend = (): void => {
    try {
      descend();
    } catch {
      // This is the end.
    }
    if (successes === 20) return;
    try {
      attempt();
      successes++;
    } catch (error) {
      if (error.hint !== undefined && error.code !== '54001') successes = 20;
    }
  };
  attempt();
  Reflect.apply(descend, undefined, new Array(padding));
}

async function openStock(options = {}): Promise<Database> {
  const db = await open({ tables: [stock], workers: 1, ...options });
  onTestFinished(() => db.close().catch(() => {}));
  if (rowsOf(db, 'stock').length === 0) await db.exec("insert into stock values (1, '', 0), (2, '', 0)");
  return db;
}

test.each(MOVES)('transactions of %s that begin at the end of the stack are whole or undone', async (_, move) => {
  const db = await openStock();
  await db.exec(`create materialized view totals as ${TOTALS}`);
  let step = 0;
  for (let padding = 0; padding < 12; padding++) {
    climb(() => db.callSync(move, step++), padding);
    const [from, to] = (await db.query('select units from stock order by id')).rows;
    expect([from.units + to.units, to.units >= 20 * (padding + 1)]).toEqual([0, true]);
    const [view, scan] = await Promise.all(
      ['select * from totals', TOTALS].map((sql) => db.query(`${sql} order by 1`)),
    );
    expect(view.rows).toEqual(scan.rows);
  }
});

test.each(MOVES)(
  'the log has just those transactions of %s that the end of the stack has let commit',
  async (_, move) => {
    const options = { path: temporaryDirectory(), durability: 'async' };
    for (let padding = 0; padding < 4; padding++) {
      const db = await openStock(options);
      const seqBefore = db.seq;
      const unitsBefore = db.callSync((tx) => tx.table(stock).get(2).units);
      climb(() => db.callSync(move, padding), padding);
      const live = rowsOf(db, 'stock').toSorted((a, b) => a.id - b.id);
      expect(live.map(({ units }) => Math.abs(units))).toEqual(Array(2).fill(unitsBefore + db.seq - seqBefore));
      // A commit that was cut short in the log has stopped all writes, and closing says so.
      const isWhole = await db.close().then(
        () => true,
        (error) => void expect(error.message).toMatch('no more writes'),
      );
      const reopened = await openStock(options);
      const [from, to] = rowsOf(reopened, 'stock').toSorted((a, b) => a.id - b.id);
      expect([from.units + to.units, to.units >= unitsBefore]).toEqual([0, true]);
      if (isWhole) expect([from, to]).toEqual(live);
      await reopened.close();
    }
  },
);
