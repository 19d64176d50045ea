/** Decides when one materialized view is refreshed, and whether a reader should wait for that. No answer depends on it. */

import type { KeptView } from './kept-view.ts';

/** Changes are folded into a cube once there are this many, and this share of its cells. A fold rewrites every cell. */
const MIN_FOLDED_FORMS = 512;
const MIN_FOLDED_SHARE = 1 / 8;
/** After a refresh the background rests for this many times as long as it took. */
const REST_FACTOR = 4;
/** But not once the changes are this share of the table, and on their way to being given up. */
const URGENT_SHARE = 1 / 8;
/** To store a larger result takes so much longer than to run its query that no reader waits for it. */
const MAX_AWAITED_ROWS = 1 << 16;
/** A cube that has been given up is built again, unasked, once its table has been quiet for this long. */
const TICKS_BEFORE_REBUILD = 20;

export class Upkeep {
  readonly kept: KeptView;
  /** It never rejects. */
  refreshing: Promise<void> | undefined;
  readonly #onRefresh: (refresh: Promise<void>) => void;
  /** Whether it has been read since its last refresh began. */
  #wasRead = false;
  /** The reads of its tables' present version, and whether the version before was read more than once. */
  #reads = 0;
  #readVersion = -1;
  #wasReused = true;
  #tickVersion = -1;
  #quietTicks = 0;
  #lastRowCount = 0;
  /** Whether the last refresh was of no use: it failed, or writes overtook it. */
  #wasInVain = false;
  #triedVersion = -1;
  #restUntilMs = 0;

  constructor(kept: KeptView, onRefresh: (refresh: Promise<void>) => void) {
    this.kept = kept;
    this.#onRefresh = onRefresh;
  }

  noteRead(): void {
    const { version } = this.kept;
    if (version !== this.#readVersion) {
      if (this.#readVersion >= 0) this.#wasReused = this.#reads > 1;
      [this.#readVersion, this.#reads] = [version, 0];
    }
    if (this.kept.definition.cube !== undefined) this.kept.tables[0].noteRead();
    this.#reads++;
    this.#wasRead = true;
  }

  /** For a reader that has found nothing to use. A result that only one reader will see is not worth storing. */
  get isWorthWaitingFor(): boolean {
    if (this.#wasInVain) return false;
    if (this.kept.definition.cube !== undefined) return true;
    return this.#lastRowCount <= MAX_AWAITED_ROWS && (this.#reads > 1 || this.#wasReused);
  }

  /** Whether a refresh would change anything. */
  get isBehind(): boolean {
    return this.kept.stored?.changes.length !== 0;
  }

  /** To be called at intervals. Returns whether it may have more to do, if nothing else happens. */
  tick(): boolean {
    const { kept } = this;
    this.#quietTicks = kept.version === this.#tickVersion ? this.#quietTicks + 1 : 0;
    this.#tickVersion = kept.version;
    if (this.refreshing !== undefined || !this.isBehind) return false;
    if (kept.definition.cube === undefined) kept.forget();
    if (!this.#isDue(Infinity)) return false;
    const isUrgent = kept.pendingForms > 0 && kept.pendingForms > kept.tables[0].table.slots.rowCount * URGENT_SHARE;
    if (this.#isDue(this.#quietTicks) && (isUrgent || performance.now() >= this.#restUntilMs)) this.refresh();
    return true;
  }

  /** For a cube whose logs are lost. */
  giveUp(): void {
    this.#wasRead = false;
    this.kept.forget();
  }

  /** Joins the one that is under way, if one is. */
  refresh(): Promise<void> {
    if (this.refreshing !== undefined) return this.refreshing;
    this.refreshing = this.#refresh();
    this.#onRefresh(this.refreshing);
    return this.refreshing;
  }

  #isDue(quietTicks: number): boolean {
    const isQuiet = quietTicks > 0;
    const { definition, version, rowCount, pendingForms } = this.kept;
    if (this.#wasInVain && version === this.#triedVersion) return false;
    if (definition.cube === undefined) return isQuiet && this.#readVersion === version && this.#reads > 1;
    // Writes that have outrun the logs once may do so again, and only a reader makes it worth a try among them.
    if (rowCount === undefined) return quietTicks >= TICKS_BEFORE_REBUILD || this.#wasRead;
    return pendingForms >= Math.max(MIN_FOLDED_FORMS, rowCount * MIN_FOLDED_SHARE) || (isQuiet && this.#wasRead);
  }

  async #refresh(): Promise<void> {
    const { kept } = this;
    const startMs = performance.now();
    this.#wasRead = false;
    this.#triedVersion = kept.version;
    try {
      await kept.refresh();
      this.#wasInVain = kept.definition.cube === undefined && kept.stored === undefined;
      this.#lastRowCount = kept.rowCount ?? 0;
    } catch {
      // Readers run the view's own query meanwhile, and so get the error if it is theirs too.
      this.#wasInVain = true;
    }
    this.#restUntilMs = performance.now() + REST_FACTOR * (performance.now() - startMs);
    this.refreshing = undefined;
  }
}
