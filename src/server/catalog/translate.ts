/**
 * Turns a SELECT that reads the system catalogs into one that the engine can run. Each system table becomes a subquery
 * that holds its rows, so nothing is stored or kept current, and a transaction sees its own changes to the schema.
 */

import type { ScanToken } from 'libpg-query';
import { tokensOf } from '../../sql/tokens.ts';
import type { Catalog } from '../../storage/catalog.ts';
import { quoteName } from '../../storage/schema.ts';
import { splitArrayText } from '../../values/array-text.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { EFFECTS, type EffectCall } from '../session/effects.ts';
import type { Variables } from '../session/variables.ts';
import { castNameOf, type WireType } from '../wire/types.ts';
import { CASTS, constantOf, FUNCTIONS, NO_ROWS, type Surroundings } from './macros.ts';
import { SchemaObjects } from './objects.ts';
import { literal } from './system-table.ts';
import { bareNameOf, type SystemUses, type Use, VECTOR } from './uses.ts';

/** A macro may repeat its arguments, so nesting them could make the text grow without bound. */
const MAX_LENGTH = 2 ** 23;
const CALLED_KEYWORDS = /^(cast|coalesce|greatest|least|nullif)$/i;

/** Each as a literal. */
function elementsOf(array: string): string[] {
  const text = constantOf(array.replace(/\[\]$/, ''));
  if (text === undefined) throw unsupported('Casting anything but a literal to an array of object identifiers');
  return splitArrayText(text).map((item) => (item === null ? 'null' : literal(item)));
}

class Translator {
  readonly calls: EffectCall[] = [];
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

  #use(ahead = 0): Use | undefined {
    return this.#system.uses.get(this.#tokens[this.#at + ahead]?.start);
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

  /** The arguments stay in the text, where they give the client's parameters their types. */
  #effect(name: string, written: readonly string[]): string {
    const effect = EFFECTS[name];
    const types = effect.forms.find(({ length }) => length === written.filter(Boolean).length);
    if (types === undefined)
      throw new StrobeError(SqlState.undefinedFunction, `${name} does not take that many arguments.`);
    const args = types.map((type, at) => `(${written[at]})::${type}`);
    const number = this.#declared.length + this.calls.push({ effect, args });
    return this.#expanded(`select $${number}::${effect.result} from (select ${['1', ...args]}) as arguments`);
  }

  /** A value with its subscripts and casts, or any other token. */
  #term(): string {
    const name = this.#system.outputs.get(this.#tokens[this.#at].start);
    let text = this.#primary();
    while (this.#peek() === '::' || this.#peek() === '[') {
      const use = this.#use();
      if (this.#peek() === '[')
        text += VECTOR.test(text) ? `[(${this.#bracketed().slice(1, -1)}) + 1]` : this.#bracketed();
      else if (use?.kind !== 'cast' && VECTOR.test(text))
        text = `array_to_string(${text}, ' ')${this.#take()}${this.#dotted()}`;
      else if (use?.kind !== 'cast')
        text += this.#take() + this.#dotted() + (this.#peek() === '(' ? this.#bracketed() : '');
      else {
        this.#take();
        this.#dotted();
        const cast = (operand: string): string => this.#expanded(CASTS[use.name]([operand], this.#surroundings));
        if (this.#peek() !== '[') text = cast(text);
        else if (use.name === 'oid') text = `(${text}::int${this.#bracketed()})`;
        else text = `(array[${elementsOf(text + this.#bracketed()).map(cast)}]::int[])`;
      }
    }
    return name === undefined ? text : `${text} as ${quoteName(name)}`;
  }

  #primary(): string {
    if ('(['.includes(this.#peek())) return this.#bracketed();
    // TABLE and ONLY take nothing but a name, and a system table becomes a subquery.
    if (/^table$/i.test(this.#peek()) && [this.#use(1), this.#use(2)].some((use) => use?.kind === 'table')) {
      this.#take();
      return 'select * from';
    }
    if (/^only$/i.test(this.#peek()) && this.#use(1)?.kind === 'table') this.#take();
    const [use, { keywordKind }] = [this.#use(), this.#tokens[this.#at]];
    const text = this.#dotted();
    switch (use?.kind) {
      case 'table':
        return (
          this.#expanded(use.table(this.#surroundings.objects)) +
          (use.node.alias ? '' : ` as ${quoteName(use.node.relname ?? '')}`)
        );
      case 'function':
        return this.#expanded(FUNCTIONS[use.name](this.#arguments(), this.#surroundings));
      case 'source': {
        const sql = FUNCTIONS[use.name](this.#arguments(), this.#surroundings);
        const rows = sql === NO_ROWS ? sql : this.#expanded(`select ${sql} as ${quoteName(use.alias ?? use.name)}`);
        return use.alias === undefined ? `${rows} as ${use.name}` : rows;
      }
      case 'vector':
        return `array_to_string(${text}, ' ')`;
      case 'effect':
        return this.#effect(use.name, this.#arguments());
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

/** `declared` has an entry for each of the client's parameters. The results of the calls come after those. */
export function translate(
  sql: string,
  { uses, ...rest }: SystemUses,
  declared: readonly (WireType | undefined)[],
  { catalog, ...session }: { readonly catalog: Catalog; readonly variables: Variables; readonly process: number },
): { sql: string; calls: readonly EffectCall[] } {
  const system = { uses: new Map([...uses].filter(([, use]) => !catalog.has(bareNameOf(use) ?? ''))), ...rest };
  const translator = new Translator(sql, system, declared, {
    ...session,
    objects: new SchemaObjects(catalog, session.variables),
  });
  return { sql: translator.list().join(', '), calls: translator.calls };
}
