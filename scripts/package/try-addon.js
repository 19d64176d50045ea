/** A short trial of the addon that loads here, for a machine or an emulator on which the test suite does not run. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addon, addonFailure } from '../../dist/bindings/addon.js';
import { portable } from '../../dist/bindings/portable/portable.js';
import { open } from '../../dist/src/index.js';

const ROWS = 70_000;
const INTEGER_COLUMNS = [Int8Array, Int16Array, Int32Array];
/** They end in whole and in partial words. */
const COUNTS = [0, 1, 63, 64, 65, 1000];
const LIMITS = [2 ** 7, 2 ** 15, 2 ** 31].flatMap((limit) => [-limit, limit - 1]).concat(NaN, Infinity, -Infinity, -0);
const RANGES = [[-90.5, 70], [3, 3], [-Infinity, Infinity], ...LIMITS.map((limit) => [limit, limit])];
const MEMBERS = Int32Array.of(-77, 99, 0x5a5a_5a5a);
const LEAST_MEMBERS = [-9, -(2 ** 7), -(2 ** 31), 2 ** 31 - 70];

const valueAt = (row) => (row % 7 === 0 ? LIMITS[row % LIMITS.length] : ((row * 7919) % 251) - 125);

/** Each filter takes the kernels, a number of rows, the mask and whether to intersect with it. */
function* filters() {
  for (const Column of [...INTEGER_COLUMNS, Float32Array, Float64Array]) {
    const column = Column.from({ length: 1003 }, (_, row) => valueAt(row));
    for (const [low, high] of RANGES) {
      const filter = ({ maskRange }, count, ...output) => maskRange(column, 3, count, low, high, ...output);
      yield [`${Column.name} from ${low} to ${high}`, filter];
    }
    for (const min of INTEGER_COLUMNS.includes(Column) ? LEAST_MEMBERS : []) {
      const filter = ({ maskMembers }, count, ...output) => maskMembers(column, 1, count, MEMBERS, min, ...output);
      yield [`${Column.name} in a set from ${min}`, filter];
    }
  }
}

function resultsOf(kernels, filter) {
  return COUNTS.flatMap((count) =>
    [false, true].map((intersect) => {
      const mask = new Uint8Array(128).fill(0xdb).fill(0, 16, 24);
      const matches = filter(kernels, count, mask, intersect);
      const selection = new Int32Array(count + 64);
      const rows = selection.subarray(0, kernels.selectMasked(mask, 5, count, selection));
      return { count, intersect, matches, mask, rows, sum: kernels.checksum(mask.subarray(1, count), count) };
    }),
  );
}

/** Looks in strings of every length up to 40: NULL, those that fit in their header, and those in the heap. */
function searchResultsOf({ flagContaining }) {
  const heap = Uint8Array.from({ length: 100 }, (_, at) => ((at * at) % 7) << 5);
  const headers = new Int32Array(4 * 42);
  for (let length = -1; length <= 40; length++) {
    const rest = length > 12 ? [0, length] : new Int32Array(heap.slice(length + 1, length + 13).buffer);
    headers.set([length, ...rest], 4 * (length + 1));
  }
  return [1, 2, 7, 12, 20].map((length) => {
    const flags = new Uint8Array(42);
    flagContaining(headers, heap, 0, flags.length, heap.subarray(3, 3 + length), flags);
    return flags;
  });
}

assert.equal(addonFailure, undefined);
assert.deepEqual(searchResultsOf(addon), searchResultsOf(portable), 'The search in strings is wrong.');
for (const [description, filter] of filters()) {
  const expected = resultsOf(portable, filter);
  // The best comes last, and so stays in use.
  for (const name of addon.instructionSets.toReversed()) {
    addon.useInstructionSet(name);
    assert.deepEqual(resultsOf(addon, filter), expected, `The ${name} kernels are wrong for ${description}.`);
  }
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
  const { snapshots } = db.stats().platform;
  await db.close();
  assert.equal(snapshots, process.platform === 'linux' ? 'cow' : 'copy');
  console.log(
    `${process.platform}-${process.arch} works, with ${snapshots} snapshots and the kernels ${addon.instructionSets.join(', ')}`,
  );
} finally {
  rmSync(path, { recursive: true });
}
