/**
 * Shares the workers among queries.
 *
 * A query starts out *short*, and becomes *long* by running. Each of the two kinds has `size` places, so a long query
 * never keeps a short one from starting, and no stream of short ones can starve a long one. When the long queries
 * need more than their places they take turns, and the others sleep in the middle of their tasks. A query that sleeps
 * keeps its threads, so there can be more threads than places.
 */

import type { PackedError } from '../values/errors.ts';
import type { LaneRequest, LoadRequest } from './protocol.ts';
import { type RunningLane, Threads } from './threads.ts';
import type { WriterWatch } from './writer-watch.ts';

const TURN_MS = 25;
const SHORT_MS = 50;
/** Behind a query that has run this long a thread is kept ready, as starting one takes longer than a short query. */
const SPARE_AFTER_MS = 250;
/** Beyond those that the places need. Once long queries hold them all, any other has to wait. */
const SPARE_THREADS = 32;
/** A query need not wait to see whether another turns out long, if that one expects this many times the work. */
const OVERTAKING_RATIO = 64;
/** How far down the queue such a query is looked for. */
const MAX_OVERTAKEN = 64;
/** A lane that is told to stop, and has not after this long, is inside one operation that may never end. */
const KILL_AFTER_MS = 1000;

/** A query, as the pool sees it. */
export interface Job {
  /** A guess at the rows that it will handle. */
  readonly work: number;
  /** Whether a thread has taken it up. Until then the time is not of its own making. */
  readonly isUnderWay: boolean;
  readonly isStopped: boolean;
  readonly workingBytes: number;
  /** Called when the first worker is free for it. It may not throw: a job that cannot start wants no lanes. */
  start(): void;
  /** What another worker should run for it, if it has use for one. */
  takeLane(): LaneRequest | undefined;
  setPaused(isPaused: boolean): void;
  /** `cause` is set if the worker itself failed. */
  laneEnded(failure: PackedError | undefined, cause?: unknown): void;
}

/** A job that has lanes. Its times are counted in turns. */
class Running {
  readonly job: Job;
  readonly lanes = new Set<RunningLane>();
  isLong = false;
  isPaused = false;
  usedMs = 0;
  pausedMs = 0;
  stoppedMs = 0;

  constructor(job: Job) {
    this.job = job;
  }

  /** The ratio of waiting to service favours a query that has run little, and yet comes round to each. */
  get urgency(): number {
    return (this.pausedMs + TURN_MS) / this.usedMs;
  }

  setPaused(isPaused: boolean): void {
    if (isPaused !== this.isPaused) this.job.setPaused(isPaused);
    this.isPaused = isPaused;
    if (!isPaused) this.pausedMs = 0;
  }
}

export class WorkerPool {
  readonly size: number;
  readonly #maxLanes: number;
  readonly #memoryBytes: number;
  readonly #threads: Threads;
  readonly #writer: WriterWatch;
  readonly #waiting = new Set<Job>();
  readonly #running = new Set<Running>();
  #laneCount = 0;
  #isDispatching = false;
  #timer: NodeJS.Timeout | undefined;

  /** Once long queries hold more than `memoryBytes` together, the largest keeps its turn. */
  constructor(size: number, memoryBytes: number, writer: WriterWatch) {
    this.size = size;
    this.#writer = writer;
    this.#maxLanes = 2 * size + SPARE_THREADS;
    this.#memoryBytes = memoryBytes;
    this.#threads = new Threads(size, this.#maxLanes);
  }

  submit(job: Job): void {
    this.#waiting.add(job);
    this.#dispatch();
  }

  /** For a job that no longer wants to start. */
  withdraw(job: Job): void {
    this.#waiting.delete(job);
  }

  /** Has one thread load some code. It rejects if the thread dies. */
  load(request: LoadRequest): Promise<PackedError | undefined> {
    return this.#threads.load(request);
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.#threads.close();
  }

  /** Starts jobs that wait and then adds lanes to those that run. So a query alone gets every worker, and a burst one each. */
  #dispatch(): void {
    if (this.#isDispatching) return;
    this.#isDispatching = true;
    for (let job = this.#nextToStart(); job !== undefined; job = this.#nextToStart()) {
      this.#waiting.delete(job);
      job.start();
      this.#addLane(new Running(job));
    }
    for (const running of this.#running) while (this.#mayGrow(running) && this.#addLane(running));
    this.#isDispatching = false;
  }

  #nextToStart(): Job | undefined {
    if (this.#laneCount === this.#maxLanes) return undefined;
    let passed = 0;
    for (const job of this.#waiting) {
      let taken = 0;
      for (const { isLong, lanes, job: other } of this.#running)
        if (!isLong && other.work <= job.work * OVERTAKING_RATIO) taken += lanes.size;
      if (taken < this.size) return job;
      if (++passed === MAX_OVERTAKEN) break;
    }
    return undefined;
  }

  /** It may take a worker that is idle or, once it is long, its share of the places. But not a busy writer's core. */
  #mayGrow({ isLong, lanes }: Running): boolean {
    if (this.#laneCount >= this.#writer.spareCores) return false;
    if (this.#laneCount < this.size) return true;
    return isLong && this.#laneCount < 2 * this.size && (lanes.size + 1) * this.#running.size <= this.size;
  }

  #addLane(running: Running): boolean {
    const request = running.job.takeLane();
    if (request === undefined) return false;
    const lane = this.#threads.run(request);
    this.#laneCount++;
    running.lanes.add(lane);
    this.#running.add(running);
    this.#timer ??= setInterval(() => this.#endTurn(), TURN_MS).unref();
    const end = (failure: PackedError | undefined, cause?: unknown): void => {
      this.#laneCount--;
      running.lanes.delete(lane);
      running.setPaused(false);
      if (running.lanes.size === 0) this.#running.delete(running);
      running.job.laneEnded(failure, cause);
      if (running.isLong && running.lanes.size === 0) this.#giveTurns();
      this.#dispatch();
    };
    lane.outcome.then(end, (cause) => end(undefined, cause ?? new Error('no reason given')));
    return true;
  }

  #endTurn(): void {
    if (this.#running.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
      return;
    }
    // The more queries are under way, the longer each is given. Or a burst of middling ones would all start at once.
    const shortMs = SHORT_MS * Math.ceil(this.#running.size / this.size);
    let needsSpare = false;
    for (const running of this.#running) {
      if (!running.job.isUnderWay) continue;
      if (running.job.isStopped) running.stoppedMs += TURN_MS;
      else if (running.isPaused) running.pausedMs += TURN_MS;
      else running.usedMs += TURN_MS;
      if (running.stoppedMs >= KILL_AFTER_MS) for (const lane of running.lanes) lane.kill();
      running.isLong ||= running.usedMs + running.stoppedMs > shortMs;
      needsSpare ||= running.usedMs > SPARE_AFTER_MS;
    }
    this.#dispatch();
    this.#giveTurns();
    if (needsSpare && this.#threads.count === this.#laneCount && this.#laneCount < this.#maxLanes)
      this.#threads.addSpare();
  }

  #giveTurns(): void {
    const long = [...this.#running].filter(({ isLong, job }) => isLong && !job.isStopped);
    // Queries that all grew by turns could use up the machine before any reached its own limit.
    const isCrowded = long.reduce((bytes, { job }) => bytes + job.workingBytes, 0) > this.#memoryBytes;
    long.sort((a, b) => (isCrowded ? b.job.workingBytes - a.job.workingBytes : b.urgency - a.urgency));
    let places = this.size;
    for (const running of long) {
      running.setPaused(places <= 0);
      places -= running.lanes.size;
    }
  }
}
