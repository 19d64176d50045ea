import type { Node, SelectStmt } from 'libpg-query';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { itemsOf, located, locatedWithin, locationOf, only } from '../parse/tree.ts';
import { type Attribute, attribute, conjunctsOf, type Expression, keyOf, usesAny } from '../plan/expression.ts';
import { type Aggregate, extended, filtered, ONE_ROW, type Operator, type Query } from '../plan/operator.ts';
import { computed } from '../plan/rewrites.ts';
import { mapInputs } from '../plan/traversal.ts';
import { fromCube } from '../views/matching.ts';
import { binderFor } from './clause.ts';
import { typeMismatch, typeOfAny, unify } from './coercion.ts';
import { withCommonTables } from './common-tables.ts';
import type { BindContext } from './context.ts';
import { countQuery } from './effort.ts';
import { FromBinder, type Source, sourceOf } from './from.ts';
import { bindGroupBy } from './group-by.ts';
import { Grouping } from './grouping.ts';
import { bindLimit, firstOfEach } from './limit.ts';
import { checkLocking } from './locking.ts';
import { bindItem, bindSortKey } from './order.ts';
import { Scope } from './scope.ts';
import { bindSetOperation } from './set-operations.ts';
import { Expansions } from './table-calls.ts';
import { bindTargets, project, type Settle, type TargetColumn } from './targets.ts';
import { Windows } from './windows.ts';

const ALL_COLUMNS: Node[] = [{ ResTarget: { val: { ColumnRef: { fields: [{ A_Star: {} }] } } } }];
const CLAUSES = [
  ...([
    'withClause',
    'op',
    'all',
    'larg',
    'rarg',
    'valuesLists',
    'distinctClause',
    'targetList',
    'fromClause',
  ] as const),
  ...(['whereClause', 'groupClause', 'groupDistinct', 'havingClause', 'windowClause', 'sortClause'] as const),
  ...(['limitOption', 'limitCount', 'limitOffset', 'lockingClause'] as const),
];

/** An expression, and where it was written. */
type Item = Pick<TargetColumn, 'expression' | 'location'>;

export function rowsOf(valuesLists: readonly Node[]): Node[][] {
  const rows = valuesLists.map(itemsOf);
  const odd = rows.find((row) => row.length !== rows[0].length);
  return locatedWithin(odd, () => {
    if (odd === undefined) return rows;
    throw new StrobeError(SqlState.syntaxError, 'The rows of VALUES must all have the same length.');
  });
}

function bindValues(valuesLists: readonly Node[], context: BindContext): Source {
  const binder = binderFor(Scope.EMPTY, context, 'VALUES');
  const nodes = rowsOf(valuesLists);
  const byColumn = nodes[0].map((_, at) =>
    unify(
      nodes.map((row) => binder.bind(row[at])),
      (left, right) => typeMismatch('VALUES', left, right),
    ),
  );
  const columns = byColumn.map((values, at) => attribute(`column${at + 1}`, typeOfAny(values)));
  const rows = nodes.map((_, row) => byColumn.map((values) => values[row]));
  return sourceOf({
    root: { kind: 'values', columns, rows },
    outputs: columns.map((column) => ({ name: column.name, attribute: column })),
  });
}

export function bindWhere({ operator, scope }: Source, where: Node | undefined, context: BindContext): Operator {
  return filtered(operator, where ? conjunctsOf(binderFor(scope, context, 'WHERE').condition(where)) : []);
}

/** Binds the clauses of one SELECT, and then stacks their operators in the order in which SQL evaluates them. */
class SelectBinder {
  readonly #select: SelectStmt;
  readonly #context: BindContext;
  readonly #scope: Scope;
  readonly #grouping: Grouping;
  readonly #windows: Windows;
  readonly #expansions = new Expansions();

  constructor(select: SelectStmt, context: BindContext, source: Source) {
    this.#select = select;
    this.#context = context;
    this.#scope = source.scope;
    this.#grouping = new Grouping(bindWhere(source, select.whereClause, context));
    this.#windows = new Windows(select.windowClause ?? []);
  }

  bind(targetList: readonly Node[], settle: Settle | undefined): Query {
    const { sortClause = [], distinctClause } = this.#select;
    const scope = this.#scope;
    const binder = binderFor(scope, this.#context, 'SELECT', {
      grouping: this.#grouping,
      windows: this.#windows,
      expansions: this.#expansions,
    });
    const targets = bindTargets(targetList, scope, binder, settle);
    const order = sortClause.map((item) =>
      bindSortKey(item, (node) => bindItem(node, scope, targets, binder, 'ORDER BY')),
    );
    const distinctOn = (distinctClause ?? [])
      .filter((node) => Object.keys(node).length > 0)
      .map((node) => ({
        expression: bindItem(node, scope, targets, binder, 'DISTINCT ON'),
        location: locationOf(node),
      }));

    let [root, expressions] = this.#rowsFor([...targets, ...order, ...distinctOn], targets);
    if (distinctClause !== undefined && distinctOn.length === 0 && targets.length > 0)
      [root, expressions] = locatedWithin(sortClause, () => distinctRows(root, expressions, targets.length));
    const [projected, attributes] = project(root, expressions);
    const keys = order.map(({ descending, nullsFirst }, at) => ({
      expression: attributes[targets.length + at],
      descending,
      nullsFirst,
    }));
    const input =
      distinctOn.length > 0
        ? locatedWithin(sortClause, () => firstOfEach(projected, attributes.slice(-distinctOn.length), keys))
        : projected;
    return withOwnAttributes({
      root: bindLimit(this.#select, input, keys, scope, this.#context),
      outputs: targets.map(({ name }, at) => ({ name, attribute: attributes[at] })),
    });
  }

  /** The rows after grouping, windows and functions that return rows, and the items in terms of those. */
  #rowsFor(items: readonly Item[], targets: readonly TargetColumn[]): [Operator, Expression[]] {
    const { groupClause, havingClause } = this.#select;
    const grouping = this.#grouping;
    const having =
      havingClause && binderFor(this.#scope, this.#context, 'HAVING', { grouping }).condition(havingClause);
    const isGrouped = groupClause !== undefined || having !== undefined || grouping.results.size > 0;
    if (groupClause !== undefined) this.#groupBy(groupClause, targets);
    const restate = (expression: Expression): Expression => (isGrouped ? grouping.restate(expression) : expression);

    // Restating may add a key, so the grouping is built only when all else has been restated.
    const expressions = items.map(({ expression, location }) => located(location, () => restate(expression)));
    const conjuncts = having ? located(locationOf(havingClause), () => conjunctsOf(restate(having))) : [];
    const above = this.#expansions.build(this.#windows.build(ONE_ROW, restate), expressions, restate);
    const shortcut = (aggregate: Aggregate): Operator => fromCube(aggregate, this.#context.target);
    const below = isGrouped ? filtered(grouping.build(shortcut), conjuncts) : grouping.input;
    const onto = (operator: Operator): Operator => (operator === ONE_ROW ? below : mapInputs(operator, onto));
    return [onto(above), expressions];
  }

  #groupBy(items: readonly Node[], targets: readonly TargetColumn[]): void {
    const grouping = this.#grouping;
    const binder = binderFor(this.#scope, this.#context, 'GROUP BY', { expansions: this.#expansions });
    const sets = bindGroupBy(items, this.#select.groupDistinct ?? false, (node) =>
      located(locationOf(node), () => {
        const key = bindItem(node, this.#scope, targets, binder, 'GROUP BY');
        if (usesAny(key, grouping.results))
          throw new StrobeError(SqlState.groupingError, 'An aggregate is not allowed in GROUP BY.');
        if (usesAny(key, this.#windows.results))
          throw new StrobeError(SqlState.windowingError, 'A window function is not allowed in GROUP BY.');
        return key;
      }),
    );
    grouping.input = this.#expansions.build(grouping.input, sets.flat());
    grouping.groupBy(sets);
  }
}

/** Two columns with one attribute would be one key to the grouping sets of a query above. */
function withOwnAttributes({ root, outputs }: Query): Query {
  const seen = new Set<Attribute>();
  const copies = outputs.map((output) =>
    seen.has(output.attribute) || !seen.add(output.attribute) ? computed(output.attribute) : undefined,
  );
  return {
    root: extended(
      root,
      copies.filter((copy) => copy !== undefined),
    ),
    outputs: outputs.map((output, at) => ({ ...output, attribute: copies[at]?.output ?? output.attribute })),
  };
}

function distinctRows(
  input: Operator,
  expressions: readonly Expression[],
  selectedCount: number,
): [Operator, Expression[]] {
  const selected = new Set(expressions.slice(0, selectedCount).map(keyOf));
  if (!expressions.every((expression) => selected.has(keyOf(expression))))
    throw new StrobeError(
      SqlState.invalidColumnReference,
      'With DISTINCT, whatever is in ORDER BY must be selected too.',
    );
  const distinct = new Grouping(input);
  const keys = expressions.map((expression) => distinct.addKey(expression));
  return [distinct.build(), keys];
}

export function bindSelect(select: SelectStmt, outer: BindContext, settle?: Settle): Query {
  return locatedWithin(select.rarg ?? select, () => bindQuery(select, outer, settle));
}

function bindQuery(select: SelectStmt, outer: BindContext, settle: Settle | undefined): Query {
  only(select, CLAUSES);
  countQuery(outer);
  const context = withCommonTables(select.withClause, outer);
  const { op, valuesLists, fromClause = [], targetList = [] } = select;
  const whole =
    op !== 'SETOP_NONE' ? sourceOf(bindSetOperation(select, context)) : valuesLists && bindValues(valuesLists, context);
  const source = whole ?? new FromBinder(context).bind(fromClause);
  checkLocking(select, source.scope, context);
  return new SelectBinder(select, context, source).bind(whole ? ALL_COLUMNS : targetList, settle);
}
