/** Brings a database to the schema that `open` was given: first the migrations, then the definitions. */

import { type LocalSql, NO_OPTIONS, NO_PARAMS } from '../sql/local.ts';
import { Script } from '../sql/script.ts';
import { applyDefinitions } from '../transaction/declared-tables.ts';
import type { TableDefinition } from '../transaction/definition.ts';
import { Procedure } from '../transaction/procedure.ts';
import type { Procedures, Transaction } from '../transaction/transaction.ts';
import { describe, invalidArgument, reasonOf, StrobeError } from '../values/errors.ts';

/** A script in SQL, or a synchronous function that runs as a procedure does. */
export type Migration = string | ((tx: Transaction) => void);
/** By name, in the order in which they run. */
export type Migrations = ReadonlyMap<string, Migration>;

const LEDGER = 'strobedb_migrations';

/** Checks the option `migrations`. */
export function migrationsOf(option: unknown = {}): Migrations {
  const isObject = typeof option === 'object' && option !== null;
  if (!isObject || Symbol.iterator in option) {
    const message = `The option migrations must be an object with a field for each, not ${describe(option)}.`;
    throw invalidArgument(message, "Write { drop_notes: 'alter table orders drop column notes' }.");
  }
  const migrations = new Map<string, Migration>(Object.entries(option));
  for (const [name, migration] of migrations) {
    if (/^(0|[1-9]\d*)$/.test(name)) {
      const message = `A migration cannot be called "${name}": JavaScript moves such names to the front of an object.`;
      throw invalidArgument(message, `Add a word, as in "${name}_add_notes".`);
    }
    if (typeof migration === 'function') Procedure.bodyOf(migration);
    else if (typeof migration !== 'string') {
      throw invalidArgument(`The migration "${name}" must be SQL or a function, not ${describe(migration)}.`);
    }
  }
  return migrations;
}

function record(tx: Transaction, name: string): void {
  tx.query(
    `create table if not exists ${LEDGER} (name text primary key, recorded_at timestamptz not null default now())`,
  );
  tx.table(LEDGER).insert({ name });
}

/** Runs inside a procedure. An error of the database's says which migration it came from. */
export function runMigration(tx: Transaction, local: LocalSql, name: string, migration: Migration): void {
  try {
    if (typeof migration === 'function') tx.call(migration);
    else for (const statement of new Script(migration).statements()) local.execute(statement, NO_PARAMS, NO_OPTIONS);
  } catch (error) {
    if (!(error instanceof StrobeError)) throw error;
    const { code, hint, position } = error;
    throw new StrobeError(code, `The migration "${name}" failed. ${reasonOf(error)}`, { hint, position, cause: error });
  }
}

export function prepareSchema(
  { procedures, local }: { readonly procedures: Procedures; readonly local: LocalSql },
  { tables, migrations }: { readonly tables: readonly TableDefinition[]; readonly migrations: Migrations },
): void {
  const { executor } = procedures;
  // Definitions describe where the migrations lead, so a database that is made from them has nothing to migrate.
  const isMadeFromDefinitions = executor.catalog.tables.length === 0 && tables.length > 0;
  const isRecorded = (name: string): boolean =>
    executor.catalog.exact(LEDGER) !== undefined &&
    procedures.call((tx) => tx.table(LEDGER).get(name), []) !== undefined;
  if (!isMadeFromDefinitions) {
    for (const [name, migration] of migrations) {
      if (isRecorded(name)) continue;
      procedures.call((tx) => {
        runMigration(tx, local, name, migration);
        record(tx, name);
      }, []);
    }
  }
  procedures.call((tx) => {
    applyDefinitions(executor.schema, tables);
    if (isMadeFromDefinitions) for (const name of migrations.keys()) record(tx, name);
  }, []);
}
