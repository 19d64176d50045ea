import { addonFailure } from '../../bindings/addon.ts';

const WASM_PAGE_BYTES = 1 << 16;

/** Node's types leave it out. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => { buffer: SharedArrayBuffer };
};

/**
 * Gigabytes of zeros, most of which will never be touched. `bytes` is a multiple of 64 KiB.
 *
 * Linux refuses to fork a process whose neighbouring buffers add up to more than the machine's memory, and so no
 * `spawn` would work. The addon can keep a buffer from children. Without it, WebAssembly's memory is mapped so as not
 * to count.
 */
export function sparseBuffer(bytes: number): SharedArrayBuffer {
  if (addonFailure === undefined || process.platform !== 'linux') return new SharedArrayBuffer(bytes);
  const pages = bytes / WASM_PAGE_BYTES;
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }).buffer;
  } catch {
    // It takes more address space than it has bytes, and that may be limited.
    return new SharedArrayBuffer(bytes);
  }
}
