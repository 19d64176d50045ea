/** The thread that writes checkpoints and backups, and checks files. */

import { constants, getPriority, setPriority } from 'node:os';
import { type MessagePort, workerData } from 'node:worker_threads';
import { sweepAttachments } from '../memory/attachments.ts';
import { packError } from '../values/errors.ts';
import { type ChunkBlocks, withBlocks } from './changes/chunk-copy.ts';
import { Directory } from './directory.ts';
import { diskError } from './disk.ts';
import { LogQueue } from './log-queue.ts';
import { runTask } from './tasks.ts';
import type { TaskMessage } from './threads.ts';

/** Leaves the thread a quarter of a core that it has to share. */
const NICENESS = 5;

// A checkpoint is in no hurry, and a procedure is. Elsewhere a priority is the whole process's, not one thread's.
if (process.platform === 'linux') {
  try {
    setPriority(Math.min(getPriority() + NICENESS, constants.priority.PRIORITY_LOW));
  } catch {
    // A sandbox may forbid it.
  }
}

const port = workerData as MessagePort;

function run({ task, queue: buffer }: TaskMessage): void {
  try {
    sweepAttachments();
    const queue = buffer && new LogQueue(buffer);
    if (task.kind !== 'backup') queue?.awaitDurable(task.position);
    const source = task.kind === 'backup' && task.source !== undefined ? new Directory(task.source) : undefined;
    runTask(new Directory(task.path), task, queue, source);
    port.postMessage(undefined);
  } catch (error) {
    port.postMessage(packError(diskError(`work on ${task.path}`, error)));
  }
}

function receive(message: TaskMessage): void {
  const { task, queue, awaitsBlocks } = message;
  if (task.kind !== 'checkpoint' || !awaitsBlocks) {
    port.once('message', receive);
    run(message);
    return;
  }
  port.once('message', (blocks: ChunkBlocks) =>
    receive({ task: { ...task, sequence: withBlocks(task.sequence, blocks) }, queue }),
  );
}

port.once('message', receive);
