import { checkChoice } from '../sql/results.ts';
import type { ColumnDefault, DeleteAction } from '../storage/schema.ts';
import type { TableDefinition } from '../transaction/definition.ts';
import { tableNameOf } from '../transaction/transaction.ts';
import type { DiffText } from '../values/difftext.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import type { ValueMode } from '../values/js-form.ts';
import { checkOptions } from '../values/names.ts';
import * as types from '../values/types.ts';

export interface ReferenceOptions {
  /** What deleting the row that is referred to does to this one. By default the delete is refused. */
  readonly onDelete?: 'restrict' | 'cascade' | 'set null';
}

/** What a builder has been told so far. */
export interface ColumnSpecification {
  readonly type: types.SqlType;
  readonly mode: ValueMode;
  readonly nullable?: boolean;
  readonly isPrimaryKey?: boolean;
  readonly isUnique?: boolean;
  /** A given value is checked and converted by `table()`, which knows the column's name. */
  readonly default?: Exclude<ColumnDefault, { kind: 'value' }> | { readonly kind: 'given'; readonly value: unknown };
  readonly reference?: { readonly table: string; readonly column: string | undefined; readonly onDelete: DeleteAction };
}

type Trait = 'optional' | 'primaryKey';
declare const TYPES: unique symbol;

/**
 * A column in the making. Each method returns a new builder.
 *
 * `Value` is what reading the column gives, and `Input` is what may be written to it.
 */
export class ColumnBuilder<Value = unknown, Input = Value, Traits extends Trait = never> {
  /** Never present at run time. */
  declare readonly [TYPES]: { readonly value: Value; readonly input: Input; readonly traits: Traits };
  /** @internal */
  readonly specification: ColumnSpecification;

  /** @internal */
  constructor(specification: ColumnSpecification) {
    this.specification = specification;
  }

  /** Allows NULL, which is also what a new row gets if it leaves the column out. */
  nullable(): ColumnBuilder<Value | null, Input | null, Traits | 'optional'> {
    return new ColumnBuilder({ ...this.specification, nullable: true });
  }

  /** For a key of several columns, use the `primaryKey` option of `table()`. */
  primaryKey(): ColumnBuilder<Value, Input, Traits | 'primaryKey'> {
    return new ColumnBuilder({ ...this.specification, isPrimaryKey: true });
  }

  /** Any number of rows may still be NULL. */
  unique(): ColumnBuilder<Value, Input, Traits> {
    return new ColumnBuilder({ ...this.specification, isUnique: true });
  }

  default(value: Input): ColumnBuilder<Value, Input, Traits | 'optional'> {
    return new ColumnBuilder({ ...this.specification, default: { kind: 'given', value } });
  }

  /** For a timestamp or a date: a new row that leaves it out gets the current time. */
  defaultNow(): ColumnBuilder<Value, Input, Traits | 'optional'> {
    const { type } = this.specification;
    if (type.kind !== 'timestamp' && type.kind !== 'date') {
      throw invalidArgument(`defaultNow() is for a timestamp or a date, not for ${types.typeName(type)}.`);
    }
    return new ColumnBuilder({ ...this.specification, default: { kind: 'now' } });
  }

  /** For an integer: a new row that leaves it out gets one more than the highest value so far. */
  identity(): ColumnBuilder<Value, Input, Traits | 'optional'> {
    return new ColumnBuilder({ ...this.specification, default: { kind: 'identity', always: false } });
  }

  /**
   * A foreign key to a unique column: by default, the primary key. Name the table to refer to one that is not defined
   * yet, or to this one.
   */
  references<Row>(
    table: TableDefinition<Row> | string,
    column?: unknown extends Row ? string : keyof Row & string,
    options: ReferenceOptions = {},
  ): ColumnBuilder<Value, Input, Traits> {
    checkOptions(options, ['onDelete'], 'references()');
    checkChoice('onDelete', options.onDelete, ['restrict', 'cascade', 'set null']);
    if (column !== undefined && typeof column !== 'string')
      throw invalidArgument(`Expected a column's name, not ${describe(column)}.`);
    const onDelete = options.onDelete === 'set null' ? 'setNull' : (options.onDelete ?? 'restrict');
    return new ColumnBuilder({ ...this.specification, reference: { table: tableNameOf(table), column, onDelete } });
  }
}

export type AnyColumn = ColumnBuilder<unknown, unknown, Trait>;
export type ValueOf<Column extends AnyColumn> = Column[typeof TYPES]['value'];
export type InputOf<Column extends AnyColumn> = Column[typeof TYPES]['input'];
export type TraitsOf<Column extends AnyColumn> = Column[typeof TYPES]['traits'];

function column<Value, Input = Value>(type: types.SqlType, mode: ValueMode = 'default'): ColumnBuilder<Value, Input> {
  return new ColumnBuilder({ type, mode });
}

function modeOf(options: { readonly mode?: string }, alternative: ValueMode, builder: string): ValueMode {
  checkOptions(options, ['mode'], builder);
  checkChoice('mode', options.mode, [alternative]);
  return options.mode === undefined ? 'default' : alternative;
}

/** A number while it is a safe integer, and a bigint beyond; with `mode`, always a bigint. */
function bigint(): ColumnBuilder<number | bigint>;
function bigint(options: { readonly mode: 'bigint' }): ColumnBuilder<bigint, number | bigint>;
function bigint(options = {}): ColumnBuilder<number | bigint> {
  return column(types.BIGINT, modeOf(options, 'bigint', 't.bigint()'));
}

/** Exact, with up to 38 digits. It reads as a string or, with `mode`, as a number. Writes are rounded to the scale. */
function decimal(precision: number, scale?: number): ColumnBuilder<string, string | number | bigint>;
function decimal(
  precision: number,
  scale: number,
  options: { readonly mode: 'number' },
): ColumnBuilder<number, string | number | bigint>;
function decimal(precision: number, scale = 0, options = {}): ColumnBuilder<string | number, string | number | bigint> {
  return column(types.decimalType(precision, scale), modeOf(options, 'number', 't.decimal()'));
}

/** The types of columns. A column is NOT NULL unless it is made `.nullable()`. */
export const t = {
  boolean: (): ColumnBuilder<boolean> => column(types.BOOLEAN),
  smallint: (): ColumnBuilder<number> => column(types.SMALLINT),
  integer: (): ColumnBuilder<number> => column(types.INTEGER),
  bigint,
  real: (): ColumnBuilder<number> => column(types.REAL),
  double: (): ColumnBuilder<number> => column(types.DOUBLE),
  decimal,
  text: (): ColumnBuilder<string> => column(types.TEXT),
  /** `'YYYY-MM-DD'` */
  date: (): ColumnBuilder<string, string | Date> => column(types.DATE),
  /** Microseconds are stored, so an ISO string can be more precise than a `Date`. */
  timestamp: (): ColumnBuilder<Date, Date | string> => column(types.TIMESTAMPTZ),
  uuid: (): ColumnBuilder<string> => column(types.UUID),
  json: <Value = unknown>(): ColumnBuilder<Value> => column(types.JSONB),
  bytes: (): ColumnBuilder<Uint8Array> => column(types.BYTES),
  /** A text with its whole history. Writing a string, or an array of versions, starts a new history. */
  difftext: (): ColumnBuilder<DiffText, DiffText | string | readonly string[]> => column(types.DIFFTEXT),
} as const;
