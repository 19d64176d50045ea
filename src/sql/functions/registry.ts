import { ARRAY_FUNCTIONS } from './arrays.ts';
import { BIT_FUNCTIONS } from './bits.ts';
import { DATETIME_FUNCTIONS } from './datetime.ts';
import { DIFFTEXT_FUNCTIONS } from './difftext.ts';
import { ENCODING_FUNCTIONS } from './encodings.ts';
import { EXACT_MATH_FUNCTIONS } from './exact-math.ts';
import { FORMATTING_FUNCTIONS } from './formatting.ts';
import { JSON_FUNCTIONS } from './json.ts';
import { JSON_BUILDERS } from './json-builders.ts';
import { JSON_EDITS } from './json-edits.ts';
import { MATH_FUNCTIONS } from './math.ts';
import { PRINTING_FUNCTIONS } from './printing.ts';
import { QUANTIFIERS } from './quantifiers.ts';
import { REGEXP_FUNCTIONS } from './regexp.ts';
import { ROW_COUNT_CHECKS } from './row-counts.ts';
import type { FunctionTable, Signature } from './signature.ts';
import { SYSTEM_FUNCTIONS } from './system.ts';
import { TEXT_FUNCTIONS } from './text.ts';
import { TIME_FIELD_FUNCTIONS } from './time-fields.ts';
import { TRIGONOMETRIC_FUNCTIONS } from './trigonometry.ts';

/** By the headings under which the docs list them. To add a function, add an entry to one of these tables. */
export const FUNCTION_GROUPS: Readonly<Record<string, readonly FunctionTable[]>> = {
  Numbers: [MATH_FUNCTIONS, EXACT_MATH_FUNCTIONS],
  Trigonometry: [TRIGONOMETRIC_FUNCTIONS],
  'Regular expressions': [REGEXP_FUNCTIONS],
  Text: [TEXT_FUNCTIONS, PRINTING_FUNCTIONS],
  Bits: [BIT_FUNCTIONS],
  'Bytes and UUIDs': [ENCODING_FUNCTIONS],
  Time: [DATETIME_FUNCTIONS, TIME_FIELD_FUNCTIONS],
  Templates: [FORMATTING_FUNCTIONS],
  JSON: [JSON_FUNCTIONS, JSON_EDITS, JSON_BUILDERS],
  Arrays: [ARRAY_FUNCTIONS, QUANTIFIERS],
  Difftext: [DIFFTEXT_FUNCTIONS],
  Other: [SYSTEM_FUNCTIONS, ROW_COUNT_CHECKS],
};

function merged(tables: readonly FunctionTable[]): Map<string, readonly Signature[]> {
  const functions = new Map<string, readonly Signature[]>();
  for (const [name, forms] of tables.flatMap((table) => Object.entries(table))) {
    functions.set(name, [...(functions.get(name) ?? []), ...forms]);
  }
  return functions;
}

/**
 * The scalar functions, and the operators other than comparison and arithmetic on numbers. Where several forms fit a
 * call equally well, the first wins. A name in brackets stands for a piece of syntax, such as `(array)` for `ARRAY[…]`.
 */
export const FUNCTIONS: ReadonlyMap<string, readonly Signature[]> = merged(Object.values(FUNCTION_GROUPS).flat());
