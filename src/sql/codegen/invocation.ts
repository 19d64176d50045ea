import type { FunctionModule } from '../../storage/sql-function.ts';
import type { SqlType } from '../../values/types.ts';
import { knownArguments } from '../bind/calls.ts';
import type { Form } from '../functions/signature.ts';
import type { Expression } from '../plan/expression.ts';
import { LIBRARY } from '../runtime/library.ts';
import type { Generator } from './generator.ts';

/** The code for a form's `run`, and for its details as spread arguments. Those may hold the user's names, so they are values. */
export function formOf(
  generator: Generator,
  registry: 'COLLECTORS' | 'TABLE_FUNCTIONS',
  { name, form, args }: { readonly name: string; readonly form: Form; readonly args: readonly Expression[] },
  result: SqlType,
): { run: string; details: string } {
  // The name is the registry's own, since the call has been resolved.
  const forms: readonly Form[] = LIBRARY[registry].get(name) ?? [];
  const lookUp = `${generator.library(registry)}.get(${JSON.stringify(name)})[${forms.indexOf(form)}].run`;
  const details = generator.addValue(form.details?.(knownArguments(args), result) ?? []);
  return { run: generator.moduleConstant('call', lookUp), details: `...lane.values[${details}]` };
}

/** A type may hold the names of a record's fields, which are the user's, so only a number or a boolean becomes code. */
export function detailsFor(generator: Generator, form: Form, args: readonly Expression[], result: SqlType): string[] {
  return (form.details?.(knownArguments(args), result) ?? []).map((detail) =>
    typeof detail === 'number' || typeof detail === 'boolean'
      ? String(detail)
      : generator.code.load('detail', `lane.values[${generator.addValue(detail)}]`),
  );
}

/** Code is shared among databases, so the function is looked up when it runs. */
export function userFunctionFor(generator: Generator, module: FunctionModule, name: string): string {
  generator.functionModule = module;
  const reference = `lane.values[${generator.addValue([module.url, name])}]`;
  return generator.code.load('call', `${generator.library('userFunction')}(${reference})`);
}

export function argumentList(form: Form, datums: readonly string[], details: readonly string[]): string {
  const meter = form.isMetered ? ['lane'] : [];
  return [...meter, ...(form.variadic ? [...details, ...datums] : [...datums, ...details])].join(', ');
}
