import { setImmediate } from 'node:timers/promises';
import { expect } from 'vitest';
import type { StoreSettings } from '../../src/durability/store.ts';
import { StrobeError } from '../../src/index.ts';
import { Random } from '../model/random.ts';
import { openSimulated, type Simulated } from './inline-background.ts';
import { Model, readState } from './model.ts';
import { SimulatedDisk } from './simulated-disk.ts';
import { Rollback, Workload } from './workload.ts';

/** `onEnd` is called once no more items are asked for. */
async function* slowly<Item>(items: readonly Item[], onEnd: () => void): AsyncGenerator<Item> {
  try {
    yield* items;
  } finally {
    onEnd();
  }
}

/** One directory and its model, through any number of lives of a database. */
export class Simulation {
  readonly random: Random;
  readonly disk: SimulatedDisk;
  readonly model = new Model();
  /** What callers have been told since the disk was made to fail. */
  readonly errors: StrobeError[] = [];
  /** Is called each time that the database has been opened and found right. */
  inspect: ((opened: Simulated) => Promise<void>) | undefined;
  readonly #workload: Workload;
  readonly #isLarge: boolean;

  /** A large one keeps a table of several blocks. */
  constructor(seed: number, isLarge = false) {
    this.random = new Random(seed);
    this.disk = new SimulatedDisk(this.random);
    this.#workload = new Workload(this.random, this.model);
    this.#isLarge = isLarge;
  }

  /** Opens the directory, compares it with the model, runs some steps and closes it, as far as the disk allows. */
  async live(steps: number, settings: Partial<StoreSettings> = {}, onOpen?: () => void): Promise<void> {
    const { random, disk } = this;
    const scale = this.#isLarge ? 64 : 1;
    const store: Partial<StoreSettings> = {
      durability: random.pick(['sync', 'async'] as const),
      queueBytes: scale * random.pick([97, 256, 4096]),
      segmentBytes: scale * random.pick([1, 700, 5000]),
      checkpointLogBytes: scale * random.pick([500, 4000, 1e9]),
      ...settings,
    };
    const opened = await openSimulated(disk, store).catch((error) => this.#note(error));
    if (opened === undefined) return;
    const { background, db } = opened;
    try {
      this.#compare(opened);
      if (this.inspect) await background.settle(this.inspect(opened)).catch((error) => this.#note(error));
      onOpen?.();
      await background.settle(db.check()).catch((error) => this.#note(error));
      // The log's thread goes on while a checkpoint is being written.
      disk.onCall = () => background.isRunningTask && random.chance(0.1) && background.drain();
      for (let step = 0; step < steps && !disk.isHalted; step++) await this.#step(opened, store.durability === 'sync');
    } finally {
      await this.#acknowledgeAfter(opened.close());
      disk.onCall = undefined;
    }
    // Anything that was going to be acknowledged has been by now.
    await setImmediate();
  }

  #compare(opened: Simulated): void {
    const state = readState(opened);
    if (!this.model.rewindTo(state)) expect(state).toStrictEqual(this.model.tables);
    expect(this.model.commits).toBe(0);
  }

  async #step({ db, engine, background }: Simulated, isSync: boolean): Promise<void> {
    const { random, model } = this;
    const [start, commits] = [model.savepoint(), engine.executor.commits];
    const bulkRows = model.tables.get('bulk')?.rows.size;
    const isShort = this.#isLarge && bulkRows !== undefined && bulkRows < 17_000;
    let result: Promise<unknown>;
    if (isShort || (bulkRows !== undefined && random.chance(0.05))) {
      const rows = this.#workload.load(isShort ? 9000 : 1 + random.below(40));
      let isReading = random.chance(0.5);
      const onEnd = (): void => {
        isReading = false;
      };
      result = db.insertMany('bulk', isReading ? slowly(rows, onEnd) : rows);
      result.catch(onEnd);
      // A long load lets the event loop turn several times before it commits.
      do await setImmediate();
      while (isReading);
    } else if (random.chance(0.8)) result = db.call((tx) => this.#workload.transaction(tx));
    else result = (async () => db.callSync((tx) => this.#workload.transaction(tx)))();

    if (engine.executor.commits > commits) model.commit(start);
    else model.rollbackTo(start);
    if (isSync) this.#acknowledgeAfter(result);
    else result.catch((error) => this.#note(error));

    if (random.chance(0.4)) background.drain();
    if (random.chance(0.25)) background.finishTask();
    if (random.chance(0.1)) this.#acknowledgeAfter(db.flush());
    if (random.chance(this.#isLarge ? 0.2 : 0.05)) this.#acknowledgeAfter(db.checkpoint());
    if (random.chance(0.5)) await setImmediate();
  }

  /** A procedure's own error counts too: it may tell of what the procedure read. */
  async #acknowledgeAfter(promise: Promise<unknown>): Promise<void> {
    const { model } = this;
    const { commits } = model;
    try {
      await promise;
    } catch (error) {
      if (!(error instanceof Rollback)) return this.#note(error);
    }
    model.acknowledged = Math.max(model.acknowledged, commits);
  }

  #note(error: unknown): undefined {
    if (error instanceof Rollback) return;
    const isExpected = error instanceof StrobeError && ['58030', '53100'].includes(error.code);
    if (!isExpected || this.disk.failed === undefined) throw error;
    this.errors.push(error);
  }
}
