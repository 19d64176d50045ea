import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { forStandardOutput } from './text.ts';

/** stdout as a stream for a file's bytes. A terminal is shown their control characters. */
export function standardOutput(): Writable {
  const decoder = new StringDecoder();
  return new Writable({
    write(bytes: Buffer, _encoding, done) {
      // An error goes to stdout's own listener, which ends the process.
      const data = process.stdout.isTTY ? forStandardOutput(decoder.write(bytes)) : bytes;
      process.stdout.write(data, (error) => error || done());
    },
  });
}

const REDRAW_MS = 100;

/** A line on stderr that is drawn over itself, if that is a terminal. */
export class StatusLine {
  #nextDrawMs = performance.now() + REDRAW_MS;
  #isDrawn = false;

  show(text: string): void {
    if (!process.stderr.isTTY || performance.now() < this.#nextDrawMs) return;
    this.#nextDrawMs = performance.now() + REDRAW_MS;
    this.#isDrawn = true;
    process.stderr.write(`\r${text}\x1b[K`);
  }

  clear(): void {
    if (this.#isDrawn) process.stderr.write('\r\x1b[K');
    this.#isDrawn = false;
  }
}

export function secondsSince(startMs: number): string {
  return `${((performance.now() - startMs) / 1000).toFixed(2)} s`;
}
