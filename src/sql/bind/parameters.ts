/**
 * A parameter behaves as a literal of its value would: 5 is an integer, 2.5 a decimal, and a string takes the type of
 * its surroundings. A plan is thus made for the *kinds* of its parameters. Whenever the binder looks at a value it
 * leaves a guard, and the plan is reused for any values that pass its guards.
 */

import { types } from 'node:util';
import { nowMicros } from '../../transaction/defaults.ts';
import { packArray } from '../../values/composite.ts';
import { parseDecimal, rescale } from '../../values/decimal.ts';
import { DiffText } from '../../values/difftext.ts';
import { describe, invalidArgument, reasonOf, SqlState, StrobeError } from '../../values/errors.ts';
import { INTEGER_RANGES } from '../../values/exact.ts';
import { encoderFor } from '../../values/js-form.ts';
import { valueToJson } from '../../values/json.ts';
import { checkWellFormed } from '../../values/text.ts';
import { fromText, parseNumeric, type Scalar } from '../../values/text-form.ts';
import {
  type ArrayType,
  arrayOf,
  BIGINT,
  BOOLEAN,
  BYTES,
  DIFFTEXT,
  DOUBLE,
  familyOf,
  INTEGER,
  JSONB,
  type SqlType,
  scaleOf,
  TEXT,
  TIMESTAMPTZ,
} from '../../values/types.ts';
import type { Expression, Parameter } from '../plan/expression.ts';
import { type Untyped, withoutLimits } from './coercion.ts';

const MAX_PARAMETERS = 65_535;
const MAX_EXAMPLE_LENGTH = 1000;
/** A number that needs more digits than a column can have is taken as a double. */
const MAX_DECIMAL_SCALE = 38;

const KIND_TYPES = {
  boolean: BOOLEAN,
  integer: INTEGER,
  bigint: BIGINT,
  double: DOUBLE,
  date: TIMESTAMPTZ,
  bytes: BYTES,
  difftext: DIFFTEXT,
  object: JSONB,
  array: JSONB,
};
type Kind = keyof typeof KIND_TYPES | 'decimal' | 'text';

/** The digits after the point of a number, or of a string that has one. */
function scaleOfValue(value: unknown): number {
  if (typeof value === 'number' && Math.abs(value) < 1e9) {
    for (let scale = 0, unit = 1; scale <= 6; scale++, unit *= 10)
      if (Math.round(value * unit) / unit === value) return scale;
  }
  return typeof value === 'number' || typeof value === 'string' ? (parseDecimal(String(value))?.scale ?? 0) : 0;
}

function kindOf(value: unknown): Kind {
  switch (typeof value) {
    case 'number':
      if ((value | 0) === value) return 'integer';
      if (Number.isSafeInteger(value)) return 'bigint';
      return Math.abs(value) < 2 ** 53 && scaleOfValue(value) <= MAX_DECIMAL_SCALE ? 'decimal' : 'double';
    case 'bigint':
      return value >= INTEGER_RANGES.bigint[0] && value <= INTEGER_RANGES.bigint[1] ? 'bigint' : 'decimal';
    case 'boolean':
      return 'boolean';
    case 'string':
      return 'text';
    default:
      if (Array.isArray(value)) return 'array';
      if (value instanceof DiffText) return 'difftext';
      return types.isDate(value) ? 'date' : types.isUint8Array(value) ? 'bytes' : 'object';
  }
}

const NUMBER_KINDS: readonly Kind[] = ['integer', 'bigint', 'decimal', 'double'];

/** The type that holds every element. Strings and NULLs do not say, and take that of the `peer`. */
function elementTypeOf(elements: readonly unknown[], peer: SqlType = TEXT): SqlType {
  let kind: Kind | undefined;
  for (const element of elements) {
    if (element === null || typeof element === 'string') continue;
    const own = kindOf(element);
    if (kind === undefined || NUMBER_KINDS.indexOf(own) > NUMBER_KINDS.indexOf(kind)) kind = own;
  }
  if (peer.kind === 'json') return peer;
  const isNumeric = NUMBER_KINDS.includes(kind ?? 'text');
  if (
    kind === 'decimal'
      ? familyOf(peer) !== 'float'
      : peer.kind === 'decimal' && kind !== 'double' && (isNumeric || !kind)
  ) {
    const scale = elements.reduce<number>((most, element) => Math.max(most, scaleOfValue(element)), scaleOf(peer));
    return { kind: 'decimal', scale, trimmed: true };
  }
  if (kind === undefined || (isNumeric && familyOf(peer) === 'float')) return withoutLimits(peer);
  return KIND_TYPES[kind as keyof typeof KIND_TYPES];
}

type Encode = (value: unknown) => Scalar;

/** Strings are read as SQL would read them, and anything else as a table handle would. */
function encodeAs(type: SqlType): Encode {
  const encode = type.kind === 'array' ? encodeArray(type, encodeAs(type.element)) : encoderFor(type);
  return (value) => (typeof value === 'string' ? fromText(checkWellFormed(value), type) : encode(value));
}

function encodeArray(type: ArrayType, encodeElement: Encode): Encode {
  const encode = (element: unknown): Scalar => (element === null ? null : encodeElement(element));
  return (value) =>
    Array.isArray(value) ? packArray(Array.from(value, encode), type.element) : encoderFor(type)(value);
}

/** The guard has made sure that no digit is lost. */
function encodeAtScale(scale: number): Encode {
  const encode = encoderFor({ kind: 'decimal', scale });
  return (value) => {
    if (typeof value !== 'string' && typeof value !== 'bigint') return encode(value);
    const decimal = parseNumeric(String(value));
    return rescale(decimal.digits, decimal.scale, scale);
  };
}

/** For a query that may start later, when the caller has changed the object. One that is no value is refused then. */
export function copyParameter(value: unknown): unknown {
  return Array.isArray(value) ? Array.from(value, copyValue) : copyValue(value);
}

function copyValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof DiffText) return value;
  if (types.isDate(value)) return new Date(value);
  if (types.isUint8Array(value)) return new Uint8Array(value);
  try {
    const json = valueToJson(value);
    return { toJSON: () => JSON.parse(json) };
  } catch {
    return value;
  }
}

export function checkParameterList(params: unknown): asserts params is readonly unknown[] {
  if (!Array.isArray(params)) throw invalidArgument(`Parameters must be an array, not ${describe(params)}.`);
}

interface Guard {
  readonly index: number;
  readonly passes: (value: unknown) => boolean;
  /** Whether every 32-bit integer passes. They are the commonest values by far, and then need no call. */
  readonly passesIntegers: boolean;
}

interface Slot {
  readonly index: number;
  readonly encode: Encode;
  /** Whether a 32-bit integer is its own datum. */
  readonly keepsIntegers?: boolean;
}

function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

export class Parameters {
  /** The slots' datums for the values that the statement was bound with, where those are small. For estimates. */
  examples: readonly (Scalar | undefined)[] = [];
  /** The type that each parameter was first given. One that is passed on as it is has none. */
  readonly types: (SqlType | undefined)[] = [];
  #count = 0;
  /** Only while binding: a cached plan must not keep its first values alive. */
  #values: readonly unknown[];
  readonly #guards: Guard[] = [];
  /** `index` is -1 for what the caller does not give, such as the time at which the statement runs. */
  readonly #slots: Slot[] = [];
  #now: Expression | undefined;

  constructor(values: readonly unknown[]) {
    this.#values = values;
  }

  get slotCount(): number {
    return this.#slots.length;
  }

  finishBinding(): void {
    const isSmall = (value: unknown): boolean =>
      ((value as ArrayLike<unknown> | null)?.length ?? 0) <= MAX_EXAMPLE_LENGTH;
    try {
      this.examples = this.#slots.map(({ index, encode }) => {
        const value = this.#values[index] ?? null;
        return index >= 0 && value === null ? null : isSmall(value) ? encode(value) : undefined;
      });
    } catch {
      // The run reports a bad value.
    }
    this.#values = [];
  }

  /** `$number` */
  reference(number: number): Untyped {
    if (number < 1 || number > Math.min(this.#values.length, MAX_PARAMETERS)) {
      const hint = `The statement was given ${this.#values.length}, and may have ${MAX_PARAMETERS}.`;
      throw new StrobeError(SqlState.undefinedParameter, `There is no parameter $${number}.`, { hint });
    }
    this.#count = Math.max(this.#count, number);
    const index = number - 1;
    const value = this.#values[index];
    return {
      kind: 'untyped',
      natural: (peer) => this.#natural(index, peer),
      asNumeric: (peer) => this.#numeric(index, peer),
      as: (type) => this.#slot(index, type, encodeAs(type)),
      ...(Array.isArray(value) && {
        asArray: (peer) => this.#array(index, peer),
        arrayType: (peer) => arrayOf(elementTypeOf(value, peer)),
      }),
    };
  }

  now(): Expression {
    this.#now ??= {
      kind: 'parameter',
      type: TIMESTAMPTZ,
      label: 'now()',
      slot: this.#slots.push({ index: -1, encode: nowMicros }) - 1,
    };
    return this.#now;
  }

  /** A slot that the statement fills by itself, before each run. */
  reserve(label: string, type: SqlType): Parameter {
    return { kind: 'parameter', type, label, slot: this.#slots.push({ index: -1, encode: () => null }) - 1 };
  }

  /** Whether the plan suits these values. */
  accept(values: readonly unknown[]): boolean {
    const guards = this.#guards;
    for (let at = 0; at < guards.length; at++) {
      const { index, passes, passesIntegers } = guards[at];
      if (!(passesIntegers && isInt32(values[index])) && !passes(values[index])) return false;
    }
    return true;
  }

  /** Writes each slot's datum. */
  fill(values: readonly unknown[], datums: unknown[]): void {
    if (values.length !== this.#count) {
      const message = `The statement takes ${this.#count} parameter${this.#count === 1 ? '' : 's'}, not ${values.length}.`;
      throw new StrobeError(
        values.length < this.#count ? SqlState.undefinedParameter : SqlState.protocolViolation,
        message,
      );
    }
    const slots = this.#slots;
    for (let slot = 0; slot < slots.length; slot++) {
      const { index, encode, keepsIntegers } = slots[slot];
      const value = index < 0 ? 0 : values[index];
      if (value === undefined) throw invalidArgument(`Parameter $${index + 1} is undefined.`, 'Use null for NULL.');
      try {
        datums[slot] = keepsIntegers && isInt32(value) ? value | 0 : value === null ? null : encode(value);
      } catch (error) {
        if (!(error instanceof StrobeError)) throw error;
        throw new StrobeError(error.code, `Cannot use parameter $${index + 1}. ${reasonOf(error)}`, {
          hint: error.hint,
        });
      }
    }
  }

  #slot(index: number, type: SqlType, encode: Encode): Expression {
    this.types[index] ??= type;
    const keepsIntegers = type.kind === 'integer' || type.kind === 'bigint';
    return {
      kind: 'parameter',
      type,
      label: `$${index + 1}`,
      slot: this.#slots.push({ index, encode, keepsIntegers }) - 1,
    };
  }

  /** `suitsNull` says whether the result has the type that it would have if the plan had been made for NULL. */
  #guard(index: number, suitsNull: boolean, passes: (value: unknown) => boolean): void {
    this.#guards.push({
      index,
      passes: (value) => (value === null ? suitsNull : value === undefined || passes(value)),
      // A guard looks at a value's kind and scale, which are the same for all of them.
      passesIntegers: passes(0),
    });
  }

  #natural(index: number, peer: SqlType | undefined): Expression | undefined {
    const value = this.#values[index] ?? '';
    const kind = kindOf(value);
    if (kind === 'array' && peer?.kind === 'array') return this.#array(index, peer.element);
    if (typeof value === 'number' && peer !== undefined && familyOf(peer) === 'float') {
      this.#guard(index, true, (other) => typeof other === 'number');
      return this.#slot(index, peer, encodeAs(peer));
    }
    const isExact = (other: unknown): boolean => ['integer', 'bigint', 'decimal'].includes(kindOf(other));
    if (peer?.kind === 'decimal' && isExact(value)) {
      this.#guard(index, true, isExact);
      return this.#numeric(index, peer);
    }
    const isPeersType = kind === peer?.kind || (kind === 'integer' && peer?.kind === 'bigint');
    const suitsNull = kind === 'text' || (isPeersType && kind !== 'date' && kind !== 'decimal');
    this.#guard(index, suitsNull, (other) => kindOf(other) === kind);
    if (kind === 'decimal') return this.#numeric(index, undefined);
    return kind === 'text' ? undefined : this.#slot(index, KIND_TYPES[kind], encodeAs(KIND_TYPES[kind]));
  }

  #array(index: number, peer: SqlType | undefined): Expression {
    const type = arrayOf(elementTypeOf(this.#values[index] as unknown[], peer));
    const { element } = type;
    const isAlike = (other: SqlType): boolean => other.kind === element.kind && scaleOf(other) === scaleOf(element);
    this.#guard(index, false, (other) => Array.isArray(other) && isAlike(elementTypeOf(other, peer)));
    const encode = element.kind === 'decimal' ? encodeAtScale(element.scale) : encodeAs(element);
    return this.#slot(index, type, encodeArray(type, encode));
  }

  #numeric(index: number, peer: SqlType | undefined): Expression {
    const least = peer === undefined ? 0 : scaleOf(peer);
    const scale = Math.max(scaleOfValue(this.#values[index]), least);
    this.#guard(index, scale === least, (other) => Math.max(scaleOfValue(other), least) === scale);
    return this.#slot(index, { kind: 'decimal', scale }, encodeAtScale(scale));
  }
}
