/** A short trial of the addon that loads here, for a machine or an emulator on which the test suite does not run. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addon, addonFailure } from '../../dist/bindings/addon.js';
import { portable } from '../../dist/bindings/portable/portable.js';
import { open } from '../../dist/src/index.js';

const ROWS = 70_000;

/** What the kernels make of a column of each type, at lengths that end in whole and in partial words. */
function kernelResults({ maskRange, maskMembers, selectMasked, checksum }) {
  const [mask, selection] = [new Uint8Array(128), new Int32Array(1100)];
  return [Int8Array, Int16Array, Int32Array, Float32Array, Float64Array].flatMap((Column) =>
    [0, 1, 63, 64, 65, 1000].map((count) => {
      const column = Column.from({ length: 1003 }, (_, row) => (row % 50 === 0 ? NaN : ((row * 7919) % 251) - 125));
      const counts = [maskRange(column, 3, count, -90.5, 70, mask, false)];
      counts.push(maskRange(column, 0, count, -100, Infinity, mask, true));
      if (Column.name.startsWith('Int'))
        counts.push(maskMembers(column, 1, count, Int32Array.of(-77, 99), -9, mask, true));
      const rows = selection.slice(0, selectMasked(mask, 5, count, selection));
      return { counts, rows, sum: checksum(new Uint8Array(column.buffer, 1, count), count) };
    }),
  );
}

assert.equal(addonFailure, undefined);
for (const name of addon.instructionSets.toReversed()) {
  addon.useInstructionSet(name);
  assert.deepEqual(kernelResults(addon), kernelResults(portable), name);
}

const path = mkdtempSync(join(tmpdir(), 'strobedb-'));
try {
  const total = async (reader) => (await reader.query("select sum(n) from t where note like '%note%'")).rows[0].sum;
  let db = await open({ path, workers: 1 });
  await db.exec(`create table t as select n::float8, 'a longer note ' || n as note from generate_series(1, ${ROWS}) n`);
  const snapshot = db.snapshot();
  await db.query('update t set n = 1');
  assert.equal(await total(snapshot), (ROWS * (ROWS + 1)) / 2);
  await assert.rejects(open({ path }), { code: '55006' });
  await db.close();
  db = await open({ path, workers: 1 });
  assert.equal(await total(db), ROWS);
  const { snapshots, kernels } = db.stats().platform;
  await db.close();
  assert.equal(snapshots, process.platform === 'linux' ? 'cow' : 'copy');
  console.log(`${process.platform}-${process.arch} works, with ${snapshots} snapshots and ${kernels} kernels`);
} finally {
  rmSync(path, { recursive: true });
}
