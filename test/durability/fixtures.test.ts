import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../src/durability/files.ts';
import { commitsOf } from '../changes/harness.ts';
import { openForTest, rowsOf, temporaryDirectory } from './harness.ts';

const FULL = {
  owner: 1,
  flag: true,
  small: -32768,
  whole: 2147483647,
  large: 9223372036854775807n,
  single: 1.5,
  twice: Number.NaN,
  price: '123456789012345678901234567890.12',
  note: 'naïve 語',
  day: '2024-02-29',
  moment: new Date('2024-02-29T12:34:56.789Z'),
  token: '01234567-89ab-cdef-0123-456789abcdef',
  document: { a: [1, null] },
  blob: new Uint8Array([0, 255]),
};
const EMPTY = Object.fromEntries(Object.keys(FULL).map((column) => [column, null]));
const VERSIONS = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);

test.each(VERSIONS)(
  'a directory of format version %i opens with its rows, indexes, constraints and migrations',
  async (version) => {
    const path = temporaryDirectory();
    cpSync(fileURLToPath(new URL(`fixtures/v${version}`, import.meta.url)), path, { recursive: true });
    const db = await openForTest({ path, migrations: { first: 'select 1 / 0' } });
    expect(rowsOf(db, 'samples')).toEqual(
      [1, 11].flatMap((id) => [
        { ...FULL, id },
        { ...EMPTY, id: id + 1 },
        { ...EMPTY, id: id + 3, note: 'new' },
      ]),
    );
    expect(rowsOf(db, 'later')).toEqual([{ word: 'logged' }]);
    expect(await db.check()).toEqual({ ok: true, tableCount: 4, rowCount: 10 });

    if (version >= 2) {
      expect(db.tags()).toMatchObject([{ name: 'early', message: 'Before the second samples' }]);
      const { rows } = await db.query('select (select count(*) from early.samples), body::text from side.pages');
      expect(rows).toEqual([{ count: 3, body: '["a","b","c"]' }]);
      expect(await db.branch('merged').merge('early')).toMatchObject({ conflicts: 0 });
    }

    const reading = commitsOf(db, { after: 0, tables: ['owners', 'later'] }, 3);
    if (version < 3) await expect(reading).rejects.toMatchObject({ code: '72000' });
    else {
      const told = (await reading).map(({ changes }) => changes.map(({ op, key }) => `${op} ${key}`).join());
      expect(told).toEqual(['insert 1,insert 2,insert 3', 'delete 3', 'insert logged']);
    }

    const idsBy = (index: string, value: string) =>
      db.callSync((tx) => Array.from(tx.table('samples').scan({ index, prefix: [value] }), ({ id }) => id));
    expect(idsBy('by_note', 'new').toSorted()).toEqual([14, 4]);
    expect(idsBy('by_day', '2024-02-29')).toEqual([1, 11]);
    expect(db.callSync((tx) => tx.table('owners').insert({ name: 'Cy' }))).toEqual({ id: 4, name: 'Cy', rank: 7 });
    await expect(db.query("insert into owners (name) values ('Bo')")).rejects.toMatchObject({ code: '23505' });
    for (const sql of ['update owners set rank = 0', "update later set word = ''"])
      await expect(db.query(sql)).rejects.toMatchObject({ code: '23514' });
    await db.query('delete from owners where id = 1');
    expect(rowsOf(db, 'samples').map(({ id }) => id)).toEqual([2, 4, 12, 14]);
  },
);
