import type { FileError } from '../file-error.ts';
import type { Batch } from './batch.ts';

const MAX_NOTE_LINES = 10;
/** Ctrl-Z, with which programs for DOS end a file. */
const END_MARK = '\x1a';

/**
 * Takes the notes off the end of a table of several columns: words in one field, which a blank line sets off. Without
 * that gap such a line may be a row that was cut short, and so it stays an error.
 */
export class Footer {
  /** Of the first note. */
  line: number | undefined;
  /** What the first note is if the table goes on after it. */
  #fault: FileError | undefined;
  #noteCount = 0;
  #followsGap = false;

  cutFrom(batch: Batch, width: number): void {
    let kept = this.#fault ? 0 : batch.count;
    for (let record = 0; record < batch.count; record++) {
      if (batch.widths[record] > 1) {
        if (this.#fault) throw this.#fault;
        this.#followsGap = false;
      } else if (batch.isBlank(record)) this.#followsGap = true;
      else {
        const text = batch.text(record, 0) ?? '';
        const isEndMark = text === END_MARK;
        if (!isEndMark && !(this.#followsGap && /\p{L}/u.test(text))) {
          if (this.#fault) throw this.#fault;
          break;
        }
        kept = Math.min(kept, record);
        this.#fault ??= batch.wrongWidth(record, width);
        if (!isEndMark) this.line ??= batch.lines[record];
        if (++this.#noteCount > MAX_NOTE_LINES) throw this.#fault;
      }
    }
    batch.count = kept;
  }
}
