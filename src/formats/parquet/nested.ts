/** Parquet's lists, structs, maps and variants, as `jsonb`. */

import type { SchemaTree } from 'hyparquet';
import { bytesToDatum, formatBytes } from '../../values/binary.ts';
import { SqlState } from '../../values/errors.ts';
import { jsonbArray, jsonbObject } from '../../values/json.ts';
import { toJsonb } from '../../values/json-form.ts';
import { DOUBLE, JSONB } from '../../values/types.ts';
import { FileError } from '../file-error.ts';
import { mapToJsonb, type PartReader, partReaderOf, type Struct, structToJsonb } from '../nested.ts';
import { readerOf, type ValueReader } from '../typed-file.ts';
import { takeOverScalar } from './types.ts';

/** hyparquet gives a decimal in a variant as a double, which is sure to hold this many digits. */
const DOUBLE_DIGITS = 15;

/** A variant has no schema to read it by, so it is taken as hyparquet gives it. Integers keep every digit. */
function variantToJsonb(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'number') return toJsonb(value, DOUBLE);
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value instanceof Date) return JSON.stringify(value);
  if (value instanceof Uint8Array) return JSON.stringify(formatBytes(bytesToDatum(value)));
  if (Symbol.iterator in value) return jsonbArray(Array.from(value as Iterable<unknown>, variantToJsonb));
  return jsonbObject(Object.entries(value).map(([key, member]) => [key, variantToJsonb(member)]));
}

function checkVariant({ element, children }: SchemaTree, column: string): void {
  for (const child of children) checkVariant(child, column);
  if (element.converted_type !== 'DECIMAL' && element.logical_type?.type !== 'DECIMAL') return;
  element.converted_type = 'DECIMAL';
  if ((element.precision ?? Infinity) <= DOUBLE_DIGITS) return;
  const message = `A decimal of more than ${DOUBLE_DIGITS} digits inside a variant is not supported yet.`;
  throw new FileError(SqlState.featureNotSupported, message, { column });
}

/** Reads one occurrence of a field. That of a list is one of its elements, since hyparquet unwraps a list to an array. */
function occurrenceReader(tree: SchemaTree, column: string): PartReader {
  const { element, children } = tree;
  if (children.length === 0) return partReaderOf(takeOverScalar(element));
  if (element.logical_type?.type === 'VARIANT') {
    checkVariant(tree, column);
    return variantToJsonb;
  }
  const [repeated] = children;
  const isWrapper = children.length === 1 && repeated.element.repetition_type === 'REPEATED';
  if (isWrapper && element.converted_type === 'LIST' && repeated.children.length <= 1) {
    return fieldReader(repeated.children[0] ?? repeated, column);
  }
  const membersOf = (group: SchemaTree): [string, PartReader][] =>
    group.children.map((child) => [child.element.name, fieldReader(child, column)]);
  if (isWrapper && element.converted_type === 'MAP' && repeated.children.length === 2) {
    // Of a map hyparquet would make an object, with the keys' physical values for names. Unmarked, it keeps its pairs.
    element.converted_type = undefined;
    const [[key, readKey], [value, readValue]] = membersOf(repeated);
    return (map) => {
      const pairs = (map as Struct)[repeated.element.name] as Struct[];
      return mapToJsonb(pairs.map((pair) => [readKey(pair[key]), readValue(pair[value])]));
    };
  }
  const members = membersOf(tree);
  return (struct) => structToJsonb(struct as Struct, members);
}

function fieldReader(tree: SchemaTree, column: string): PartReader {
  const readOne = occurrenceReader(tree, column);
  const read: PartReader = (value) => {
    if (value === null || value === undefined) return 'null';
    return Array.isArray(value) ? jsonbArray(value.map(read)) : readOne(value);
  };
  return read;
}

/** The reader of a top-level column. It edits the column's annotations, so that hyparquet gives what the reader takes. */
export function takeOver(tree: SchemaTree): ValueReader {
  const { element, children } = tree;
  const isScalar = children.length === 0 && element.repetition_type !== 'REPEATED';
  return isScalar ? takeOverScalar(element) : readerOf(JSONB, fieldReader(tree, element.name));
}
