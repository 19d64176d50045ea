/** Where the work on files is done. `threads.ts` does it on threads, and a simulation can do it step by step. */

import type { StrobeError } from '../values/errors.ts';
import type { Disk } from './disk.ts';
import type { LogSettings } from './log-drain.ts';
import type { Task } from './tasks.ts';

export interface LogRunner {
  /** Blocks until the position is durable or the log has failed. */
  awaitDurable(position: number): void;
  /** Whether the process should stay alive for a report. */
  keepAlive(isWaiting: boolean): void;
  /** Nothing may be waiting to be written. */
  stop(): Promise<void>;
}

export interface Background {
  /** With `create`, makes the directory if it is missing. */
  diskAt(path: string, create: boolean): Disk;
  /** Starts a `LogDrain`. */
  startLog(path: string, settings: LogSettings, onReport: () => void): Promise<LogRunner>;
  /** One task at a time. With a `queue`, it starts once that is durable up to the task's position. */
  runTask(task: Task, queue: SharedArrayBuffer | undefined, onEnd: (error?: StrobeError) => void): void;
  /**
   * Moves the task on, and calls `onEnd` now if it has ended: for a caller that does not let the event loop turn. Returns
   * whether to call again soon.
   */
  poll(): boolean;
  close(): Promise<void>;
}
