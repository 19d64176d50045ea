/** The two ways to load a file: into columns that are declared, and into a table whose types the file decides. */

import type { Executor } from '../../transaction/executor.ts';
import { Staging } from '../../transaction/staging.ts';
import { describe, invalidArgument, SqlState } from '../../values/errors.ts';
import { FileError, hasNoColumns, placed } from '../file-error.ts';
import type { ImportSettings } from '../import-options.ts';
import type { Progress } from '../progress.ts';
import type { Source } from '../source.ts';
import type { Declared } from '../target.ts';
import type { Batch } from './batch.ts';
import { Cells } from './cells.ts';
import { columnNames, columnPositions, type FirstRecord, textFields } from './header.ts';
import { Kind, typeHolding } from './kinds.ts';
import { LineMap } from './line-map.ts';
import { type RowSink, readFixedRows, readRows } from './rows.ts';
import { fitsSomeSpelling, type Respell } from './spellings.ts';
import { needsCells, store } from './store.ts';
import { Survey, type Suspect, spellingsFor, type Witness } from './survey.ts';

/** What shows that a declared column may be spelled in another way. */
const MISSPELLINGS: readonly string[] = [SqlState.invalidTextRepresentation, SqlState.invalidDatetimeFormat];

export class Loader {
  readonly #executor: Executor;
  readonly #source: Source;
  readonly #settings: ImportSettings;
  readonly #progress: Progress;
  readonly #cells = new Cells();
  #staging: Staging | undefined;
  /** The number of columns, and all the kinds that each has shown. */
  #width = 0;
  #kinds: number[] = [];
  #delimiter = ',';
  /** The fields whose first text could be a number, a date or a boolean. */
  readonly #oddFields = new Set<number>();
  /** For a field that mostly has another type, the first value that does not. */
  readonly #spoilers = new Map<number, Witness>();
  #rewriters: ReadonlyMap<number, Respell> = new Map();

  constructor(executor: Executor, source: Source, settings: ImportSettings, progress: Progress) {
    this.#executor = executor;
    this.#source = source;
    this.#settings = settings;
    this.#progress = progress;
  }

  /** Gives the number of rows. */
  async loadInto(table: Declared): Promise<number> {
    if (this.#settings.textColumns.length > 0) {
      throw invalidArgument(`The option "textColumns" is for a new table, but "${table.name}" has its types.`);
    }
    let lines = new LineMap();
    let positions: number[] = [];
    const begin = (first: FirstRecord): number => {
      const { fields, isHeader } = first;
      const isTrailing = fields.at(-1) === null && (isHeader || fields.length === table.columns.length + 1);
      positions = columnPositions(isTrailing ? { ...first, fields: fields.slice(0, -1) } : first, table);
      const columns = positions.map((position) => table.columns[position]);
      this.#staging = new Staging(this.#executor, table.name, columns);
      return positions.length;
    };
    const take = (batch: Batch): void => {
      const firstRow = this.#addRows(batch);
      for (let record = 0; record < batch.count; record++) lines.add(firstRow + record, batch.lines[record]);
      this.#storeDeclared(batch, firstRow);
    };

    if (this.#settings.layout !== undefined) {
      const names = this.#settings.columns ?? table.columns.map(({ name }) => name);
      begin({ fields: names, isHeader: true });
      await readFixedRows(this.#source, this.#settings, this.#settings.layout, names, this.#startPass(take));
    } else {
      const fault = await this.#pass(begin, take).catch((error: unknown) => {
        if (error instanceof FileError && MISSPELLINGS.includes(error.code)) return error;
        throw error;
      });
      const suspects = positions.flatMap((position, field) => {
        const { name, type } = table.columns[position];
        const isSuspect = fault ? spellingsFor(type).length > 0 : this.#hasFractions(field);
        return isSuspect ? [{ field, name, declared: type, isPlain: !fault }] : [];
      });
      if ((fault || this.#doubtsPoints) && (await this.#survey(suspects))) {
        lines = new LineMap();
        await this.#pass(begin, take);
      } else if (fault) throw fault;
    }
    this.#progress.check();
    this.#staging ??= new Staging(this.#executor, table.name, table.columns);
    table.receive(this.#staging, positions, (error, row) => placed(error, { line: lines.lineOf(row) }));
    return this.#staging.rowCount;
  }

  /**
   * Stores the rows under the types of the first batch. If a later value needs another type, the rest of the file is
   * only looked at, and then all of it is loaded again: a number that is stored cannot give back how it was written.
   */
  async loadNew(name: string): Promise<number> {
    let names: string[] = [];
    let namedCount = 0;
    let keptCount: number | undefined;
    const stage = (): Staging => {
      const types = this.#kinds.map(typeHolding);
      const columns = names.map((column, field) => ({ name: column, type: types[field], nullable: true }));
      return new Staging(this.#executor, name, columns);
    };
    const begin = (first: FirstRecord): number => {
      names = columnNames(first).slice(0, keptCount);
      namedCount = first.isHeader ? first.fields.findLastIndex((text) => text?.trim()) + 1 : names.length;
      const texts = textFields(names, this.#settings.textColumns);
      this.#kinds = names.map((_, field) => (texts.includes(field) ? Kind.text : (this.#kinds[field] ?? Kind.blank)));
      return first.fields.length;
    };
    /** Gives whether the rows are stored. */
    const tryToStore = async (): Promise<boolean> => {
      let isStoring = true;
      await this.#pass(begin, (batch) => {
        if (isStoring && this.#staging === undefined && batch.count > 0) {
          this.#infer(batch, 0);
          this.#staging = stage();
        }
        if (this.#staging !== undefined) isStoring = this.#storeInferred(batch);
        else this.#infer(batch, 0);
      });
      return isStoring;
    };

    let isStored = await tryToStore();
    if (names.length === 0) throw hasNoColumns();
    // A delimiter at the end of each line makes a column with neither a name nor a value.
    const usedCount = Math.max(1, namedCount, this.#kinds.findLastIndex((kinds) => kinds !== Kind.blank) + 1);
    if (usedCount < names.length && !this.#settings.exact) {
      keptCount = usedCount;
      isStored = false;
      this.free();
    }
    const suspects = names.flatMap((column, field) => {
      const isPlain = !this.#oddFields.has(field);
      return !isPlain || this.#hasFractions(field) ? [{ field, name: column, isPlain }] : [];
    });
    if ((this.#oddFields.size > 0 || this.#doubtsPoints) && (await this.#survey(suspects))) isStored = false;
    while (!isStored) isStored = await tryToStore();
    for (const [field, { text, line }] of this.#spoilers) {
      if ((this.#kinds[field] & Kind.text) === 0) continue;
      this.#settings.notify(`Column "${names[field]}" is text because of ${describe(text)} on line ${line}.`);
    }
    this.#progress.check();
    this.#staging ??= stage();
    this.#staging.commitAsTable();
    return this.#staging.rowCount;
  }

  /** Must be called in the end, whatever has happened. */
  free(): void {
    this.#staging?.free();
    this.#staging = undefined;
  }

  /** Where commas may start fractions, 1.234 may be a whole number. */
  get #doubtsPoints(): boolean {
    return (this.#settings.decimal ?? (this.#delimiter === ';' ? ',' : '.')) === ',';
  }

  #hasFractions(field: number): boolean {
    return (this.#kinds[field] & (Kind.fraction | Kind.text)) === Kind.fraction;
  }

  /** Gives whether some columns are to be respelled. If so, what has been stored and inferred of them is forgotten. */
  async #survey(suspects: readonly Suspect[]): Promise<boolean> {
    if (this.#settings.exact || suspects.length === 0) return false;
    const survey = new Survey(suspects, this.#settings);
    await readRows(this.#source, this.#settings, {
      begin: () => this.#width,
      take: (batch) => {
        this.#progress.check();
        return survey.see(batch);
      },
    });
    this.#rewriters = survey.decide();
    for (const field of this.#rewriters.keys()) this.#kinds[field] = Kind.blank;
    if (this.#rewriters.size > 0) this.free();
    return this.#rewriters.size > 0;
  }

  #pass(begin: RowSink['begin'], take: (batch: Batch) => void): Promise<void> {
    return readRows(this.#source, this.#settings, {
      begin: (first) => {
        this.#width = begin(first);
        return this.#width;
      },
      take: this.#startPass(take),
    });
  }

  #startPass(take: (batch: Batch) => void): RowSink['take'] {
    this.#progress.startPass();
    return (batch, bytesRead) => {
      this.#progress.check();
      this.#delimiter = batch.delimiter;
      batch.rewrite(this.#rewriters);
      take(batch);
      this.#progress.advance(batch.count, bytesRead);
      return true;
    };
  }

  #addRows(batch: Batch): number {
    const staging = this.#staging as Staging;
    const firstRow = staging.rowCount;
    for (let record = 0; record < batch.count; record++) staging.addRow();
    return firstRow;
  }

  #store(batch: Batch, field: number, firstRow: number): void {
    const { schemas, columns } = (this.#staging as Staging).table;
    store({ batch, field, cells: this.#cells, schema: schemas[field], column: columns[field], firstRow });
  }

  #storeDeclared(batch: Batch, firstRow: number): void {
    // The batch goes column by column, but the fault to report is the one on the earliest line.
    let earliest: FileError | undefined;
    for (const [field, { type }] of (this.#staging as Staging).table.schemas.entries()) {
      try {
        if (needsCells(type)) this.#kinds[field] |= this.#cells.read(batch, field);
        this.#store(batch, field, firstRow);
      } catch (error) {
        if (!(error instanceof FileError)) throw error;
        if ((error.place.line ?? 0) < (earliest?.place.line ?? Infinity)) earliest = error;
      }
    }
    if (earliest !== undefined) throw earliest;
  }

  /** Gives up the staged rows, and says so, if the batch does not fit their types. */
  #storeInferred(batch: Batch): boolean {
    const firstRow = this.#addRows(batch);
    for (const [field, { type }] of (this.#staging as Staging).table.schemas.entries()) {
      this.#inferField(batch, field);
      if (typeHolding(this.#kinds[field]) !== type) {
        this.#infer(batch, field + 1);
        this.free();
        return false;
      }
      this.#store(batch, field, firstRow);
    }
    return true;
  }

  #infer(batch: Batch, firstField: number): void {
    for (let field = firstField; field < this.#kinds.length; field++) this.#inferField(batch, field);
  }

  #inferField(batch: Batch, field: number): void {
    if (this.#kinds[field] & Kind.text) return;
    this.#kinds[field] |= this.#cells.read(batch, field);
    if ((this.#kinds[field] & Kind.text) === 0) return;
    const kinds = this.#cells.kinds.subarray(0, batch.count);
    const record = kinds.indexOf(Kind.text);
    const text = batch.text(record, field) as string;
    if (kinds.filter((kind) => kind & ~Kind.text).length * 2 > batch.count) {
      this.#spoilers.set(field, { text, line: batch.lines[record] });
    }
    if (fitsSomeSpelling(text.trim())) this.#oddFields.add(field);
  }
}
