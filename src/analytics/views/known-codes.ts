import { type Dictionary, MAX_CODE, NULL_CODE } from '../../storage/dictionary.ts';
import type { StringColumn } from '../../storage/string-column.ts';

/** A longer string is saved by its bytes, which are counted against a limit. */
const MAX_TEXT_BYTES = 64;

/**
 * Lets a batch save an old string as its code, which takes no copying and no lookup. A code may be freed and given to
 * another string at any write, so the text of each is kept too, once.
 */
export class KnownCodes {
  readonly #column: StringColumn;
  #dictionary: Dictionary | undefined;
  #frees = 0;
  readonly #texts = new Map<number, string>();
  readonly #hasText = new Uint8Array(MAX_CODE + 1);

  constructor(column: StringColumn) {
    this.#column = column;
  }

  /** Whether each code that has been in use since `restart` still stands for the same string. */
  get areCurrent(): boolean {
    const dictionary = this.#dictionary;
    return dictionary !== undefined && dictionary.frees === this.#frees && dictionary === this.#column.dictionary;
  }

  restart(): void {
    this.#dictionary = this.#column.dictionary;
    this.#frees = this.#dictionary?.frees ?? 0;
    for (const code of this.#texts.keys()) this.#hasText[code] = 0;
    this.#texts.clear();
  }

  /** Returns whether the code can be saved in place of its string. */
  keep(code: number): boolean {
    return this.areCurrent && (this.#hasText[code] === 1 || code === NULL_CODE || this.#keepText(code));
  }

  textOf(code: number): string | null {
    return this.#texts.get(code) ?? null;
  }

  #keepText(code: number): boolean {
    const dictionary = this.#dictionary as Dictionary;
    if (dictionary.entries.strings.length(code) > MAX_TEXT_BYTES) return false;
    this.#texts.set(code, dictionary.decode(code));
    this.#hasText[code] = 1;
    return true;
  }
}
