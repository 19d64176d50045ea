/** Chooses among the forms of a function or an operator. */

import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { didYouMean } from '../../values/names.ts';
import { arrayOf, baseTypeName, isExactNumber, JSONB, type SqlType, scaleOf, TEXT } from '../../values/types.ts';
import { castDistance } from '../functions/casts.ts';
import { COLLECTORS } from '../functions/collectors.ts';
import { MISSING_FUNCTION_NAMES } from '../functions/missing.ts';
import { FUNCTIONS } from '../functions/registry.ts';
import type { Form, KnownArgument, Parameter } from '../functions/signature.ts';
import { TABLE_FUNCTIONS } from '../functions/table-functions.ts';
import { constant, type Expression, nextId } from '../plan/expression.ts';
import { adopt, type Bound, canCast, cast, commonType, resolved, resolvedUnlessArray } from './coercion.ts';
import { untypedLiteral } from './literals.ts';

const ANY_DECIMAL: SqlType = { kind: 'decimal', scale: 0 };
/** More than the conversions of any call cost. */
const LAST_RESORT_COST = 100;
/** They go on the stack. */
const MAX_ARGUMENTS = 10_000;

export function noSuchForm(name: string, args: readonly (Bound | SqlType)[]): StrobeError {
  const names = args.map((arg) => (arg.kind === 'untyped' ? 'unknown' : baseTypeName('type' in arg ? arg.type : arg)));
  const form = /^\w/.test(name)
    ? `function ${name}(${names.join(', ')})`
    : `operator ${names.length === 1 ? `${name} ${names[0]}` : names.join(` ${name} `)}`;
  return new StrobeError(SqlState.undefinedFunction, `There is no ${form}.`, { hint: 'A cast may be needed.' });
}

function parameterAt({ parameters }: Form, at: number): Parameter {
  return parameters[Math.min(at, parameters.length - 1)];
}

/** A JavaScript array is an array where one is wanted, and `jsonb` elsewhere. For a trial, a NULL stands in for it. */
function argumentsFor(form: Form, bounds: readonly Bound[], isTrial: boolean): Bound[] {
  const peer = elementFor(form, bounds) ?? undefined;
  return bounds.map((bound, at) => {
    if (bound.kind !== 'untyped' || bound.asArray === undefined || bound.arrayType === undefined) return bound;
    const parameter = parameterAt(form, at);
    const wantsArray = (typeof parameter === 'string' ? parameter : parameter.kind) === 'array';
    if (isTrial) return constant(null, wantsArray ? bound.arrayType(peer) : JSONB);
    return wantsArray ? bound.asArray(peer) : resolved(bound);
  });
}

/** The type that `'element'` stands for: undefined if no argument says, and null if they disagree. */
function elementFor(form: Form, args: readonly Bound[]): SqlType | undefined | null {
  let element: SqlType | undefined;
  for (const [at, arg] of args.entries()) {
    const parameter = parameterAt(form, at);
    if (arg.kind === 'untyped' || (parameter !== 'array' && parameter !== 'element')) continue;
    if ((parameter === 'array') !== (arg.type.kind === 'array')) return null;
    const type = arg.type.kind === 'array' ? arg.type.element : arg.type;
    element = commonType(element ?? type, type);
    if (element === undefined) return null;
  }
  return element;
}

function cost(form: Form, bounds: readonly Bound[]): number {
  const { parameters, variadic } = form;
  if (variadic ? bounds.length < parameters.length : bounds.length !== parameters.length) return Infinity;
  const args = argumentsFor(form, bounds, true);
  if (elementFor(form, args) === null) return Infinity;
  return args.reduce(
    (total, arg, at) => {
      const parameter = parameterAt(form, at);
      if (arg.kind === 'untyped' || (typeof parameter === 'string' && parameter !== 'numeric')) return total;
      const type = parameter === 'numeric' ? ANY_DECIMAL : parameter;
      // As in PostgreSQL, an integer that has to be converted goes to a double first, and never to a real.
      const distance = isExactNumber(arg.type) && type.kind === 'double' ? 0.5 : castDistance(arg.type, type);
      return canCast(arg.type, type, 'implicit') ? total + distance : Infinity;
    },
    form.isLastResort ? LAST_RESORT_COST : 0,
  );
}

function convert(arg: Bound, parameter: Parameter, element: SqlType): Expression {
  if (parameter === 'any') return adopt(arg);
  if (parameter === 'numeric') {
    const typed = adopt(arg, ANY_DECIMAL);
    return typed.type.kind === 'decimal' ? typed : cast(typed, { kind: 'decimal', scale: scaleOf(typed.type) });
  }
  const type = parameter === 'element' ? element : parameter === 'array' ? arrayOf(element) : parameter;
  const typed = adopt(arg, type);
  return typed.type.kind === 'timestamp' && type === parameter ? typed : cast(typed, type);
}

function convertAll(form: Form, bounds: readonly Bound[]): Expression[] {
  const given = argumentsFor(form, bounds, false);
  // A literal beside a decimal may have more digits, so the type is settled only when each has been read.
  const surroundings = elementFor(form, given) ?? TEXT;
  const args = given.map((arg, at) => {
    const parameter = parameterAt(form, at);
    if (parameter === 'element') return adopt(arg, surroundings);
    return parameter === 'array' ? adopt(arg, arrayOf(surroundings)) : arg;
  });
  const element = elementFor(form, args) ?? TEXT;
  return args.map((arg, at) => convert(arg, parameterAt(form, at), element));
}

export function knownArguments(args: readonly Expression[]): KnownArgument[] {
  return args.map((arg) => (arg.kind === 'constant' ? { type: arg.type, value: arg.value } : { type: arg.type }));
}

/** The form that suits the arguments best, with the arguments converted for it and the type of its result. */
export function resolveCall<Chosen extends Form>(
  name: string,
  forms: readonly Chosen[],
  bounds: readonly Bound[],
): { signature: Chosen; args: Expression[]; type: SqlType } {
  const given = bounds.map((bound) => resolvedUnlessArray(bound));
  const signature = forms.reduce((best, next) => (cost(next, given) < cost(best, given) ? next : best));
  if (cost(signature, given) === Infinity) throw noSuchForm(name, given);
  const args = convertAll(signature, given);
  const { result } = signature;
  return { signature, args, type: typeof result === 'function' ? result(knownArguments(args)) : result };
}

/** Puts named arguments in their places, and literals in those of arguments that are left out. */
function arranged(
  name: string,
  { names }: Form,
  bounds: readonly Bound[],
  given: readonly (string | undefined)[],
): readonly Bound[] {
  if (names === undefined) {
    if (given.some(Boolean)) throw unsupported(`Naming the arguments of ${name}`);
    return bounds;
  }
  const placed: Bound[] = [];
  bounds.forEach((bound, at) => {
    const place = given[at] === undefined ? at : Object.keys(names).indexOf(given[at]);
    if (place < 0 || place in placed) throw noSuchForm(name, bounds);
    placed[place] = bound;
  });
  Object.values(names).forEach((literal, at) => {
    if (placed[at] === undefined && literal === undefined) throw noSuchForm(name, bounds);
    placed[at] ??= untypedLiteral(literal as string);
  });
  return placed;
}

export function bindCall(
  name: string,
  bounds: readonly Bound[],
  argumentNames: readonly (string | undefined)[] = [],
  otherNames: Iterable<string> = [],
): Expression {
  const signatures = FUNCTIONS.get(name);
  if (signatures === undefined) {
    if (!/^\w/.test(name)) throw unsupported(`The operator ${name}`);
    if (TABLE_FUNCTIONS.has(name) || COLLECTORS.has(name)) throw unsupported(`The function ${name} here`);
    if (MISSING_FUNCTION_NAMES.test(name)) throw unsupported(`The function ${name}`);
    const known = [FUNCTIONS, TABLE_FUNCTIONS, COLLECTORS].flatMap((registry) => [...registry.keys()]);
    const hint = didYouMean(name, [
      ...otherNames,
      'count',
      'sum',
      'avg',
      'min',
      'max',
      ...known.filter((other) => /^\w/.test(other)),
    ]);
    throw new StrobeError(SqlState.undefinedFunction, `There is no function ${name}.`, { hint });
  }
  if (bounds.length > MAX_ARGUMENTS) {
    throw new StrobeError(SqlState.tooManyArguments, `A call cannot have more than ${MAX_ARGUMENTS} arguments.`);
  }
  const { signature, args, type } = resolveCall(name, signatures, arranged(name, signatures[0], bounds, argumentNames));
  return { kind: 'call', name, signature, args, type, serial: signature.volatile ? nextId() : 0 };
}
