import { describe, invalidArgument } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';

export interface Rule {
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
  /** The formats that the option means something for. By default, all. */
  readonly formats?: readonly string[];
}

export const SWITCH: Rule = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' };
export const CALLBACK: Rule = { expected: 'a function', accepts: (value) => typeof value === 'function' };
export const NAME: Rule = { expected: 'a name', accepts: (value) => typeof value === 'string' };
export const TEXTS: Rule = {
  expected: 'an array of strings',
  accepts: (value) => Array.isArray(value) && value.every((text) => typeof text === 'string'),
};
export const DELIMITER: Rule = {
  expected: 'one ASCII character other than a quote or a line break',
  accepts: (value) => typeof value === 'string' && value.length === 1 && value < '\x80' && !'"\r\n\0'.includes(value),
};
export const SIGNAL: Rule = { expected: 'an AbortSignal', accepts: (value) => value instanceof AbortSignal };

export function oneOf(...choices: string[]): Rule {
  return { expected: `'${choices.join("' or '")}'`, accepts: (value) => choices.includes(value as string) };
}

export function forDelimited(rule: Rule): Rule {
  return { ...rule, formats: ['csv', 'tsv'] };
}

export function checkRules(options: object, rules: Record<string, Rule>, owner: string): void {
  checkOptions(options, Object.keys(rules), owner);
  for (const [name, value] of Object.entries(options)) {
    const { accepts, expected } = rules[name];
    if (value === undefined || accepts(value)) continue;
    throw invalidArgument(`The option "${name}" of ${owner} must be ${expected}, not ${describe(value)}.`);
  }
}

/** An option that would be ignored is a mistake. */
export function checkSuitsFormat(options: object, rules: Record<string, Rule>, format: string): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || (rules[name].formats?.includes(format) ?? true)) continue;
    throw invalidArgument(`The option "${name}" does not apply to the format ${format}.`);
  }
}
