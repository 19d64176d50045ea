import { clearImmediate, setImmediate } from 'node:timers';
import type { SequenceToStore } from '../checkpoint.ts';

const STEP_BYTES = 2 << 20;

/** For each chunk of a sequence, its bytes, unless the last checkpoint has them. */
export type ChunkBlocks = readonly (Uint8Array | undefined)[];

export function withBlocks({ kept, ...rest }: SequenceToStore, blocks: ChunkBlocks): SequenceToStore {
  return { ...rest, kept: kept && { ...kept, chunks: kept.chunks.map((one, at) => ({ ...one, block: blocks[at] })) } };
}

/**
 * Copies the chunks that a checkpoint is to store, a little at a time, into a buffer that can be given to its thread. A
 * message would copy them all at once. They do not change any more, so the checkpoint's moment need not wait for this.
 */
export class ChunkCopy {
  readonly #steps: Generator<void, void>;
  #immediate: NodeJS.Immediate | undefined;

  /** It begins at the first `step`. */
  constructor(sequence: SequenceToStore, onEnd: (blocks: ChunkBlocks, buffer: ArrayBuffer) => void) {
    const { buffer } = Buffer.allocUnsafeSlow(bytesToCopy(sequence));
    this.#steps = copyChunks(sequence, buffer, onEnd);
  }

  static isWorthwhile(sequence: SequenceToStore): boolean {
    return bytesToCopy(sequence) > STEP_BYTES;
  }

  /** The event loop takes the next step, unless another call does first. */
  step(): void {
    this.stop();
    if (!this.#steps.next().done) this.#immediate = setImmediate(() => this.step());
  }

  stop(): void {
    clearImmediate(this.#immediate);
  }
}

function bytesToCopy({ kept }: SequenceToStore): number {
  return kept?.chunks.reduce((sum, { block, length }) => (block ? sum + length : sum), 0) ?? 0;
}

function* copyChunks(
  { kept }: SequenceToStore,
  buffer: ArrayBuffer,
  onEnd: (blocks: ChunkBlocks, buffer: ArrayBuffer) => void,
): Generator<void, void> {
  const blocks: (Uint8Array | undefined)[] = [];
  let offset = 0;
  for (const { block, length } of kept?.chunks ?? []) {
    const copy = block && new Uint8Array(buffer, offset, length);
    blocks.push(copy);
    if (block === undefined || copy === undefined) continue;
    offset += length;
    for (let start = 0; start < length; start += STEP_BYTES) {
      copy.set(block.subarray(start, Math.min(start + STEP_BYTES, length)), start);
      yield;
    }
  }
  onEnd(blocks, buffer);
}
