import type { Memory } from '../memory/memory.ts';
import { Catalog } from '../storage/catalog.ts';
import { NO_ROW } from '../storage/index/radix-tree.ts';
import { Index } from '../storage/index/table-index.ts';
import {
  type CheckSchema,
  checkSchema,
  defaultIndexName,
  type ForeignKeySchema,
  findColumns,
  freeName,
  type IndexSchema,
  type TableSchema,
} from '../storage/schema.ts';
import { kindOfView, type SqlView } from '../storage/sql-view.ts';
import { type Check, type ForeignKey, Table } from '../storage/table.ts';
import { SqlState, StrobeError } from '../values/errors.ts';
import { sharesDatums, typeName } from '../values/types.ts';
import { type CheckCompiler, columnsOf, NO_COMPILER } from './checks.ts';
import { newConstraintName } from './constraint-names.ts';
import type { UndoLog } from './undo-log.ts';
import { columnLabel, duplicateKey } from './violations.ts';

function startsWith(columns: readonly number[], prefix: readonly number[]): boolean {
  return prefix.every((position, index) => columns[index] === position);
}

export function stillNeeded(message: string, hint: string): StrobeError {
  return new StrobeError(SqlState.dependentObjectsStillExist, message, { hint });
}

/** The catalog of a database, and the changes to it. Each is part of the running transaction. */
export class SchemaChanges {
  catalog = new Catalog();
  /** Set by the SQL layer, which this one may not import. */
  checkCompiler: CheckCompiler = NO_COMPILER;
  /** Asks for a materialized view to be brought up to date once the transaction has ended. Set from above, too. */
  requestRefresh: (view: SqlView) => void = () => {};
  readonly #memory: Memory;
  readonly #undo: UndoLog;
  /** Every table that has memory: dropped ones too, until their transaction ends. */
  readonly #tablesById: Map<number, Table>;
  #lastId = 0;

  constructor(memory: Memory, undo: UndoLog, tablesById: Map<number, Table>) {
    this.#memory = memory;
    this.#undo = undo;
    this.#tablesById = tablesById;
  }

  /** A table that is in no catalog and has no indexes, to be filled and then added or freed. */
  detachedTable(schema: TableSchema, id = this.#lastId + 1): Table {
    checkSchema(schema);
    this.#lastId = Math.max(this.#lastId, id);
    // A table that met the limit half made could not be freed. An empty one is small, so it is admitted as a whole.
    this.#memory.admit(0, 1);
    return this.#memory.beyondLimit(() => new Table(this.#memory, id, schema));
  }

  /** Leaves out the foreign keys, so that tables which refer to each other can be made. */
  createTable(schema: TableSchema): Table {
    this.checkNameIsFree(schema.name);
    const table = this.detachedTable(schema);
    this.addTable(table);
    const isPrimary = (index: IndexSchema): number => Number(index.origin === 'primary');
    for (const index of schema.indexes.toSorted((a, b) => isPrimary(b) - isPrimary(a))) this.createIndex(table, index);
    for (const check of schema.checks ?? []) this.addCheck(table, check);
    return table;
  }

  addTable(table: Table): void {
    this.checkNameIsFree(table.name);
    this.#tablesById.set(table.id, table);
    this.#undo.recordAction(() => this.#discard(table));
    this.#setCatalog(this.catalog.with(table));
  }

  dropTables(tables: readonly Table[], cascade: boolean): void {
    for (const table of tables) {
      const outside = table.referencedBy.find(({ child }) => !tables.includes(child));
      if (outside !== undefined && !cascade) {
        const message = `Cannot drop "${table.name}": "${outside.child.name}" has a foreign key to it.`;
        throw stillNeeded(message, 'Drop that table first, or add CASCADE to drop its foreign key.');
      }
      for (const foreignKey of new Set([...table.references, ...table.referencedBy])) this.#link(foreignKey, false);
      this.#undo.recordAction(() => {
        table.isDropped = false;
      });
      this.#discard(table);
      this.#setCatalog(this.catalog.without(table));
    }
  }

  createIndex(table: Table, schema: IndexSchema): Index {
    if (table.indexes.some((index) => index.schema.name === schema.name)) {
      throw new StrobeError(SqlState.duplicateTable, `Table "${table.name}" already has an index "${schema.name}".`);
    }
    const index = new Index(this.#memory, schema, table.columns, table.slots);
    this.#setIndexes(table, [...table.indexes, index], index);
    const repeated = index.fill();
    if (repeated !== NO_ROW) throw duplicateKey(table, index, repeated);
    return index;
  }

  dropIndex(table: Table, index: Index): void {
    const { name, origin } = index.schema;
    if (origin !== 'declared' || table.referencedBy.some(({ parentIndex }) => parentIndex === index)) {
      const message = `Cannot drop index "${name}": a constraint of "${table.name}" needs it.`;
      throw stillNeeded(message, 'Use ALTER TABLE … DROP CONSTRAINT.');
    }
    this.removeIndex(table, index);
  }

  /** No foreign key may refer to the index. One that finds its own rows by it gets another. */
  removeIndex(table: Table, index: Index): void {
    const others = table.indexes.filter((other) => other !== index);
    this.#setIndexes(table, others, index);
    for (const foreignKey of table.references.filter(({ childIndex }) => childIndex === index)) {
      this.changeForeignKey(foreignKey, { childIndex: this.#indexOn(table, foreignKey.columns) });
    }
  }

  /** The child's rows are not checked. */
  addForeignKey(child: Table, schema: ForeignKeySchema): ForeignKey {
    const name = newConstraintName(child, schema.name, schema.columns, 'fkey');
    const parent = this.catalog.get(schema.parentTable);
    const targets = schema.parentColumns
      ? findColumns({ name: parent.name, columns: parent.schemas }, schema.parentColumns)
      : (parent.primaryIndex?.schema.columns ?? []);
    const parentIndex = parent.indexes.find(
      ({ schema: { unique, columns } }) =>
        unique && columns.length === targets.length && columns.every((position) => targets.includes(position)),
    );
    if (parentIndex === undefined || targets.length !== schema.columns.length) {
      const message = `A foreign key of "${child.name}" matches no primary or unique key of "${parent.name}".`;
      throw new StrobeError(SqlState.invalidForeignKey, message);
    }
    const columns = parentIndex.schema.columns.map((target) => {
      const position = schema.columns[targets.indexOf(target)];
      const [from, to] = [child.schemas[position].type, parent.schemas[target].type];
      if (sharesDatums(from, to)) return position;
      const message = `${columnLabel(child, position)} is ${typeName(from)}, so it cannot refer to ${columnLabel(parent, target)}, which is ${typeName(to)}.`;
      throw new StrobeError(SqlState.datatypeMismatch, message);
    });
    const childIndex = this.#indexOn(child, columns);
    const { onDelete, onUpdate } = schema;
    const foreignKey = { name, child, columns, childIndex, parent, parentIndex, onDelete, onUpdate };
    this.#link(foreignKey, true);
    return foreignKey;
  }

  changeForeignKey(
    foreignKey: ForeignKey,
    change: Partial<Pick<ForeignKey, 'name' | 'childIndex' | 'parentIndex'>>,
  ): void {
    this.#link(foreignKey, false);
    this.#link({ ...foreignKey, ...change }, true);
  }

  dropForeignKey(foreignKey: ForeignKey): void {
    const { child, childIndex } = foreignKey;
    this.#link(foreignKey, false);
    const isShared = child.references.some((other) => other.childIndex === childIndex);
    if (childIndex.schema.origin === 'foreignKey' && !isShared) this.removeIndex(child, childIndex);
  }

  /** The table's rows are not checked. */
  addCheck(table: Table, { name, sql }: CheckSchema): void {
    const tokens = this.checkCompiler.tokenize(table, sql);
    const columns = columnsOf({ tokens });
    const check = { name: newConstraintName(table, name, columns.length === 1 ? columns : [], 'check'), tokens };
    this.setChecks(table, [...table.checks, check]);
  }

  /** The table's rows are not checked. */
  setChecks(table: Table, checks: readonly Check[]): void {
    const { checks: before, enforceChecks, indexes } = table;
    this.#undo.recordAction(() => {
      table.setChecks(before, enforceChecks);
      table.setIndexes(indexes);
    });
    table.setChecks(checks, checks.length === 0 ? undefined : this.checkCompiler.enforcer(table, checks));
    // The redo log knows a table whose constraints have changed by its new list of indexes.
    table.setIndexes([...indexes]);
    this.#setCatalog(this.catalog.with(table));
  }

  /** Without one, each delete from the parent would scan the child. */
  #indexOn(table: Table, columns: readonly number[]): Index {
    const base = defaultIndexName({ name: table.name, columns: table.schemas }, columns, 'fkey');
    const name = freeName(base, new Set(table.indexes.map(({ schema }) => schema.name)));
    return (
      table.indexes.find((index) => startsWith(index.schema.columns, columns)) ??
      this.createIndex(table, { name, columns, unique: false, origin: 'foreignKey' })
    );
  }

  setViews(views: readonly SqlView[]): void {
    this.#setCatalog(new Catalog(this.catalog.tables, views, this.catalog.functions));
  }

  checkNameIsFree(name: string): void {
    const view = this.catalog.views.find((other) => other.name === name);
    if (view !== undefined)
      throw new StrobeError(SqlState.duplicateTable, `There is already a ${kindOfView(view)} "${name}".`);
    if (this.catalog.exact(name) !== undefined) {
      throw new StrobeError(SqlState.duplicateTable, `There is already a table "${name}".`);
    }
  }

  #discard(table: Table): void {
    table.isDropped = true;
    this.#undo.atEnd(() => {
      if (table.isDropped && this.#tablesById.delete(table.id)) table.free();
    });
  }

  #setCatalog(catalog: Catalog): void {
    const before = this.catalog;
    this.#undo.recordAction(() => {
      this.catalog = before;
    });
    this.catalog = catalog;
  }

  /** `changed` is the index that comes or goes. It is freed if the transaction ends without it. */
  #setIndexes(table: Table, indexes: readonly Index[], changed: Index): void {
    const before = table.indexes;
    this.#undo.recordAction(() => table.setIndexes(before));
    this.#undo.atEnd(() => {
      if (!table.indexes.includes(changed)) changed.free();
    });
    table.setIndexes(indexes);
    // A new catalog retires the plans that were made for the old indexes.
    this.#setCatalog(this.catalog.with(table));
  }

  #link(foreignKey: ForeignKey, isLinked: boolean): void {
    const { child, parent } = foreignKey;
    const { references } = child;
    const { referencedBy } = parent;
    this.#undo.recordAction(() => {
      child.references = references;
      parent.referencedBy = referencedBy;
    });
    const edit = (list: readonly ForeignKey[]): ForeignKey[] =>
      isLinked ? [...list, foreignKey] : list.filter((other) => other !== foreignKey);
    child.references = edit(references);
    parent.referencedBy = edit(referencedBy);
    // The redo log looks for changes of schema only when the catalog is new.
    this.#setCatalog(new Catalog(this.catalog.tables, this.catalog.views, this.catalog.functions));
  }
}
