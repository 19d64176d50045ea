/** Functions that return rows, in FROM and in a select list. */

import type { Alias, FuncCall, Node, RangeFunction } from 'libpg-query';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { BIGINT } from '../../values/types.ts';
import { TABLE_FUNCTIONS } from '../functions/table-functions.ts';
import { fieldsOf, functionNameOf, itemsOf, located, only } from '../parse/tree.ts';
import { type Attribute, attribute, attributesOf, type Expression, keyOf } from '../plan/expression.ts';
import { ONE_ROW, type Operator, type TableCall } from '../plan/operator.ts';
import { resolveCall } from './calls.ts';
import { binderFor } from './clause.ts';
import { assign } from './coercion.ts';
import { bindWholeRow, fieldsOfRecord } from './composites.ts';
import type { BindContext } from './context.ts';
import type { ExpressionBinder } from './expressions.ts';
import { type Source, scopeOf } from './from.ts';
import { JSON_RECORD_FUNCTIONS, recordColumns } from './json-records.ts';
import { type NamedColumn, Scope } from './scope.ts';
import { project } from './targets.ts';

function nameOf(call: FuncCall | undefined): string {
  return call?.funcname ? functionNameOf(call) : '?column?';
}

function bindTableCall(call: FuncCall, binder: ExpressionBinder): TableCall {
  only(call, ['funcname', 'args', 'funcformat']);
  const name = nameOf(call);
  const given = (call.args ?? []).map((arg) => binder.bind(arg));
  const {
    signature: form,
    args,
    type,
  } = located(call.location, () => resolveCall(name, TABLE_FUNCTIONS.get(name) ?? [], given));
  const outputs = (form.columns ?? [{ name, type }]).map((column) => attribute(column.name, column.type));
  return { name, form, args, outputs };
}

function expanded(input: Operator, calls: readonly TableCall[], ordinal = attribute('ordinality', BIGINT)): Operator {
  return { kind: 'expand', input, calls, ordinal };
}

/** In FROM, `unnest(a, b)` is short for two calls side by side. */
function callsIn(item: Node): Node[] {
  const [node, definitions] = itemsOf(item);
  if (definitions !== undefined && Object.keys(definitions).length > 0)
    throw unsupported('A list of column definitions');
  const call = fieldsOf(node, 'FuncCall');
  return nameOf(call) === 'unnest' && call?.args
    ? call.args.map((arg) => ({ FuncCall: { ...call, args: [arg] } }))
    : [node];
}

export function bindFunctionTable(node: RangeFunction, context: BindContext): Source {
  only(node, ['lateral', 'ordinality', 'is_rowsfrom', 'functions', 'alias', 'coldeflist']);
  const { functions = [], ordinality, alias } = node;
  const binder = binderFor(Scope.EMPTY, context, 'a function in FROM');
  const records = bindRecordTable(node, binder);
  if (records !== undefined) return records;
  const nodes = functions.flatMap(callsIn);
  const written = nodes.map((call) => fieldsOf(call, 'FuncCall'));
  const name = alias?.aliasname ?? nameOf(written[0]);
  if (!written.every((call) => TABLE_FUNCTIONS.has(nameOf(call)))) {
    if (nodes.length > 1 || ordinality)
      throw unsupported('A scalar function beside others in FROM, or WITH ORDINALITY,');
    return sourceWith(ONE_ROW, [{ name, expression: binder.typed(nodes[0]) }], name, alias, true);
  }
  const calls = written.map((call) => bindTableCall(call as FuncCall, binder));
  const ordinal = attribute('ordinality', BIGINT);
  const outputs = [...calls.flatMap((call) => call.outputs), ...(ordinality ? [ordinal] : [])];
  const takesAlias = calls.length === 1 && calls[0].form.columns === undefined;
  const named = outputs.map((expression, at) => ({
    name: takesAlias && at === 0 ? name : expression.name,
    expression,
  }));
  // A record in FROM is a column for each field.
  const columns = named.flatMap((column) => fieldsOfRecord(column.expression) ?? column);
  const isScalar = columns.length === 1 && columns[0] === named[0];
  return sourceWith(expanded(ONE_ROW, calls, ordinal), columns, name, alias, isScalar);
}

function sourceWith(
  input: Operator,
  columns: readonly NamedColumn[],
  name: string,
  alias: Alias | undefined,
  isScalar: boolean,
): Source {
  const [operator, attributes] = project(
    input,
    columns.map(({ expression }) => expression),
  );
  const projected = columns.map((column, at) => ({ ...column, expression: attributes[at] }));
  return { operator, scope: scopeOf(name, projected, alias).marked({ isScalar }) };
}

/** `undefined` unless the function is one that takes a list of column definitions. */
function bindRecordTable(
  { functions = [], coldeflist, ordinality, alias }: RangeFunction,
  binder: ExpressionBinder,
): Source | undefined {
  const call = fieldsOf(itemsOf(functions[0])[0], 'FuncCall');
  const name = nameOf(call);
  const { type, elements } = JSON_RECORD_FUNCTIONS.get(name) ?? {};
  if (type === undefined && coldeflist === undefined) return undefined;
  if (
    type === undefined ||
    coldeflist === undefined ||
    call?.args?.length !== 1 ||
    functions.length > 1 ||
    ordinality
  ) {
    throw new StrobeError(SqlState.syntaxError, `${name} cannot be used in this way.`, {
      hint: 'A list of column definitions goes with a call such as jsonb_to_recordset(x) AS t (a integer).',
    });
  }
  const rows =
    elements === undefined ? undefined : bindTableCall({ ...call, funcname: [{ String: { sval: elements } }] }, binder);
  const columns = recordColumns(
    rows?.outputs[0] ?? assign(binder.bind(call.args[0]), type, 'The argument'),
    coldeflist,
  );
  return sourceWith(rows ? expanded(ONE_ROW, [rows]) : ONE_ROW, columns, name, alias, false);
}

/** Collects the functions of one select list that return rows. */
export class Expansions {
  readonly #calls = new Map<string, TableCall>();
  /** For each call that is yet to be built: how deeply it has others in its arguments. */
  readonly #depths = new Map<Attribute, number>();

  add(written: FuncCall, binder: ExpressionBinder): Expression {
    const bound = bindTableCall(written, binder);
    const key = `${bound.name}(${bound.args.map(keyOf).join()})`;
    const call = this.#calls.get(key) ?? bound;
    this.#calls.set(key, call);
    for (const output of call.outputs) this.#depths.set(output, 1 + this.#depthOf(call.args));
    const columns = call.outputs.map((output) => ({ name: output.name, expression: output }));
    return bindWholeRow({ name: call.name, columns, isScalar: columns.length === 1, isPadded: true });
  }

  #depthOf(expressions: readonly Expression[]): number {
    const used = expressions.flatMap((expression) => [...attributesOf(expression)]);
    return used.reduce((most, found) => Math.max(most, this.#depths.get(found) ?? 0), 0);
  }

  /** Adds the calls that these expressions need and that have not been added yet, with their arguments restated. */
  build(input: Operator, expressions: readonly Expression[], restate = (arg: Expression): Expression => arg): Operator {
    const wanted = new Set(expressions.flatMap((expression) => [...attributesOf(expression)]));
    let rows = input;
    const stages: TableCall[][] = [];
    for (const call of [...this.#calls.values()].reverse()) {
      const depth = this.#depths.get(call.outputs[0]);
      if (depth === undefined || !call.outputs.some((output) => wanted.has(output))) continue;
      for (const output of call.outputs) this.#depths.delete(output);
      for (const arg of call.args) for (const used of attributesOf(arg)) wanted.add(used);
      stages[depth] = [{ ...call, args: call.args.map(restate) }, ...(stages[depth] ?? [])];
    }
    for (const calls of stages) if (calls !== undefined) rows = expanded(rows, calls);
    return rows;
  }
}
