import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { didYouMean, matchName } from '../../values/names.ts';
import { unqualified } from '../parse/tree.ts';
import { type Attribute, attributesOf, type Expression } from '../plan/expression.ts';

export interface NamedColumn {
  readonly name: string;
  readonly expression: Expression;
}

export interface Relation {
  readonly name: string;
  /** The tag or the branch that it is from, if it has no alias. */
  readonly schema?: string;
  readonly columns: readonly NamedColumn[];
  /** It is a function of one column, so its name stands for that value and not for a record. */
  readonly isScalar?: boolean;
  /** An outer join may fill it with NULLs. */
  readonly isPadded?: boolean;
}

const SYSTEM_COLUMNS = /^(ctid|tableoid|[cx]m(in|ax))$/;

/** The names that an expression can use. */
export class Scope {
  static readonly EMPTY = new Scope([], []);

  /** For qualified names. */
  readonly relations: readonly Relation[];
  /** For plain names and `*`. A column that USING has merged is here only once. */
  readonly columns: readonly NamedColumn[];

  /** Where a name is looked for if it is not here. */
  readonly #outer: Scope | undefined;
  #noted: Set<Attribute> | undefined;

  constructor(relations: readonly Relation[], columns: readonly NamedColumn[], outer?: Scope) {
    const names = new Set<string>();
    const repeated = relations.find(({ name, schema = '' }) => names.size === names.add(`${schema}\0${name}`).size);
    if (repeated !== undefined) {
      throw new StrobeError(SqlState.duplicateAlias, `The name "${repeated.name}" is given to two tables.`, {
        hint: 'Give one of them an alias.',
      });
    }
    this.relations = relations;
    this.columns = columns;
    this.#outer = outer;
  }

  /** This one, and those around it. */
  get #levels(): Scope[] {
    return this.#outer === undefined ? [this] : [this, ...this.#outer.#levels];
  }

  within(outer: Scope | undefined): Scope {
    return outer === undefined ? this : new Scope(this.relations, this.columns, outer);
  }

  /** The same names. What is found through it, also by a subquery, is added to `noted`. */
  noting(noted: Set<Attribute>): Scope {
    const scope = new Scope(this.relations, this.columns, this.#outer);
    scope.#noted = noted;
    return scope;
  }

  /** The same names, with something more known of each table. */
  marked(marks: Pick<Relation, 'isScalar' | 'isPadded'>): Scope {
    return new Scope(
      this.relations.map((relation) => ({ ...relation, ...marks })),
      this.columns,
      this.#outer,
    );
  }

  /** Whether the attribute is behind one of this level's own names. */
  owns(attribute: Attribute): boolean {
    const lists = [this.columns, ...this.relations.map(({ columns }) => columns)];
    return lists.some((columns) => columns.some(({ expression }) => attributesOf(expression).has(attribute)));
  }

  /** The table of this name, here or further out. */
  findRelation(name: string, schema?: string): Relation | undefined {
    const isIn = (relation: Relation): boolean => (relation.schema ?? 'public').toLowerCase() === schema?.toLowerCase();
    const candidates = schema === undefined ? this.relations : this.relations.filter(isIn);
    const matches = matchName(candidates, name, (relation) => relation.name);
    if (matches.length > 1 && matches.some((relation) => relation.schema !== undefined)) {
      throw new StrobeError(SqlState.ambiguousAlias, `The table "${name}" is in FROM in more than one version.`, {
        hint: 'Give each an alias.',
      });
    }
    const found = matches.length === 1 ? matches[0] : this.#outer?.findRelation(name, schema);
    if (this.#noted !== undefined) for (const column of found?.columns ?? []) this.#note(column);
    return found;
  }

  /** Whether a plain name means a column, here or further out. */
  knows(name: string): boolean {
    return this.has(name) || (this.#outer?.knows(name) ?? false);
  }

  /** The name may start with a schema. */
  relation(parts: readonly string[]): Relation {
    const qualified = parts.length === 2 ? this.findRelation(parts[1], parts[0]) : undefined;
    const name = qualified?.name ?? unqualified(parts, 'public');
    const found = qualified ?? (parts.length === 1 ? this.findRelation(name) : undefined);
    if (found !== undefined) return found;
    const names = this.#levels.flatMap(({ relations }) => relations.map((relation) => relation.name));
    const others =
      names.length > 0 ? `The tables here are called ${names.map((other) => `"${other}"`).join(', ')}.` : undefined;
    const hint = didYouMean(name, names) ?? others;
    throw new StrobeError(SqlState.undefinedTable, `There is no table "${name}" in FROM.`, { hint });
  }

  has(name: string): boolean {
    return matchName(this.columns, name, (column) => column.name).length > 0;
  }

  column(name: string, qualifier: readonly string[] = []): NamedColumn {
    const isPlain = qualifier.length === 0;
    if (isPlain && !this.has(name) && this.#outer?.knows(name)) return this.#note(this.#outer.column(name));
    const columns = isPlain ? this.columns : this.relation(qualifier).columns;
    const matches = matchName(columns, name, (column) => column.name);
    if (matches.length === 1) return this.#note(matches[0]);
    const written = [...qualifier, name].join('.');
    if (matches.length > 1) {
      throw new StrobeError(SqlState.ambiguousColumn, `The column "${written}" is ambiguous.`, {
        hint: 'Put its table before it.',
      });
    }
    if (this.relations.length > 0 && SYSTEM_COLUMNS.test(name)) throw unsupported(`The system column ${name}`);
    const candidates = isPlain ? this.#levels.flatMap((level) => level.columns) : columns;
    const hint = didYouMean(
      name,
      candidates.map((column) => column.name),
    );
    throw new StrobeError(SqlState.undefinedColumn, `There is no column "${written}".`, { hint });
  }

  #note(column: NamedColumn): NamedColumn {
    if (this.#noted !== undefined) for (const used of attributesOf(column.expression)) this.#noted.add(used);
    return column;
  }
}
