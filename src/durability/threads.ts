import { once } from 'node:events';
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { threadEntry } from '../../bindings/package.ts';
import { type PackedError, SqlState, StrobeError, unpackError } from '../values/errors.ts';
import type { Background, LogRunner } from './background.ts';
import { ChunkCopy, withBlocks } from './changes/chunk-copy.ts';
import { Directory } from './directory.ts';
import type { LogSettings } from './log-drain.ts';
import { LogQueue } from './log-queue.ts';
import type { Task } from './tasks.ts';

export interface TaskMessage {
  readonly task: Task;
  readonly queue: SharedArrayBuffer | undefined;
  /** The bytes of a checkpoint's kept changes come in the next message, as `ChunkBlocks`. */
  readonly awaitsBlocks?: boolean;
}

/** Its `exit` event follows any error. */
function startThread(entry: '#log-thread' | '#task-thread', options: WorkerOptions): Worker {
  return new Worker(threadEntry(entry), { ...options, execArgv: [] }).on('error', () => {});
}

function threadDied(which: string): StrobeError {
  return new StrobeError(SqlState.ioError, `The thread that writes ${which} has died.`);
}

/** One thread for the log, and one for checkpoints. Neither keeps the process alive while nobody waits for it. */
export class Threads implements Background {
  #tasks: { readonly worker: Worker; readonly port: MessagePort } | undefined;
  #onEnd: ((error?: StrobeError) => void) | undefined;
  #copy: ChunkCopy | undefined;

  diskAt(path: string, create: boolean): Directory {
    return create ? new Directory(path).create() : new Directory(path);
  }

  async startLog(path: string, settings: LogSettings, onReport: () => void): Promise<LogRunner> {
    const queue = new LogQueue(settings.queue);
    const worker = startThread('#log-thread', { workerData: { path, settings } });
    // Now, because starting a thread holds this one up for longer than all else that a checkpoint asks of it.
    this.#tasks ??= this.#startTaskThread();
    const exited = new Promise<void>((resolve) => {
      worker.on('exit', () => {
        if (!queue.isStopped) queue.reportFailure(threadDied('the log'));
        onReport();
        resolve();
      });
    });
    await Promise.race([once(worker, 'message'), exited]);
    worker.on('message', onReport).unref();
    return {
      awaitDurable: (position) => queue.awaitDurable(position),
      keepAlive: (isWaiting) => (isWaiting ? worker.ref() : worker.unref()),
      stop: () => {
        worker.ref();
        queue.stop();
        return exited;
      },
    };
  }

  runTask(task: Task, queue: SharedArrayBuffer | undefined, onEnd: (error?: StrobeError) => void): void {
    this.#tasks ??= this.#startTaskThread();
    const { port, worker } = this.#tasks;
    if (task.kind === 'checkpoint' && ChunkCopy.isWorthwhile(task.sequence)) {
      const copy = new ChunkCopy(task.sequence, (blocks, buffer) => {
        this.#copy = undefined;
        port.postMessage(blocks, [buffer]);
      });
      const bare = { ...task, sequence: withBlocks(task.sequence, []) };
      port.postMessage({ task: bare, queue, awaitsBlocks: true } satisfies TaskMessage);
      this.#copy = copy;
      copy.step();
    } else port.postMessage({ task, queue } satisfies TaskMessage);
    worker.ref();
    this.#onEnd = onEnd;
  }

  poll(): boolean {
    this.#copy?.step();
    const received = this.#tasks && receiveMessageOnPort(this.#tasks.port);
    if (received !== undefined) this.#end(received.message && unpackError(received.message));
    return this.#copy !== undefined;
  }

  async close(): Promise<void> {
    await this.#tasks?.worker.terminate();
  }

  #startTaskThread(): { worker: Worker; port: MessagePort } {
    const { port1: port, port2 } = new MessageChannel();
    const worker = startThread('#task-thread', { workerData: port2, transferList: [port2] });
    worker.on('exit', () => {
      this.#tasks = undefined;
      port.close();
      this.#end(threadDied('checkpoints'));
    });
    port.on('message', (failure: PackedError | undefined) => this.#end(failure && unpackError(failure))).unref();
    worker.unref();
    return { worker, port };
  }

  #end(error: StrobeError | undefined): void {
    const onEnd = this.#onEnd;
    this.#onEnd = undefined;
    this.#copy?.stop();
    this.#copy = undefined;
    this.#tasks?.worker.unref();
    onEnd?.(error);
  }
}
