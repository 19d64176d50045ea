/**
 * Ctrl-C for a statement that writes. Such a statement has this thread, so no event can arrive until it ends. But it
 * does look at its deadline as it goes, and the deadline here reads the keyboard.
 */

import { closeSync, constants, openSync, readSync } from 'node:fs';
import { Branch } from '../../../api/branch.ts';
import { Deadline } from '../../../sql/runtime/deadline.ts';
import { cancelled } from '../runner.ts';

const POLL_MS = 50;
const CTRL_C = 3;

class KeyWatch extends Deadline {
  /** Other keys that were read. They go back to stdin as soon as the thread is free, ahead of any later ones. */
  #typedAhead = Buffer.alloc(0);
  readonly #terminal: number;
  readonly #onInterrupt: () => void;
  #nextPollMs = performance.now() + POLL_MS;

  constructor(terminal: number, onInterrupt: () => void) {
    super(Infinity);
    this.#terminal = terminal;
    this.#onInterrupt = onInterrupt;
  }

  override check(): void {
    if (performance.now() < this.#nextPollMs) return;
    this.#nextPollMs = performance.now() + POLL_MS;
    const keys = this.#pressed();
    if (keys.length === 0) return;
    this.#typedAhead = Buffer.concat([this.#typedAhead, keys]);
    process.nextTick(() => this.#giveBack());
    const at = this.#typedAhead.lastIndexOf(CTRL_C);
    if (at < 0) return;
    this.#typedAhead = this.#typedAhead.subarray(at + 1);
    this.#onInterrupt();
    throw cancelled();
  }

  #giveBack(): void {
    if (this.#typedAhead.length > 0) process.stdin.push(this.#typedAhead);
    this.#typedAhead = Buffer.alloc(0);
  }

  #pressed(): Buffer {
    const keys = Buffer.alloc(4096);
    try {
      return keys.subarray(0, readSync(this.#terminal, keys));
    } catch {
      // EAGAIN: no key has been pressed.
      return keys.subarray(0, 0);
    }
  }
}

/** Windows has no such file, and there a write runs to its end. */
function openTerminal(): number | undefined {
  try {
    return openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK);
  } catch {
    return undefined;
  }
}

export async function watchingKeys(db: Branch, onInterrupt: () => void, run: () => Promise<unknown>): Promise<void> {
  const terminal = openTerminal();
  if (terminal === undefined) return void (await run());
  const { local } = Branch.engineOf(db);
  local.deadline = new KeyWatch(terminal, onInterrupt);
  try {
    await run();
  } finally {
    local.deadline = undefined;
    closeSync(terminal);
  }
}
