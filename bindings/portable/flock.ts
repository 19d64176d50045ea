/**
 * `flock(2)`, which Node does not offer, through the `flock` command of util-linux or BusyBox.
 *
 * Such a lock belongs to the open file, and not to the process that set it. So the command is lent the descriptor, and
 * when it has exited we hold the very lock that the addon would have taken.
 */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const FLAGS = { exclusive: '-xn', shared: '-sn', none: '-u' } as const;
/** A service may be started with no PATH. */
const USUAL_PLACES = ['/usr/bin/flock', '/bin/flock'];
const LENT_DESCRIPTOR = '3';

export function lock(descriptor: number, mode: keyof typeof FLAGS): boolean {
  const command = USUAL_PLACES.find((path) => existsSync(path)) ?? 'flock';
  const { status, signal, stderr, error } = spawnSync(command, [FLAGS[mode], LENT_DESCRIPTOR], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    // Nothing else of the host's, so that no complaint about a locale or a preloaded library is taken for a failure.
    env: { PATH: process.env.PATH },
    encoding: 'utf8',
  });
  if (status === 0) return true;
  // BusyBox exits with 1 after any failure, but is silent only about a lock that is in the way.
  if (status === 1 && stderr === '') return false;
  const reason = error?.message ?? (stderr.trim() || `it ended with ${signal ?? status}`);
  const fix = 'Install util-linux or BusyBox, or build the addon with "npm rebuild strobedb"';
  throw new Error(`without its addon strobedb needs the flock command to lock it, which failed (${reason}). ${fix}`, {
    cause: error,
  });
}
