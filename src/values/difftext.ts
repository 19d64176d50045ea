/**
 * A text with all its earlier versions, after Karnowski et al. Its datum is:
 *
 * - The number of versions, a space, the newest one's length in UTF-16 units, a line feed, and that version as it is.
 * - For each older version, newest first, a line feed and JSON: the patch that makes it from the version after it or,
 *   for every fiftieth, the whole text. So no version is more than 49 patches away.
 *
 * Adding a version leaves the older entries as they are. Equal histories have equal datums.
 */

import { describe, invalidArgument, SqlState, StrobeError } from './errors.ts';
import { checkWellFormed } from './text.ts';
import { applyPatch, patchBetween, type TextPatch } from './text-patch.ts';

const FULL_COPY_EVERY = 50;

function partsOf(datum: string): { count: number; newest: string; olderStart: number } {
  const start = datum.indexOf('\n') + 1;
  const [count, length] = datum.slice(0, start).split(' ').map(Number);
  return { count, newest: datum.slice(start, start + length), olderStart: start + length };
}

export function countVersions(datum: string): number {
  return partsOf(datum).count;
}

export function newestVersion(datum: string): string {
  return partsOf(datum).newest;
}

/** Without a datum it starts a history, which needs at least one text. */
export function appendVersions(datum: string | undefined, texts: readonly string[]): string {
  let { count, newest, olderStart } = datum === undefined ? { count: 0, newest: '', olderStart: 0 } : partsOf(datum);
  let older = datum?.slice(olderStart) ?? '';
  for (const text of texts) {
    if (count > 0)
      older = `\n${JSON.stringify(count % FULL_COPY_EVERY === 0 ? newest : patchBetween(text, newest))}${older}`;
    newest = text;
    count++;
  }
  return `${count} ${newest.length}\n${newest}${older}`;
}

/** Those that it has from `first` to `last`, newest first. The oldest of all is 1. */
export function* versionsBetween(datum: string, first: number, last: number): Generator<string, void> {
  let { count, newest: text, olderStart: start } = partsOf(datum);
  const nearestFull = Math.ceil(last / FULL_COPY_EVERY) * FULL_COPY_EVERY;
  for (let id = count; id >= Math.max(first, 1) && last >= first; id--) {
    if (id < count) {
      const end = id === 1 ? datum.length : datum.indexOf('\n', start + 1);
      const entry: TextPatch | string | undefined = id <= nearestFull ? JSON.parse(datum.slice(start, end)) : undefined;
      if (entry !== undefined) text = typeof entry === 'string' ? entry : applyPatch(text, entry);
      start = end;
    }
    if (id <= last) yield text;
  }
}

function allVersions(datum: string): string[] {
  return [...versionsBetween(datum, 1, Infinity)].reverse();
}

function checkTexts(texts: readonly unknown[]): string[] {
  return Array.from(texts, (text) => {
    if (typeof text !== 'string') throw invalidArgument(`A version must be a string, not ${describe(text)}.`);
    return checkWellFormed(text);
  });
}

/** Its text form is a JSON array of the versions, oldest first. */
export function formatDifftext(datum: string): string {
  return JSON.stringify(allVersions(datum));
}

export function parseDifftext(text: string): string {
  let texts: unknown;
  try {
    texts = JSON.parse(text);
  } catch {
    // The error below says more.
  }
  if (Array.isArray(texts) && texts.length > 0 && texts.every((one) => typeof one === 'string'))
    return appendVersions(undefined, checkTexts(texts));
  throw new StrobeError(SqlState.invalidTextRepresentation, `${describe(text)} is not a JSON array of versions.`, {
    hint: 'Start a history with build(text), and add to one with set_current_version(history, text).',
  });
}

/**
 * The value of a `difftext` column: a text and its history. It never changes. Versions are numbered from 1.
 *
 * @example
 * page.body = page.body.setCurrentVersion('The second draft');
 */
export class DiffText {
  /** @internal A plain field, so that a deep comparison tells two histories apart. */
  readonly datum: string;

  /** @internal */
  constructor(datum: string) {
    this.datum = datum;
    Object.freeze(this);
  }

  /** Oldest first. */
  static build(first: string, ...later: string[]): DiffText {
    return new DiffText(appendVersions(undefined, checkTexts([first, ...later])));
  }

  get versionCount(): number {
    return countVersions(this.datum);
  }

  append(...texts: string[]): DiffText {
    return new DiffText(appendVersions(this.datum, checkTexts(texts)));
  }

  setCurrentVersion(text: string): DiffText {
    return this.append(text);
  }

  getCurrentVersion(): string {
    return newestVersion(this.datum);
  }

  getVersionById(id: number): string | undefined {
    return this.expand(id, id)[0];
  }

  /** The versions from `first` to `last`, newest first. */
  expand(first = 1, last = this.versionCount): string[] {
    for (const id of [first, last])
      if (!Number.isInteger(id)) throw invalidArgument(`A version's number must be whole, not ${describe(id)}.`);
    return [...versionsBetween(this.datum, first, last)];
  }

  /** Every version, oldest first. */
  toJSON(): string[] {
    return allVersions(this.datum);
  }

  toString(): string {
    return formatDifftext(this.datum);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `DiffText(${this.versionCount}) ${describe(this.getCurrentVersion())}`;
  }
}
