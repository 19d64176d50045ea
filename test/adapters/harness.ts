import { onTestFinished } from 'vitest';
import { type Database, type OpenOptions, open } from '../../src/index.ts';

export async function opened(options: OpenOptions = {}): Promise<Database> {
  const db = await open({ workers: 1, ...options });
  onTestFinished(() => db.close());
  return db;
}

/** The SQLSTATE that some work fails with. Drizzle wraps the database's error in its own. */
export function codeOf(work: PromiseLike<unknown>): PromiseLike<string> {
  return work.then(
    () => 'no error',
    (error) => error.code ?? error.cause?.code ?? error.message,
  );
}
