import { SqlState, StrobeError } from '../values/errors.ts';
import type { Portal } from './portal.ts';

const MAX_PORTALS = 64;

/** One client's portals, by name. */
export class Portals {
  readonly #byName = new Map<string, Portal>();
  readonly #maxLength: number;

  constructor(maxLength: number) {
    this.#maxLength = maxLength;
  }

  get isEmpty(): boolean {
    return this.#byName.size === 0;
  }

  get(name: string): Portal {
    const portal = this.#byName.get(name);
    if (portal === undefined || portal.isClosed)
      throw new StrobeError(SqlState.invalidCursorName, `There is no portal "${name}".`);
    return portal;
  }

  add(name: string, portal: Portal): void {
    if (this.#byName.has(name)) throw new StrobeError(SqlState.duplicateCursor, `There is a portal "${name}" already.`);
    const keptLength = [...this.#byName].reduce((sum, [key, kept]) => sum + key.length + kept.length, 0);
    if (this.#byName.size >= MAX_PORTALS || keptLength > this.#maxLength) {
      throw new StrobeError(SqlState.programLimitExceeded, 'The open portals are too many, or too large.', {
        hint: 'Close some.',
      });
    }
    this.#byName.set(name, portal);
  }

  close(name: string): void {
    this.#byName.get(name)?.close();
    this.#byName.delete(name);
  }

  closeAll(): void {
    for (const name of this.#byName.keys()) this.close(name);
  }
}
