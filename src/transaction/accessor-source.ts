/**
 * The source of a table's accessors. Each table has its own classes, and each column its own call sites, so V8 sees one
 * kind of array and one conversion at each. It can then inline a lookup into a procedure, and allocate neither the key
 * nor the live row.
 *
 * A row's fields lie far apart, so each is likely to miss the cache, and the misses would come one after another. So a
 * table remembers which fields were used after each first one, and *peeks* at those together when a row starts the same
 * way. While rows keep starting the same way, a lookup peeks at them along with the key. Peeking at many rows at once
 * gains nothing more: the processor cannot translate addresses any faster.
 *
 * The text depends only on the columns' positions and kinds. Names are values: `name0`, `name1` and so on.
 */

import { ExactColumn } from '../storage/exact-column.ts';
import { StringColumn } from '../storage/string-column.ts';
import type { Table } from '../storage/table.ts';
import { isInteger } from '../values/types.ts';

/** Sets of columns are the bits of a small integer. Later columns are not peeked at. */
const MAX_PEEKED_COLUMNS = 30;

function bitOf(position: number): number {
  return position < MAX_PEEKED_COLUMNS ? 1 << position : 0;
}

function eachColumn(table: Table, line: (at: number) => string): string {
  return table.columns.map((_, at) => line(at)).join('\n');
}

function datumSource({ columns, schemas }: Table, at: number): string {
  const isPlain = columns[at] instanceof ExactColumn && !schemas[at].nullable;
  return isPlain ? `(column${at}.cells[row] ?? column${at}.get(row))` : `column${at}.get(row)`;
}

function columnSource(table: Table, at: number): string {
  const recordOld =
    table.columns[at] instanceof StringColumn
      ? `undo.recordString(tableId, ${at}, row, column${at})`
      : `undo.recordNumber(tableId, ${at}, row, ${datumSource(table, at)})`;
  const needsWriter = table.identityColumns.includes(at) ? 'true' : `column${at}.isKeyed`;
  return `
const name${at} = codec.names[${at}], column${at} = table.columns[${at}];
const encoder${at} = codec.encoders[${at}], decoder${at} = codec.decoders[${at}];
const encode${at} = (value) => {
  if (value === null || value === undefined) return codec.encodeAbsent(${at}, value);
  try { return encoder${at}(value); } catch (error) { throw codec.refusal(${at}, value, error); }
};
const read${at} = (row) => {
  const datum = ${datumSource(table, at)};
  return datum === null ? null : decoder${at}(datum);
};
const write${at} = (row, datum) => {
  if (${needsWriter}) return writeKeyed(row, ${at}, datum);
  ${recordOld};
  column${at}.set(row, datum);
};`;
}

function peekSource(table: Table): string {
  const lines = (isExact: boolean, byte: (at: number) => string): string =>
    eachColumn(table, (at) =>
      bitOf(at) !== 0 && table.columns[at] instanceof ExactColumn === isExact
        ? `  if ((columns & ${bitOf(at)}) !== 0) sum ^= ${byte(at)};`
        : '',
    );
  return `
// Keeps the compiler from dropping the reads.
const peeked = new Int32Array(1);
const peek = (row, columns) => {
  let sum = 0;
${lines(true, (at) => `column${at}.cells[row]`)}
${lines(false, (at) => `column${at}.peek(row)`)}
  peeked[0] = sum;
};

// By a row's first field, those that were used after it. The last entry stays empty.
const usedAfter = new Int32Array(${table.columns.length + 1});
// The latest row's first field, and the same if the row before it agrees.
let latest = 0, steady = 0;
const begin = (row, position, bit, columns) => {
  if ((usedAfter[position] & ~(bit | columns)) !== 0) peek(row, usedAfter[position]);
  usedAfter[position] = 0;
  steady = position === latest ? position : ${table.columns.length};
  latest = position;
  return position;
};`;
}

function rowSource(table: Table): string {
  const fields = (at: number): string => `  get [name${at}]() { return read${at}(this.#use(${at}, ${bitOf(at)})); }
  set [name${at}](value) { const datum = encode${at}(value); write${at}(this.#use(${at}, ${bitOf(at)}), datum); }`;
  return `
const plain = (row) => {
  peek(row, -1);
  return {
${eachColumn(table, (at) => `    [name${at}]: read${at}(row),`)}
  };
};

class LiveRow {
  #row = 0;
  #stamp = executor.stamp;
  // Until a field is used, the complement of the columns that have been peeked at.
  #first = -1;
  constructor(row, columns) { this.#row = row; this.#first = ~columns; }
  static toPlain(live) { return plain(live.#use(0, 0)); }
  #use(position, bit) {
    if (this.#stamp !== executor.stamp) this.#stamp = renewRow(this.#row, this.#stamp);
    if (this.#first < 0) this.#first = begin(this.#row, position, bit, ~this.#first);
    usedAfter[this.#first] |= bit;
    return this.#row;
  }
${eachColumn(table, fields)}
}
const live = (row) => new LiveRow(row, 0);`;
}

function insertSource(table: Table): string {
  // A row that leaves out `constructor` or `__proto__` must not be read as having Object's.
  const field = (at: number): string =>
    table.schemas[at].name in Object.prototype
      ? `Object.hasOwn(values, name${at}) ? values[name${at}] : undefined`
      : `values[name${at}]`;
  const encode = (at: number): string => `  let datum${at} = ${field(at)};
  datum${at} = datum${at} === undefined ? codec.fallback(${at}, values) : (unread--, encode${at}(datum${at}));`;
  return `
const insert = (values, isWantedBack) => {
  codec.checkIsRow(values);
  let unread = 0;
  for (const _ in values) unread++;
${eachColumn(table, encode)}
  if (unread !== 0) codec.checkNames(values);
  const row = table.addRow();
  try {
${eachColumn(table, (at) => `    column${at}.set(row, datum${at});`)}
    writer.admit(table, row);
  } catch (error) {
    const { strays } = undo;
    strays.tables[strays.count] = table;
    strays.rows[strays.count] = row;
    strays.records[strays.count++] = undo.length;
    undo.abandonStrays();
    throw error;
  }
  return isWantedBack ? {
${eachColumn(table, (at) => `    [name${at}]: datum${at} === null ? null : decoder${at}(datum${at}),`)}
  } : undefined;
};`;
}

/** Tries the index's guess, for a key of small integers. Everything else is left to `access.find`. */
function guessSource(table: Table): string {
  const positions = table.primaryIndex?.schema.columns ?? [];
  if (positions.length === 0 || !positions.every((position) => isInteger(table.schemas[position].type))) {
    return 'const guessKey = () => -1;';
  }
  const parts = positions.map((_, at) => `key${at}`);
  const prefixHash = parts.slice(0, -1).reduce((hash, part) => `mixPrefix(${hash}, ${part})`, '0');
  const isSmall = parts.map((part) => `typeof ${part} === 'number' && (${part} | 0) === ${part}`);
  const isEqual = positions.map((position, at) => `column${position}.cells[row] === key${at}`);
  const isList = `Array.isArray(key) && key.length === ${parts.length}`;
  const values = parts.map((_, at) => `key[${at}]`).join(', ');
  return `
const index = table.primaryIndex;
const guess = (${parts.join(', ')}, columns) => {
  if (!(${isSmall.join(' && ')}) || index !== table.primaryIndex) return -1;
  const row = index.guess(${prefixHash}, ${parts.at(-1)});
  if (row < 0) return -1;
  if (columns !== 0) peek(row, columns | ${positions.reduce((bits, position) => bits | bitOf(position), 0)});
  return ${isEqual.join(' && ')} ? row : -1;
};
const guessKey = (key, columns) => ${parts.length === 1 ? 'guess(key, columns)' : `${isList} ? guess(${values}, columns) : -1`};`;
}

const HANDLE_SOURCE = `
const search = (key, columns) => {
  const row = access.find(key);
  if (row >= 0 && columns !== 0) peek(row, columns);
  return row;
};
const find = (key, columns) => {
  const row = guessKey(key, columns);
  return row >= 0 ? row : search(key, columns);
};

class Handle {
  #stamp = executor.stamp;
  #check() { if (this.#stamp !== executor.stamp) this.#stamp = access.renew(this.#stamp); }
  get(key) { this.#check(); const row = find(key, 0); return row < 0 ? undefined : plain(row); }
  ref(key) {
    this.#check();
    const columns = usedAfter[steady], row = find(key, columns);
    return row < 0 ? undefined : new LiveRow(row, columns);
  }
  // Only a reference to its own table leaves anything to check once a row is in.
  insert(values) { this.#check(); return table.referencedBy.length === 0 ? insert(values, true) : access.insert(values); }
  upsert(values) { this.#check(); return access.upsert(values); }
  update(key, patch) { this.#check(); return access.update(key, patch); }
  delete(key) { this.#check(); return access.delete(key); }
  scan(range = {}) { this.#check(); return access.iterate(range, plain); }
  refs(range = {}) { this.#check(); return access.iterate(range, live); }
  count() { this.#check(); return table.slots.rowCount; }
}`;

let sourceCount = 0;

/** The body of a function. Its number keeps V8 from sharing code, and so what it has seen, among tables that are alike. */
export function accessorSource(table: Table): string {
  return `'use strict'; // ${++sourceCount}
const { undo, writer } = executor, tableId = table.id;
${eachColumn(table, (at) => columnSource(table, at))}
${[peekSource(table), rowSource(table), insertSource(table), guessSource(table), HANDLE_SOURCE].join('\n')}

return { plain, insert, handle: () => new Handle(), LiveRow };`;
}
