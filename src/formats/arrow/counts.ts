/** flechette trusts the counts in a message, and would spend minutes or all of the heap on one that is damaged. */

import type { Batch } from '@uwdata/flechette';
import { elementsOf, fieldAt, targetOf } from './flatbuffer.ts';

const SCHEMA = { fields: 1, metadata: 2 };
const FIELD = { children: 5, metadata: 6 };
const BATCH = { length: 0, nodes: 1, buffers: 2, variadicCounts: 4 };
const OFFSET_BYTES = 4;
/** Of both a node and a buffer. */
const ENTRY_BYTES = 16;

export function checkMetadata(header: Buffer, field: number, table?: number): void {
  elementsOf(header, targetOf(header, field, table), OFFSET_BYTES);
}

function checkFields(header: Buffer, vector: number | undefined): void {
  for (const at of elementsOf(header, vector, OFFSET_BYTES)) {
    const field = at + header.readUInt32LE(at);
    checkMetadata(header, FIELD.metadata, field);
    checkFields(header, targetOf(header, FIELD.children, field));
  }
}

export function checkSchema(header: Buffer, schema: number): void {
  checkMetadata(header, SCHEMA.metadata, schema);
  checkFields(header, targetOf(header, SCHEMA.fields, schema));
}

export function checkBatch(header: Buffer, batch: number): void {
  elementsOf(header, targetOf(header, BATCH.buffers, batch), ENTRY_BYTES);
  const [firstColumn] = elementsOf(header, targetOf(header, BATCH.nodes, batch), ENTRY_BYTES);
  const length = fieldAt(header, BATCH.length, batch);
  if (firstColumn && header.readBigInt64LE(firstColumn) !== (length ? header.readBigInt64LE(length) : 0n))
    throw new RangeError('a batch and its columns differ in length');
  for (const count of elementsOf(header, targetOf(header, BATCH.variadicCounts, batch), 8)) {
    if (header.readBigUInt64LE(count) > header.length) throw new RangeError('a batch lacks some of its buffers');
  }
}

/** The lists of a decoded batch must lie within their elements. */
export function checkLists({ type, length, offsets, sizes, children }: Batch<unknown>): void {
  if (!children) return;
  for (const child of children) checkLists(child);
  if ('stride' in type && length * type.stride > children[0].length) throw new RangeError('a list is out of bounds');
  for (let row = 0; offsets && row < length; row++) {
    const start = Number(offsets[row]);
    const end = sizes ? start + Number(sizes[row]) : Number(offsets[row + 1]);
    if (!(start >= 0 && start <= end && end <= children[0].length)) throw new RangeError('a list is out of bounds');
  }
}
