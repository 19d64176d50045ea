/** The expressions that reach beyond one row: aggregates, window functions, functions that return rows, and subqueries. */

import type { FuncCall, GroupingFunc, Node } from 'libpg-query';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { TABLE_FUNCTIONS } from '../functions/table-functions.ts';
import { functionNameOf } from '../parse/tree.ts';
import { type Attribute, attributesOf, type Expression, usesAny } from '../plan/expression.ts';
import { outputsOf } from '../plan/traversal.ts';
import { bindAggregate, bindAggregateArguments } from './aggregate-call.ts';
import { isAggregate } from './aggregates.ts';
import type { Bound } from './coercion.ts';
import type { BindContext } from './context.ts';
import { ExpressionBinder } from './expressions.ts';
import type { Grouping } from './grouping.ts';
import { bindRowTest } from './rows.ts';
import type { Scope } from './scope.ts';
import { bindSubquery } from './subquery.ts';
import type { Expansions } from './table-calls.ts';
import { isWindowFunction, type Windows } from './windows.ts';

const MAX_GROUPING_ARGUMENTS = 31;

/** What a clause may have in it. Each collects its own kind for the SELECT. */
export interface Allowed {
  readonly grouping?: Grouping | undefined;
  readonly windows?: Windows | undefined;
  readonly expansions?: Expansions | undefined;
}

/** One clause of one query. */
export interface Level extends Allowed {
  /** With the names of the queries around it. */
  readonly scope: Scope;
  readonly context: BindContext;
  /** For messages. */
  readonly clause: string;
}

/**
 * An aggregate belongs to the innermost query that its arguments name a column of. They may depend on more columns than
 * are `named`, through a query that a WITH has defined elsewhere.
 */
function groupingFor(level: Level, args: readonly Expression[], what: string, named?: Set<Attribute>): Grouping {
  const used = args.flatMap((arg) => [...attributesOf(arg)]).filter((attribute) => named?.has(attribute) ?? true);
  const owns = ({ grouping, scope }: Level): boolean =>
    used.some((attribute) => (grouping ? outputsOf(grouping.input).has(attribute) : scope.owns(attribute)));
  let owner: Level | undefined = level;
  while (owner !== undefined && !owns(owner)) owner = owner.context.outer;
  const { grouping, clause } = owner ?? level;
  if (grouping === undefined) throw new StrobeError(SqlState.groupingError, `${what} is not allowed in ${clause}.`);
  const { results } = grouping;
  if (args.some((arg) => usesAny(arg, results)))
    throw new StrobeError(SqlState.groupingError, 'Aggregates cannot be nested.');
  return grouping;
}

function bindGroupedCall(name: string, call: FuncCall, level: Level): Expression {
  const named = new Set<Attribute>();
  const given = bindAggregateArguments(
    name,
    call,
    binderAt({ scope: level.scope.noting(named), context: level.context, clause: 'another aggregate' }),
  );
  const typed = given.values.filter((value) => value.kind !== 'untyped');
  const grouping = groupingFor(
    level,
    [...typed, given.filter, ...given.order.map(({ expression }) => expression)],
    'An aggregate',
    named,
  );
  return bindAggregate(name, given, (added, isDistinct) => grouping.addCall(added, isDistinct));
}

function bindMask({ args = [] }: GroupingFunc, level: Level, binder: ExpressionBinder): Expression {
  if (args.length > MAX_GROUPING_ARGUMENTS)
    throw new StrobeError(SqlState.tooManyArguments, `grouping() takes at most ${MAX_GROUPING_ARGUMENTS} arguments.`);
  const keys = args.map((arg) => binder.typed(arg));
  return groupingFor(level, keys, 'grouping()').addMask(keys);
}

function bindFunction(call: FuncCall, level: Level, binder: ExpressionBinder): Expression | undefined {
  const name = functionNameOf(call);
  const { windows, expansions, clause } = level;
  if (call.over !== undefined) {
    if (windows === undefined)
      throw new StrobeError(SqlState.windowingError, `A window function is not allowed in ${clause}.`);
    return windows.add(
      name,
      call,
      binderAt({ ...level, windows: undefined, expansions: undefined, clause: 'another window function' }),
    );
  }
  if (isAggregate(name)) return bindGroupedCall(name, call, level);
  if (isWindowFunction(name) && !call.agg_within_group)
    throw new StrobeError(SqlState.wrongObjectType, `${name} is a window function, so it needs OVER.`);
  if (!TABLE_FUNCTIONS.has(name)) return undefined;
  if (expansions !== undefined) return expansions.add(call, binder);
  throw new StrobeError(SqlState.featureNotSupported, `${name} returns rows, so it is not allowed in ${clause}.`, {
    hint: 'Put it in FROM.',
  });
}

function binderAt(level: Level): ExpressionBinder {
  return new ExpressionBinder(
    level.scope,
    level.context.parameters,
    level.context.target.catalog.functions,
    level.clause,
    (node: Node, binder): Bound | undefined => {
      if ('FuncCall' in node) return bindFunction(node.FuncCall, level, binder);
      if ('SubLink' in node) return bindSubquery(node.SubLink, level, binder);
      if ('GroupingFunc' in node) return bindMask(node.GroupingFunc, level, binder);
      return bindRowTest(node, level, binder);
    },
  );
}

/** The binder for the expressions of one clause of a query. `clause` is for messages. */
export function binderFor(scope: Scope, context: BindContext, clause: string, allowed: Allowed = {}): ExpressionBinder {
  return binderAt({ ...allowed, scope: scope.within(context.outer?.scope), context, clause });
}
