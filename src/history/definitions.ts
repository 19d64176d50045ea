import type { TableDescription } from '../durability/description.ts';
import type { SqlView } from '../storage/sql-view.ts';

/** Each table and view of a version by its name, as data that is deeply equal for those that are declared alike. */
export function definitionsOf(tables: readonly TableDescription[], views: readonly SqlView[]): Map<string, unknown> {
  const names = new Map(tables.map(({ id, name }) => [id, name]));
  const byName = (parts: readonly { readonly name: string }[]): object =>
    Object.fromEntries(parts.map((part) => [part.name, part]));
  const definitions = tables.map(({ name, columns, indexes, foreignKeys, checks = [] }) => ({
    name,
    columns,
    indexes: byName(indexes),
    foreignKeys: byName(foreignKeys.map((key) => ({ ...key, parent: names.get(key.parent) }))),
    checks: byName(checks),
  }));
  // As if it had been stored, which drops the fields that are `undefined`.
  return new Map([...definitions, ...views].map((one) => [one.name, JSON.parse(JSON.stringify(one))]));
}

function keyNameOf({ indexes }: TableDescription): string | undefined {
  return indexes.find(({ origin }) => origin === 'primary')?.name;
}

/** What one of the `later` tables was called among the `earlier`. A rename gives it a new id, but leaves its key's name. */
export function earlierNameOf(
  table: TableDescription,
  earlier: readonly TableDescription[],
  later: readonly TableDescription[],
): string {
  const keyName = keyNameOf(table);
  const namesakes = keyName === undefined ? [] : earlier.filter((old) => keyNameOf(old) === keyName);
  if (namesakes.some(({ name }) => name === table.name)) return table.name;
  return namesakes.find((old) => !later.some(({ id, name }) => id === old.id && name === old.name))?.name ?? table.name;
}
