/**
 * The inner nodes of an adaptive radix tree, in one segment. A node is named by its offset in 32-bit words.
 *
 * | Kind    | After the two header words                                |
 * | ------- | --------------------------------------------------------- |
 * | 4, 16   | the children's bytes in order, then the children          |
 * | 48      | for each byte its child's slot + 1, then the 48 slots     |
 * | 256     | the child for each byte                                   |
 *
 * The header is the node's *depth*, which is the position of the key byte that it branches on, then `count << 2 |
 * kind`. A child is a node if positive, the row `~child` if negative, and absent if zero.
 *
 * A node is touched before it is written, as the segment may have been cloned. `append`, `setSlot` and `clear` are for
 * new nodes, which `#allocate` has touched.
 */

import type { Memory } from '../../memory/memory.ts';
import { Segment } from '../../memory/segment.ts';

export const NONE = 0;
export const NO_BYTE = -1;

const NODE4 = 0;
const NODE16 = 1;
const NODE48 = 2;
const NODE256 = 3;
const HEADER_WORDS = 2;
const CAPACITY = [4, 16, 48, 256];
const FIRST_CHILD = [3, 6, 66, 2];
const NODE_WORDS = CAPACITY.map((capacity, kind) => FIRST_CHILD[kind] + capacity);
/** Well below the next smaller capacity, so that a node on the border does not change kind again and again. */
const SHRINK_AT = [0, 3, 12, 36];

/** The stack of `gather`. It is not recursion, because a tree can be as deep as its keys are long. */
const pending: number[] = [NONE];

export class Nodes {
  readonly #memory: Memory;
  readonly #segment: Segment;
  #end = 1;
  /** For each kind, the first free node. Its depth word holds the next. */
  readonly #firstFree = new Int32Array(4);

  constructor(memory: Memory) {
    this.#memory = memory;
    this.#segment = new Segment(memory, 1);
  }

  imitate(source: Nodes): void {
    this.#segment.imitate(source.#segment);
    this.#firstFree.set(source.#firstFree);
    this.#end = source.#end;
  }

  depth(node: number): number {
    return this.#segment.int32[node];
  }

  count(node: number): number {
    return this.#segment.int32[node + 1] >>> 2;
  }

  /** Whether it would move if it were given another child. */
  isFull(node: number): boolean {
    return this.count(node) === CAPACITY[this.#segment.int32[node + 1] & 3];
  }

  /** `byte` may be `NO_BYTE`. */
  child(node: number, byte: number): number {
    const slot = this.#slotOf(node, byte);
    return slot === NONE ? NONE : this.#segment.int32[slot];
  }

  replaceChild(node: number, byte: number, child: number): void {
    this.#touch(node);
    this.#segment.int32[this.#slotOf(node, byte)] = child;
  }

  /** The nearest byte that has a child, going up from `byte` (`step` 1) or down from it (-1), and not counting it. */
  nextByte(node: number, byte: number, step: number): number {
    const { int32: words, bytes } = this.#segment;
    const kind = words[node + 1] & 3;
    const keys = (node + HEADER_WORDS) * 4;
    if (kind <= NODE16) {
      const count = words[node + 1] >>> 2;
      for (let index = step > 0 ? 0 : count - 1; index >= 0 && index < count; index += step) {
        if ((bytes[keys + index] - byte) * step > 0) return bytes[keys + index];
      }
      return NO_BYTE;
    }
    for (let next = byte + step; next >= 0 && next < 256; next += step) {
      if ((kind === NODE48 ? bytes[keys + next] : words[node + HEADER_WORDS + next]) !== NONE) return next;
    }
    return NO_BYTE;
  }

  /** Fills `rows` with the first `limit` rows below a child, in the direction of `step`. Returns how many there were. */
  gather(child: number, step: number, rows: Int32Array, limit: number): number {
    const words = this.#segment.int32;
    let found = 0;
    let waiting = 0;
    pending[waiting++] = child;
    while (waiting > 0 && found < limit) {
      const next = pending[--waiting];
      if (next < 0) {
        rows[found++] = ~next;
        continue;
      }
      // The child that comes first goes on top. Each has a row, so those after the first `limit` are never reached.
      const kind = words[next + 1] & 3;
      const size = words[next + 1] >>> 2;
      const taken = Math.min(size, limit - found);
      waiting += taken;
      while (pending.length < waiting) pending.push(NONE);
      let byte = step > 0 ? -1 : 256;
      for (let at = 0; at < taken; at++) {
        if (kind > NODE16) byte = this.nextByte(next, byte, step);
        pending[waiting - 1 - at] =
          kind > NODE16 ? this.child(next, byte) : words[next + FIRST_CHILD[kind] + (step > 0 ? at : size - 1 - at)];
      }
    }
    return found;
  }

  /** An empty node that will not move before it has more than this many children. */
  create(depth: number, children = 2): number {
    let kind = NODE4;
    while (CAPACITY[kind] < children) kind++;
    return this.#allocate(kind, depth);
  }

  /** Returns the node, which may have moved. */
  add(node: number, byte: number, child: number): number {
    const header = this.#segment.int32[node + 1];
    const kind = header & 3;
    const count = header >>> 2;
    if (count === CAPACITY[kind]) return this.add(this.#convert(node, kind + 1), byte, child);

    this.#segment.touchUnviewed(node * 4, NODE_WORDS[kind] * 4);
    const { int32: words, bytes } = this.#segment;
    const keys = (node + HEADER_WORDS) * 4;
    const children = node + FIRST_CHILD[kind];
    let slot = kind === NODE256 ? byte : count;
    if (kind <= NODE16) {
      for (; slot > 0 && bytes[keys + slot - 1] > byte; slot--) {
        bytes[keys + slot] = bytes[keys + slot - 1];
        words[children + slot] = words[children + slot - 1];
      }
      bytes[keys + slot] = byte;
    } else if (kind === NODE48) {
      while (words[children + slot] !== NONE) slot = (slot + 1) % CAPACITY[NODE48];
      bytes[keys + byte] = slot + 1;
    }
    words[children + slot] = child;
    words[node + 1] += 4;
    return node;
  }

  /** `add` for a new node that has room, and a byte above those that it has. Returns the child's slot. */
  append(node: number, byte: number, child: number): number {
    const { int32: words, bytes } = this.#segment;
    const header = words[node + 1];
    const kind = header & 3;
    const count = header >>> 2;
    const slot = node + FIRST_CHILD[kind] + (kind === NODE256 ? byte : count);
    if (kind <= NODE16) bytes[(node + HEADER_WORDS) * 4 + count] = byte;
    else if (kind === NODE48) bytes[(node + HEADER_WORDS) * 4 + byte] = count + 1;
    words[slot] = child;
    words[node + 1] = header + 4;
    return slot;
  }

  setSlot(slot: number, child: number): void {
    this.#segment.int32[slot] = child;
  }

  /** Forgets every node. */
  clear(): void {
    this.#segment.int32.fill(0, 0, this.#end);
    this.#firstFree.fill(NONE);
    this.#end = 1;
  }

  /** Returns what takes the node's place: itself, a smaller node, or its last child. */
  remove(node: number, byte: number): number {
    this.#touch(node);
    const { int32: words, bytes } = this.#segment;
    const kind = words[node + 1] & 3;
    const count = (words[node + 1] >>> 2) - 1;
    const keys = (node + HEADER_WORDS) * 4;
    const children = node + FIRST_CHILD[kind];
    const slot = this.#slotOf(node, byte);
    words[slot] = NONE;
    words[node + 1] -= 4;
    if (kind === NODE48) bytes[keys + byte] = 0;
    for (let index = slot - children; kind <= NODE16 && index < count; index++) {
      bytes[keys + index] = bytes[keys + index + 1];
      words[children + index] = words[children + index + 1];
    }
    if (count > 1) return count <= SHRINK_AT[kind] ? this.#shrink(node, kind) : node;
    const last = words[children];
    this.#release(node);
    return last;
  }

  free(): void {
    this.#segment.free();
  }

  #touch(node: number): void {
    this.#segment.touchUnviewed(node * 4, NODE_WORDS[this.#segment.int32[node + 1] & 3] * 4);
  }

  /** The word that holds the child for `byte`. In a node of 256, that child may be absent. */
  #slotOf(node: number, byte: number): number {
    const { int32: words, bytes } = this.#segment;
    const header = words[node + 1];
    const kind = header & 3;
    if (byte === NO_BYTE) return NONE;
    if (kind === NODE256) return node + HEADER_WORDS + byte;
    const keys = (node + HEADER_WORDS) * 4;
    if (kind === NODE48) return bytes[keys + byte] === 0 ? NONE : node + FIRST_CHILD[NODE48] + bytes[keys + byte] - 1;
    for (let index = (header >>> 2) - 1; index >= 0; index--) {
      if (bytes[keys + index] === byte) return node + FIRST_CHILD[kind] + index;
    }
    return NONE;
  }

  #shrink(node: number, kind: number): number {
    return this.#memory.beyondLimit(() => this.#convert(node, kind - 1));
  }

  #convert(node: number, kind: number): number {
    const converted = this.#allocate(kind, this.depth(node));
    for (let byte = this.nextByte(node, -1, 1); byte !== NO_BYTE; byte = this.nextByte(node, byte, 1)) {
      this.append(converted, byte, this.child(node, byte));
    }
    this.#release(node);
    return converted;
  }

  #allocate(kind: number, depth: number): number {
    const isNew = this.#firstFree[kind] === NONE;
    const node = isNew ? this.#end : this.#firstFree[kind];
    this.#segment.reserve((node + NODE_WORDS[kind]) * 4);
    this.#segment.touchUnviewed(node * 4, NODE_WORDS[kind] * 4);
    if (isNew) this.#end += NODE_WORDS[kind];
    else {
      this.#firstFree[kind] = this.depth(node);
      if (kind > NODE16) this.#segment.int32.fill(0, node, node + NODE_WORDS[kind]);
    }
    const words = this.#segment.int32;
    words[node] = depth;
    words[node + 1] = kind;
    return node;
  }

  #release(node: number): void {
    this.#touch(node);
    const words = this.#segment.int32;
    const kind = words[node + 1] & 3;
    words[node] = this.#firstFree[kind];
    this.#firstFree[kind] = node;
  }
}
