/**
 * Turns a SELECT that reads the system catalogs into one that the engine can run. Each system table becomes a subquery
 * that holds its rows, so nothing is stored or kept current, and a transaction sees its own changes to the schema.
 */

import type { Node, RangeVar, ScanToken } from 'libpg-query';
import { fieldsOf, namesOf } from '../../sql/parse/tree.ts';
import { tokensOf } from '../../sql/tokens.ts';
import type { Catalog } from '../../storage/catalog.ts';
import { quoteName } from '../../storage/schema.ts';
import { splitArrayText } from '../../values/array-text.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import type { Variables } from '../session/variables.ts';
import { castNameOf, type WireType } from '../wire/types.ts';
import { INFORMATION_SCHEMA } from './information-schema.ts';
import { CASTS, constantOf, FUNCTIONS, NO_ROWS, type Surroundings } from './macros.ts';
import { SchemaObjects } from './objects.ts';
import { PG_CATALOG } from './pg-catalog.ts';
import { literal, type SystemTable } from './system-table.ts';

/** A macro may repeat its arguments, so nesting them could make the text grow without bound. */
const MAX_LENGTH = 2 ** 23;
const CALLED_KEYWORDS = /^(cast|coalesce|greatest|least|nullif)$/i;
/** Unlike arrays, these columns of `pg_index` count from 0. */
const VECTOR = /^(\w+\.)?ind(key|class|option)$/i;
const USER_FUNCTIONS = /^SVFOP_((CURRENT_|SESSION_)?USER|CURRENT_ROLE)$/;

type Use =
  | { readonly kind: 'table'; readonly node: RangeVar; readonly table: SystemTable }
  | { readonly kind: 'function'; readonly name: string }
  | { readonly kind: 'cast'; readonly name: string }
  | { readonly kind: 'user' | 'collation' };

export interface SystemUses {
  /** By the byte at which each starts. */
  readonly uses: ReadonlyMap<number, Use>;
  /** The names that columns of results would lose in the translation, by the byte at which each starts. */
  readonly outputs: ReadonlyMap<number, string>;
}

/** Without its schema, a system table gives way to anything of the user's that has its name. */
function bareNameOf(use: Use): string | undefined {
  return use.kind === 'table' && use.node.schemaname === undefined ? use.node.relname : undefined;
}

function builtInName(nodes: readonly Node[] | undefined, known: object): string | undefined {
  const [name = '', schema = 'pg_catalog'] = namesOf(nodes).reverse();
  return schema === 'pg_catalog' && Object.hasOwn(known, name) ? name : undefined;
}

function useOf(node: Node): Use | undefined {
  if ('RangeVar' in node) {
    const { schemaname = 'pg_catalog', relname = '' } = node.RangeVar;
    const tables =
      schemaname === 'pg_catalog' ? PG_CATALOG : schemaname === 'information_schema' ? INFORMATION_SCHEMA : {};
    return Object.hasOwn(tables, relname) ? { kind: 'table', node: node.RangeVar, table: tables[relname] } : undefined;
  }
  if ('SQLValueFunction' in node)
    return USER_FUNCTIONS.test(node.SQLValueFunction.op ?? '') ? { kind: 'user' } : undefined;
  if ('CollateClause' in node)
    return builtInName(node.CollateClause.collname, { default: true }) ? { kind: 'collation' } : undefined;
  const kind = 'FuncCall' in node ? 'function' : 'cast';
  const name =
    'FuncCall' in node
      ? builtInName(node.FuncCall.funcname, FUNCTIONS)
      : builtInName(fieldsOf(node, 'TypeCast')?.typeName?.names, CASTS);
  return name === undefined ? undefined : { kind, name };
}

/** What PostgreSQL calls the column, if the translation changes the expression that the name comes from. */
function lostNameOf(node: Node | undefined, isChanged = false): string | undefined {
  if (node === undefined) return undefined;
  const isLost = isChanged || useOf(node) !== undefined;
  if ('TypeCast' in node) return lostNameOf(node.TypeCast.arg, isLost);
  if (!isLost) return undefined;
  if ('SQLValueFunction' in node) return node.SQLValueFunction.op?.replace('SVFOP_', '').toLowerCase();
  const parts = fieldsOf(node, 'FuncCall')?.funcname ?? fieldsOf(node, 'ColumnRef')?.fields;
  return fieldsOf(parts?.at(-1), 'String')?.sval;
}

/** `start` is the byte at which the statement starts in the text that was parsed. */
export function systemUsesOf(tree: Node, start: number): SystemUses | undefined {
  const [uses, outputs] = [new Map<number, Use>(), new Map<number, string>()];
  const commonTables = new Set<string | undefined>();
  const placeOf = (node: Node): number => ((Object.values(node)[0] as { location?: number }).location ?? 0) - start;
  const visit = (part: unknown): void => {
    if (typeof part !== 'object' || part === null) return;
    const node = part as Node;
    const use = useOf(node);
    if (use !== undefined) uses.set(placeOf(node), use);
    const { name, val } = fieldsOf(node, 'ResTarget') ?? {};
    const lost = name === undefined ? lostNameOf(val) : undefined;
    if (lost !== undefined) outputs.set(placeOf(node), lost);
    if ('CommonTableExpr' in node) commonTables.add(node.CommonTableExpr.ctename);
    for (const child of Object.values(part)) visit(child);
  };
  visit(tree);
  for (const [place, use] of uses) if (commonTables.has(bareNameOf(use) ?? '')) uses.delete(place);
  return uses.size > 0 ? { uses, outputs } : undefined;
}

/** Each as a literal. */
function elementsOf(array: string): string[] {
  const text = constantOf(array.replace(/\[\]$/, ''));
  if (text === undefined) throw unsupported('Casting anything but a literal to an array of object identifiers');
  return splitArrayText(text).map((item) => (item === null ? 'null' : literal(item)));
}

class Translator {
  readonly #bytes: Buffer;
  readonly #tokens: readonly ScanToken[];
  readonly #system: SystemUses;
  readonly #declared: readonly (WireType | undefined)[];
  readonly #surroundings: Surroundings;
  #at = 0;
  #length = 0;

  constructor(
    sql: string,
    system: SystemUses,
    declared: readonly (WireType | undefined)[],
    surroundings: Surroundings,
  ) {
    this.#bytes = Buffer.from(sql);
    this.#tokens = tokensOf(sql);
    this.#system = system;
    this.#declared = declared;
    this.#surroundings = surroundings;
  }

  /** The items between commas, up to a closing bracket or the end. */
  list(): string[] {
    const items: string[][] = [[]];
    while (this.#at < this.#tokens.length && !')]'.includes(this.#peek())) {
      const term = this.#peek() === ',' ? this.#take() : this.#term();
      if (term === ',') items.push([]);
      else items[items.length - 1].push(term);
    }
    return items.map((terms) => terms.join(' '));
  }

  #peek(): string {
    const token = this.#tokens[this.#at];
    return token === undefined ? '' : this.#bytes.toString('utf8', token.start, token.end);
  }

  #take(): string {
    const text = this.#peek();
    this.#at++;
    return text;
  }

  #use(): Use | undefined {
    return this.#system.uses.get(this.#tokens[this.#at]?.start);
  }

  #dotted(): string {
    let text = this.#take();
    while (this.#peek() === '.') text += this.#take() + this.#take();
    return text;
  }

  #bracketed(): string {
    return `${this.#take()}${this.list().join(', ')}${this.#take()}`;
  }

  #arguments(): string[] {
    this.#take();
    const args = this.list();
    this.#take();
    return args;
  }

  #expanded(sql: string): string {
    this.#length += sql.length;
    if (this.#length > MAX_LENGTH)
      throw new StrobeError(SqlState.statementTooComplex, 'The query reads too much of the system catalogs.');
    return `(${sql})`;
  }

  /** A value with its subscripts and casts, or any other token. */
  #term(): string {
    const name = this.#system.outputs.get(this.#tokens[this.#at].start);
    let text = this.#primary();
    while (this.#peek() === '::' || this.#peek() === '[') {
      const use = this.#use();
      if (this.#peek() === '[')
        text += VECTOR.test(text) ? `[(${this.#bracketed().slice(1, -1)}) + 1]` : this.#bracketed();
      else if (use?.kind !== 'cast')
        text += this.#take() + this.#dotted() + (this.#peek() === '(' ? this.#bracketed() : '');
      else {
        this.#take();
        this.#dotted();
        const cast = (operand: string): string => this.#expanded(CASTS[use.name]([operand], this.#surroundings));
        if (this.#peek() !== '[') text = cast(text);
        else text = `(array[${elementsOf(text + this.#bracketed()).map(cast)}]::int[])`;
      }
    }
    return name === undefined ? text : `${text} as ${quoteName(name)}`;
  }

  #primary(): string {
    if ('(['.includes(this.#peek())) return this.#bracketed();
    const [use, { keywordKind }] = [this.#use(), this.#tokens[this.#at]];
    const text = this.#dotted();
    switch (use?.kind) {
      case 'table':
        return (
          this.#expanded(use.table(this.#surroundings.objects)) +
          (use.node.alias ? '' : ` as ${quoteName(use.node.relname ?? '')}`)
        );
      case 'function': {
        const sql = FUNCTIONS[use.name](this.#arguments(), this.#surroundings);
        // In FROM, a call cannot stand in parentheses.
        return sql === NO_ROWS ? sql : this.#expanded(sql);
      }
      case 'user':
        return this.#expanded(`${literal(this.#surroundings.variables.get('session_authorization'))}::text`);
      case 'collation':
        this.#dotted();
        return '';
      default: {
        const type = text.startsWith('$') ? this.#declared[Number(text.slice(1)) - 1] : undefined;
        if (type !== undefined) return `(${text}::${castNameOf(type)})`;
        const isCall = this.#peek() === '(' && (keywordKind === 0 ? /^[\w"]/ : CALLED_KEYWORDS).test(text);
        if (!isCall) return text;
        const args = this.#arguments();
        const call = `${text}(${args.join(', ')})`;
        return /generate_subscripts$/i.test(text) && VECTOR.test(args[0]) ? `(${call} - 1)` : call;
      }
    }
  }
}

export function translate(
  sql: string,
  { uses, outputs }: SystemUses,
  declared: readonly (WireType | undefined)[],
  { catalog, ...session }: { readonly catalog: Catalog; readonly variables: Variables; readonly process: number },
): string {
  const system = { uses: new Map([...uses].filter(([, use]) => !catalog.has(bareNameOf(use) ?? ''))), outputs };
  return new Translator(sql, system, declared, { ...session, objects: new SchemaObjects(catalog) }).list().join(', ');
}
