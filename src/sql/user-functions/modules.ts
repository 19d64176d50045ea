/**
 * Loads modules of functions. A function cannot be sent to another thread, so each thread imports the module for itself.
 *
 * Invariant: a thread has loaded a module before it runs a program that calls into it.
 */

import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { FunctionModule } from '../../storage/sql-function.ts';
import { describe, invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { type Definition, definitionOf } from './definition.ts';
import { type Invocation, invocationOf } from './invocation.ts';

export interface LoadedModule extends FunctionModule {
  readonly definitions: readonly Definition[];
  readonly invocations: ReadonlyMap<string, Invocation>;
}

/** By URL. Node never forgets a module either. */
const loaded = new Map<string, LoadedModule>();

async function digestOf(path: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'ENOENT')
      throw new StrobeError(SqlState.ioError, `Cannot read the functions in ${path}: ${cause.message}.`, { cause });
    const hint = "Give the file with its extension, as in new URL('./functions.js', import.meta.url).";
    throw new StrobeError(SqlState.undefinedFile, `There is no module of functions at ${path}.`, { hint, cause });
  });
  return createHash('sha256').update(bytes).digest('base64');
}

function cannotLoad(path: string, cause: unknown): StrobeError {
  if ((cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION') {
    const hint = 'Workers use no loader. Compile it to JavaScript or, for TypeScript, use Node 22.18 or later.';
    return new StrobeError(SqlState.featureNotSupported, `Node cannot load ${path} by itself.`, { hint, cause });
  }
  const code = cause instanceof StrobeError ? cause.code : SqlState.externalRoutineException;
  const reason = cause instanceof Error ? cause.message : describe(cause);
  return new StrobeError(code, `Cannot load the functions in ${path}: ${reason}`, { cause });
}

/** What CommonJS exports is the members of `default`. */
function definitionsIn(exported: { readonly default?: unknown }, path: string): Definition[] {
  const values = [...Object.values(exported), ...Object.values(exported.default ?? {})].flat();
  const definitions = [...new Set(values.flatMap((value) => definitionOf(value) ?? []))];
  if (definitions.length === 0)
    throw invalidArgument(`${path} exports no function.`, 'Export results of sqlFunction().');
  const twin = definitions.find(({ name }, at) => definitions.findIndex((other) => other.name === name) !== at);
  if (twin === undefined) return definitions;
  throw new StrobeError(SqlState.duplicateFunction, `${path} exports two functions called ${twin.name}.`, {
    hint: 'Rename one. Case makes no difference, and nor do the arguments.',
  });
}

export async function loadFunctions(url: string): Promise<LoadedModule> {
  const known = loaded.get(url);
  if (known !== undefined) return known;
  const path = fileURLToPath(url);
  const digest = await digestOf(path);
  const exported = await import(url).catch((cause) => {
    throw cannotLoad(path, cause);
  });
  const definitions = definitionsIn(exported, path);
  const invocations = new Map(definitions.map((definition) => [definition.name, invocationOf(definition)]));
  const module = { url, digest, definitions, invocations };
  loaded.set(url, module);
  return module;
}

/** For a worker. With another version of the code, an answer would depend on the thread that gave it. */
export async function loadSameFunctions({ url, digest }: FunctionModule): Promise<void> {
  if ((loaded.get(url)?.digest ?? (await digestOf(fileURLToPath(url)))) !== digest) {
    const message = `${fileURLToPath(url)} has changed since this process loaded it, so a new worker cannot use it.`;
    throw new StrobeError(SqlState.objectNotInPrerequisiteState, message, { hint: 'Restart the process.' });
  }
  await loadFunctions(url);
}

/** For generated code. */
export function userFunction([url, name]: readonly [string, string]): Invocation {
  return loaded.get(url)?.invocations.get(name) as Invocation;
}
