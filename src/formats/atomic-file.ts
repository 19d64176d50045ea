import { randomBytes } from 'node:crypto';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { SqlState, StrobeError } from '../values/errors.ts';

function cannotWrite(path: string, cause: unknown): StrobeError {
  const { code = '', message } = cause as NodeJS.ErrnoException;
  if (code === 'ENOENT') {
    return new StrobeError(SqlState.undefinedFile, `There is no directory "${dirname(path)}".`, { cause });
  }
  const reason = code === 'EISDIR' ? 'it is a directory' : message.replace(/^\w+: |, \w+( '.*)?$/g, '');
  const state = code === 'ENOSPC' || code === 'EDQUOT' ? SqlState.diskFull : SqlState.ioError;
  return new StrobeError(state, `Cannot write "${path}": ${reason}.`, { cause });
}

/**
 * The path keeps what it had until all of the bytes are on disk, and then has them. A file that is replaced passes on
 * its permissions, and a link to it stays a link. A pipe or a device is written to directly.
 */
export async function writeAtomically(path: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const fail = (error: unknown): never => {
    throw cannotWrite(path, error);
  };
  const old = await stat(path).catch(() => undefined);
  const isDirect = old !== undefined && !old.isFile();
  const target = old?.isFile() ? await realpath(path).catch(fail) : path;
  const draft = isDirect ? path : join(dirname(target), `.strobedb-${randomBytes(6).toString('hex')}.tmp`);
  const handle = await open(draft, isDirect ? 'w' : 'wx', old?.mode).catch(fail);
  try {
    for await (const chunk of chunks) await handle.writeFile(chunk).catch(fail);
    if (isDirect) return;
    if (old !== undefined) await handle.chmod(old.mode).catch(fail);
    await handle.sync().catch(fail);
    await handle.close().catch(fail);
    await rename(draft, target).catch(fail);
  } finally {
    await handle.close();
    if (!isDirect) await rm(draft, { force: true });
  }
}
