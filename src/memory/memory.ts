import { addon, addonFailure } from '../../bindings/addon.ts';
import { describeBytes, SqlState, StrobeError } from '../values/errors.ts';
import { CopyStrategy } from './copy.ts';
import { mapCowView } from './cow.ts';
import { FileStrategy } from './file-strategy.ts';
import { ForkStrategy } from './fork.ts';
import { mapRewiredView } from './rewire.ts';
import type { Segment } from './segment.ts';
import type { SnapshotStrategy, StrategyName } from './strategy.ts';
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

/** What the segments of one database have in common. */
export class Memory {
  readonly strategyName: StrategyName;
  readonly strategy: SnapshotStrategy;
  readonly timeline = new Timeline();
  readonly views: ViewPool;
  /** The segments written since the last cut: the last time that all were armed. */
  readonly disarmed = new Set<Segment>();
  /** The live bytes of all segments. */
  reservedBytes = 0;
  /** How many buffers its segments have had. */
  bufferCount = 0;
  /** The working memory that one query may take. It is not part of the total. */
  readonly queryBytes: number;
  readonly #limitBytes: number;
  #isExempt = false;

  constructor(strategy: StrategyName, idleViewBytes: number, limitBytes = Infinity, queryBytes = 0) {
    this.queryBytes = queryBytes;
    this.#limitBytes = limitBytes;
    this.strategyName = strategy;
    this.strategy = createStrategy(strategy);
    this.views = new ViewPool(idleViewBytes);
  }

  get totalBytes(): number {
    return this.reservedBytes + this.views.busyBytes + this.views.idleBytes;
  }

  /** Throws unless there is room for more bytes within this share of the limit. */
  admit(bytes: number, share: number): void {
    if (this.#isExempt || this.totalBytes + bytes <= this.#limitBytes * share) return;
    this.views.shrinkTo(0);
    if (this.totalBytes + bytes <= this.#limitBytes * share) return;
    const message = `The database has reached its memory limit of ${describeBytes(this.#limitBytes)}.`;
    throw new StrobeError(SqlState.outOfMemory, message, {
      hint: 'Delete rows, drop tables, close snapshots, or raise limits.memoryBytes.',
    });
  }

  /** For the little that is needed to delete, to roll back or to free: the ways to get under the limit again. */
  beyondLimit<Result>(allocate: () => Result): Result {
    const wasExempt = this.#isExempt;
    this.#isExempt = true;
    try {
      return allocate();
    } finally {
      this.#isExempt = wasExempt;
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

  #cut(): void {
    if (this.disarmed.size === 0) return;
    for (const segment of this.disarmed) segment.arm();
    this.disarmed.clear();
    this.strategy.onCut?.();
  }
}
