/** Scalar SQL functions in JavaScript: how one is declared, and how `open` takes a module of them. */

import { realpath } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isBuiltIn } from '../sql/bind/user-calls.ts';
import { tokensOf } from '../sql/tokens.ts';
import { DEFINITION, type Definition, notSynchronous } from '../sql/user-functions/definition.ts';
import { loadFunctions } from '../sql/user-functions/modules.ts';
import type { FunctionValue, UserFunctions } from '../storage/sql-function.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import { type AnyColumn, ColumnBuilder, type InputOf, type ValueOf } from './columns.ts';

export interface SqlFunctionOptions<Args extends readonly AnyColumn[], Returns extends AnyColumn> {
  /** Types from `t`. NULL for one that is not `.nullable()` makes the result NULL, without a call. */
  readonly args: Args;
  /** Make it `.nullable()` if the function may return `null`. */
  readonly returns: Returns;
  /** Whether the same arguments may give another result. If not, the database may reuse one. */
  readonly volatile?: boolean | undefined;
}

/** Made by `sqlFunction()`. JavaScript can call it too. */
export type SqlFunction<Args extends readonly unknown[], Result> = (...args: Args) => Result;

type ValuesOf<Args extends readonly AnyColumn[]> = { -readonly [At in keyof Args]: ValueOf<Args[At]> };

/** PostgreSQL cuts a longer name short. */
const NAME = /^[a-z_]\w{0,62}$/i;
const MAX_ARGUMENTS = 100;
/** The scanner's kinds of keyword that cannot be a function's name. */
const RESERVED_KINDS = [2, 4];

function functionValueOf(builder: unknown, place: string): FunctionValue {
  if (!(builder instanceof ColumnBuilder))
    throw invalidArgument(`${place} must be a type such as t.text(), not ${describe(builder)}.`);
  const { type, mode, nullable = false, ...rest } = builder.specification;
  if (Object.keys(rest).length > 0) throw invalidArgument(`${place} can have no modifier but .nullable().`);
  return { type, mode, nullable };
}

/**
 * Declares a function that SQL can call. Export it from the module that the option `functions` of `open` names.
 *
 * @example
 * export const initials = sqlFunction('initials', { args: [t.text()], returns: t.text() }, (name) =>
 *   name.split(' ').map((word) => word[0]).join(''),
 * );
 */
export function sqlFunction<const Args extends readonly AnyColumn[], Returns extends AnyColumn>(
  name: string,
  options: SqlFunctionOptions<Args, Returns>,
  body: NoInfer<SqlFunction<ValuesOf<Args>, InputOf<Returns>>>,
): SqlFunction<ValuesOf<Args>, InputOf<Returns>> {
  if (typeof name !== 'string' || !NAME.test(name)) {
    const hint = 'Use up to 63 letters, digits and underscores, and no digit first.';
    throw invalidArgument(`A function cannot be called ${describe(name)}.`, hint);
  }
  checkOptions(options, ['args', 'returns', 'volatile'], `the function ${name}`);
  const { args, returns, volatile: isVolatile = false } = options;
  if (!Array.isArray(args) || args.length > MAX_ARGUMENTS)
    throw invalidArgument(`The args of ${name} must be an array of up to ${MAX_ARGUMENTS} types.`);
  if (typeof isVolatile !== 'boolean')
    throw invalidArgument(`The option volatile must be a boolean, not ${describe(isVolatile)}.`);
  if (typeof body !== 'function')
    throw invalidArgument(`The body of ${name} must be a function, not ${describe(body)}.`);
  if (Reflect.get(body, Symbol.toStringTag) !== undefined) throw notSynchronous(name);
  const definition: Definition = {
    name: name.toLowerCase(),
    args: Array.from(args, (arg, at) => functionValueOf(arg, `Argument ${at + 1} of ${name}`)),
    returns: functionValueOf(returns, `The result of ${name}`),
    isVolatile,
    body: body as Definition['body'],
  };
  return Object.assign((...values: ValuesOf<Args>) => body(...values), { [DEFINITION]: definition });
}

/** Checks the option `functions`. */
export function functionsUrlOf(option: unknown): string | undefined {
  if (option === undefined) return undefined;
  const text = option instanceof URL ? option.href : option;
  if (typeof text === 'string' && URL.canParse(text) && text.startsWith('file:')) return new URL(text).href;
  if (typeof option === 'string' && option !== '') return pathToFileURL(resolve(option)).href;
  const hint = "Each worker loads the functions for itself. Write new URL('./functions.js', import.meta.url).";
  throw invalidArgument(
    `The option functions must be the path or the file URL of a module, not ${describe(text)}.`,
    hint,
  );
}

async function isMainModule(url: string): Promise<boolean> {
  try {
    return createRequire(url).resolve(process.argv[1]) === (await realpath(fileURLToPath(url)));
  } catch {
    return false;
  }
}

/** The parser must have been loaded. */
export async function userFunctionsAt(url: string): Promise<UserFunctions> {
  // Every worker would run the whole program, and a program that awaits this would wait for itself.
  if (await isMainModule(url))
    throw invalidArgument('The option functions names the main module.', 'Give the functions a module of their own.');
  const { definitions, digest } = await loadFunctions(url);
  for (const { name } of definitions) {
    if (!isBuiltIn(name) && !name.startsWith('pg_') && !RESERVED_KINDS.includes(tokensOf(name)[0].keywordKind))
      continue;
    throw new StrobeError(
      SqlState.duplicateFunction,
      `A function cannot be called ${name}: SQL has that name already.`,
      {
        hint: `Rename it in ${fileURLToPath(url)}.`,
      },
    );
  }
  return new Map(definitions.map(({ body, ...schema }) => [schema.name, { ...schema, module: { url, digest } }]));
}
