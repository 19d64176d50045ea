import { getHeapStatistics } from 'node:v8';
import type { Field, ResultOptions } from '../transaction/transaction.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { decoderFor, type ValueMode } from '../values/js-form.ts';
import { baseTypeName, familyOf, type SqlType, TEXT } from '../values/types.ts';
import type { Emit } from './runtime/lane.ts';

export interface ResultColumn {
  readonly name: string;
  readonly type: SqlType;
}

export const RESULT_OPTIONS = ['rowMode', 'decimals'];

/** An option for the engine's own use: rows are arrays of datums, and the function is told their columns. */
export const AS_DATUMS = Symbol('as datums');

export interface DatumOptions extends ResultOptions {
  readonly [AS_DATUMS]?: (columns: readonly ResultColumn[]) => void;
}

const BYTES_PER_HEAP_CHECK = 1 << 20;
/** Roughly what a value takes on the heap, apart from its characters. */
const VALUE_BYTES = 32;
const MAX_HEAP_SHARE = 0.8;
/** V8's limit includes the young generation, which cannot hold a result. */
const YOUNG_GENERATION_BYTES = 48 * 2 ** 20;
/** V8 ends the process when an array outgrows about twice this. */
const MAX_ROWS = 2 ** 26;

export function checkChoice(option: string, value: unknown, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  throw invalidArgument(`The option ${option} cannot be ${describe(value)}.`, `Choose from '${choices.join("', '")}'.`);
}

export function checkResultOptions({ rowMode, decimals }: ResultOptions): void {
  checkChoice('rowMode', rowMode, ['object', 'array']);
  checkChoice('decimals', decimals, ['string', 'number']);
}

/** The JavaScript heap is as good as full at 1. Garbage counts too. */
export function heapFill(): number {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used / ((limit - YOUNG_GENERATION_BYTES) * MAX_HEAP_SHARE);
}

/** Running out of heap would end the process, so a result gives up first. */
function checkHeap(rowCount: number): void {
  if (heapFill() < 1 && rowCount < MAX_ROWS) return;
  throw new StrobeError(
    SqlState.outOfMemory,
    `The result does not fit in the JavaScript heap after ${rowCount} rows.`,
    {
      hint: 'Read it with stream(), or add a LIMIT.',
    },
  );
}

/** Estimates how much of the heap a result has taken, to know when to look at how much is left. */
export class Tally {
  bytes = 0;
  #nextCheckBytes = BYTES_PER_HEAP_CHECK;

  add(bytes: number, rowCount: number): void {
    this.bytes += bytes;
    if (this.bytes < this.#nextCheckBytes) return;
    this.#nextCheckBytes = this.bytes + BYTES_PER_HEAP_CHECK;
    checkHeap(rowCount);
  }
}

type Collector = (rows: unknown[], tally: Tally) => Emit;

/** Turns a query's datums into the rows that users get. */
export class ResultFormat {
  readonly columns: readonly ResultColumn[];
  readonly #fields: readonly Field[];
  /** For each combination of options. */
  readonly #collectors: Collector[] = [];
  #datumCollector: Collector | undefined;

  constructor(columns: readonly ResultColumn[]) {
    this.columns = columns;
    this.#fields = columns.map(({ name, type }) => Object.freeze({ name, type: baseTypeName(type) }));
  }

  fields(): Field[] {
    return this.#fields.slice();
  }

  /** Adds each row that is emitted to `rows`, and its size to `tally`. */
  collectInto(rows: unknown[], options: DatumOptions, tally = new Tally()): Emit {
    const { rowMode, decimals, [AS_DATUMS]: onColumns } = options;
    if (onColumns !== undefined) {
      onColumns(this.columns);
      this.#datumCollector ??= this.#generate(true, 'datum');
      return this.#datumCollector(rows, tally);
    }
    const variant = Number(rowMode === 'array') + 2 * Number(decimals === 'number');
    this.#collectors[variant] ??= this.#generate(rowMode === 'array', decimals === 'number' ? 'number' : 'default');
    return this.#collectors[variant](rows, tally);
  }

  /** A literal gives every row the same hidden class. The names are values, so none of them is ever code. */
  #generate(asArrays: boolean, mode: ValueMode | 'datum'): Collector {
    const each = (text: (at: number) => string): string => this.columns.map((_, at) => text(at)).join(', ');
    const value = (at: number): string => `datum${at} === null ? null : decode${at}(datum${at})`;
    const row = asArrays ? `[${each(value)}]` : `{ ${each((at) => `[name${at}]: ${value(at)}`)} }`;
    const lengths = this.columns.flatMap(({ type }, at) =>
      familyOf(type) === 'string' ? `2 * (datum${at}?.length ?? 0)` : [],
    );
    const bytes = [VALUE_BYTES * (this.columns.length + 1), ...lengths].join(' + ');
    const source = `'use strict';
const [${each((at) => `name${at}`)}] = names, [${each((at) => `decode${at}`)}] = decoders;
return (rows, tally) => (${each((at) => `datum${at}`)}) => {
  tally.add(${bytes}, rows.push(${row}));
};`;
    const names = this.columns.map(({ name }) => name);
    const decoders = this.columns.map(({ type }) =>
      mode === 'datum' ? (datum: unknown) => datum : decoderFor(type, mode),
    );
    return new Function('names', 'decoders', source)(names, decoders);
  }
}

export const EXPLANATION = new ResultFormat([{ name: 'QUERY PLAN', type: TEXT }]);
