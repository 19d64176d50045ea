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
