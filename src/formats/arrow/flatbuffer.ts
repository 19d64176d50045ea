/** Finding things in a FlatBuffer. Places are byte offsets, and a table is by default the root. */

/** Where a field of a table is, unless it has its default. */
export function fieldAt(flat: Buffer, field: number, table = flat.readUInt32LE(0)): number | undefined {
  const vtable = table - flat.readInt32LE(table);
  const slot = 4 + 2 * field;
  const offset = slot < flat.readUInt16LE(vtable) ? flat.readUInt16LE(vtable + slot) : 0;
  return offset === 0 ? undefined : table + offset;
}

/** Where a field that is a table or a vector points to. */
export function targetOf(flat: Buffer, field: number, table?: number): number | undefined {
  const at = fieldAt(flat, field, table);
  return at && at + flat.readUInt32LE(at);
}

/** Where the elements of a vector are. */
export function elementsOf(flat: Buffer, vector: number | undefined, elementBytes: number): number[] {
  if (vector === undefined) return [];
  const count = flat.readUInt32LE(vector);
  if (vector + 4 + count * elementBytes > flat.length) throw new RangeError('a list in it is cut short');
  return Array.from({ length: count }, (_, index) => vector + 4 + index * elementBytes);
}
