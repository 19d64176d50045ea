/**
 * Runs the parts of a statement that has writes in its WITH.
 *
 * Invariant: every part reads the tables as they were before the first. So what has been written is undone while a
 * part finds its rows, and redone before it writes them.
 */

import type { Catalog } from '../../storage/catalog.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { Table } from '../../storage/table.ts';
import { unsupported } from '../../values/errors.ts';
import type { Scalar } from '../../values/text-form.ts';
import type { Datum } from '../../values/types.ts';
import type { Plan } from '../plans.ts';
import type { Prepared } from '../prepared.ts';
import { Tally } from '../results.ts';
import type { Emit } from '../runtime/lane.ts';
import type { Statement } from '../statement.ts';
import { writeRows } from './modify.ts';
import { ReplayingWriter } from './replaying-writer.ts';
import type { Session } from './session.ts';

/** Roughly what a value takes on the heap, in all the places where it is kept. */
const VALUE_BYTES = 160;

export interface CompoundHost {
  readonly session: Session;
  /** The same, for running this part. */
  sessionFor(part: Statement): Session;
  /** Undoes all that the statement has written. */
  rollBack(): void;
}

export class CompoundSession implements Session {
  readonly writer: ReplayingWriter;
  readonly catalogOf: Session['catalogOf'];
  readonly #host: CompoundHost;
  readonly #tally = new Tally();
  #inner: Session;

  constructor(host: CompoundHost) {
    this.#host = host;
    this.#inner = host.session;
    this.catalogOf = host.session.catalogOf?.bind(host.session);
    this.writer = new ReplayingWriter(host.session, () => host.rollBack());
  }

  get catalog(): Catalog {
    return this.#inner.catalog;
  }

  shapeOf(table: Table): TableShape {
    return this.#inner.shapeOf(table);
  }

  /** The writer passes over a row that is gone, once it knows that no other part has written it. */
  isLive(): boolean {
    return true;
  }

  datumOf(table: Table, row: number, position: number): Datum {
    return this.#inner.datumOf(table, row, position);
  }

  readSource(prepared: Prepared, params: readonly unknown[], emit: Emit): void {
    const rows: Scalar[][] = [];
    this.#inner.readSource(prepared, params, this.collectInto(rows));
    this.writer.redo();
    for (const datums of rows) emit(...datums);
  }

  /** For the clauses of an INSERT that run amid its writes. */
  run(plan: Plan, values: unknown[], emit: Emit, givenRows?: readonly number[]): void {
    for (const { table, scan } of plan.program.tables) {
      if (scan.access.kind !== 'given' && this.writer.mayHaveChanged(table))
        throw unsupported(`Reading "${table.name}" in ON CONFLICT or RETURNING, while the statement changes it,`);
    }
    this.#inner.run(plan, values, emit, givenRows);
  }

  collectInto(rows: Scalar[][]): Emit {
    return (...datums) => {
      const characters = datums.reduce<number>((sum, datum) => sum + (typeof datum === 'string' ? datum.length : 0), 0);
      this.#tally.add(VALUE_BYTES * (datums.length + 1) + 2 * characters, rows.push(datums));
    };
  }

  /** Returns the number of rows written. It leaves the writes of all parts so far in place. */
  runPart(part: Statement, params: readonly unknown[], emitFor: (prepared: Prepared) => Emit): number {
    this.writer.undo();
    this.#inner = this.#host.sessionFor(part);
    const prepared = part.prepare(this, params);
    const { modification } = prepared;
    if (modification === undefined) {
      this.#inner.readSource(prepared, params, emitFor(prepared));
      this.writer.redo();
      return 0;
    }
    const rowCount = writeRows(this, part, prepared, params, modification.returning && emitFor(prepared));
    this.writer.settleKeys();
    return rowCount;
  }
}
