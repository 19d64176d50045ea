/** Calls of the application's own functions. */

import type { FunctionSchema, UserFunctions } from '../../storage/sql-function.ts';
import { reasonOf, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { isInteger, typeName } from '../../values/types.ts';
import { FUNCTIONS } from '../functions/registry.ts';
import type { Signature } from '../functions/signature.ts';
import { TABLE_FUNCTIONS } from '../functions/table-functions.ts';
import { type Expression, nextId } from '../plan/expression.ts';
import { userFunction } from '../user-functions/modules.ts';
import { isAggregate } from './aggregates.ts';
import { resolveCall } from './calls.ts';
import { type Bound, cast, resolvedUnlessArray } from './coercion.ts';
import { JSON_RECORD_FUNCTIONS } from './json-records.ts';
import { SPECIAL_CALLS } from './special-calls.ts';
import { typeNamed } from './type-names.ts';
import { isWindowFunction } from './windows.ts';

export function isBuiltIn(name: string): boolean {
  return (
    [FUNCTIONS, TABLE_FUNCTIONS, JSON_RECORD_FUNCTIONS].some((registry) => registry.has(name)) ||
    [...SPECIAL_CALLS.keys()].some((call) => call.startsWith(`${name}/`)) ||
    isAggregate(name) ||
    isWindowFunction(name) ||
    typeNamed(name) !== undefined
  );
}

export function argumentsText({ args }: FunctionSchema): string {
  return args.map(({ type }) => typeName(type)).join(', ');
}

/** `undefined` unless the application has a function of that name. */
export function bindUserCall(
  functions: UserFunctions,
  written: string,
  bounds: readonly Bound[],
  hasNames: boolean,
): Expression | undefined {
  const known = functions.get(written.toLowerCase());
  if (known === undefined) return undefined;
  const { name, args: parameters, returns, module, isVolatile } = known;
  if (hasNames) throw unsupported(`Naming the arguments of ${name}`);
  const isLenient = parameters.some(({ nullable }) => nullable);
  const signature: Signature = {
    parameters: parameters.map(({ type }) => type),
    result: returns.type,
    ...(isLenient && { lenient: true }),
    ...((isLenient || returns.nullable) && { nullable: true }),
    ...(isVolatile && { volatile: true }),
    isMetered: true,
    module,
    run: userFunction([module.url, name]),
  };
  // There is no other form to choose, so an integer may be narrowed: `count(*)` suits an `integer`, while it fits.
  const given = bounds.map((bound, at) => {
    const [arg, wanted] = [resolvedUnlessArray(bound), parameters[at]?.type];
    return arg.kind !== 'untyped' && wanted && isInteger(wanted) && isInteger(arg.type) ? cast(arg, wanted) : arg;
  });
  try {
    const { args, type } = resolveCall(name, [signature], given);
    return { kind: 'call', name, signature, args, type, serial: isVolatile ? nextId() : 0 };
  } catch (error) {
    if (!(error instanceof StrobeError) || error.code !== SqlState.undefinedFunction) throw error;
    throw new StrobeError(error.code, reasonOf(error), { hint: `There is ${name}(${argumentsText(known)}).` });
  }
}
