import { once } from 'node:events';
import { Database, type RowDifference, StrobeError } from '../index.ts';
import { SqlState } from '../values/errors.ts';
import { matchName } from '../values/names.ts';
import { baseTypeName } from '../values/types.ts';
import { cellJson } from './sql/cells.ts';
import { printable } from './text.ts';

/** A row's values as JSON, by column. */
type Cells = Map<string, string>;

interface Shown {
  readonly op: RowDifference['op'];
  readonly key: string;
  readonly before: Cells | undefined;
  readonly after: Cells | undefined;
}

const FORMATS = {
  text(table: string, { op, key, before, after }: Shown): string {
    const names = [...new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])])];
    const cells = names.flatMap((name) => {
      const [old, now] = [before?.get(name), after?.get(name)];
      if (op !== 'update') return `${name}: ${old ?? now}`;
      return old === now ? [] : `${name}: ${old ?? '(none)'} -> ${now ?? '(none)'}`;
    });
    return printable(`${{ insert: '+', update: '~', delete: '-' }[op]} ${table} ${key}  ${cells.join(', ')}`);
  },
  json(table: string, { op, key, before, after }: Shown): string {
    const objectOf = (cells: Cells | undefined): string =>
      cells ? `{${Array.from(cells, ([name, json]) => `${JSON.stringify(name)}:${json}`)}}` : 'null';
    return `{"table":${JSON.stringify(table)},"op":"${op}","key":${key},"before":${objectOf(before)},"after":${objectOf(after)}}`;
  },
};

/** Without `tables` it shows all, and names those whose rows cannot be matched on stderr. */
export async function printDifferences(
  db: Database,
  versions: readonly [from: string, to: string],
  tables: readonly string[],
  format: keyof typeof FORMATS,
): Promise<void> {
  const { history } = Database.engineOf(db).instance;
  const catalogs = versions.map((name) => history.catalogOf(history.get(name).name));
  const all = new Set(catalogs.flatMap((catalog) => catalog.tables.map(({ name }) => name)));
  for (const name of tables.length > 0 ? tables : [...all].sort()) {
    const [old, now] = catalogs.map(({ tables: own }) => matchName(own, name, (table) => table.name).at(0));
    const cellsOf = (row: Record<string, unknown> | null, table: typeof old): Cells | undefined =>
      row && table
        ? new Map(table.schemas.map(({ name, type }) => [name, cellJson(row[name], baseTypeName(type))]))
        : undefined;
    try {
      for await (const { op, ...rows } of db.diff(...versions, name)) {
        const [before, after] = [cellsOf(rows.before, old), cellsOf(rows.after, now)];
        const [table, cells] = after ? [now, after] : [old, before];
        const parts = table?.primaryKey?.map((at) => cells?.get(table.schemas[at].name)) ?? [];
        const key = parts.length === 1 ? `${parts}` : `[${parts}]`;
        if (!process.stdout.write(`${FORMATS[format](name, { op, key, before, after })}\n`))
          await once(process.stdout, 'drain');
      }
    } catch (error) {
      const isUnmatched = error instanceof StrobeError && error.code === SqlState.objectNotInPrerequisiteState;
      if (!isUnmatched || tables.length > 0) throw error;
      process.stderr.write(`note: ${printable(error.message)}\n`);
    }
  }
}
