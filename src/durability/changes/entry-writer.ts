import type { Catalog } from '../../storage/catalog.ts';
import type { Table } from '../../storage/table.ts';
import type { Executor } from '../../transaction/executor.ts';
import { tablesChangedIn } from '../recorder.ts';
import {
  DROPPED,
  ENTRY_HEADER_BYTES,
  finishEntry,
  type SchemaChange,
  TABLE,
  type TableForm,
  type Trailer,
} from './entries.ts';
import { EntryBuffer, EntryTooLarge } from './entry-buffer.ts';
import { describeByName } from './schema-applier.ts';
import { TableChanges } from './table-changes.ts';

function formOf({ name, schemas, primaryKey }: Table): TableForm {
  return { name, schemas: schemas.map(({ name, type }) => ({ name, type })), primaryKey };
}

/** Makes an entry of the transaction that is about to commit. */
export class EntryWriter {
  readonly #executor: Executor;
  readonly #out = new EntryBuffer();
  /** The tables of `#catalog`, by id. */
  readonly #tables = new Map<number, TableChanges>();
  readonly #touched: TableChanges[] = [];
  /** As it was before the commit. */
  #catalog: Catalog;
  #selected: TableChanges | undefined;
  #forms: TableForm[] = [];
  #chunk = 0;

  constructor(executor: Executor) {
    this.#executor = executor;
    this.#catalog = executor.catalog;
    for (const table of executor.catalog.tables) this.#tables.set(table.id, this.#track(table));
  }

  /** `undefined` if it would take over `maxBytes`. The entry lasts until the next call. */
  write(seq: number, beginsChunk: boolean, maxBytes: number): Buffer | undefined {
    const out = this.#out;
    for (let last = this.#touched.pop(); last !== undefined; last = this.#touched.pop()) last.clear();
    if (beginsChunk) this.#chunk++;
    if (this.#forms.length > 0) this.#forms = [];
    this.#selected = undefined;
    out.start(ENTRY_HEADER_BYTES, maxBytes);
    try {
      const schema = this.#writeRecords();
      const recordsEnd = out.length;
      const identities = this.#hiddenIdentities();
      if (schema !== undefined || identities !== undefined || this.#forms.length > 0)
        out.bytes(Buffer.from(JSON.stringify({ forms: this.#forms, schema, identities } satisfies Trailer)));
      return finishEntry(out.finish(), recordsEnd, seq, beginsChunk);
    } catch (error) {
      if (error instanceof EntryTooLarge) return undefined;
      throw error;
    }
  }

  /** To be called after each commit. */
  followCatalog(): void {
    const { catalog } = this.#executor;
    if (catalog === this.#catalog) return;
    const { created, altered, dropped } = tablesChangedIn(catalog, this.#tables);
    for (const { table } of dropped) this.#tables.delete(table.id);
    for (const table of [...created, ...altered.map(({ table }) => table)])
      this.#tables.set(table.id, this.#track(table));
    this.#catalog = catalog;
  }

  /** For the undo log. A table that the commit creates has no visitor, and is written whole. */
  of(tableId: number): TableChanges | undefined {
    const changes = this.#tables.get(tableId);
    if (changes !== undefined && !changes.isTouched) {
      this.#touched.push(changes);
      changes.isTouched = true;
    }
    return changes;
  }

  #writeRecords(): SchemaChange | undefined {
    const { catalog, undo } = this.#executor;
    const changed = catalog === this.#catalog ? undefined : tablesChangedIn(catalog, this.#tables);
    // Its key may be another.
    if (changed !== undefined) for (const changes of changed.altered) changes.describedIn = -1;
    undo.visitOldValues(this);
    for (const changes of this.#touched) if (!changes.table.isDropped) this.#select(changes).writeChanges();
    if (changed === undefined) return undefined;
    for (const table of changed.created) this.#select(this.#track(table)).writeInserts(0, table.slots.count);
    for (const { table } of changed.dropped) this.#select(this.of(table.id) as TableChanges).writeDrop();
    return {
      dropped: changed.dropped.map(({ table }) => formOf(table)),
      created: changed.created.map(describeByName),
      altered: changed.altered.map(({ table }) => describeByName(table)),
      views: catalog.views === this.#catalog.views ? undefined : catalog.views,
    };
  }

  #hiddenIdentities(): Trailer['identities'] {
    let hidden: [string, number[]][] | undefined;
    for (const { table, hidesIdentity } of this.#touched)
      if (hidesIdentity && !table.isDropped) hidden = [...(hidden ?? []), [table.name, [...table.identities]]];
    return hidden;
  }

  #track(table: Table): TableChanges {
    return new TableChanges(table, this.#out, this.#select);
  }

  readonly #select = (changes: TableChanges): TableChanges => {
    if (changes === this.#selected) return changes;
    const { table, name } = changes;
    this.#selected = changes;
    this.#out.tag(table.isDropped ? DROPPED : TABLE);
    this.#out.string(name);
    if (changes.describedIn !== this.#chunk && !table.isDropped) {
      this.#forms.push(formOf(table));
      changes.describedIn = this.#chunk;
    }
    return changes;
  };
}
