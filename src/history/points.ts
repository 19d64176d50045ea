/**
 * Keeps the past moments that tags and merges need. With a directory they are states of the checkpoint, and come into
 * memory table by table, for as long as they are read. Without one they are clones.
 */

import type { StoredStates } from '../durability/stored-states.ts';
import type { Executor } from '../transaction/executor.ts';
import { described } from './cloning.ts';
import { Version } from './version.ts';

/** How long a stored point stays in memory after its last use, in case another follows. */
const LINGER_MS = 1000;

interface Point {
  version: Version | undefined;
  holders: number;
  isForgotten: boolean;
  expiry: NodeJS.Timeout | undefined;
}

export class Points {
  readonly #main: Executor;
  readonly #states: StoredStates | undefined;
  readonly #points = new Map<number, Point>();
  readonly #adopted = new Set<Version>();

  constructor(main: Executor, states: StoredStates | undefined) {
    this.#main = main;
    this.#states = states;
  }

  /** Also those that have been forgotten, and are still held. */
  get ids(): number[] {
    return [...this.#points.keys()];
  }

  isKept(id: number): boolean {
    return this.#points.get(id)?.isForgotten === false;
  }

  /** For one that the checkpoint has, or is about to. */
  addStored(id: number): void {
    this.#points.set(id, { version: undefined, holders: 0, isForgotten: false, expiry: undefined });
  }

  addClone(id: number, branch: Executor): void {
    const { catalog } = branch;
    const version = Version.cloned(branch, described(catalog), catalog.views);
    this.#points.set(id, { version, holders: 0, isForgotten: false, expiry: undefined });
  }

  /** It lasts until the event loop turns, or while it is held. */
  version(id: number): Version {
    const point = this.#points.get(id) as Point;
    if (point.version?.isSpoilt) this.#unload(point);
    point.version ??= Version.stored(this.#main, this.#states as StoredStates, id);
    this.#linger(point);
    return point.version;
  }

  /** Returns the function that lets go. */
  hold(id: number): () => void {
    const point = this.#points.get(id) as Point;
    point.holders++;
    return () => {
      point.holders--;
      if (point.isForgotten) this.forget(id);
      else this.#linger(point);
    };
  }

  /** Sees to it that a version of no point is freed: by the function that it returns, or when the database closes. */
  adopt(version: Version): () => void {
    this.#adopted.add(version);
    return () => {
      if (this.#adopted.delete(version)) version.free();
    };
  }

  /** Whether two points are known to have the same table, without reading it. */
  haveSameTable(left: number, right: number, name: string): boolean {
    const [one, other] = [left, right].map((id) =>
      this.#states?.state(id).tables.find(({ description }) => description.name === name),
    );
    return left === right || (one !== undefined && one === other);
  }

  forget(id: number): void {
    const point = this.#points.get(id);
    if (point === undefined) return;
    point.isForgotten = true;
    this.#unload(point);
    if (point.holders === 0) this.#points.delete(id);
  }

  close(): void {
    for (const point of this.#points.values()) {
      clearTimeout(point.expiry);
      point.version?.free();
    }
    for (const version of this.#adopted) version.free();
    this.#points.clear();
    this.#adopted.clear();
  }

  #linger(point: Point): void {
    if (this.#states === undefined || point.version === undefined || this.#points.size === 0) return;
    point.expiry ??= setTimeout(() => this.#unload(point), LINGER_MS).unref();
    point.expiry.refresh();
  }

  #unload(point: Point): void {
    if (point.holders > 0) return;
    clearTimeout(point.expiry);
    point.version?.free();
    point.version = point.expiry = undefined;
  }
}
