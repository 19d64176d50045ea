import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';

test('a check and a view keep the control characters in their strings and names', async () => {
  const db = await open();
  onTestFinished(() => db.close());
  const text = `é${String.fromCharCode(...Array.from({ length: 31 }, (_, at) => at + 1))}`;
  await db.exec(`create table t ("\x1b" text check ("\x1b" <> '${text}')); -- \x07
    create view v as select\f'${text}' as text`);
  expect((await db.query('select * from v')).rows).toEqual([{ text }]);
  await expect(db.query('insert into t values ($1)', [text])).rejects.toMatchObject({ code: '23514' });
});
