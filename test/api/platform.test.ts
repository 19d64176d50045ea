import { totalmem } from 'node:os';
import { expect, test } from 'vitest';
import { ArenaPool } from '../../src/sql/runtime/arena-pool.ts';
import { folderWith, node } from '../cli/harness.ts';

const INDEX = new URL('../../dist/src/index.js', import.meta.url);

/** What a new process reports, and how it answers a request for `cow`, once `setUp` has run in it. */
function platformAfter(setUp: string) {
  const program = `${setUp};
    const { open } = await import(${JSON.stringify(INDEX)});
    const db = await open({ workers: 1 });
    await db.exec('create table t as select n from generate_series(1, 100000) n');
    const { rows } = await db.query('select count(*) from t where n > 40000');
    const cow = await open({ snapshots: 'cow' }).catch(({ code, message }) => ({ code, message }));
    console.log(JSON.stringify({ ...db.stats().platform, ...rows[0], cow }));`;
  const { stdout, stderr } = node(['--input-type=module', '--eval', program]);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('an addon that does not load gives way to JavaScript, and the statistics say why', () => {
  const folder = folderWith({ 'build/Release/strobedb.node': 'not a library' });
  const setUp = `Object.assign(process.env, ${JSON.stringify({ STROBEDB_ADDON: 'on', STROBEDB_PREBUILD: folder })})`;
  expect(platformAfter(setUp)).toEqual({
    addon: false,
    addonFailure: expect.stringContaining('strobedb.node'),
    snapshots: 'copy',
    kernels: 'javascript',
    count: 60_000,
    cow: { code: '0A000', message: expect.stringMatching(process.platform === 'linux' ? /npm rebuild/ : /Linux/) },
  });
});

test('nothing is mapped under Electron, which forbids external buffers', () => {
  expect(platformAfter("process.versions.electron = '30.0.0'")).toMatchObject({
    snapshots: 'copy',
    count: 60_000,
    cow: { code: '0A000', message: expect.stringContaining('Node.js on Linux') },
  });
});

test('without the addon, the copies that snapshots leave behind do not pile up', () => {
  // Each round copies 16 MB and drops them, and makes next to no garbage that V8 counts.
  const program = `process.env.STROBEDB_ADDON = 'off';
    const { open } = await import(${JSON.stringify(INDEX)});
    const db = await open({ workers: 1, limits: { idleSnapshotBytes: 0 } });
    await db.exec('create table t as select n::float8 a, n::float8 b from generate_series(1, 1000000) n');
    const before = process.memoryUsage.rss();
    for (let round = 0; round < 150; round++) await db.query('select sum(a), sum(b) from t');
    console.log(process.memoryUsage.rss() - before);`;
  expect(Number.parseInt(node(['--input-type=module', '--eval', program]).stdout, 10)).toBeLessThan(1200e6);
});

test('the program can still start a child while many queries have their working memory', () => {
  const pool = new ArenaPool(2 ** 20);
  // Together far more than the machine has.
  const arenas = Array.from({ length: Math.min(Math.ceil(totalmem() / 2 ** 32) + 8, 40) }, () => pool.take(0));
  expect(node(['--print', '6 * 7']).stdout).toBe('42\n');
  for (const arena of arenas) pool.release(arena);
  pool.close();
});
