import type { Alias, JoinExpr, Node, RangeSubselect, RangeVar } from 'libpg-query';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { suggesting } from '../../values/names.ts';
import { expect, kindOf, located, locatedWithin, namesOf, notSupported, only, tableNameOf } from '../parse/tree.ts';
import { attribute, coalesce, conjunctsOf, type Expression } from '../plan/expression.ts';
import {
  type Access,
  type Computed,
  extended,
  filtered,
  joined,
  ONE_ROW,
  type Operator,
  type Query,
  type Scan,
} from '../plan/operator.ts';
import { freeIn, outputsOf } from '../plan/traversal.ts';
import { binderFor } from './clause.ts';
import { typeMismatch, unify } from './coercion.ts';
import { readCommonTable } from './common-tables.ts';
import type { BindContext } from './context.ts';
import { compare } from './operators.ts';
import { scanOf } from './scan.ts';
import { type NamedColumn, Scope } from './scope.ts';
import { bindSelect } from './select.ts';
import { bindFunctionTable } from './table-calls.ts';
import { bindRelation } from './views.ts';

export interface Source<Kind extends Operator = Operator> {
  readonly operator: Kind;
  readonly scope: Scope;
}

const MAX_TABLES = 256;

export function scopeOf(name: string | undefined, columns: readonly NamedColumn[], alias: Alias | undefined): Scope {
  const renames = namesOf(alias?.colnames);
  if (renames.length > columns.length) {
    const message = `"${alias?.aliasname}" has ${columns.length} columns, but ${renames.length} are named.`;
    throw new StrobeError(SqlState.invalidColumnReference, message);
  }
  const renamed = columns.map((column, at) => ({ ...column, name: renames[at] ?? column.name }));
  const relationName = alias?.aliasname ?? name;
  return new Scope(relationName === undefined ? [] : [{ name: relationName, columns: renamed }], renamed);
}

export function bindTable(node: RangeVar, { target }: BindContext, access?: Access): Source<Scan> {
  return located(node.location, () => {
    const table = target.catalog.get(tableNameOf(node));
    const operator = scanOf(table, target, node.alias?.aliasname, access);
    const named = operator.columns.map((expression, at) => ({ name: table.schemas[at].name, expression }));
    return { operator, scope: scopeOf(table.name, named, node.alias) };
  });
}

/** A query's result as a table. */
export function sourceOf({ root, outputs }: Query, name?: string, alias?: Alias): Source {
  const columns = outputs.map((output) => ({ name: output.name, expression: output.attribute }));
  return { operator: root, scope: scopeOf(name, columns, alias) };
}

function dependsOn(right: Operator, left: Operator): boolean {
  return [...freeIn(right)].some((used) => outputsOf(left).has(used));
}

function join(type: 'inner' | 'left', left: Operator, right: Operator, conjuncts: readonly Expression[]): Operator {
  if (!dependsOn(right, left)) return joined(type, left, right, conjuncts);
  if (type === 'inner' && right.kind === 'expand' && right.input === ONE_ROW)
    return filtered({ ...right, input: left }, conjuncts);
  const parameters = [...freeIn(right)];
  return { kind: 'lateral', type, input: left, root: right, parameters, args: parameters, conjuncts };
}

function bothScopes(left: Scope, right: Scope, columns = [...left.columns, ...right.columns]): Scope {
  const relations = [...left.relations, ...right.relations];
  if (relations.length > MAX_TABLES) {
    throw new StrobeError(SqlState.programLimitExceeded, `A query cannot join more than ${MAX_TABLES} tables.`);
  }
  return new Scope(relations, columns);
}

/** The pairs of columns that USING or NATURAL makes equal. */
function sharedColumns({ isNatural, usingClause }: JoinExpr, left: Scope, right: Scope): NamedColumn[][] {
  const names = isNatural
    ? left.columns.map(({ name }) => name).filter((name) => right.has(name))
    : namesOf(usingClause);
  const repeated = usingClause && names.find((name, at) => names.indexOf(name) !== at);
  if (repeated) throw new StrobeError(SqlState.duplicateColumn, `The column "${repeated}" is in USING twice.`);
  return names.map((name) => [left.column(name), right.column(name)]);
}

/** Binds FROM. */
export class FromBinder {
  readonly #context: BindContext;

  constructor(context: BindContext) {
    this.#context = context;
  }

  bind([first, ...others]: readonly Node[]): Source {
    if (first === undefined) return { operator: ONE_ROW, scope: Scope.EMPTY };
    return others.reduce(
      (left, item) => {
        const right = this.#item(item, this.#after(left.scope, this.#context));
        return {
          operator: join('inner', left.operator, right.operator, []),
          scope: locatedWithin(item, () => bothScopes(left.scope, right.scope)),
        };
      },
      this.#item(first, this.#context),
    );
  }

  /** The context in which what is lateral can see these tables too. */
  #after(scope: Scope, context: BindContext): BindContext {
    return { ...context, outer: { scope: scope.within(context.outer?.scope), context, clause: 'FROM' } };
  }

  #item(node: Node, lateral: BindContext): Source {
    if ('RangeVar' in node) return this.#named(node.RangeVar);
    if ('JoinExpr' in node) return locatedWithin(node.JoinExpr.rarg, () => this.#join(node.JoinExpr, lateral));
    if ('RangeFunction' in node) return bindFunctionTable(node.RangeFunction, lateral);
    if ('RangeSubselect' in node) return this.#subquery(node.RangeSubselect, lateral);
    throw notSupported(kindOf(node));
  }

  #named(node: RangeVar): Source {
    const context = this.#context;
    const stored = (): Source => bindRelation(node, context, bindSelect);
    return (
      readCommonTable(node, context) ??
      suggesting(node.relname, SqlState.undefinedTable, context.commonTables ?? [], stored)
    );
  }

  #subquery(node: RangeSubselect, lateral: BindContext): Source {
    only(node, ['lateral', 'subquery', 'alias']);
    const query = bindSelect(expect(node.subquery as Node, 'SelectStmt'), node.lateral ? lateral : this.#context);
    return sourceOf(query, undefined, node.alias);
  }

  #join(node: JoinExpr, lateral: BindContext): Source {
    only(node, ['jointype', 'isNatural', 'larg', 'rarg', 'usingClause', 'join_using_alias', 'quals', 'alias']);
    const { jointype, quals, alias, join_using_alias: usingAlias } = node;
    const left = this.#item(node.larg as Node, lateral);
    const right = this.#item(node.rarg as Node, this.#after(left.scope, lateral));

    const pairs = sharedColumns(node, left.scope, right.scope);
    // A merged column is one value to GROUP BY and to a subquery, even if it takes a cast or both sides to make.
    const derived: Computed[] = [];
    const merged = pairs.map(([first, second]) => {
      const values = unify([first.expression, second.expression], (a, b) => typeMismatch('USING', a, b));
      const expression =
        jointype === 'JOIN_FULL' ? coalesce(values[0], values[1]) : values[Number(jointype === 'JOIN_RIGHT')];
      if (expression.kind === 'attribute') return { name: first.name, expression };
      const output = attribute(first.name, expression.type);
      derived.push({ output, expression });
      return { name: first.name, expression: output };
    });
    const others = [...left.scope.columns, ...right.scope.columns].filter((column) => !pairs.flat().includes(column));
    const padded = ({ scope }: Source, by: JoinExpr['jointype']): Scope =>
      jointype === by || jointype === 'JOIN_FULL' ? scope.marked({ isPadded: true }) : scope;
    const both = bothScopes(padded(left, 'JOIN_RIGHT'), padded(right, 'JOIN_LEFT'), [...merged, ...others]);
    const scope = usingAlias ? bothScopes(both, scopeOf(undefined, merged, usingAlias), [...both.columns]) : both;
    const conjuncts = quals
      ? conjunctsOf(binderFor(scope, this.#context, 'ON').condition(quals))
      : pairs.map(([first, second]) => compare('=', first.expression, second.expression));
    return {
      operator: extended(this.#operator(jointype, left.operator, right.operator, conjuncts), derived),
      scope: alias ? scopeOf(undefined, scope.columns, alias) : scope,
    };
  }

  #operator(type: JoinExpr['jointype'], left: Operator, right: Operator, conjuncts: readonly Expression[]): Operator {
    if (type === 'JOIN_INNER' || type === 'JOIN_LEFT')
      return join(type === 'JOIN_INNER' ? 'inner' : 'left', left, right, conjuncts);
    if (dependsOn(right, left))
      throw new StrobeError(
        SqlState.invalidColumnReference,
        'The right side of a RIGHT or FULL JOIN cannot use its left side.',
      );
    return type === 'JOIN_FULL' ? joined('full', left, right, conjuncts) : joined('left', right, left, conjuncts);
  }
}
