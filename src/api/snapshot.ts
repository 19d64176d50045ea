import type { LeaseHolder } from '../transaction/leases.ts';
import type { Engine } from './engine.ts';
import { SqlMethods } from './sql-methods.ts';

/**
 * The database as it was at one moment, for any number of queries. It holds on to whatever is overwritten after that,
 * so close it.
 *
 * @example
 * await using snapshot = db.snapshot();
 * const orders = await snapshot.query('select sum(total) from orders');
 * const lines = await snapshot.query('select sum(price) from lines');
 */
export class Snapshot extends SqlMethods {
  /** `db.seq` as it was then, from which `db.changes` can go on. It is -1 on another branch than `main`. */
  readonly seq: number;
  readonly #holder: LeaseHolder;

  /** @internal */
  constructor(engine: Engine) {
    const holder = engine.leases.take();
    super(engine, () => {
      engine.executor.checkIdle();
      return holder.lease.cut;
    });
    this.#holder = holder;
    this.seq = engine === engine.instance.main ? engine.instance.sequence.seq : -1;
  }

  /** Queries that have been asked for still finish. Closing twice does nothing. */
  close(): void {
    this.#holder.lease.end();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }
}
