/** Finding a row's group in a hashed `GroupTable`. */

import { groupDigest, isSameGroup, mix } from './comparison.ts';
import type { Generator } from './generator.ts';
import { type Cells, cellsAt, type Field } from './tuple.ts';
import type { Value } from './value.ts';

/** After the link to the next tuple. */
export const HASH_WORD = 1;
export const GROUP_HEADER_WORDS = 2;

export function hasKeys(generator: Generator, fields: readonly Field[], cells: Cells, keys: readonly Value[]): string {
  return keys.map((key, at) => isSameGroup(generator, key, fields[at].read(cells))).join(' && ') || 'true';
}

export function hashOf(generator: Generator, keys: readonly Value[]): string {
  const digests = keys.map((key) => groupDigest(generator, key));
  return generator.code.const('hash', mix(generator, digests));
}

export function firstInChain(generator: Generator, path: string, hash: string): string {
  const table = generator.code.load('groups', path);
  return `${generator.ints}[${table}.directory + (${hash} >>> ${table}.shift)]`;
}

/** If there is no such group it is added, and `start` must write its keys. */
export function findGroup(
  generator: Generator,
  path: string,
  fields: readonly Field[],
  keys: readonly Value[],
  start: (cells: Cells) => void,
): Cells {
  const { code } = generator;
  const table = code.load('groups', path);
  const hash = hashOf(generator, keys);
  const group = code.let('group', firstInChain(generator, path, hash));
  const cells = cellsAt(generator, group);
  code.block(`for (; ${group} !== 0; ${group} = ${cells.int(0)})`, () => {
    code.line(`if (${cells.int(HASH_WORD)} !== ${hash}) continue;`);
    code.line(`if (${hasKeys(generator, fields, cells, keys)}) break;`);
  });
  code.if(`${group} === 0`, () => {
    code.line(`${group} = ${table}.addHashed(${hash});`);
    start(cells);
  });
  return cells;
}
