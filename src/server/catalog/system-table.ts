import { quoteName } from '../../storage/schema.ts';
import type { SchemaObjects } from './objects.ts';

export const OWNER = { oid: 10, name: 'strobedb' };
/** The branch goes by whatever name the client gave. */
export const DATABASE = (_: unknown, { variables }: SchemaObjects): string => variables.database;
export const NAMESPACES = { pg_catalog: 11, public: 2200, information_schema: 13_000 };

/** Gives a query for the table's rows. */
export type SystemTable = (objects: SchemaObjects) => string;

/** A column's SQL type, and its value: for each item, or the same for all. */
type SystemColumn<Item> = readonly [
  type: string,
  value: string | number | boolean | null | ((item: Item, objects: SchemaObjects) => unknown),
];

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** The rows are one JSON literal, so their number does not weigh on the planner. */
export function systemTable<Item>(
  itemsOf: (objects: SchemaObjects) => readonly Item[],
  columns: Record<string, SystemColumn<Item>>,
): SystemTable {
  const entries = Object.entries(columns);
  const outputs = entries.map(([name, [type, value]], at) => {
    const text = typeof value === 'function' ? `item ->> ${at}` : value === null ? 'null' : literal(String(value));
    return `(${text})::${type} as ${quoteName(name)}`;
  });
  return (objects) => {
    const rows = itemsOf(objects).map((item) =>
      entries.map(([, [, value]]) => (typeof value === 'function' ? (value(item, objects) ?? null) : 0)),
    );
    return `select ${outputs} from jsonb_array_elements(${literal(JSON.stringify(rows))}::jsonb) as items (item)`;
  };
}

/** For a kind of object that the engine does not have. `columns` lists the names of each type. */
export function emptyTable(columns: Record<string, string>): SystemTable {
  const entries = Object.entries(columns).flatMap(([type, names]) =>
    names.split(' ').map((name) => [name, [type, null]]),
  );
  return systemTable(() => [], Object.fromEntries(entries));
}
