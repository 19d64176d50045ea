/**
 * Whether radix partitioning would pay, for joins and groups far larger than the cache. Both ways are written as the
 * generator would write them, over typed arrays with scattered 32-bit keys, on one thread. As in the engine, the
 * one large table is read ahead for each block of rows.
 */

import { strictEqual } from 'node:assert';
import { addon } from '../dist/bindings/addon.js';
import { race, scatter } from './measure.js';

const SPREAD = 0x9e3779b1 | 0;
const PARTITION_BITS = 9;
const ROWS_PER_KEY = 4;
const BLOCK_WORDS = 2 * 8192;
/** The link, the key, and a value. */
const WIDTH = 4;

/** On huge pages, like a query's arena. */
function allocate(words) {
  const buffer = new SharedArrayBuffer(words * 4);
  addon.advise(new Uint8Array(buffer), 0, buffer.byteLength, 'huge');
  return new Int32Array(buffer).fill(0);
}

/** Pairs of a key and a value. */
function pairsOf(count, keyAt) {
  const pairs = allocate(2 * count);
  for (let row = 0; row < count; row++) {
    const product = Math.imul(keyAt(row), 0x2545f491);
    pairs[2 * row] = product ^ (product >>> 15);
    pairs[2 * row + 1] = row & 0xff;
  }
  return pairs;
}

function partition(pairs, target) {
  const edges = new Int32Array(2 ** PARTITION_BITS + 1);
  const shift = 32 - PARTITION_BITS;
  for (let at = 0; at < pairs.length; at += 2) edges[(Math.imul(pairs[at], SPREAD) >>> shift) + 1] += 2;
  for (let part = 1; part < edges.length; part++) edges[part] += edges[part - 1];
  const places = edges.slice();
  for (let at = 0; at < pairs.length; at += 2) {
    const part = Math.imul(pairs[at], SPREAD) >>> shift;
    target[places[part]] = pairs[at];
    target[places[part] + 1] = pairs[at + 1];
    places[part] += 2;
  }
  return Array.from(places.subarray(0, -1), (end, part) => target.subarray(edges[part], end));
}

/** Its result is kept, or the compiler would leave the reads out. */
function readAhead(pairs, from, directory, tuples, bits) {
  let touched = 0;
  for (let at = from, end = Math.min(from + BLOCK_WORDS, pairs.length); at < end; at += 2)
    touched |= tuples[directory[Math.imul(pairs[at], SPREAD) >>> (32 - bits)]];
  tuples[1] = touched;
}

/** `spent` is the number of a hash's bits that the partitioning has used. */
function join([build, probe], directory, tuples, bits, spent) {
  directory.fill(0, 0, 2 ** bits);
  for (let at = 0, tuple = WIDTH; at < build.length; at += 2, tuple += WIDTH) {
    const slot = (Math.imul(build[at], SPREAD) << spent) >>> (32 - bits);
    tuples[tuple] = directory[slot];
    tuples[tuple + 1] = build[at];
    tuples[tuple + 2] = build[at + 1];
    directory[slot] = tuple;
  }
  let sum = 0;
  for (let at = 0; at < probe.length; at += 2) {
    if (spent === 0 && at % BLOCK_WORDS === 0) readAhead(probe, at, directory, tuples, bits);
    const slot = (Math.imul(probe[at], SPREAD) << spent) >>> (32 - bits);
    for (let tuple = directory[slot]; tuple !== 0; tuple = tuples[tuple])
      if (tuples[tuple + 1] === probe[at]) sum += tuples[tuple + 2];
  }
  return sum;
}

function group([rows], directory, tuples, bits, spent) {
  directory.fill(0, 0, 2 ** bits);
  let next = WIDTH;
  for (let at = 0; at < rows.length; at += 2) {
    if (spent === 0 && at % BLOCK_WORDS === 0) readAhead(rows, at, directory, tuples, bits);
    const slot = (Math.imul(rows[at], SPREAD) << spent) >>> (32 - bits);
    let tuple = directory[slot];
    while (tuple !== 0 && tuples[tuple + 1] !== rows[at]) tuple = tuples[tuple];
    if (tuple === 0) {
      tuple = next;
      next += WIDTH;
      tuples[tuple] = directory[slot];
      tuples[tuple + 1] = rows[at];
      tuples[tuple + 2] = 0;
      directory[slot] = tuple;
    }
    tuples[tuple + 2] += rows[at + 1];
  }
  return next / WIDTH - 1;
}

for (const keys of [2 ** 17, 2 ** 20, 2 ** 23]) {
  const bits = Math.log2(keys) + 1;
  const [directory, tuples] = [allocate(2 ** bits), allocate((keys + 1) * WIDTH)];
  const [build, probe] = [pairsOf(keys, (row) => row), pairsOf(keys * ROWS_PER_KEY, (row) => scatter(row, 1, keys))];
  for (const [operator, inputs] of [
    [join, [build, probe]],
    [group, [probe]],
  ]) {
    const targets = inputs.map(({ length }) => allocate(length));
    const plain = () => operator(inputs, directory, tuples, bits, 0);
    const partitioned = () => {
      const parts = inputs.map((pairs, at) => partition(pairs, targets[at]));
      const resultOf = (part) =>
        operator(
          parts.map((own) => own[part]),
          directory,
          tuples,
          bits - PARTITION_BITS,
          PARTITION_BITS,
        );
      return parts[0].reduce((sum, _, part) => sum + resultOf(part), 0);
    };
    strictEqual(partitioned(), plain());
    const [plainMs, partitionedMs] = await race([plain, partitioned], { warmUps: 0, rounds: 3 });
    console.log(
      `${operator.name.padEnd(6)}${keys.toLocaleString('en').padStart(10)} keys: plain ${plainMs.toFixed(0)} ms, partitioned ${partitionedMs.toFixed(0)} ms, ${(plainMs / partitionedMs).toFixed(2)}×`,
    );
  }
}
