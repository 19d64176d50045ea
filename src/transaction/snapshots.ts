import { Images, type Moment } from '../memory/timeline.ts';
import type { Catalog } from '../storage/catalog.ts';
import { unsupported } from '../values/errors.ts';
import type { Executor } from './executor.ts';

/** The database between two transactions. */
export interface Cut {
  readonly catalog: Catalog;
  readonly images: Images;
  /** The tables of a tag or a branch. */
  catalogOf(schema: string): Catalog;
  /** Each holder calls this once. */
  release(): void;
}

/** For a reader of one moment of a branch, when it had `own`. Of the other schemas, only a tag is the same at every moment. */
export function catalogAtMoment({ schemas, catalog: present }: Executor, own: Catalog, schema: string): Catalog {
  const catalog = schemas.catalogOf(schema);
  if (catalog === present) return own;
  if (schemas.isTag(schema)) return catalog;
  throw unsupported('Reading another branch on a snapshot or in a transaction', {
    hint: `Tag "${schema}", and read the tag.`,
  });
}

/** A cut from which any table can be read, for as long as someone holds it. */
export class LastingCut implements Cut {
  readonly catalog: Catalog;
  readonly images: Images;
  readonly openedAtMs = performance.now();
  readonly #executor: Executor;
  readonly #onRelease: () => void;
  #holders = 1;

  constructor(executor: Executor, catalog: Catalog, moment: Moment, onRelease: () => void) {
    this.#executor = executor;
    this.catalog = catalog;
    this.images = moment.images;
    this.#onRelease = onRelease;
  }

  catalogOf(schema: string): Catalog {
    return catalogAtMoment(this.#executor, this.catalog, schema);
  }

  hold(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.#onRelease();
  }
}

export interface SnapshotStats {
  /** Those of `db.snapshot()`, and those that running queries have taken for themselves. */
  readonly open: number;
  /** The memory that open snapshots do not share with the live tables. */
  readonly retainedBytes: number;
  readonly oldestAgeMs: number;
}

/** Takes cuts, and keeps count of them. */
export class Snapshots {
  /** For derived data that is kept up in batches, and has to be whole in a lasting cut. */
  beforeLasting: (() => void) | undefined;
  readonly #executor: Executor;
  /** When each open cut was taken, oldest first. */
  readonly #open = new Map<Cut, number>();

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  /** With an earlier catalog, only those of its tables may be read that are still there. */
  lasting(catalog = this.#executor.catalog): LastingCut {
    const { memory } = this.#executor;
    this.beforeLasting?.();
    const moment = memory.openMoment();
    const cut: LastingCut = new LastingCut(this.#executor, catalog, moment, () => {
      if (this.#open.delete(cut)) memory.timeline.close(moment);
    });
    this.#open.set(cut, cut.openedAtMs);
    return cut;
  }

  /** A cut of only what is pinned before the next transaction. Writes to anything else cost nothing for it. */
  partial(catalog = this.#executor.catalog): Cut {
    const cut: Cut = {
      catalog,
      images: new Images(),
      catalogOf: (schema) => this.#executor.schemas.catalogOf(schema),
      release: () => {
        this.#open.delete(cut);
        cut.images.release();
      },
    };
    this.#open.set(cut, performance.now());
    return cut;
  }

  stats(): SnapshotStats {
    const [oldest = performance.now()] = this.#open.values();
    return {
      open: this.#open.size,
      retainedBytes: this.#executor.memory.views.busyBytes,
      oldestAgeMs: this.#open.size === 0 ? 0 : performance.now() - oldest,
    };
  }
}
