import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { tokensOf } from '../../../sql/tokens.ts';
import { printable } from '../../text.ts';

export const MAX_ENTRIES = 1000;
/** Statements may hold secrets. */
const OWNER_ONLY = { mode: 0o600 };

/** The same statement with no line break, tab or comment between its words, or as it is if it cannot be scanned. */
function flattened(sql: string): string {
  try {
    const spaced = tokensOf(sql).map(({ text, start }, at, tokens) =>
      start > tokens[at - 1]?.end ? ` ${text}` : text,
    );
    return spaced.join('');
  } catch {
    return sql;
  }
}

/** Readline edits one line at a time. A statement is one entry, unless it has a line break in a string. */
function entriesOf(typed: string): string[] {
  const text = typed.trim();
  const lines = (/[\n\t]/.test(text) && !text.startsWith('\\') ? flattened(text) : text).split('\n');
  return lines.filter((line) => line !== '' && printable(line) === line);
}

/** What has been typed, in this shell and earlier ones. Each entry is appended to the file, so shells can share it. */
export class History {
  #path: string;
  #entries: string[] = [];

  constructor(path = process.env.STROBEDB_HISTORY ?? join(homedir(), '.strobedb_history')) {
    this.#path = path;
    this.#withFile(() => {
      const stored = readFileSync(path, 'utf8').split('\n').flatMap(entriesOf);
      this.#entries = stored.slice(-MAX_ENTRIES);
      if (stored.length > 2 * MAX_ENTRIES) writeFileSync(path, `${this.#entries.join('\n')}\n`, OWNER_ONLY);
    });
  }

  newestFirst(): string[] {
    return this.#entries.slice(-MAX_ENTRIES).reverse();
  }

  add(typed: string): void {
    for (const entry of entriesOf(typed)) {
      if (entry === this.#entries.at(-1)) continue;
      this.#entries.push(entry);
      this.#withFile(() => appendFileSync(this.#path, `${entry}\n`, OWNER_ONLY));
    }
  }

  /** A shell without its file is still of use, so a failure is only mentioned, once. */
  #withFile(use: () => void): void {
    try {
      if (this.#path !== '') use();
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' && this.#entries.length === 0) return;
      process.stderr.write(`The history will not be saved: ${printable(message)}.\n`);
      this.#path = '';
    }
  }
}
