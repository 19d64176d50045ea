import type { TableForm } from '../durability/changes/entries.ts';
import type { PlainRow } from '../transaction/accessors.ts';
import { isSameDatum } from '../transaction/writer.ts';
import { type Decoder, decoderFor, type ValueMode } from '../values/js-form.ts';
import type { Steps } from '../values/steps.ts';
import { type Datum, encodingOf, type StringEncoding, typeName } from '../values/types.ts';

export interface Change<Row = PlainRow> {
  readonly table: string;
  readonly op: 'insert' | 'update' | 'delete';
  /** As a handle takes it: a value, or an array for a key of several columns. `null` if the table has none. */
  readonly key: unknown;
  /** The whole row, as the commit has left it. For a delete, as it was before the commit. */
  readonly row: Row;
}

const ROWS_PER_STEP = 256;

/** Makes changes from the datums of a table as it was at some commit. */
export class RowForm {
  readonly encodings: readonly StringEncoding[];
  /** Equal for two forms with the same columns. */
  readonly signature: string;
  readonly #form: TableForm;
  readonly #decoders: readonly Decoder[];
  /** A row's fields are set on a copy of this, so that one called `__proto__` is a field like any other. */
  readonly #blank: PlainRow;
  readonly #keySignature: string;

  constructor(form: TableForm, modes: readonly ValueMode[]) {
    const { schemas, primaryKey } = form;
    this.#form = form;
    this.encodings = schemas.map(({ type }) => encodingOf(type));
    this.#decoders = schemas.map(({ type }, position) => decoderFor(type, modes[position]));
    this.#blank = Object.fromEntries(schemas.map(({ name }) => [name, null]));
    this.signature = JSON.stringify(schemas.map(({ name, type }) => [name, typeName(type)]));
    this.#keySignature = primaryKey?.map((position) => typeName(schemas[position].type)).join() ?? this.signature;
  }

  hasSameKey(before: readonly Datum[], after: readonly Datum[]): boolean {
    return this.#form.primaryKey?.every((position) => isSameDatum(before[position], after[position])) ?? false;
  }

  /** Equal for rows with the same key or, where there is no key, with the same values. */
  identityOf(datums: readonly Datum[]): string {
    const parts = this.#form.primaryKey?.map((position) => datums[position]) ?? datums;
    return JSON.stringify([
      this.#keySignature,
      ...parts.map((part) => (typeof part === 'string' ? [part] : `${part}`)),
    ]);
  }

  change(op: Change['op'], datums: readonly Datum[]): Change {
    const { name: table, schemas, primaryKey } = this.#form;
    const row = { ...this.#blank };
    for (let at = 0; at < datums.length; at++) row[schemas[at].name] = this.#value(datums, at);
    const key = primaryKey?.map((at) => this.#value(datums, at)) ?? [null];
    return { table, op, key: key.length === 1 ? key[0] : key, row };
  }

  #value(datums: readonly Datum[], position: number): unknown {
    const datum = datums[position];
    return datum === null ? null : this.#decoders[position](datum);
  }
}

interface FormedRow {
  readonly form: RowForm;
  readonly datums: readonly Datum[];
  isPaired?: boolean;
}

/** What one commit has done to one table. It is told of slots, and answers in keys, each of which it has once. */
export class NetChanges {
  readonly #deleted: FormedRow[] = [];
  readonly #updated: FormedRow[] = [];
  readonly #inserted: FormedRow[] = [];

  insert(form: RowForm, datums: readonly Datum[]): void {
    this.#inserted.push({ form, datums });
  }

  delete(form: RowForm, datums: readonly Datum[]): void {
    this.#deleted.push({ form, datums });
  }

  update(form: RowForm, before: readonly Datum[], after: readonly Datum[]): void {
    if (form.hasSameKey(before, after)) this.#updated.push({ form, datums: after });
    else {
      this.delete(form, before);
      this.insert(form, after);
    }
  }

  *addTo(changes: Change[]): Steps {
    if (this.#deleted.length > 0 && this.#inserted.length > 0) yield* this.#pair();
    for (const [op, rows] of [
      ['delete', this.#deleted],
      ['update', this.#updated],
      ['insert', this.#inserted],
    ] as const) {
      for (const { form, datums, isPaired } of rows)
        if (!isPaired && changes.push(form.change(op, datums)) % ROWS_PER_STEP === 0) yield;
    }
  }

  /** A key that has gone and come back is an update, or nothing if its row is the same. */
  *#pair(): Steps {
    const gone = new Map<string, FormedRow[]>();
    for (const [at, row] of this.#deleted.entries()) {
      const identity = row.form.identityOf(row.datums);
      if (!gone.get(identity)?.push(row)) gone.set(identity, [row]);
      if (at % ROWS_PER_STEP === 0) yield;
    }
    for (const [at, row] of this.#inserted.entries()) {
      const { form, datums } = row;
      if (at % ROWS_PER_STEP === 0) yield;
      const old = gone.get(form.identityOf(datums))?.pop();
      if (old === undefined) continue;
      old.isPaired = true;
      row.isPaired = true;
      const isSame = old.form.signature === form.signature && datums.every((one, i) => isSameDatum(one, old.datums[i]));
      if (!isSame) this.#updated.push({ form, datums });
    }
  }
}
