/** The part of a plan whose joins may be done in any order, taken apart. */

import { worksOnWholeResult } from './effects.ts';
import { type Attribute, type Expression, isVolatile, rewrite, usesAny, usesOnly } from './expression.ts';
import { rejectsNull } from './nulls.ts';
import { type Computed, type Join, joined, type Operator } from './operator.ts';
import { splitCondition, withoutRepeats } from './predicates.ts';
import { outputsOf } from './traversal.ts';

/** How the right side of a left, semi, anti or mark join is joined: to any rows that have what its condition needs. */
export type Attachment = Pick<Join, 'type' | 'conjuncts' | 'marker'>;

export interface Relation {
  readonly operator: Operator;
  /** Absent for a table of an inner join. */
  readonly attachment?: Attachment | undefined;
}

/** Where the filters above an outer join throw out the rows that it pads, it need not make them. */
export function simplified(join: Join, above: readonly Expression[]): Join {
  const { type, left, right, conjuncts } = join;
  const needs = (side: Operator): boolean => above.some((conjunct) => rejectsNull(conjunct, outputsOf(side)));
  if (type === 'left' && needs(right)) return joined('inner', left, right, conjuncts);
  if (type !== 'full') return join;
  if (needs(left)) return simplified(joined('left', left, right, conjuncts), above);
  return needs(right) ? joined('left', right, left, conjuncts) : join;
}

/**
 * A `single` join stays where it is, as it could otherwise fail on a row that another join would have thrown out. So
 * do a full join, and whatever is volatile.
 */
export function canBeReordered({ type, conjuncts }: Join): boolean {
  return type !== 'single' && type !== 'full' && !conjuncts.some(isVolatile);
}

export class JoinGraph {
  readonly relations: readonly Relation[];
  readonly conjuncts: readonly Expression[];
  /** What was computed between the joins, to be computed after them. */
  readonly computed: readonly Computed[];
  readonly #relations: Relation[] = [];
  readonly #conjuncts: Expression[] = [];
  readonly #inlined = new Map<Attribute, Expression>();
  readonly #resolved = new Map<Attribute, Expression>();

  /** The conjuncts must not be volatile. */
  constructor(join: Join, conjuncts: readonly Expression[]) {
    this.#collect(join, conjuncts);
    this.#resolved.clear();
    const resolve = (list: readonly Expression[]): Expression[] =>
      withoutRepeats(list.flatMap((conjunct) => splitCondition(this.#resolve(conjunct))));
    this.conjuncts = resolve([...this.#conjuncts, ...conjuncts]);
    this.relations = this.#relations.map(({ operator, attachment }) => ({
      operator,
      attachment: attachment && { ...attachment, conjuncts: resolve(attachment.conjuncts) },
    }));
    this.computed = Array.from(this.#inlined.keys(), (output) => ({ output, expression: this.#resolve(output) }));
  }

  #resolve(expression: Expression): Expression {
    return rewrite(expression, (part) => {
      if (!usesAny(part, this.#inlined)) return part;
      if (part.kind !== 'attribute') return undefined;
      const value = this.#resolved.get(part) ?? this.#resolve(this.#inlined.get(part) as Expression);
      this.#resolved.set(part, value);
      return value;
    });
  }

  /** `above` are the conditions that the operator's rows will have to pass. */
  #collect(operator: Operator, above: readonly Expression[]): void {
    if (worksOnWholeResult(operator)) this.#relations.push({ operator });
    else if (operator.kind === 'filter' && !operator.conjuncts.some(isVolatile)) {
      this.#collect(operator.input, [...operator.conjuncts, ...above]);
      this.#addConjuncts(operator.conjuncts);
    } else if (operator.kind === 'compute' && operator.computed.every(({ expression }) => !isVolatile(expression))) {
      for (const { output, expression } of operator.computed) this.#inlined.set(output, expression);
      this.#resolved.clear();
      this.#collect(operator.input, above);
    } else if (operator.kind === 'join') {
      const join = simplified(
        operator,
        operator.type === 'inner' ? [] : above.map((conjunct) => this.#resolve(conjunct)),
      );
      if (canBeReordered(join)) this.#collectJoin(join, above);
      else this.#relations.push({ operator: join });
    } else this.#relations.push({ operator });
  }

  #collectJoin({ type, left, right, conjuncts, marker }: Join, above: readonly Expression[]): void {
    const passed = type === 'inner' || type === 'semi' ? [...conjuncts, ...above] : above;
    this.#collect(left, passed);
    if (type === 'inner') this.#collect(right, passed);
    const filters = conjuncts.filter(
      (conjunct) => type === 'inner' || (type === 'semi' && usesOnly(conjunct, outputsOf(left))),
    );
    this.#addConjuncts(filters);
    if (type === 'inner') return;
    const attachment = { type, marker, conjuncts: conjuncts.filter((conjunct) => !filters.includes(conjunct)) };
    this.#relations.push({ operator: right, attachment });
  }

  #addConjuncts(conjuncts: readonly Expression[]): void {
    for (const conjunct of conjuncts) this.#conjuncts.push(conjunct);
  }
}
