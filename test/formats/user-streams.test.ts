import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { Fixture, failure } from './harness.ts';

const fixture = new Fixture();
const missing = (): string => join(fixture.directory, 'no/such.csv');

test('an input that cannot be opened fails the call, and not the process', async () => {
  const { db } = fixture;
  await db.exec('create table t (n int)');
  await expect(db.importFile('t', createReadStream(missing()))).rejects.toThrow('ENOENT');
  for (const format of ['csv', 'parquet']) {
    const copying = db.copy(`copy t from stdin (format ${format})`, { input: createReadStream(missing()) });
    await expect(copying).rejects.toThrow('ENOENT');
  }
});

test('an input of objects is refused', async () => {
  expect((await failure(fixture.db.importFile('t', Readable.from([{ n: 1 }])))).code).toBe('22023');
});

test.each<[string, () => Writable]>([
  ['cannot be opened', () => createWriteStream(missing())],
  ['fails later', () => new Writable({ write: (_, __, done) => setTimeout(done, 5, new Error('full')) })],
  ['has been ended', () => new Writable().end()],
  [
    'is destroyed with a write in hand',
    () =>
      new Writable({
        write() {
          this.destroy();
        },
      }),
  ],
])('an export fails if its output %s', async (_, open) => {
  await expect(fixture.db.exportFile('select 1', open())).rejects.toThrow();
});

test('an export has been written when it resolves, and leaves its stream open and as it was', async () => {
  const path = fixture.write('');
  const output = createWriteStream(path);
  await fixture.db.exportFile('select 1 as n', output);
  await failure(fixture.db.exportFile('select 1 / 0', output));
  await fixture.db.exportFile('select 2', output, { header: false });
  expect([readFileSync(path, 'utf8'), output.listenerCount('error')]).toEqual(['n\n1\n2\n', 0]);
  output.close();
});
