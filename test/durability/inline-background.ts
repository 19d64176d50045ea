import { setImmediate } from 'node:timers/promises';
import { Database } from '../../src/api/database.ts';
import type { Engine } from '../../src/api/engine.ts';
import { Instance } from '../../src/api/instance.ts';
import { type Settings, settingsOf } from '../../src/api/options.ts';
import type { Background, LogRunner } from '../../src/durability/background.ts';
import { LogDrain, type LogSettings } from '../../src/durability/log-drain.ts';
import { LogQueue } from '../../src/durability/log-queue.ts';
import type { StoreSettings } from '../../src/durability/store.ts';
import { runTask, type Task } from '../../src/durability/tasks.ts';
import { sweepAttachments } from '../../src/memory/attachments.ts';
import type { StrobeError } from '../../src/values/errors.ts';
import type { SimulatedDisk } from './simulated-disk.ts';

/** Does the threads' work on this one, and only when it is told to or when someone blocks. */
export class InlineBackground implements Background {
  isRunningTask = false;
  readonly #disk: SimulatedDisk;
  #log: LogDrain | undefined;
  #isDraining = false;
  #task: (() => void) | undefined;

  constructor(disk: SimulatedDisk) {
    this.#disk = disk;
  }

  diskAt(): SimulatedDisk {
    return this.#disk;
  }

  async startLog(_path: string, settings: LogSettings, onReport: () => void): Promise<LogRunner> {
    const queue = new LogQueue(settings.queue);
    const log = new LogDrain(this.#disk, queue, settings, () => queueMicrotask(onReport));
    this.#log = log;
    return {
      awaitDurable: () => this.drain(),
      keepAlive: () => {},
      stop: async () => {
        queue.stop();
        this.#log = undefined;
        try {
          log.close();
        } catch {
          // A thread that throws as it stops is not heard either.
        }
      },
    };
  }

  runTask(task: Task, queue: SharedArrayBuffer | undefined, onEnd: (error?: StrobeError) => void): void {
    this.#task = () => {
      let failure: StrobeError | undefined;
      const log = queue && new LogQueue(queue);
      if (log && task.kind !== 'backup' && log.durable(task.position) < task.position) this.drain();
      this.isRunningTask = true;
      try {
        runTask(this.#disk, task, log);
      } catch (error) {
        failure = error as StrobeError;
      }
      this.isRunningTask = false;
      sweepAttachments();
      onEnd(failure);
    };
  }

  poll(): boolean {
    return false;
  }

  async close(): Promise<void> {}

  drain(): void {
    if (this.#isDraining) return;
    this.#isDraining = true;
    this.#log?.drain();
    this.#isDraining = false;
  }

  finishTask(): void {
    const task = this.#task;
    this.#task = undefined;
    task?.();
  }

  /** Does whatever work comes up until the promise has settled. */
  async settle<Result>(promise: Promise<Result>): Promise<Result> {
    let isSettled = false;
    const note = (): void => {
      isSettled = true;
    };
    promise.then(note, note);
    for (await setImmediate(); !isSettled; await setImmediate()) {
      this.drain();
      this.finishTask();
    }
    return promise;
  }
}

export interface Simulated {
  readonly db: Database;
  readonly engine: Engine;
  readonly background: InlineBackground;
  close(): Promise<void>;
}

export async function openSimulated(
  disk: SimulatedDisk,
  store: Partial<StoreSettings> = {},
  snapshots?: Settings['snapshots'],
): Promise<Simulated> {
  const defaults = settingsOf({ path: disk.path, workers: 1, snapshots });
  const sizes = { queueBytes: 4096, segmentBytes: 512 };
  const settings: Settings = { ...defaults, store: { ...(defaults.store as StoreSettings), ...sizes, ...store } };
  const background = new InlineBackground(disk);
  const instance = await background.settle(Instance.open(settings, background));
  const db = new Database(instance);
  return { db, engine: instance.main, background, close: () => background.settle(db.close()) };
}
