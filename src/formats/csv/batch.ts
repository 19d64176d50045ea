import { SqlState } from '../../values/errors.ts';
import { FileError } from '../file-error.ts';

/** The end of a field that is NULL. */
export const NULL_END = -1;
const [SPACE, QUOTE] = Buffer.from(' "');

function fieldCount(count: number): string {
  return count === 1 ? '1 field' : `${count} fields`;
}

/** Some records of a file, as positions in its bytes. One batch is filled again and again. */
export class Batch {
  bytes: Buffer = Buffer.alloc(0);
  count = 0;
  delimiter = ',';
  /** The start and the end of each field, without its quotes. */
  bounds: Int32Array = new Int32Array(1024);
  /** For each record: where its fields begin in `bounds`, how many it has, and the line that it starts on. */
  readonly offsets: number[] = [];
  readonly widths: number[] = [];
  readonly lines: number[] = [];

  text(record: number, field: number): string | null {
    const at = this.offsets[record] + field * 2;
    return this.bounds[at + 1] === NULL_END ? null : this.bytes.toString('utf8', this.bounds[at], this.bounds[at + 1]);
  }

  fields(record: number): (string | null)[] {
    return Array.from({ length: this.widths[record] }, (_, field) => this.text(record, field));
  }

  isBlank(record: number): boolean {
    return this.widths[record] === 1 && (this.text(record, 0) ?? '').trim() === '' && !this.#isQuoted(record);
  }

  grow(): Int32Array {
    const bounds = new Int32Array(this.bounds.length * 2);
    bounds.set(this.bounds);
    this.bounds = bounds;
    return bounds;
  }

  /** Refuses any record, even a blank one, that does not have `width` fields. */
  requireWidth(width: number): void {
    for (let record = 0; record < this.count; record++) {
      if (this.widths[record] === width) continue;
      const message = `Expected ${fieldCount(width)}, one for each column, but found ${this.widths[record]}.`;
      throw new FileError(SqlState.badCopyFileFormat, message, { line: this.lines[record] });
    }
  }

  /** Drops the spaces around fields that have no quotes. A field of only spaces becomes NULL. */
  trim(): void {
    const { bytes, bounds } = this;
    this.#eachField((at) => {
      let [start, end] = [bounds[at], bounds[at + 1]];
      if (end === NULL_END || bytes[start - 1] === QUOTE) return;
      while (start < end && bytes[start] === SPACE) start++;
      while (start < end && bytes[end - 1] === SPACE) end--;
      bounds[at] = start;
      bounds[at + 1] = start === end ? NULL_END : end;
    });
  }

  /** Whether a field has spaces around it, and no quotes to say that they belong. */
  isPadded(record: number, field: number): boolean {
    const { bytes, bounds } = this;
    const at = this.offsets[record] + field * 2;
    if (bounds[at + 1] === NULL_END || bytes[bounds[at] - 1] === QUOTE) return false;
    return bytes[bounds[at]] === SPACE || bytes[bounds[at + 1] - 1] === SPACE;
  }

  /** Drops the records that are only delimiters, and tells whether there were any. */
  dropEmpty(): boolean {
    const { bounds, offsets, widths, lines, count } = this;
    this.count = 0;
    for (let record = 0; record < count; record++) {
      let field = 0;
      while (field < widths[record] && bounds[offsets[record] + field * 2 + 1] === NULL_END) field++;
      if (field === widths[record] && field > 1) continue;
      offsets[this.count] = offsets[record];
      widths[this.count] = widths[record];
      lines[this.count++] = lines[record];
    }
    return this.count < count;
  }

  /** Replaces the texts of some columns. A text for which `rewrite` gives nothing stays. It must give ASCII. */
  rewrite(rewriters: ReadonlyMap<number, (text: string) => string | undefined>): void {
    let added = '';
    const moved: number[] = [];
    for (const [field, rewrite] of rewriters) {
      for (let record = 0; record < this.count; record++) {
        const text = this.text(record, field);
        const rewritten = text === null ? undefined : rewrite(text.trim());
        if (rewritten === undefined || rewritten === text) continue;
        moved.push(this.offsets[record] + field * 2, added.length, added.length + rewritten.length);
        added += rewritten;
      }
    }
    for (let at = 0; at < moved.length; at += 3) {
      this.bounds[moved[at]] = this.bytes.length + moved[at + 1];
      this.bounds[moved[at] + 1] = this.bytes.length + moved[at + 2];
    }
    if (added !== '') this.bytes = Buffer.concat([this.bytes, Buffer.from(added, 'latin1')]);
  }

  dropFirst(count: number): void {
    for (const list of [this.offsets, this.widths, this.lines]) list.copyWithin(0, count, this.count);
    this.count -= count;
  }

  /**
   * Leaves only records with `width` fields. With one column a blank line is such a record, since that is how a NULL
   * is written there.
   */
  conform(width: number, allowsTrailingDelimiter: boolean): void {
    const { offsets, widths, lines } = this;
    let kept = 0;
    for (let record = 0; record < this.count; record++) {
      const found = widths[record];
      if (found !== width || allowsTrailingDelimiter) {
        if ((width > 1 || allowsTrailingDelimiter) && this.isBlank(record)) continue;
        const isTrailing = allowsTrailingDelimiter && found === width + 1 && this.text(record, width) === null;
        if (found !== width && !isTrailing) throw this.wrongWidth(record, width);
      }
      offsets[kept] = offsets[record];
      lines[kept++] = lines[record];
    }
    widths.fill(width, 0, kept);
    this.count = kept;
  }

  /** Makes NULL of the fields that are exactly `text`. */
  nullify(text: Buffer): void {
    const { bytes, bounds, offsets, widths } = this;
    for (let record = 0; record < this.count; record++) {
      for (let at = offsets[record], end = at + widths[record] * 2; at < end; at += 2) {
        const start = bounds[at];
        if (bounds[at + 1] - start !== text.length) continue;
        let same = 0;
        while (same < text.length && bytes[start + same] === text[same]) same++;
        if (same === text.length) bounds[at + 1] = NULL_END;
      }
    }
  }

  wrongWidth(record: number, width: number): FileError {
    const found = this.widths[record];
    let hint = 'Give every line all of its fields, even empty ones.';
    if (width === 1) hint = 'Pass skipLines if there is a title above the header, or else the right delimiter.';
    else if (found > width) hint = 'Put a value that contains the delimiter in double quotes.';
    const message = `Expected ${fieldCount(width)}, as on the first line, but found ${found}.`;
    return new FileError(SqlState.badCopyFileFormat, message, { line: this.lines[record] }, hint);
  }

  #eachField(visit: (at: number) => void): void {
    for (let record = 0; record < this.count; record++) {
      for (let at = this.offsets[record], end = at + this.widths[record] * 2; at < end; at += 2) visit(at);
    }
  }

  #isQuoted(record: number): boolean {
    const start = this.bounds[this.offsets[record]];
    return start > 0 && this.bytes[start - 1] === QUOTE;
  }
}
