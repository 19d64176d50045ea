import type { Catalog } from '../../storage/catalog.ts';
import type { Table } from '../../storage/table.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { typeName } from '../../values/types.ts';
import type { Executor } from '../executor.ts';
import { datumToInsert, type Explain, type Staging } from '../staging.ts';
import type { Draft } from './draft.ts';

/** A draft keeps its rows on the JavaScript heap. More than these stay where they are, and are rehearsed instead. */
const MAX_DRAFTED_ROWS = 100_000;

/** The table that the rows were staged for, whose columns may have changed while they came. */
function targetIn(catalog: Catalog, { table: staged }: Staging, positions: readonly number[]): Table {
  const target = catalog.get(staged.name);
  const isAlike = staged.schemas.every(({ name, type }, at) => {
    const column = target.schemas.at(positions[at]);
    return column?.name === name && typeName(column.type) === typeName(type);
  });
  if (isAlike) return target;
  throw new StrobeError(SqlState.serializationFailure, `Table "${target.name}" was altered while its rows were read.`);
}

/** Inserts staged rows into the table of their name, as one statement of an interactive transaction. */
export function insertStaged(
  executor: Executor,
  draft: Draft,
  staging: Staging,
  positions: readonly number[],
  explain: Explain,
): void {
  draft.check();
  if (draft.isRehearsing || staging.rowCount > MAX_DRAFTED_ROWS) {
    staging.hold();
    // A commit ends the draft first, and performs its statements straight after.
    draft.onEnd.add(() => queueMicrotask(() => staging.free()));
    draft.rehearse(() =>
      executor.statement(() => staging.insertInto(targetIn(executor.catalog, staging, positions), positions, explain)),
    );
    return;
  }
  const target = targetIn(draft.catalog, staging, positions);
  const sources = target.schemas.map((_, position) => staging.table.columns[positions.indexOf(position)]);
  draft.statement(() => {
    for (let staged = 0; staged < staging.rowCount; staged++) {
      try {
        draft.writer.insert(
          target,
          sources.map((from, position) => datumToInsert(from, staged, target, position)),
        );
      } catch (error) {
        // A failure of the whole transaction is about no row, and is known by its identity.
        throw draft.failure === undefined ? explain(error, staged) : error;
      }
    }
  });
}
