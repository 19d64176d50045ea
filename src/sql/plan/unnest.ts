/** Turns every subquery and lateral join into plain joins, from the outside in. */

import { BIGINT, BOOLEAN } from '../../values/types.ts';
import { DependentJoin, nullWhenUnmatched, parametersOf } from './dependent-join.ts';
import { countOf, FAILURES, hasAtMostOneRow, hasExactlyOneRow, worksOnWholeResult } from './effects.ts';
import type { Estimator } from './estimate.ts';
import {
  type Attribute,
  allOf,
  anyOf,
  argsOf,
  attribute,
  coalesce,
  conjunctsOf,
  constant,
  type Expression,
  FALSE,
  hasSubquery,
  isVolatile,
  keyOf,
  nextId,
  not,
  onlyWhen,
  predicate,
  rewrite,
  type Subquery,
  substitute,
  TRUE,
  usesOnly,
} from './expression.ts';
import { withGuardsLowered } from './lateral-guards.ts';
import {
  extended,
  filtered,
  type Join,
  joined,
  type Lateral,
  type Operator,
  type Shared,
  type Sort,
} from './operator.ts';
import { type Search, searchesFor } from './quantifiers.ts';
import { computed, fullJoinAsUnion, limitAsWindow, valuesAsQuery } from './rewrites.ts';
import { expressionsOf, freeIn, mapExpressions, mapInputs, outputsOf } from './traversal.ts';

/** A simpler query that has a row if and only if this one does. */
function forExistence(root: Operator): Operator {
  const keepsARow = ({ limit, offset }: Sort): boolean =>
    offset === undefined && (limit === undefined || (countOf(limit) ?? 0) > 0);
  const isIdle =
    root.kind === 'compute' ||
    root.kind === 'window' ||
    (root.kind === 'sort' && keepsARow(root)) ||
    (root.kind === 'aggregate' && root.keys.length > 0);
  return isIdle ? forExistence(root.input) : root;
}

/** Conditions that hold wherever a value is needed. */
type Guards = readonly Expression[];

/** The kinds that go on to an argument only if those before it have not settled the result. */
const CONDITIONAL = ['case', 'coalesce', 'and', 'or'];

type JoinMaker = (left: Operator, parameters: readonly Attribute[], args: readonly Expression[]) => DependentJoin;

/** The rows of an operator's input, which gain a join for each subquery in the operator's expressions. */
class Rows {
  operator: Operator;
  readonly #dependentJoin: JoinMaker;
  readonly #lowered = new Map<string, { readonly guards: Guards; readonly value: Expression }>();

  constructor(operator: Operator, dependentJoin: JoinMaker) {
    this.operator = operator;
    this.#dependentJoin = dependentJoin;
  }

  /** Keeps the rows for which a conjunct is true. There a NULL is as good as false, which allows simpler joins. */
  keep(conjunct: Expression): void {
    const isNegated = conjunct.kind === 'not';
    const test = isNegated ? conjunct.args[0] : conjunct;
    if (test.kind !== 'subquery' || test.quantifier === 'scalar' || hasExactlyOneRow(test.root)) {
      const lowered = this.lower(conjunct);
      this.operator = filtered(this.operator, conjunctsOf(lowered));
      return;
    }
    for (const { right, conjuncts } of this.#searches(test, isNegated, []))
      this.operator = joined(isNegated ? 'anti' : 'semi', this.operator, right, conjuncts);
  }

  /** The expression without its subqueries. It is only needed for the rows that pass the guards. */
  lower(expression: Expression, guards: Guards = []): Expression {
    return rewrite(expression, (part) => {
      if (!hasSubquery(part)) return part;
      if (part.kind !== 'subquery' && !('args' in part && CONDITIONAL.includes(part.kind))) return undefined;
      const known = this.#lowered.get(keyOf(part));
      if (known?.guards.every((guard, at) => guard === guards[at])) return known.value;
      // A volatile guard would not give the same result again.
      const own = FAILURES.inExpression(part) ? guards.filter((guard) => !isVolatile(guard)) : [];
      const value = part.kind === 'subquery' ? this.#valueOf(part, own) : { ...part, args: this.#inTurn(part, own) };
      this.#lowered.set(keyOf(part), { guards: own, value });
      return value;
    });
  }

  #inTurn(choice: Expression, outer: Guards): Expression[] {
    const { kind } = choice;
    const guards = [...outer];
    let condition = TRUE as Expression;
    return argsOf(choice).map((arg, at) => {
      const isResult = kind === 'case' && at % 2 === 1;
      const lowered = this.lower(arg, isResult ? [...guards, condition] : guards);
      if (kind === 'coalesce') guards.push(predicate('isNull', lowered));
      else if (kind === 'and') guards.push(coalesce(lowered, TRUE));
      else if (kind === 'or') guards.push(not(coalesce(lowered, FALSE)));
      else if (isResult) guards.push(not(coalesce(condition, FALSE)));
      else condition = lowered;
      return lowered;
    });
  }

  /** A row that fails the guards gives NULL for each argument, on which next to nothing fails. */
  #start({ parameters, args }: Subquery, guards: Guards): DependentJoin {
    const lowered = args.map((arg) => {
      const value = onlyWhen(allOf(guards), this.lower(arg, guards));
      if (guards.length === 0 && !isVolatile(value)) return value;
      // Several joins may use it, and they must see one value.
      const once = computed(value);
      this.operator = extended(this.operator, [once]);
      return once.output;
    });
    return this.#dependentJoin(this.operator, parameters, lowered);
  }

  #searches(subquery: Subquery, withUnknown: boolean, guards: Guards): Search[] {
    const join = this.#start(subquery, guards);
    const isExists = subquery.quantifier === 'exists';
    const sides = join.sidesFor(isExists ? forExistence(subquery.root) : subquery.root);
    this.operator = sides.left;
    if (!isExists) return searchesFor(sides, substitute(join.bind(subquery.value), sides.inlined), withUnknown);
    if (sides.conjuncts.length > 0) return [sides];
    const limit = constant(1, BIGINT);
    return [{ right: { kind: 'sort', input: sides.right, keys: [], limit, offset: undefined }, conjuncts: [] }];
  }

  #valueOf(subquery: Subquery, guards: Guards): Expression {
    const { root, quantifier, value } = subquery;
    if (hasExactlyOneRow(root)) {
      if (quantifier === 'exists') return TRUE;
      const join = this.#start(subquery, guards);
      const goesAhead = guards.length === 0 && freeIn(root).size === 0 && worksOnWholeResult(root);
      this.operator = goesAhead ? joined('inner', this.operator, root, []) : join.extend(root);
      return join.bind(value);
    }
    if (quantifier === 'scalar') return this.#scalar(subquery, guards);
    const [isTrue, ...isUnknown] = this.#searches(subquery, true, guards).map(({ right, conjuncts }) => {
      const marker = attribute('mark', BOOLEAN);
      this.operator = joined('mark', this.operator, right, conjuncts, marker);
      return marker;
    });
    if (isUnknown.length === 0) return isTrue;
    return { kind: 'case', type: BOOLEAN, args: [isTrue, TRUE, anyOf(isUnknown), constant(null, BOOLEAN), FALSE] };
  }

  /** A second row is no error where a CASE does not ask for the value. */
  #scalar(subquery: Subquery, guards: Guards): Expression {
    const join = this.#start(subquery, guards);
    const { left, right, conjuncts, inlined } = join.sidesFor(subquery.root);
    const [rows, [value]] = nullWhenUnmatched(right, [substitute(join.bind(subquery.value), inlined)]);
    this.operator = hasAtMostOneRow(subquery.root)
      ? joined('left', left, rows, conjuncts)
      : joined('single', left, rows, [...conjunctsOf(allOf(guards)), ...conjuncts]);
    return value;
  }
}

export class Unnester {
  readonly #dependentJoin: JoinMaker;
  readonly #done = new WeakMap<Operator, Operator>();
  readonly #shared = new Map<Shared, Shared>();

  constructor(estimator: Estimator, canUseIndexes: boolean) {
    this.#dependentJoin = (left, parameters, args) =>
      new DependentJoin(
        estimator,
        canUseIndexes,
        left,
        new Map(parameters.map((parameter, at) => [parameter, args[at]])),
      );
  }

  /** The operator must not look outside itself. */
  unnest(operator: Operator): Operator {
    let result = this.#done.get(operator);
    if (result === undefined) {
      const next = mapInputs(withGuardsLowered(operator), (input) => this.unnest(input));
      const isNested = next.kind === 'lateral' || expressionsOf(next).some(hasSubquery);
      // Taking out one level brings up the subqueries of the next.
      result = isNested ? this.unnest(this.#flatten(next)) : this.#withShared(next);
      this.#done.set(operator, result).set(result, result);
    }
    return result;
  }

  #withShared(operator: Operator): Operator {
    if (operator.kind !== 'read') return operator;
    const { shared, columns } = operator;
    if (shared.canBeInlined) return extended(this.unnest(shared.root), columns);
    let result = this.#shared.get(shared);
    if (result === undefined) {
      const root = this.unnest(shared.root);
      result = { ...shared, root, id: nextId() };
      this.#shared.set(shared, result).set(result, result);
    }
    return { ...operator, shared: result };
  }

  #flatten(operator: Operator): Operator {
    switch (operator.kind) {
      case 'values':
        return valuesAsQuery(operator);
      case 'lateral':
        return this.#lateral(operator);
      case 'join':
        return this.#join(operator);
      case 'filter': {
        const plain = operator.conjuncts.filter((conjunct) => !hasSubquery(conjunct));
        const rows = new Rows(filtered(operator.input, plain), this.#dependentJoin);
        for (const conjunct of operator.conjuncts.filter(hasSubquery)) rows.keep(conjunct);
        return rows.operator;
      }
      case 'union':
      case 'recursion': {
        const branches = operator.branches.map(({ root, values }) => {
          const rows = new Rows(root, this.#dependentJoin);
          const lowered = values.map((value) => rows.lower(value));
          return { root: rows.operator, values: lowered };
        });
        return { ...operator, branches };
      }
      case 'scan':
      case 'read':
      case 'working':
        return operator;
    }
    if (operator.kind === 'sort' && [operator.limit, operator.offset].some((count) => count && hasSubquery(count)))
      return limitAsWindow(operator, []);
    const rows = new Rows(operator.input, this.#dependentJoin);
    return mapInputs(
      mapExpressions(operator, (expression) => rows.lower(expression)),
      () => rows.operator,
    );
  }

  #lateral({ type, input, root, parameters, args, conjuncts }: Lateral): Operator {
    if (type === 'left' && conjuncts.some(hasSubquery)) {
      const inner = this.#lateralOver(input, filtered(root, conjuncts));
      const given = new Map(parameters.map((parameter, at) => [parameter, args[at]]));
      return { ...inner, args: inner.args.map((arg) => substitute(arg, given)) };
    }
    const join = this.#dependentJoin(input, parameters, args);
    if (hasExactlyOneRow(root) && (type === 'inner' || conjuncts.length === 0))
      return filtered(join.extend(root), conjuncts);

    const { left, right, conjuncts: own, inlined } = join.sidesFor(root);
    const condition = [...own, ...conjuncts.map((conjunct) => substitute(conjunct, inlined))];
    const [rows, values] =
      type === 'left' ? nullWhenUnmatched(right, [...inlined.values()]) : [right, [...inlined.values()]];
    const restored = Array.from(inlined.keys(), (output, at) => ({ output, expression: values[at] }));
    return extended(joined(type, left, rows, condition), restored);
  }

  #lateralOver(input: Operator, root: Operator): Lateral {
    const parameters = parametersOf(root);
    return { kind: 'lateral', type: 'left', input, root, parameters, args: parameters, conjuncts: [] };
  }

  /** A subquery in the condition of an outer join is worked out for the side that it depends on. */
  #join(join: Join): Operator {
    if (join.type === 'inner') return filtered({ ...join, conjuncts: [] }, join.conjuncts);
    const sides = [join.right, join.left].map((side) => ({
      own: outputsOf(side),
      rows: new Rows(side, this.#dependentJoin),
    }));
    const conjuncts = join.conjuncts.map((conjunct) =>
      rewrite(conjunct, (part) =>
        hasSubquery(part) ? sides.find(({ own }) => usesOnly(part, own))?.rows.lower(part) : part,
      ),
    );
    if (!conjuncts.some(hasSubquery))
      return { ...join, right: sides[0].rows.operator, left: sides[1].rows.operator, conjuncts };
    return join.type === 'left'
      ? this.#lateralOver(join.left, filtered(join.right, join.conjuncts))
      : fullJoinAsUnion(join);
  }
}
