import type {
  A_Expr,
  A_Indirection,
  BooleanTest,
  CaseExpr,
  CollateClause,
  ColumnRef,
  FuncCall,
  JsonIsPredicate,
  Node,
  NullTest,
  TypeCast,
} from 'libpg-query';
import type { UserFunctions } from '../../storage/sql-function.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { BOOLEAN, baseTypeName, type SqlType, TEXT } from '../../values/types.ts';
import {
  expect,
  fieldsOf,
  functionNameOf,
  itemsOf,
  kindOf,
  located,
  locationOf,
  namesOf,
  notSupported,
  only,
  unqualified,
} from '../parse/tree.ts';
import { constant, type Expression, predicate } from '../plan/expression.ts';
import { isAggregate } from './aggregates.ts';
import { bindCall } from './calls.ts';
import { adopt, type Bound, cast, toBoolean, typeMismatch, typeOfAny, unify } from './coercion.ts';
import {
  bindArray,
  bindField,
  bindQuantified,
  bindRecord,
  bindSlice,
  bindSubscript,
  bindWholeRow,
  checkOneDimension,
  fieldsOfRecord,
} from './composites.ts';
import { bindCast, castExplicitly } from './explicit-casts.ts';
import { bindLiteral, untypedLiteral } from './literals.ts';
import * as operators from './operators.ts';
import type { Parameters } from './parameters.ts';
import type { NamedColumn, Scope } from './scope.ts';
import { bindKeywordCall, bindSpecialCall, withRelativeTimes } from './special-calls.ts';
import { bindUserCall } from './user-calls.ts';

/** The collations that sort by code point, as all text does here. */
const COLLATIONS = ['C', 'POSIX', 'default', 'ucs_basic', 'pg_c_utf8', 'pg_unicode_fast'];

const JSON_KINDS = {
  JS_TYPE_ANY: '',
  JS_TYPE_OBJECT: 'object',
  JS_TYPE_ARRAY: 'array',
  JS_TYPE_SCALAR: 'string number boolean null',
};

const not = (condition: Expression): Expression => predicate('not', condition);

/** Binds what is more than a scalar expression, such as a subquery or an aggregate, and passes over the rest. */
export type Extension = (node: Node, binder: ExpressionBinder) => Bound | undefined;

/** Turns the expressions of one clause into typed ones. */
export class ExpressionBinder {
  readonly #scope: Scope;
  readonly #parameters: Parameters;
  readonly #functions: UserFunctions;
  /** For messages. */
  readonly #clause: string;
  readonly #extension: Extension | undefined;

  constructor(scope: Scope, parameters: Parameters, functions: UserFunctions, clause: string, extension?: Extension) {
    this.#scope = scope;
    this.#parameters = parameters;
    this.#functions = functions;
    this.#clause = clause;
    this.#extension = extension;
  }

  bind(node: Node): Bound {
    return located(locationOf(node), () => this.#bind(node));
  }

  typed(node: Node): Expression {
    return located(locationOf(node), () => adopt(this.#bind(node)));
  }

  condition(node: Node, place = this.#clause): Expression {
    return located(locationOf(node), () => toBoolean(this.#bind(node), place));
  }

  /** A column, or the whole row of a table. */
  column({ fields = [] }: ColumnRef): NamedColumn {
    const scope = this.#scope;
    const isStarred = fields.some((field) => 'A_Star' in field);
    const names = namesOf(isStarred ? fields.slice(0, -1) : fields);
    if (names.length === 0) throw new StrobeError(SqlState.syntaxError, 'A * is not allowed here.');
    if (isStarred || (names.length === 1 && !scope.knows(names[0]) && scope.findRelation(names[0]))) {
      const relation = scope.relation(names);
      return { name: relation.name, expression: bindWholeRow(relation) };
    }
    const name = names.pop() as string;
    return scope.column(name, names);
  }

  #bindAll(nodes: readonly Node[] | undefined): Bound[] {
    return (nodes ?? []).map((node) => this.bind(node));
  }

  #bind(node: Node): Bound {
    const extended = this.#extension?.(node, this);
    if (extended !== undefined) return extended;
    if ('A_Const' in node) {
      const literal = bindLiteral(node.A_Const);
      return literal.kind === 'untyped'
        ? withRelativeTimes(literal, node.A_Const.sval?.sval ?? '', this.#parameters)
        : literal;
    }
    if ('ColumnRef' in node) return this.column(node.ColumnRef).expression;
    if ('ParamRef' in node) return this.#parameters.reference(node.ParamRef.number ?? 0);
    if ('A_Expr' in node) return this.#operation(node.A_Expr);
    if ('TypeCast' in node) return this.#cast(node.TypeCast);
    if ('FuncCall' in node) return this.#call(node.FuncCall);
    if ('CaseExpr' in node) return this.#case(node.CaseExpr);
    if ('BooleanTest' in node) return this.#booleanTest(node.BooleanTest);
    if ('SQLValueFunction' in node) return bindKeywordCall(node.SQLValueFunction, this.#parameters);
    if ('BoolExpr' in node) {
      const { boolop, args = [] } = node.BoolExpr;
      const kind = boolop === 'AND_EXPR' ? 'and' : boolop === 'OR_EXPR' ? 'or' : 'not';
      return { kind, type: BOOLEAN, args: args.map((arg) => this.condition(arg, kind.toUpperCase())) };
    }
    if ('NullTest' in node) return this.#nullTest(node.NullTest);
    if ('A_ArrayExpr' in node) return bindArray(this.#bindAll(node.A_ArrayExpr.elements));
    if ('A_Indirection' in node) return this.#parts(node.A_Indirection);
    if ('CollateClause' in node) return this.#collated(node.CollateClause);
    if ('JsonIsPredicate' in node) return this.#isJson(node.JsonIsPredicate);
    if ('RowExpr' in node)
      return bindRecord(
        (node.RowExpr.args ?? [])
          .flatMap((arg) => this.#fields(arg))
          .map((expression, at) => ({ name: `f${at + 1}`, expression })),
      );
    if ('CoalesceExpr' in node) {
      const args = unify(this.#bindAll(node.CoalesceExpr.args), (left, right) => typeMismatch('COALESCE', left, right));
      return { kind: 'coalesce', type: typeOfAny(args), args };
    }
    if ('MinMaxExpr' in node) {
      const { op, args } = node.MinMaxExpr;
      return operators.bindExtreme(op === 'IS_GREATEST' ? 'greatest' : 'least', this.#bindAll(args));
    }
    if ('SetToDefault' in node) throw new StrobeError(SqlState.syntaxError, 'DEFAULT is not allowed here.');
    throw notSupported(kindOf(node));
  }

  #operation({ kind, name, lexpr, rexpr }: A_Expr): Expression {
    const operator = unqualified(namesOf(name), 'pg_catalog');
    if (lexpr === undefined) return operators.bindUnary(operator, this.bind(rexpr as Node));
    const left = this.bind(lexpr);
    const right = (): Bound => this.bind(rexpr as Node);
    const negatedIf = (isNegated: boolean, test: Expression): Expression => (isNegated ? not(test) : test);
    switch (kind) {
      case 'AEXPR_OP':
      case 'AEXPR_SIMILAR':
        return operators.bindBinary(operator, left, right());
      case 'AEXPR_OP_ANY':
      case 'AEXPR_OP_ALL':
        return bindQuantified(operator, kind === 'AEXPR_OP_ALL', left, right());
      case 'AEXPR_DISTINCT':
      case 'AEXPR_NOT_DISTINCT':
        return negatedIf(kind === 'AEXPR_DISTINCT', operators.bindNotDistinct(left, right()));
      case 'AEXPR_NULLIF':
        return operators.bindNullIf(left, right());
      case 'AEXPR_IN':
        return negatedIf(operator === '<>', operators.bindIn(left, this.#bindAll(itemsOf(rexpr))));
      case 'AEXPR_LIKE':
      case 'AEXPR_ILIKE': {
        const call = fieldsOf(rexpr, 'FuncCall');
        const hasEscape = namesOf(call?.funcname).at(-1) === 'like_escape' && call?.args?.length === 2;
        const [pattern, escapeText] = hasEscape ? this.#bindAll(call?.args) : [right(), untypedLiteral('\\')];
        return negatedIf(operator[0] === '!', operators.bindLike(left, pattern, escapeText, kind === 'AEXPR_ILIKE'));
      }
      case 'AEXPR_BETWEEN':
      case 'AEXPR_NOT_BETWEEN':
      case 'AEXPR_BETWEEN_SYM':
      case 'AEXPR_NOT_BETWEEN_SYM': {
        const [low, high] = this.#bindAll(itemsOf(rexpr));
        const forward = operators.bindBetween(left, low, high);
        const test = kind.endsWith('SYM') ? predicate('or', forward, operators.bindBetween(left, high, low)) : forward;
        return negatedIf(kind.includes('NOT'), test);
      }
      default:
        throw notSupported('A_Expr');
    }
  }

  #cast({ arg, typeName: target }: TypeCast): Expression {
    if (target === undefined || arg === undefined) throw notSupported('TypeCast');
    const operand = (type: SqlType): Bound => {
      if (!('A_ArrayExpr' in arg) || type.kind !== 'array') return this.bind(arg);
      // The elements need have nothing in common but the type that they are cast to.
      return bindArray(
        this.#bindAll(arg.A_ArrayExpr.elements).map((item) =>
          castExplicitly(item, item.kind !== 'untyped' && item.type.kind === 'array' ? type : type.element),
        ),
        type,
      );
    };
    return bindCast(target, operand, fieldsOf(arg, 'A_Const')?.sval?.sval);
  }

  /** What an argument of `ROW(…)` adds to it: `t.*` is all of a table's columns. */
  #fields(node: Node): Expression[] {
    const value = this.typed(node);
    const isStarred = fieldsOf(node, 'ColumnRef')?.fields?.some((field) => 'A_Star' in field);
    return (isStarred && fieldsOfRecord(value)?.map(({ expression }) => expression)) || [value];
  }

  /** A record is NULL if all its fields are, and NOT NULL if none is. */
  #nullTest({ arg, nulltesttype }: NullTest): Expression {
    const value = this.typed(arg as Node);
    const tests = (fieldsOfRecord(value) ?? [{ expression: value }]).map(({ expression }) => {
      const isNull = predicate('isNull', expression);
      return nulltesttype === 'IS_NULL' ? isNull : not(isNull);
    });
    return tests.length === 1 ? tests[0] : predicate('and', ...tests);
  }

  #parts({ arg, indirection = [] }: A_Indirection): Bound {
    const whole = this.bind(arg as Node);
    checkOneDimension(indirection.filter((step) => 'A_Indices' in step).length, whole);
    return indirection.reduce((value, step) => {
      if ('A_Star' in step) throw unsupported('A * inside an expression');
      if ('String' in step) return bindField(adopt(value), step.String.sval ?? '');
      const { is_slice, lidx, uidx } = expect(step, 'A_Indices');
      if (is_slice) return bindSlice(value, lidx && this.bind(lidx), uidx && this.bind(uidx));
      return bindSubscript(value, this.bind(uidx as Node));
    }, whole);
  }

  #collated({ arg, collname }: CollateClause): Expression {
    const name = unqualified(namesOf(collname), 'pg_catalog');
    if (!COLLATIONS.includes(name)) throw unsupported(`The collation "${name}"`, { hint: 'Text sorts as under "C".' });
    const value = this.typed(arg as Node);
    if ((value.type.kind === 'array' ? value.type.element : value.type).kind === 'text') return value;
    throw new StrobeError(SqlState.datatypeMismatch, `A value of type ${baseTypeName(value.type)} has no collation.`);
  }

  #isJson({ expr, item_type = 'JS_TYPE_ANY', unique_keys }: JsonIsPredicate): Expression {
    if (unique_keys) throw unsupported('WITH UNIQUE KEYS');
    return bindCall('(is json)', [cast(this.typed(expr as Node), TEXT), constant(JSON_KINDS[item_type], TEXT)]);
  }

  #call(call: FuncCall): Expression {
    const name = functionNameOf(call);
    only(call, ['funcname', 'args', 'funcformat', 'agg_star', 'agg_distinct', 'agg_filter']);
    if (isAggregate(name))
      throw new StrobeError(SqlState.groupingError, `An aggregate is not allowed in ${this.#clause}.`);
    const named = (call.args ?? []).map((arg) => fieldsOf(arg, 'NamedArgExpr') ?? { arg, name: undefined });
    const args = named.map(({ arg }) => this.bind(arg as Node));
    const names = named.map((arg) => arg.name);
    const result =
      (names.some(Boolean) ? undefined : bindSpecialCall(name, args, this.#parameters)) ??
      bindUserCall(this.#functions, name, args, names.some(Boolean)) ??
      bindCall(name, args, names, this.#functions.keys());
    if (call.agg_star || call.agg_distinct || call.agg_filter) {
      throw new StrobeError(
        SqlState.wrongObjectType,
        `${name} is not an aggregate, so it takes no *, DISTINCT or FILTER.`,
      );
    }
    return result;
  }

  #case({ arg, args = [], defresult }: CaseExpr): Expression {
    const operand = arg && this.typed(arg);
    const branches = args.map((branch) => expect(branch, 'CaseWhen'));
    const conditions = branches.map(({ expr }) =>
      operand ? operators.compare('=', operand, this.bind(expr as Node)) : this.condition(expr as Node, 'WHEN'),
    );
    const otherwise = defresult ? this.bind(defresult) : untypedLiteral(null);
    const results = unify([...branches.map(({ result }) => this.bind(result as Node)), otherwise], (left, right) =>
      typeMismatch('CASE', left, right),
    );
    const pairs = conditions.flatMap((condition, at) => [condition, results[at]]);
    return { kind: 'case', type: typeOfAny(results), args: [...pairs, results[conditions.length]] };
  }

  #booleanTest({ arg, booltesttype = 'IS_TRUE' }: BooleanTest): Expression {
    const value = this.condition(arg as Node, booltesttype.replaceAll('_', ' '));
    const isUnknown = booltesttype.endsWith('UNKNOWN');
    const test = isUnknown
      ? predicate('isNull', value)
      : operators.isTrue(booltesttype.endsWith('TRUE') ? value : not(value));
    return booltesttype.startsWith('IS_NOT') ? not(test) : test;
  }
}
