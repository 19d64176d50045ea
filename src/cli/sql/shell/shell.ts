import { createInterface, type Interface } from 'node:readline';
import { counted } from '../../text.ts';
import type { Result } from '../formats.ts';
import type { Runner } from '../runner.ts';
import { progressOf } from '../script.ts';
import type { BackslashCommands } from './backslash.ts';
import { complete } from './completion.ts';
import { History, MAX_ENTRIES } from './history.ts';
import { watchingKeys } from './interrupt.ts';

const PROMPTS = { idle: 'strobedb> ', open: 'strobedb*> ', failed: 'strobedb!> ' };
const QUIT = /^\s*(\\q|\\quit|\.?quit|\.?exit)\s*;?\s*$/i;
const HELP = /^\s*\.?help\s*;?\s*$/i;

/** Reads statements from the terminal until the user leaves. It talks on stderr, so that stdout holds only results. */
export class Shell {
  readonly #runner: Runner;
  readonly #backslash: BackslashCommands;
  readonly #history = new History();
  readonly #terminal: Interface & { history?: string[] };
  /** Lines that were pasted, or typed while a statement ran. */
  readonly #waiting: string[] = [];
  /** The earlier lines of the statement that is being typed. */
  #typed = '';
  #running: AbortController | undefined;
  #isClosed = false;
  #wake = (): void => {};

  constructor(runner: Runner, backslash: BackslashCommands) {
    this.#runner = runner;
    this.#backslash = backslash;
    this.#terminal = createInterface({
      input: process.stdin,
      output: process.stderr,
      history: this.#history.newestFirst(),
      historySize: MAX_ENTRIES,
      completer: (line: string) => this.#complete(line),
    });
    this.#terminal.on('line', (line) => {
      this.#waiting.push(line);
      this.#wake();
    });
    this.#terminal.on('close', () => {
      this.#isClosed = true;
      this.#wake();
    });
    this.#terminal.on('SIGINT', () => this.#interrupt());
    // Readline leaves its input paused after Ctrl-Z, and the process would end for want of anything to wait for.
    this.#terminal.on('SIGCONT', () => this.#terminal.resume());
  }

  async run(): Promise<void> {
    process.stderr.write('End each statement with a semicolon. \\? is help, Ctrl-C cancels, and Ctrl-D leaves.\n');
    for (let line = await this.#nextLine(); line !== undefined; line = await this.#nextLine()) {
      if (QUIT.test(line) && (this.#typed === '' || this.#isBackslash(line))) break;
      await this.#take(this.#typed === '' && HELP.test(line) ? '\\?' : line);
    }
    this.#terminal.close();
  }

  async #nextLine(): Promise<string | undefined> {
    // The next line of a paste has been echoed already, and needs no prompt.
    if (this.#waiting.length > 0 || this.#isClosed) return this.#waiting.shift();
    this.#ask();
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    if (this.#waiting.length === 0) process.stderr.write('\n');
    return this.#waiting.shift();
  }

  #ask(): void {
    const first = PROMPTS[this.#runner.session.status];
    this.#terminal.setPrompt(this.#typed === '' ? first : '... '.padStart(first.length));
    this.#terminal.prompt(true);
    this.#runner.needsSeparator &&= !process.stdout.isTTY;
  }

  #isBackslash(line: string): boolean {
    return /^\s*\\/.test(line) && progressOf(this.#typed) !== 'inside quotes';
  }

  async #take(line: string): Promise<void> {
    const isBackslash = this.#isBackslash(line);
    const text = isBackslash ? line : `${this.#typed}${line}\n`;
    if (!isBackslash) {
      this.#typed = progressOf(text) === 'complete' ? '' : text;
      if (this.#typed !== '') return;
    }
    this.#history.add(text);
    this.#terminal.history = this.#history.newestFirst();
    this.#running = new AbortController();
    const options = { signal: this.#running.signal, onResult: this.#acknowledge };
    await watchingKeys(
      this.#runner.session.db,
      () => this.#interrupt(),
      () => (isBackslash ? this.#backslash.run(text, options) : this.#runner.run({ name: 'input', text }, options)),
    );
    this.#running = undefined;
  }

  readonly #acknowledge = (results: readonly Result[], elapsedMs: number): void => {
    const changed = results.reduce((sum, { fields, rowCount }) => (fields.length === 0 ? sum + rowCount : sum), 0);
    const outcome = changed > 0 ? `${counted(changed, 'row')} changed` : 'Done';
    if (this.#backslash.showsTime) process.stderr.write(`${outcome} in ${elapsedMs.toFixed(1)} ms.\n`);
    else if (results.every(({ fields }) => fields.length === 0)) process.stderr.write(`${outcome}.\n`);
  };

  /** What was typed ahead is dropped too: it may count on the statement that is cancelled. */
  #interrupt(): void {
    this.#waiting.length = 0;
    this.#typed = '';
    if (!this.#isClosed && this.#terminal.line !== '') {
      // Readline has no method to drop its line, but it has keys for that.
      this.#terminal.write(null, { ctrl: true, name: 'e' });
      this.#terminal.write(null, { ctrl: true, name: 'u' });
    }
    process.stderr.write('^C\n');
    if (this.#running === undefined) this.#ask();
    else this.#running.abort();
  }

  #complete(beforeCursor: string): [candidates: string[], word: string] {
    try {
      const whole = this.#typed + this.#terminal.line;
      return this.#runner.session.withCatalog((catalog) => complete(catalog, this.#typed + beforeCursor, whole));
    } catch {
      // The transaction has ended by itself, which the next statement will report.
      return [[], ''];
    }
  }
}
