import type { Target } from '../sql/bind/context.ts';
import type { Plan } from '../sql/plans.ts';
import type { Prepared } from '../sql/prepared.ts';
import { type ResultFormat, Tally } from '../sql/results.ts';
import { type Arena, UNDER_WAY } from '../sql/runtime/arena.ts';
import type { ArenaPool } from '../sql/runtime/arena-pool.ts';
import { asStrobeError } from '../sql/runtime/failure.ts';
import { Lane } from '../sql/runtime/lane.ts';
import type { Store } from '../sql/runtime/store.ts';
import type { StoredViews } from '../sql/views/stored.ts';
import { frozenInput } from '../storage/inputs.ts';
import { BLOCK_ROWS } from '../storage/layout.ts';
import { freeze } from '../transaction/freeze.ts';
import type { Cut } from '../transaction/snapshots.ts';
import type { Field, ResultOptions } from '../transaction/transaction.ts';
import { type PackedError, SqlState, StrobeError, unpackError } from '../values/errors.ts';
import { heapFull } from './heap-watch.ts';
import type { Job, WorkerPool } from './pool.ts';
import type { LaneRequest } from './protocol.ts';
import type { WriterWatch } from './writer-watch.ts';

/** A second worker costs a message and a merge, which less work than this does not repay. */
const MIN_ROWS_PER_LANE = 4 * BLOCK_ROWS;

/** When each row leads to this many more, even a table of one block is worth sharing out, in pieces of the block. */
const HEAVY_ROW_WORK = 16;
const TASKS_PER_LANE = 8;

/** Rows may be of any size, so a piece of the result has as many as made this much of the last one. */
const PIECE_BYTES = 1 << 17;

/** What the queries of all branches have in common. */
export interface Workers {
  readonly pool: WorkerPool;
  readonly arenas: ArenaPool;
  readonly writerWatch: WriterWatch;
  readonly whenReleasable: () => Promise<void> | undefined;
}

export type Runnable = Pick<Prepared, 'onSnapshot' | 'format' | 'readsStoredViews'>;

type Prepare = (cut: Cut, mayReadViews: boolean) => Runnable;

export function targetOf(cut: Cut, views?: StoredViews): Target {
  const { catalog, images } = cut;
  return { catalog, views, shapeOf: (table) => images.of(table).shape, catalogOf: (schema) => cut.catalogOf(schema) };
}

function workerDied(cause: unknown): StrobeError {
  if ((cause as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY') return heapFull(cause);
  const reason = cause instanceof Error ? cause.message : String(cause);
  return new StrobeError(SqlState.internalError, `A worker died during the query: ${reason}`, {
    cause,
    hint: 'Run it again.',
  });
}

interface Started {
  readonly plan: Plan;
  readonly format: ResultFormat;
  readonly request: LaneRequest;
  readonly arena: Arena;
  readonly readsStoredViews: boolean;
}

/**
 * One SELECT on the workers. They leave its result in the arena, and the caller's thread turns that into rows, a piece
 * at a time. Its cut and its arena are let go once it has been stopped and no lane is left running.
 */
export class PooledQuery implements Job {
  /** Settles when the result can be read. */
  readonly ready: Promise<void>;
  /** Settles when it holds nothing any more. */
  readonly released: Promise<void>;
  /** The size of what has been read. */
  readonly tally = new Tally();
  readonly work: number;
  readonly #pool: WorkerPool;
  readonly #arenas: ArenaPool;
  readonly #prepare: Prepare;
  readonly #params: readonly unknown[];
  readonly #takeCut: (() => Cut) | undefined;
  #cut: Cut | undefined;
  #mayReadViews = true;
  #started: Started | undefined;
  #lanesWanted = 0;
  #lanesRunning = 0;
  /** A thread that is being ended may yet write to the arena. */
  #hasLostThread = false;
  #failure: StrobeError | undefined;
  #stopped: { readonly error: unknown } | undefined;
  #reader: Lane | undefined;
  #pieceRows = 1;
  #onReady = (): void => {};
  #onFailure = (_: unknown): void => {};
  #onReleased = (): void => {};

  /** It takes over the cut. Given a way to take one instead, it does so when it starts. `params` must not change. */
  constructor(
    { pool, arenas }: Workers,
    prepare: Prepare,
    params: readonly unknown[],
    cut: Cut | (() => Cut),
    work: number,
  ) {
    this.work = work;
    this.#pool = pool;
    this.#arenas = arenas;
    this.#prepare = prepare;
    this.#params = params;
    if (typeof cut === 'function') this.#takeCut = cut;
    else this.#cut = cut;
    this.ready = new Promise((resolve, reject) => {
      this.#onReady = resolve;
      this.#onFailure = reject;
    });
    this.released = new Promise((resolve) => {
      this.#onReleased = resolve;
    });
  }

  get fields(): Field[] {
    return (this.#started as Started).format.fields();
  }

  get isUnderWay(): boolean {
    return this.#started?.arena.ints[UNDER_WAY] === 1;
  }

  get isStopped(): boolean {
    return this.#stopped !== undefined || this.#failure !== undefined;
  }

  get workingBytes(): number {
    return this.#started?.arena.usedBytes ?? 0;
  }

  setPaused(isPaused: boolean): void {
    this.#started?.arena.setPaused(isPaused);
  }

  start(): void {
    try {
      const cut = this.#takeCut?.() ?? (this.#cut as Cut);
      this.#cut = cut;
      const { onSnapshot: plan, format, readsStoredViews } = this.#prepare(cut, this.#mayReadViews);
      const { source, sharedWords, functionModule, tables: requests } = plan.program;
      const tables = requests.map((request) => freeze(cut, request, (view) => view.handle));
      const values = plan.valuesFor(this.#params);
      const rows = tables.reduce((total, { slotCount }) => total + slotCount, 0);
      const laneCount = Math.max(
        1,
        Math.min(this.#pool.size, Math.floor(Math.max(rows, plan.work) / MIN_ROWS_PER_LANE)),
      );
      const minTasks = laneCount > 1 && plan.work > rows * HEAVY_ROW_WORK ? laneCount * TASKS_PER_LANE : 1;
      const arena = this.#arenas.take(sharedWords);
      this.#started = {
        plan,
        format,
        arena,
        readsStoredViews,
        request: { source, values, tables, arena: arena.buffer, laneCount, minTasks, functionModule },
      };
      this.#lanesWanted = laneCount;
    } catch (error) {
      this.stop(asStrobeError(error));
    }
  }

  takeLane(): LaneRequest | undefined {
    if (this.#lanesWanted === 0) return undefined;
    this.#lanesWanted--;
    this.#lanesRunning++;
    return this.#started?.request;
  }

  /** One lane that ends well has seen every step through. */
  laneEnded(failure: PackedError | undefined, cause?: unknown): void {
    this.#lanesRunning--;
    this.#wantNoMoreLanes();
    if (cause !== undefined) {
      this.#hasLostThread = true;
      this.stop(workerDied(cause));
    }
    // A lane that another has stopped has nothing to say about why.
    if (failure !== undefined && (this.#failure === undefined || this.#failure.code === SqlState.queryCanceled)) {
      this.#failure = unpackError(failure);
    }
    if (this.#lanesRunning > 0) return;
    if (this.#failure !== undefined && this.#stopped === undefined && this.#started?.readsStoredViews) this.#restart();
    else if (this.isStopped) this.stop(this.#failure);
    else this.#onReady();
  }

  /** Adds the next piece of the result to `rows`, and returns whether there is more. */
  read(rows: unknown[], options: ResultOptions): boolean {
    if (this.#stopped !== undefined) throw this.#stopped.error;
    const { plan, format } = this.#started as Started;
    try {
      this.#reader ??= this.#openReader();
      this.#reader.emit = format.collectInto(rows, options, this.tally);
      const before = this.tally.bytes;
      const hasMore = (plan.module.outputSource(this.#reader) as Store).nextPiece(this.#pieceRows);
      plan.module.output(this.#reader, 0);
      const growth = Math.min(PIECE_BYTES / (this.tally.bytes - before), 8);
      this.#pieceRows = Math.min(Math.ceil(this.#pieceRows * growth), BLOCK_ROWS);
      return hasMore;
    } catch (error) {
      throw asStrobeError(error);
    }
  }

  /** Ends the query, finished or not. Whoever waits for it, or reads on, gets the error. */
  stop(error?: unknown): void {
    this.#stopped ??= { error };
    this.#onFailure(this.#stopped.error);
    this.#wantNoMoreLanes();
    if (this.#lanesRunning > 0) {
      this.#started?.arena.cancel();
      return;
    }
    const arena = this.#started?.arena;
    if (arena !== undefined && this.#hasLostThread) this.#arenas.discard(arena);
    else if (arena !== undefined) this.#arenas.release(arena);
    this.#cut?.release();
    this.#started = undefined;
    this.#reader = undefined;
    this.#cut = undefined;
    this.#onReleased();
  }

  /** The error may have come from a form that no row has any more. The tables themselves will tell. */
  #restart(): void {
    this.#arenas.release((this.#started as Started).arena);
    if (this.#takeCut !== undefined) {
      this.#cut?.release();
      this.#cut = undefined;
    }
    this.#started = undefined;
    this.#failure = undefined;
    this.#mayReadViews = false;
    this.#pool.submit(this);
  }

  #wantNoMoreLanes(): void {
    this.#lanesWanted = 0;
    this.#pool.withdraw(this);
  }

  /** A lane that arrives after every step is done: it only learns where the result is. */
  #openReader(): Lane {
    const { plan, request, arena } = this.#started as Started;
    const tables = plan.program.tables.map((table) =>
      frozenInput(
        freeze(this.#cut as Cut, table, (view) => view.bytes.buffer),
        (buffer) => buffer,
      ),
    );
    const lane = new Lane(arena, request.values, tables, request.laneCount);
    lane.minTasks = request.minTasks;
    plan.module.setUp(lane);
    lane.catchUp(plan.module.run);
    return lane;
  }
}
