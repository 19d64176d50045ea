import { types } from 'node:util';
import { findColumn } from '../storage/schema.ts';
import type { Table } from '../storage/table.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { type Decoder, decoderFor, type Encoder, encoderFor, type ValueMode } from '../values/js-form.ts';
import { arrayOf, BIGINT, type Datum, isInteger, type SqlType, TEXT, withoutPrecision } from '../values/types.ts';
import { defaultDatum } from './defaults.ts';
import { cannotUse, columnLabel, generatedAlways, nullViolation } from './violations.ts';

export interface Patch {
  readonly positions: number[];
  readonly datums: Datum[];
}

/** A key that is too large for its column is no error: there is just no such row. */
function widest(type: SqlType): SqlType {
  if (isInteger(type)) return BIGINT;
  if (type.kind === 'decimal') return { kind: 'decimal', scale: type.scale, trimmed: type.trimmed };
  if (type.kind === 'array') return arrayOf(widest(type.element));
  return type.kind === 'text' ? TEXT : withoutPrecision(type);
}

/** Converts between one table's datums and the values that users pass and get, and explains what it refuses. */
export class RowCodec {
  readonly table: Table;
  readonly names: readonly string[];
  readonly encoders: readonly Encoder[];
  readonly decoders: readonly Decoder[];
  readonly #keyEncoders: readonly Encoder[];
  readonly #isInteger: readonly boolean[];
  readonly #positions: ReadonlyMap<string, number>;

  constructor(table: Table, modes: readonly ValueMode[]) {
    const { schemas } = table;
    this.table = table;
    this.names = schemas.map(({ name }) => name);
    this.encoders = schemas.map(({ type, default: fallback }, position) => {
      if (fallback?.kind !== 'identity' || !fallback.always) return encoderFor(type);
      return () => {
        throw generatedAlways(table, position);
      };
    });
    this.decoders = schemas.map(({ type }, position) => decoderFor(type, modes[position]));
    this.#keyEncoders = schemas.map(({ type }) => encoderFor(widest(type)));
    this.#isInteger = schemas.map(({ type }) => isInteger(type));
    this.#positions = new Map(this.names.map((name, position) => [name, position]));
  }

  /** For a value that is `null` or `undefined`. */
  encodeAbsent(position: number, value: unknown): null {
    if (value === undefined) {
      const message = `Cannot store undefined in ${columnLabel(this.table, position)}.`;
      throw new StrobeError(SqlState.invalidTextRepresentation, message, { hint: 'Use null for NULL.' });
    }
    if (!this.table.schemas[position].nullable) throw nullViolation(this.table, position);
    return null;
  }

  refusal(position: number, value: unknown, error: unknown): unknown {
    return cannotUse('store', value, columnLabel(this.table, position), error);
  }

  /** For a column that a new row leaves out. A misspelt name is the likelier fault, so it is reported first. */
  fallback(position: number, values: object): Datum {
    try {
      return defaultDatum(this.table, position);
    } catch (error) {
      this.checkNames(values);
      throw error;
    }
  }

  checkIsRow(values: unknown): asserts values is Record<string, unknown> {
    if (typeof values !== 'object' || values === null || Array.isArray(values)) {
      throw invalidArgument(`A row of "${this.table.name}" must be an object, not ${describe(values)}.`);
    }
  }

  checkNames(values: object): void {
    for (const name in values) this.#positionOf(name);
  }

  /** Fields that are `undefined` are left out. */
  encodePatch(values: unknown): Patch {
    this.checkIsRow(values);
    const patch: Patch = { positions: [], datums: [] };
    for (const name in values) this.#addField(patch, this.#positionOf(name), values[name]);
    const prototype = Object.getPrototypeOf(values);
    if (prototype !== Object.prototype && prototype !== null) this.#addGetters(patch, values);
    return patch;
  }

  encodeKey(position: number, value: unknown): Datum {
    if (typeof value === 'number' && (value | 0) === value && this.#isInteger[position]) return value | 0;
    try {
      return value === null ? null : this.#keyEncoders[position](value);
    } catch (error) {
      throw cannotUse('look for', value, columnLabel(this.table, position), error);
    }
  }

  encode(position: number, value: unknown): Datum {
    if (value === null || value === undefined) return this.encodeAbsent(position, value);
    try {
      return this.encoders[position](value);
    } catch (error) {
      throw this.refusal(position, value, error);
    }
  }

  #addField(patch: Patch, position: number, value: unknown): void {
    if (value === undefined) return;
    patch.datums.push(this.encode(position, value));
    patch.positions.push(position);
  }

  /** The fields of a live row, and the getters of any other class, are not enumerable. */
  #addGetters(patch: Patch, values: Record<string, unknown>): void {
    if (types.isMap(values) || types.isPromise(values)) {
      const given = types.isMap(values) ? 'a Map' : 'a promise';
      throw invalidArgument(
        `A row of "${this.table.name}" must be an object with a field for each column, not ${given}.`,
      );
    }
    this.names.forEach((name, position) => {
      if (name in Object.prototype || Object.prototype.propertyIsEnumerable.call(values, name)) return;
      if (!patch.positions.includes(position)) this.#addField(patch, position, values[name]);
    });
  }

  #positionOf(name: string): number {
    const position = this.#positions.get(name);
    if (position !== undefined) return position;
    const meant = this.names[findColumn({ name: this.table.name, columns: this.table.schemas }, name)];
    throw new StrobeError(SqlState.undefinedColumn, `Table "${this.table.name}" has no column "${name}".`, {
      hint: `Did you mean "${meant}"?`,
    });
  }
}
