import type { Database } from '../../index.ts';
import type { Workload } from '../driver.ts';
import type { Sizes } from './draws.ts';
import { populate } from './population.ts';
import { PROCEDURES, submit, UnknownItem } from './procedures.ts';
import { QUERIES } from './queries.ts';
import { Terminal } from './terminal.ts';

/** Enough to deliver two fifths of the orders that the population leaves open. */
const OPENING_TRANSACTIONS_PER_CUSTOMER = 3;
/** With thousands of results alive at once, V8 would go on to allocate every later one in its old generation. */
const BATCH = 50;

/**
 * Populates a database that was opened with `TABLES`, and runs its first transactions. Before those no delivery is
 * later than its order and no stock has been ordered, so queries 11, 21 and 22 would find nothing.
 */
export async function setUpCh(db: Database, sizes: Sizes): Promise<Workload> {
  await populate(db, sizes);
  const terminal = new Terminal(sizes);
  const workload: Workload = {
    db,
    transactionKinds: Object.keys(PROCEDURES),
    queries: Object.fromEntries(
      Object.entries(QUERIES).map(([number, sql]) => [`Q${number}`, () => ({ sql, params: [] })]),
    ),
    next() {
      const request = terminal.next();
      return { kind: request.kind, run: () => submit(db, request) };
    },
    isRollback: (error) => error instanceof UnknownItem,
  };
  const complete = (): Promise<unknown> =>
    submit(db, terminal.next()).catch((error) => workload.isRollback(error) || Promise.reject(error));
  // Many at a time, so that a database on disk does not wait for a sync after each.
  for (let left = sizes.warehouses * sizes.customers * OPENING_TRANSACTIONS_PER_CUSTOMER; left > 0; left -= BATCH) {
    await Promise.all(Array.from({ length: Math.min(left, BATCH) }, complete));
  }
  return workload;
}
