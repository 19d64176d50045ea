/** Compiles CHECK constraints for the transaction layer. */

import type { Node } from 'libpg-query';
import { findColumn, quoteName } from '../storage/schema.ts';
import type { UserFunctions } from '../storage/sql-function.ts';
import type { Check, CheckEnforcer, Table } from '../storage/table.ts';
import type { CheckCompiler } from '../transaction/checks.ts';
import { checkViolation } from '../transaction/violations.ts';
import { describe, reasonOf, SqlState, StrobeError } from '../values/errors.ts';
import { parse } from './parse/parser.ts';
import { descendantsOf, fieldsOf, namesOf } from './parse/tree.ts';
import { RowProgram, type RowRunner } from './row-program.ts';
import { asStrobeError } from './runtime/failure.ts';
import { tokensOf } from './tokens.ts';

/** The parser takes only whole statements. */
const PREFIX = 'select where ';

function parseCondition(sql: string): Node {
  const statements = parse(PREFIX + sql);
  const { whereClause, limitOption, op, ...rest } = fieldsOf(statements[0], 'SelectStmt') ?? {};
  if (whereClause !== undefined && statements.length === 1 && Object.keys(rest).length === 0) return whereClause;
  throw new StrobeError(SqlState.syntaxError, 'It must be one condition, and nothing more.');
}

function programFor(table: Table, functions: UserFunctions, conditions: readonly Node[]): RowProgram {
  return new RowProgram(table, functions, 'CHECK', (binder) => conditions.map((node) => binder.condition(node)));
}

/** Names the check that an error is about. Its position is left out, as that is in a text which the user never saw. */
function about<Result>(table: Table, check: string, bind: () => Result): Result {
  try {
    return bind();
  } catch (thrown) {
    const error = asStrobeError(thrown);
    const message = `The check ${describe(check)} of "${table.name}" is not valid. ${reasonOf(error)}`;
    throw new StrobeError(error.code, message, { hint: error.hint });
  }
}

function tokenize(table: Table, functions: UserFunctions, sql: string): Check['tokens'] {
  const condition = parseCondition(sql);
  programFor(table, functions, [condition]);
  const references = new Map(
    descendantsOf(condition, 'ColumnRef').map(({ location, fields }) => [location, namesOf(fields)]),
  );
  const bytes = Buffer.from(PREFIX + sql);
  const scanned = tokensOf(PREFIX + sql).filter(({ start }) => start >= PREFIX.length);
  const tokens: (string | number)[] = [];
  for (let at = 0; at < scanned.length; at++) {
    const { start, end } = scanned[at];
    const names = references.get(start);
    if (names === undefined) {
      const text = bytes.toString('utf8', start, end);
      tokens.push(/^\w+$/.test(text) ? text.toLowerCase() : text);
    } else {
      tokens.push(findColumn({ name: table.name, columns: table.schemas }, names[names.length - 1]));
      // A qualified name has a dot after each of its other parts.
      at += 2 * (names.length - 1);
    }
  }
  return tokens;
}

function storedCondition(table: Table, functions: UserFunctions, { name, tokens }: Check): Node {
  const words = tokens.map((token) => (typeof token === 'number' ? quoteName(table.schemas[token].name) : token));
  return about(table, name, () => {
    const condition = parseCondition(words.join(' '));
    // A column's new type may not suit it.
    programFor(table, functions, [condition]);
    return condition;
  });
}

function enforcer(table: Table, functions: UserFunctions, checks: readonly Check[], run: RowRunner): CheckEnforcer {
  let program: RowProgram | undefined;
  return (rows) => {
    program ??= programFor(
      table,
      functions,
      checks.map((check) => storedCondition(table, functions, check)),
    );
    let at = 0;
    run(program.plan, rows, (...results) => {
      // NULL passes.
      const failed = results.indexOf(0);
      if (failed >= 0) throw checkViolation(table, checks[failed], rows[at]);
      at++;
    });
  };
}

export function checkCompiler(functions: UserFunctions, run: RowRunner): CheckCompiler {
  return {
    tokenize: (table, sql) => about(table, sql.trim(), () => tokenize(table, functions, sql)),
    enforcer: (table, checks) => enforcer(table, functions, checks, run),
  };
}
