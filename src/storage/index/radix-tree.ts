import type { Memory } from '../../memory/memory.ts';
import type { Slots } from '../slots.ts';
import { AscendingBuilder } from './ascending-builder.ts';
import { Key, type KeySource } from './key.ts';
import { NO_BYTE, NONE, Nodes } from './nodes.ts';
import { SortingBuilder } from './sorting-builder.ts';

export const NO_ROW = -1;

/** With this many of the rows in order, inserting the rest is quicker than sorting all. */
const MIN_ASCENDING_SHARE = 0.8;

/** Scratch space, shared because no operation is interrupted by another: a key, and the way down from the root. */
const leafKey = new Key();
const pathNodes: number[] = [];
const pathBytes: number[] = [];
let pathLength = 0;

function pushPath(node: number, byte: number): void {
  pathNodes[pathLength] = node;
  pathBytes[pathLength++] = byte;
}

/**
 * An adaptive radix tree (Leis et al.) from keys to rows. It stores no keys. A node knows only which byte it branches
 * on, so a search skips the bytes in between, and ends at a row whose own key says whether it was the one.
 *
 * Invariants: the keys below a node agree on every byte before its depth. No key is a prefix of another. A row's key
 * does not change while the row is in the tree.
 */
export class RadixTree {
  readonly #memory: Memory;
  readonly #nodes: Nodes;
  readonly #source: KeySource;
  #root = NONE;
  /** The key of the last insert, and the node that took its row: `NONE` once that may have moved. */
  readonly #lastKey = new Key();
  #lastNode = NONE;

  constructor(memory: Memory, source: KeySource) {
    this.#memory = memory;
    this.#nodes = new Nodes(memory);
    this.#source = source;
  }

  /** The only row that can have this key. The caller must check that it does. */
  candidate(key: Key): number {
    const nodes = this.#nodes;
    let child = this.#root;
    while (child > 0) child = nodes.child(child, key.at(nodes.depth(child)));
    return ~child;
  }

  /** Returns the row that has the key already, and then adds nothing; otherwise `NO_ROW`. */
  insert(key: Key, row: number): number {
    if (this.#root === NONE) {
      this.#root = ~row;
      return NO_ROW;
    }
    const nodes = this.#nodes;
    if (this.#addBesideLast(key, row)) return NO_ROW;
    const nearest = this.#descend(key);
    const depth = key.mismatch(this.#source.loadKey(nearest, leafKey));
    if (depth < 0) return nearest;

    this.#lastNode = NONE;
    const subtree = this.#cutPath(depth, ~nearest);
    const branches = subtree > 0 && nodes.depth(subtree) === depth;
    const node = branches ? subtree : nodes.add(nodes.create(depth), leafKey.at(depth), subtree);
    const grown = nodes.add(node, key.at(depth), ~row);
    if (grown !== subtree) this.#replaceEndOfPath(grown);
    this.#lastKey.copyFrom(key);
    this.#lastNode = grown;
    return NO_ROW;
  }

  /** Fills an empty tree with the live rows. Returns the first whose key an earlier one has, or `NO_ROW`. */
  fill(slots: Slots): number {
    if (slots.rowCount === 0) return NO_ROW;
    const key = new Key();
    const isRefused = (row: number): boolean => this.insert(this.#source.loadKey(row, key), row) !== NO_ROW;
    const { root, end } = new AscendingBuilder(this.#nodes).build(this.#source, slots);
    const builder =
      end < slots.count * MIN_ASCENDING_SHARE
        ? SortingBuilder.create(this.#memory, this.#nodes, this.#source, slots.rowCount)
        : undefined;
    if (builder === undefined) {
      this.#root = root;
      for (let row = end; row < slots.count; row++) if (slots.isLive(row) && isRefused(row)) return row;
      return NO_ROW;
    }
    this.#nodes.clear();
    this.#lastNode = NONE;
    this.#root = builder.build(slots);
    return Int32Array.from(builder.leftOver).sort().find(isRefused) ?? NO_ROW;
  }

  imitate(source: RadixTree): void {
    this.#nodes.imitate(source.#nodes);
    this.#root = source.#root;
  }

  /** Does nothing unless the key leads to this row. */
  remove(key: Key, row: number): void {
    if (this.#root === NONE || this.#descend(key) !== row) return;
    if (pathLength === 0) {
      this.#root = NONE;
      return;
    }
    this.#lastNode = NONE;
    const node = pathNodes[--pathLength];
    const shrunk = this.#nodes.remove(node, pathBytes[pathLength]);
    if (shrunk !== node) this.#replaceEndOfPath(shrunk);
  }

  /** Fills `rows` from the keys in `[low, high)`, upward (`step` 1) or downward (-1). Returns how many it found. */
  collect(low: Key, high: Key, step: number, rows: Int32Array, limit: number): number {
    if (low.isPrefixUpTo(high)) return this.#collectPrefix(low, step, rows, limit);
    if (this.#root === NONE || low.compare(high) >= 0) return 0;
    const stop = this.#seek(step > 0 ? high : low, step);
    let count = 0;
    let row = this.#seek(step > 0 ? low : high, step);
    for (; row !== stop && count < limit; row = this.#advance(step)) rows[count++] = row;
    return count;
  }

  free(): void {
    this.#nodes.free();
  }

  /** The keys that start with a prefix are one subtree, and any one of its rows shows whether it is the right one. */
  #collectPrefix(prefix: Key, step: number, rows: Int32Array, limit: number): number {
    const nodes = this.#nodes;
    let child = this.#root;
    while (child > 0 && nodes.depth(child) < prefix.length)
      child = nodes.child(child, prefix.bytes[nodes.depth(child)]);
    const count = child === NONE ? 0 : nodes.gather(child, step, rows, limit);
    if (count === 0) return 0;
    const difference = prefix.mismatch(this.#source.loadKey(rows[0], leafKey));
    return difference < 0 || difference === prefix.length ? count : 0;
  }

  /** Keys often arrive in runs that differ only at the end. Those need no search, while their node has room. */
  #addBesideLast(key: Key, row: number): boolean {
    const nodes = this.#nodes;
    const node = this.#lastNode;
    if (node === NONE || nodes.isFull(node)) return false;
    const depth = nodes.depth(node);
    if (key.mismatch(this.#lastKey) !== depth || nodes.child(node, key.at(depth)) !== NONE) return false;
    nodes.add(node, key.at(depth), ~row);
    return true;
  }

  /** Records a path to a row that shares the longest prefix with the key. */
  #descend(key: Key): number {
    const nodes = this.#nodes;
    pathLength = 0;
    let next = this.#root;
    while (next > 0) {
      const node = next;
      let byte = key.at(nodes.depth(node));
      next = nodes.child(node, byte);
      if (next === NONE) {
        // Any row below will do. Keys often arrive in order, and then the one just before is still in the cache.
        const before = nodes.nextByte(node, Math.max(byte, 0), -1);
        byte = before === NO_BYTE ? nodes.nextByte(node, byte, 1) : before;
        next = nodes.child(node, byte);
      }
      pushPath(node, byte);
    }
    return ~next;
  }

  /** Shortens the path to the nodes above `depth`, and returns the child that it then leads to. */
  #cutPath(depth: number, leaf: number): number {
    let subtree = leaf;
    while (pathLength > 0 && this.#nodes.depth(pathNodes[pathLength - 1]) >= depth) subtree = pathNodes[--pathLength];
    return subtree;
  }

  #replaceEndOfPath(child: number): void {
    if (pathLength === 0) this.#root = child;
    else this.#nodes.replaceChild(pathNodes[pathLength - 1], pathBytes[pathLength - 1], child);
  }

  /** Leads the path to the first row at or above the key (`step` 1), or to the last one below it (-1). */
  #seek(key: Key, step: number): number {
    const nearest = this.#descend(key);
    const depth = key.mismatch(this.#source.loadKey(nearest, leafKey));
    if (depth < 0) return step > 0 ? nearest : this.#advance(step);

    const subtree = this.#cutPath(depth, ~nearest);
    if (subtree > 0 && this.#nodes.depth(subtree) === depth) pushPath(subtree, key.at(depth));
    else if ((leafKey.at(depth) - key.at(depth)) * step > 0) return this.#enter(subtree, step);
    return this.#advance(step);
  }

  /** Leads the path to the first row of a subtree, in the direction of `step`. */
  #enter(subtree: number, step: number): number {
    let child = subtree;
    while (child > 0) {
      const byte = this.#nodes.nextByte(child, step > 0 ? -1 : 256, step);
      pushPath(child, byte);
      child = this.#nodes.child(child, byte);
    }
    return ~child;
  }

  /** Leads the path past the child that it ends at, to the next row. */
  #advance(step: number): number {
    for (; pathLength > 0; pathLength--) {
      const node = pathNodes[pathLength - 1];
      const byte = this.#nodes.nextByte(node, pathBytes[pathLength - 1], step);
      if (byte === NO_BYTE) continue;
      pathBytes[pathLength - 1] = byte;
      return this.#enter(this.#nodes.child(node, byte), step);
    }
    return NO_ROW;
  }
}
