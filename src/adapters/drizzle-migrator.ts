import { type MigrationConfig, readMigrationFiles } from 'drizzle-orm/migrator';
import { Branch } from '../api/branch.ts';
import { runMigration } from '../api/migrations.ts';
import { quoteName } from '../storage/schema.ts';
import { invalidArgument, unsupported } from '../values/errors.ts';
import type { Target } from './scope.ts';

/**
 * Applies the migrations that `drizzle-kit generate` has written and the database has not seen: all of them or, if one
 * fails, none.
 *
 * @example
 * await migrate(orm, { migrationsFolder: './drizzle' });
 */
export async function migrate({ $client: db }: { readonly $client: Target }, config: MigrationConfig): Promise<void> {
  if (!(db instanceof Branch))
    throw invalidArgument('Migrations run on a database, not on a snapshot or in a transaction.');
  const { migrationsTable = '__drizzle_migrations', migrationsSchema = 'public' } = config;
  if (migrationsSchema !== 'public') throw unsupported('A schema other than public');
  const migrations = readMigrationFiles(config);
  const ledger = quoteName(migrationsTable);
  // A procedure runs each statement once, where an interactive transaction would rehearse those before it.
  await db.call((tx) => {
    const { local } = Branch.engineOf(db);
    if (!local.catalog.has(migrationsTable))
      tx.query(`create table ${ledger} (id serial primary key, hash text not null, created_at bigint)`);
    const [{ latest }] = tx.query<{ latest: number | null }>(`select max(created_at) as latest from ${ledger}`).rows;
    for (const [at, { sql, hash, folderMillis }] of migrations.entries()) {
      if (latest !== null && folderMillis <= latest) continue;
      for (const script of sql) runMigration(tx, local, String(at).padStart(4, '0'), script);
      tx.query(`insert into ${ledger} (hash, created_at) values ($1, $2)`, [hash, folderMillis]);
    }
  });
}
