import { PGlite } from '@electric-sql/pglite';

/** It takes seconds to start, so the files that share a process share this too. */
let started: Promise<PGlite> | undefined;

/** PostgreSQL, with no tables and no transaction. */
export async function emptyPeer(): Promise<PGlite> {
  started ??= PGlite.create();
  const peer = await started;
  await peer.exec(
    `rollback; reset all; deallocate all; set timezone = 'UTC'; drop schema public cascade; create schema public`,
  );
  return peer;
}
