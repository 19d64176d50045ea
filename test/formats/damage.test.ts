import { readFileSync } from 'node:fs';
import * as arrow from '@uwdata/flechette';
import { expect, test } from 'vitest';
import { Fixture } from './harness.ts';

const fixture = new Fixture();

/** An unhandled rejection fails the run, and a count that is taken on trust outlasts its time limit. */
test.each(['parquet', 'arrow'])('a .%s file with any one byte damaged loads or is refused', async (extension) => {
  const { db } = fixture;
  const path = fixture.write('', `x.${extension}`);
  await db.exportFile("select 'a' || i % 2 as s, i from generate_series(1, 9) i", path);
  const sound = readFileSync(path);
  const outcomes = new Set<string>();
  for (let at = 0; at < sound.length; at++) {
    const damaged = Buffer.from(sound);
    damaged[at] = 0x7e;
    const loading = db.importFile(`t${at}`, fixture.write(damaged, `x.${extension}`));
    outcomes.add(
      await loading.then(
        () => 'loaded',
        ({ name }) => name,
      ),
    );
  }
  expect([...outcomes].sort()).toEqual(['StrobeError', 'loaded']);
});

test('an Arrow list that claims more elements than there are is refused', async () => {
  const table = arrow.tableFromArrays({ list: [['a', 'b', 'c']] }, { types: { list: arrow.list(arrow.utf8()) } });
  table.children[0].data[0].offsets[1] = 2 ** 30;
  const bytes = arrow.tableToIPC(table, { format: 'file' }) as Uint8Array;
  await expect(fixture.load(bytes, {}, 'x.arrow')).rejects.toThrow('a list is out of bounds');
});
