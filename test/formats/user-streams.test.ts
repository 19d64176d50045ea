import { once } from 'node:events';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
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
  await expect(fixture.db.copy('copy (select 1) to stdout', { output: open() })).rejects.toThrow();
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

test('an HTTP response is an output', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const answer = fetch(`http://127.0.0.1:${server.address().port}`);
  const [, response] = await once(server, 'request');
  await fixture.db.exportFile('select 1 as n', response);
  await fixture.db.copy('copy (select 2) to stdout', { output: response });
  response.end();
  expect(await (await answer).text()).toBe('n\n1\n2\n');
});
