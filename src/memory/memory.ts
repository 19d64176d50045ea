import { addon, addonFailure } from '../../bindings/addon.ts';
import { describeBytes, SqlState, StrobeError } from '../values/errors.ts';
import { CopyStrategy } from './copy.ts';
import { mapCowView } from './cow.ts';
import { FileStrategy } from './file-strategy.ts';
import { ForkStrategy } from './fork.ts';
import { mapRewiredView } from './rewire.ts';
import type { Segment } from './segment.ts';
import { outOfMemory, type Sleeper, type SnapshotStrategy, type StrategyName } from './strategy.ts';
import { type Moment, Timeline } from './timeline.ts';
import { ViewPool } from './view-pool.ts';

export const DEFAULT_STRATEGY: StrategyName = addon.canMap ? 'cow' : 'copy';

const STRATEGIES: Record<StrategyName, () => SnapshotStrategy> = {
  cow: () => new FileStrategy(mapCowView),
  rewire: () => new FileStrategy(mapRewiredView),
  fork: () => new ForkStrategy(),
  copy: () => new CopyStrategy(),
};

function createStrategy(name: StrategyName): SnapshotStrategy {
  if (name === 'copy' || addon.canMap) return STRATEGIES[name]();
  const isLinux = process.platform === 'linux' && process.versions.electron === undefined;
  const need = isLinux ? `the native addon, which has not loaded: ${addonFailure}` : 'Node.js on Linux';
  const build = ' Or build the addon with "npm rebuild strobedb", which needs Python 3, make and a C++17 compiler.';
  throw new StrobeError(SqlState.featureNotSupported, `The "${name}" snapshot strategy needs ${need}.`, {
    hint: `Use snapshots: 'copy'.${isLinux ? build : ''}`,
  });
}

/** What the branches of a database have in common. */
interface Common {
  readonly strategy: SnapshotStrategy;
  readonly views: ViewPool;
  readonly limitBytes: number;
  /** The segments written since the last cut: the last time that all were armed. */
  readonly disarmed: Set<Segment>;
  readonly awake: Set<Memory>;
  reservedBytes: number;
  isExempt: boolean;
}

/**
 * What the segments of one branch have in common. Its moments are its own, and the limit is the whole database's.
 *
 * Invariant: `wake` is called before a segment is read, unless no other branch has been written since the last call.
 */
export class Memory implements Sleeper {
  readonly strategyName: StrategyName;
  readonly strategy: SnapshotStrategy;
  readonly timeline = new Timeline();
  readonly views: ViewPool;
  readonly disarmed: Set<Segment>;
  readonly debts = new Set<{ catchUp(): void }>();
  isAsleep = true;
  /** Set while its segments may be read at any time, without a call of `wake`. */
  mustStayAwake = false;
  /** How many buffers its segments have had. */
  bufferCount = 0;
  /** The working memory that one query may take. It is not part of the total. */
  readonly queryBytes: number;
  readonly #common: Common;

  constructor(strategy: StrategyName, idleViewBytes: number, limitBytes = Infinity, queryBytes = 0, sibling?: Memory) {
    this.queryBytes = queryBytes;
    this.strategyName = strategy;
    this.#common = sibling
      ? sibling.#common
      : {
          strategy: createStrategy(strategy),
          views: new ViewPool(idleViewBytes),
          limitBytes,
          disarmed: new Set(),
          awake: new Set(),
          reservedBytes: 0,
          isExempt: false,
        };
    ({ strategy: this.strategy, views: this.views, disarmed: this.disarmed } = this.#common);
  }

  /** The sizes of all segments of the database. */
  get reservedBytes(): number {
    return this.#common.reservedBytes;
  }

  set reservedBytes(bytes: number) {
    this.#common.reservedBytes = bytes;
  }

  get totalBytes(): number {
    return this.reservedBytes - (this.strategy.sparedBytes ?? 0) + this.views.busyBytes + this.views.idleBytes;
  }

  /** Whether a clone shares its original's pages. */
  get canShare(): boolean {
    return this.strategy.sparedBytes !== undefined;
  }

  /** For another branch of the same database. */
  sibling(): Memory {
    return new Memory(this.strategyName, 0, 0, this.queryBytes, this);
  }

  wake(): void {
    if (!this.isAsleep) return;
    this.#catchUp();
    this.#common.awake.add(this);
    this.isAsleep = false;
  }

  /** Calls it after the debts that there are have been settled: now, if it is awake. */
  whenAwake(catchUp: () => void): void {
    this.debts.add({ catchUp });
    if (!this.isAsleep) this.#catchUp();
  }

  sleep(): void {
    this.isAsleep = true;
    this.#common.awake.delete(this);
  }

  /** Lets the other branches fall behind, so that a write here takes no page fault in each of them. It must be awake. */
  beforeWriting(): void {
    const { awake } = this.#common;
    if (awake.size > 1) for (const other of awake) if (other !== this && !other.mustStayAwake) other.sleep();
  }

  /** Throws unless there is room for more bytes within this share of the limit. */
  admit(bytes: number, share: number): void {
    const { isExempt, limitBytes } = this.#common;
    if (isExempt || this.totalBytes + bytes <= limitBytes * share) return;
    this.views.shrinkTo(0);
    if (this.totalBytes + bytes <= limitBytes * share) return;
    const message = `The database has reached its memory limit of ${describeBytes(limitBytes)}.`;
    throw new StrobeError(SqlState.outOfMemory, message, {
      hint: 'Delete rows, drop tables, close snapshots, or raise limits.memoryBytes.',
    });
  }

  /** For the little that is needed to delete, to roll back or to free: the ways to get under the limit again. */
  beyondLimit<Result>(allocate: () => Result): Result {
    const wasExempt = this.#common.isExempt;
    this.#common.isExempt = true;
    try {
      return allocate();
    } finally {
      this.#common.isExempt = wasExempt;
    }
  }

  /** Marks the present. Nothing is copied or mapped until a segment is next written or read. */
  openMoment(): Moment {
    this.#cut();
    return this.timeline.open();
  }

  /**
   * To be called before a view of the segment is refreshed. The write barrier gets here only for a segment that has not
   * been written since a moment was opened, so no cut comes between a `touch` and its write.
   */
  beforeRefresh(segment: Segment): void {
    if (this.strategy.onCut !== undefined && this.disarmed.has(segment)) this.#cut();
  }

  /** Every moment must be closed and every segment freed. */
  close(): void {
    this.views.close();
    this.strategy.close();
  }

  #catchUp(): void {
    try {
      for (const debtor of this.debts) {
        debtor.catchUp();
        this.debts.delete(debtor);
      }
    } catch (cause) {
      throw outOfMemory(cause);
    }
  }

  #cut(): void {
    if (this.disarmed.size === 0) return;
    for (const segment of this.disarmed) segment.arm();
    this.disarmed.clear();
    this.strategy.onCut?.();
  }
}
