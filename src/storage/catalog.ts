import { SqlState, StrobeError } from '../values/errors.ts';
import { didYouMean, matchName } from '../values/names.ts';
import { NO_FUNCTIONS, type UserFunctions } from './sql-function.ts';
import { kindOfView, type SqlView, type ViewKind } from './sql-view.ts';
import { Table } from './table.ts';

/** The tags and branches of a database, which SQL names as schemas. */
export interface Schemas {
  catalogOf(name: string): Catalog;
  isTag(name: string): boolean;
  /** Brings tables into memory between other events, which `catalogOf` would do at once. `undefined` if they are there. */
  load(name: string, tables: readonly string[]): Promise<void> | undefined;
}

export function noSchema(name: string, hint?: string): StrobeError {
  return new StrobeError(SqlState.invalidSchemaName, `There is no schema, tag or branch "${name}".`, { hint });
}

export const NO_SCHEMAS: Schemas = {
  catalogOf(name) {
    throw noSchema(name);
  },
  isTag: () => false,
  load: () => undefined,
};

/** The tables and views of a branch or a tag, which share one set of names. Each change of schema makes a new catalog. */
export class Catalog {
  readonly views: readonly SqlView[];
  readonly hasMaterializedViews: boolean;
  readonly functions: UserFunctions;
  readonly #tables: ReadonlyMap<string, Table>;

  constructor(tables: Iterable<Table> = [], views: readonly SqlView[] = [], functions = NO_FUNCTIONS) {
    this.#tables = new Map(Array.from(tables, (table) => [table.name, table]));
    this.views = views;
    this.hasMaterializedViews = views.some(({ isMaterialized }) => isMaterialized);
    this.functions = functions;
  }

  get tables(): Table[] {
    return [...this.#tables.values()];
  }

  /** The table with exactly this name. */
  exact(name: string): Table | undefined {
    return this.#tables.get(name);
  }

  /** Whether the name means a table or a view. */
  has(name: string): boolean {
    return this.#resolve(name) !== undefined;
  }

  find(name: string): Table | undefined {
    const found = this.#resolve(name);
    return found instanceof Table ? found : undefined;
  }

  findView(name: string): SqlView | undefined {
    const found = this.#resolve(name);
    return found instanceof Table ? undefined : found;
  }

  get(name: string): Table {
    return this.find(name) ?? this.#refuse(name, 'table');
  }

  getView(name: string, kind: ViewKind): SqlView {
    const view = this.findView(name);
    return view !== undefined && kindOfView(view) === kind ? view : this.#refuse(name, kind);
  }

  with(table: Table): Catalog {
    return new Catalog([...this.#tables.values(), table], this.views, this.functions);
  }

  without(table: Table): Catalog {
    return new Catalog(
      this.tables.filter((other) => other !== table),
      this.views,
      this.functions,
    );
  }

  /** What has this name or, when nothing does, the only thing that has it in another case. */
  #resolve(name: string): Table | SqlView | undefined {
    const exact = this.exact(name);
    if (exact !== undefined) return exact;
    const matches = matchName([...this.#tables.values(), ...this.views], name, (relation) => relation.name);
    return matches.length === 1 ? matches[0] : undefined;
  }

  #refuse(name: string, wanted: string): never {
    const found = this.#resolve(name);
    const other = found && (found instanceof Table ? 'table' : kindOfView(found));
    if (other) throw new StrobeError(SqlState.wrongObjectType, `"${name}" is a ${other}, not a ${wanted}.`);
    throw new StrobeError(SqlState.undefinedTable, `There is no ${wanted} "${name}".`, {
      hint: didYouMean(name, [...this.#tables.keys(), ...this.views.map((view) => view.name)]),
    });
  }
}
