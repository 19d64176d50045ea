import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DiffText, t, table } from '../../src/index.ts';
import { openForTest, temporaryDirectory } from '../durability/harness.ts';
import { Random } from '../model/random.ts';

const pages = table('pages', { id: t.integer().primaryKey(), body: t.difftext().nullable() });
const ALPHABET = [...'abcdefghij klmnop\n"\\é語😀😁'];

/** Each edit replaces a few characters in one or two places. */
function edits(random: Random, length: number, count: number): string[] {
  const characters = [...random.text(length, ALPHABET)];
  return Array.from({ length: count }, () => {
    for (let left = 1 + random.below(2); left > 0; left--)
      characters.splice(
        random.below(characters.length + 1),
        random.below(6),
        ...random.text(random.below(6), ALPHABET),
      );
    return characters.join('');
  });
}

test('every version comes back, from a small share of the full copies', async () => {
  const versions = edits(new Random(), 13_000, 1000);
  const path = temporaryDirectory();
  const db = await openForTest({ path, tables: [pages] });
  await db.insertMany(pages, [{ id: 1, body: DiffText.build(...versions) }]);
  const fullBytes = versions.reduce((bytes, text) => bytes + Buffer.byteLength(text), 0);
  expect(db.stats().memoryBytes).toBeLessThan(fullBytes / 10);
  await db.close();

  const reopened = await openForTest({ path });
  const { rows } = await reopened.query('select expand(body, 1, 1000) from pages', [], { rowMode: 'array' });
  expect(
    rows
      .flat()
      .reverse()
      .every((text, at) => text === versions[at]) && rows.length,
  ).toBe(1000);
  const body = await reopened.call((tx) => tx.table(pages).get(1).body);
  for (const id of [1, 49, 50, 51, 100, 951, 999, 1000]) expect(body.getVersionById(id)).toBe(versions[id - 1]);
});

test('any range of any history matches its list', () => {
  const random = new Random();
  for (let round = 0; round < 60; round++) {
    const versions = edits(random, random.below(120), 1 + random.below(120)).map((text) =>
      random.chance(0.1) ? '' : text,
    );
    const cut = 1 + random.below(versions.length);
    const history = DiffText.build(...versions.slice(0, cut)).append(...versions.slice(cut));
    const [first, last] = [random.below(130) - 2, random.below(130) - 2];
    expect(history.expand(first, last)).toEqual(versions.filter((_, at) => at + 1 >= first && at < last).reverse());
    expect(history).toEqual(DiffText.build(...versions));
  }
});

test("the paper's functions work in SQL and in procedures", async () => {
  const db = await openForTest({ tables: [pages] });
  await db.exec("insert into pages values (1, build('one', '')), (2, null)");
  await db.query('update pages set body = set_current_version(body, $1)', ['😀']);
  await db.query("update pages set body = append(body, 'x', 'y') where id = 1");
  await db.call((tx) => {
    const page = tx.table(pages).ref(2);
    page.body = page.body.setCurrentVersion('later');
  });
  const sql = `select get_current_version(body), get_version_by_id(body, 2), get_version_by_id(body, 5::bigint), version_count(body),
    array(select * from expand(body, 2, 3::bigint)), body::text from pages order by id`;
  expect((await db.query(sql, [], { rowMode: 'array' })).rows).toEqual([
    ['y', '', 'y', 5, ['😀', ''], '["one","","😀","x","y"]'],
    ['later', 'later', null, 2, ['later'], '["😀","later"]'],
  ]);
  const { rows } = await db.query('select id, body from pages where body = $1', [DiffText.build('😀', 'later')]);
  expect(rows).toEqual([{ id: 2, body: DiffText.build('😀', 'later') }]);
  await expect(db.query("update pages set body = 'plain'")).rejects.toMatchObject({
    hint: expect.stringContaining('build'),
  });
  await expect(db.query('update pages set body = set_current_version(body, null)')).rejects.toMatchObject({
    code: '22004',
  });
});

test.for(['csv', 'jsonl', 'parquet', 'arrow'])('a history survives a %s file', async (extension) => {
  const db = await openForTest({ tables: [pages] });
  const file = join(temporaryDirectory(), `pages.${extension}`);
  const rows = [{ id: 1, body: DiffText.build('a,"b"\n', '', '😀') }];
  await db.insertMany(pages, rows);
  await db.exportFile('table pages', file);
  await db.exec('delete from pages');
  await db.importFile(pages, file);
  expect((await db.query('table pages')).rows).toEqual(rows);
});
