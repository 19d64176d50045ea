/** One directory, between processes that have the addon and processes that do not. */
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { addonFailure } from '../../bindings/addon.ts';
import { openForTest, readFiles, rowsOf, startChild, temporaryDirectory } from './harness.ts';

const PAIRS = [
  ['on', 'off'],
  ['off', 'on'],
  ['off', 'off'],
];

const run = async (program: string, options: object, addon: string): Promise<string> =>
  (await startChild(program, options, { STROBEDB_ADDON: addon }).ended).output.trim();

describe.runIf(addonFailure === undefined)('with the addon on or off', () => {
  test.each(PAIRS)('a writer (%s) keeps out an opener (%s) until it is killed', async (first, second) => {
    const path = temporaryDirectory();
    const writer = startChild('load', { path }, { STROBEDB_ADDON: first });
    await once(writer.process.stdout, 'data');
    const refused = await Promise.all([run('idle', { path }, second), run('idle', { path, readOnly: true }, second)]);
    expect(refused).toEqual(['55006', '55006']);
    writer.process.kill('SIGKILL');
    const acknowledged = Math.max(...(await writer.ended).output.split('\n').slice(-20).map(Number));
    expect(await run('idle', { path }, second)).toBe('opened');
    expect(rowsOf(await openForTest({ path }), 'counter')[0].last).toBeGreaterThanOrEqual(acknowledged);
  });

  test('readers share a directory with a reader that has no addon, which writes nothing', async () => {
    const path = temporaryDirectory();
    await run('exitInCheckpoint', { path, durability: 'async' }, 'off');
    const files = readFiles(path);
    await openForTest({ path, readOnly: true });
    expect(await run('idle', { path, readOnly: true }, 'off')).toBe('opened');
    expect(await run('idle', { path }, 'off')).toBe('55006');
    expect(readFiles(path)).toEqual(files);
  });
});
