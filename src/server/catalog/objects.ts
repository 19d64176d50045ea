/** A schema as PostgreSQL would list it: relations, with their columns, indexes and constraints. */

import { createHash } from 'node:crypto';
import { bindTypeName } from '../../sql/bind/type-names.ts';
import { parse } from '../../sql/parse/parser.ts';
import { descendantsOf } from '../../sql/parse/tree.ts';
import { tokensOf } from '../../sql/tokens.ts';
import type { Catalog } from '../../storage/catalog.ts';
import type { Column } from '../../storage/column.ts';
import {
  type ColumnDefault,
  type ColumnSchema,
  type DeleteAction,
  type IndexSchema,
  quoteName,
} from '../../storage/schema.ts';
import type { ForeignKey, Table } from '../../storage/table.ts';
import { toLiteral } from '../../values/text-form.ts';
import { type SqlType, TEXT } from '../../values/types.ts';
import type { Variables } from '../session/variables.ts';
import { declaredTypeOf } from '../wire/types.ts';

/** PostgreSQL's own objects have lower numbers. */
const FIRST_OID = 16_384;

export interface Relation {
  readonly oid: number;
  readonly name: string;
  /** A table, a view, a materialized view or an index. */
  readonly kind: 'r' | 'v' | 'm' | 'i';
  readonly columns: readonly ColumnSchema[];
  readonly definition?: string;
  readonly rowCount?: number;
  /** The memory of a table's columns. */
  readonly measureBytes?: () => number;
  readonly index?: IndexSchema & { readonly table: Relation };
}

export interface Constraint {
  readonly oid: number;
  readonly name: string;
  /** A primary key, a unique key, a foreign key or a check. */
  readonly kind: 'p' | 'u' | 'f' | 'c';
  readonly table: Relation;
  readonly columns: readonly number[];
  readonly definition: string;
  /** For a foreign key, its parent's. */
  readonly index?: Relation;
  readonly onDelete?: (typeof ACTIONS)[DeleteAction];
  readonly onUpdate?: (typeof ACTIONS)[DeleteAction];
}

const ACTIONS = {
  restrict: { code: 'a', words: 'NO ACTION' },
  cascade: { code: 'c', words: 'CASCADE' },
  setNull: { code: 'n', words: 'SET NULL' },
} as const;

/** In quotes only if it needs them. */
export function shownName(name: string): string {
  // The scanner's kinds of keyword are none, unreserved, and then those that cannot stand everywhere.
  return /^[a-z_][a-z_\d]*$/.test(name) && tokensOf(name)[0].keywordKind <= 1 ? name : quoteName(name);
}

/** There is no such sequence, but tools know a serial column by the name. */
export function sequenceNameOf(table: Relation, column: ColumnSchema): string {
  return `${table.name}_${column.name}_seq`;
}

export function sequenceOf(table: Relation, column: ColumnSchema): string {
  return shownName(sequenceNameOf(table, column));
}

/** Absent for a serial column. */
export function identityOf({
  default: given,
  alias,
}: ColumnSchema): Extract<ColumnDefault, { kind: 'identity' }> | undefined {
  return given?.kind === 'identity' && alias !== 'serial' ? given : undefined;
}

export function defaultTextOf({ relation, column }: { relation: Relation; column: ColumnSchema }): string | null {
  const { default: given, type } = column;
  if (given?.kind === 'identity' && !identityOf(column))
    return `nextval(${toLiteral(sequenceOf(relation, column), TEXT)}::regclass)`;
  if (given === undefined || given.kind === 'identity') return null;
  if (given.kind === 'value') {
    const text = toLiteral(given.datum, type);
    return text.startsWith("'") ? `${text}::${declaredTypeOf(column).longName}` : text;
  }
  return given.kind === 'now' ? 'now()' : 'gen_random_uuid()';
}

/** A view keeps only the names of its columns' types. */
function typeNamed(name: string): SqlType {
  if (name.startsWith('record')) return { kind: 'record', fields: [] };
  const [{ typeName }] = descendantsOf(parse(`select null::${name}`), 'TypeCast');
  return typeName ? bindTypeName(typeName) : TEXT;
}

function bytesOf(column: Column): number {
  const { values, headers, heap } = column.layout();
  return (values?.reservedBytes ?? 0) + (headers?.reservedBytes ?? 0) + (heap?.reservedBytes ?? 0);
}

function listOf({ columns }: Relation, positions: readonly number[]): string {
  return positions.map((position) => shownName(columns[position].name)).join(', ');
}

export class SchemaObjects {
  readonly variables: Variables;
  readonly relations: Relation[] = [];
  readonly constraints: Constraint[] = [];
  readonly #oids = new Set<number>();
  readonly #indexes = new Map<IndexSchema, Relation>();

  constructor({ tables, views }: Catalog, variables: Variables) {
    this.variables = variables;
    const added = tables.map((table) => this.#addTable(table));
    for (const [at, { references }] of tables.entries())
      for (const key of references) this.#addForeignKey(added[at], key);
    for (const { name, columns, sql, isMaterialized } of views) {
      const schemas = columns.map((column) => ({ name: column.name, type: typeNamed(column.type), nullable: true }));
      const kind = isMaterialized ? 'm' : 'v';
      this.relations.push({ oid: this.#oidOf(name), name, kind, columns: schemas, definition: sql });
    }
  }

  /** A hash of the name, so that the number holds from one query to the next, whatever else is created. */
  #oidOf(...path: string[]): number {
    let oid = FIRST_OID + (createHash('sha256').update(path.join('\0')).digest().readUInt32BE() >>> 2);
    while (this.#oids.has(oid)) oid++;
    this.#oids.add(oid);
    return oid;
  }

  #addConstraint(constraint: Omit<Constraint, 'oid'>): void {
    this.constraints.push({ ...constraint, oid: this.#oidOf('constraint', constraint.table.name, constraint.name) });
  }

  #addTable({ name, schemas, columns: stored, indexes, checks, slots: { rowCount } }: Table): Relation {
    const measureBytes = (): number => stored.reduce((bytes, column) => bytes + bytesOf(column), 0);
    const table: Relation = { oid: this.#oidOf(name), name, kind: 'r', columns: schemas, rowCount, measureBytes };
    this.relations.push(table);
    // PostgreSQL makes no index for a foreign key, and a tool that saw one would try to drop it.
    for (const { schema } of indexes) if (schema.origin !== 'foreignKey') this.#addIndex(table, schema);
    for (const check of checks) {
      const text = check.tokens.map((token) => (typeof token === 'number' ? listOf(table, [token]) : token)).join(' ');
      const columns = [...new Set(check.tokens.filter((token) => typeof token === 'number'))];
      this.#addConstraint({ name: check.name, kind: 'c', table, columns, definition: `CHECK (${text})` });
    }
    return table;
  }

  #addIndex(table: Relation, schema: IndexSchema): void {
    const { name, columns, unique, origin } = schema;
    const list = listOf(table, columns);
    const index: Relation = {
      oid: this.#oidOf(table.name, name),
      name,
      kind: 'i',
      columns: columns.map((position) => ({ ...table.columns[position], default: undefined })),
      // Tools know an ordered index by this word.
      definition: `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${shownName(name)} ON public.${shownName(table.name)} USING btree (${list})`,
      index: { ...schema, table },
    };
    this.relations.push(index);
    this.#indexes.set(schema, index);
    if (origin === 'declared') return;
    const [kind, words] = origin === 'primary' ? (['p', 'PRIMARY KEY'] as const) : (['u', 'UNIQUE'] as const);
    this.#addConstraint({ name, kind, table, columns, index, definition: `${words} (${list})` });
  }

  #addForeignKey(table: Relation, key: ForeignKey): void {
    const { name, columns, parent, parentIndex } = key;
    const index = this.#indexes.get(parentIndex.schema) as Relation;
    const [onDelete, onUpdate] = [ACTIONS[key.onDelete], ACTIONS[key.onUpdate ?? 'restrict']];
    const clause = (event: string, { code, words }: typeof onDelete): string =>
      code === 'a' ? '' : ` ON ${event} ${words}`;
    const target = `${shownName(parent.name)}(${listOf(index, [...index.columns.keys()])})`;
    const definition = `FOREIGN KEY (${listOf(table, columns)}) REFERENCES ${target}${clause('UPDATE', onUpdate)}${clause('DELETE', onDelete)}`;
    this.#addConstraint({ name, kind: 'f', table, columns, index, onDelete, onUpdate, definition });
  }
}
