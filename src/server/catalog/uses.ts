/** Finds where a SELECT asks about the catalog or the session. */

import type { Node, RangeVar } from 'libpg-query';
import { fieldsOf, namesOf } from '../../sql/parse/tree.ts';
import { unsupported } from '../../values/errors.ts';
import { EFFECTS, reachesEachCallOnce } from '../session/effects.ts';
import { INFORMATION_SCHEMA } from './information-schema.ts';
import { CASTS, FUNCTIONS } from './macros.ts';
import { PG_CATALOG } from './pg-catalog.ts';
import type { SystemTable } from './system-table.ts';

/** Unlike arrays, these columns of `pg_index` count from 0, and are written with spaces. */
export const VECTOR = /^(\w+\.)?ind(key|class|option)$/i;
/** Some columns that have the type `name` in PostgreSQL. */
const NAMES = /^((att|rel|con|nsp|typ)name|enumlabel)$/;
const USER_FUNCTIONS = /^SVFOP_((CURRENT_|SESSION_)?USER|CURRENT_ROLE)$/;

export type Use =
  | { readonly kind: 'table'; readonly node: RangeVar; readonly table: SystemTable }
  | { readonly kind: 'function' | 'cast' | 'effect'; readonly name: string }
  | { readonly kind: 'source'; readonly name: string; readonly alias: string | undefined }
  | { readonly kind: 'user' | 'collation' | 'vector' };

export interface SystemUses {
  /** By the byte at which each starts. */
  readonly uses: ReadonlyMap<number, Use>;
  /** The names that columns of results would lose in the translation, by the byte at which each starts. */
  readonly outputs: ReadonlyMap<number, string>;
  /** The positions of the result's columns that are arrays of names. */
  readonly nameArrays: readonly number[];
}

/** Without its schema, a system table gives way to anything of the user's that has its name. */
export function bareNameOf(use: Use): string | undefined {
  return use.kind === 'table' && use.node.schemaname === undefined ? use.node.relname : undefined;
}

function builtInName(nodes: readonly Node[] | undefined, known: object): string | undefined {
  const [name = '', schema = 'pg_catalog'] = namesOf(nodes).reverse();
  return schema === 'pg_catalog' && Object.hasOwn(known, name) ? name : undefined;
}

function useOf(node: Node): Use | undefined {
  if ('RangeVar' in node) {
    const { schemaname = 'pg_catalog', relname = '' } = node.RangeVar;
    const tables =
      schemaname === 'pg_catalog' ? PG_CATALOG : schemaname === 'information_schema' ? INFORMATION_SCHEMA : {};
    if (Object.hasOwn(tables, relname)) return { kind: 'table', node: node.RangeVar, table: tables[relname] };
    if (/^(pg_catalog|information_schema)$/.test(node.RangeVar.schemaname ?? ''))
      throw unsupported(`The system table ${schemaname}.${relname}`);
    return undefined;
  }
  if ('SQLValueFunction' in node)
    return USER_FUNCTIONS.test(node.SQLValueFunction.op ?? '') ? { kind: 'user' } : undefined;
  if ('CollateClause' in node)
    return builtInName(node.CollateClause.collname, { default: true }) ? { kind: 'collation' } : undefined;
  const effect = builtInName(fieldsOf(node, 'FuncCall')?.funcname, EFFECTS);
  if (effect !== undefined) return { kind: 'effect', name: effect };
  const kind = 'FuncCall' in node ? 'function' : 'cast';
  const name =
    'FuncCall' in node
      ? builtInName(node.FuncCall.funcname, FUNCTIONS)
      : builtInName(fieldsOf(node, 'TypeCast')?.typeName?.names, CASTS);
  return name === undefined ? undefined : { kind, name };
}

function columnNameOf(node: Node | undefined): string {
  return fieldsOf(fieldsOf(node, 'ColumnRef')?.fields?.at(-1), 'String')?.sval ?? '';
}

function isNameArray(node: Node | undefined): boolean {
  const { funcname, args = [] } = fieldsOf(node, 'FuncCall') ?? {};
  return builtInName(funcname, { array_agg: true }) !== undefined && NAMES.test(columnNameOf(args[0]));
}

/** What PostgreSQL calls the column, if the translation changes the expression that the name comes from. */
function lostNameOf(node: Node | undefined, isChanged = false): string | undefined {
  if (node === undefined) return undefined;
  const isLost = isChanged || useOf(node) !== undefined || VECTOR.test(columnNameOf(node));
  if ('TypeCast' in node) return lostNameOf(node.TypeCast.arg, isLost);
  if (!isLost) return undefined;
  if ('SQLValueFunction' in node) return node.SQLValueFunction.op?.replace('SVFOP_', '').toLowerCase();
  const parts = fieldsOf(node, 'FuncCall')?.funcname ?? fieldsOf(node, 'ColumnRef')?.fields;
  return fieldsOf(parts?.at(-1), 'String')?.sval;
}

function checkEffects(tree: Node, uses: readonly Use[]): void {
  const names = uses.flatMap((use) => ('name' in use ? use.name : []));
  const effect = names.find((name) => Object.hasOwn(EFFECTS, name));
  if (effect === undefined) return;
  const hint = 'Select it by itself.';
  if (!reachesEachCallOnce(tree)) throw unsupported(`${effect} in a query with a table or a condition`, { hint });
  // A setting is read as the query is translated, which is before it would be changed.
  if (names.includes('set_config') && names.includes('current_setting'))
    throw unsupported('set_config beside current_setting', { hint });
}

/** `start` is the byte at which the statement starts in the text that was parsed. */
export function systemUsesOf(tree: Node, start: number): SystemUses | undefined {
  const [uses, outputs] = [new Map<number, Use>(), new Map<number, string>()];
  const commonTables = new Set<string | undefined>();
  const placeOf = (node: Node): number => ((Object.values(node)[0] as { location?: number }).location ?? 0) - start;
  const visit = (part: unknown): void => {
    if (typeof part !== 'object' || part === null) return;
    const node = part as Node;
    const use = useOf(node);
    if (use !== undefined) uses.set(placeOf(node), use);
    const { name, val } = fieldsOf(node, 'ResTarget') ?? {};
    const lost = name === undefined ? lostNameOf(val) : undefined;
    if (lost !== undefined) outputs.set(placeOf(node), lost);
    if ('CommonTableExpr' in node) commonTables.add(node.CommonTableExpr.ctename);
    for (const child of Object.values(part)) visit(child);
    const { functions = [], alias } = fieldsOf(node, 'RangeFunction') ?? {};
    const [call] = fieldsOf(functions[0], 'List')?.items ?? [];
    const called = call && uses.get(placeOf(call));
    if (called?.kind === 'function')
      uses.set(placeOf(call), { kind: 'source', name: called.name, alias: alias?.aliasname });
  };
  visit(tree);
  for (const [place, use] of uses) if (commonTables.has(bareNameOf(use) ?? '')) uses.delete(place);
  checkEffects(tree, [...uses.values()]);
  if (uses.size === 0) return undefined;
  const results = (fieldsOf(tree, 'SelectStmt')?.targetList ?? []).map(
    (target) => fieldsOf(target, 'ResTarget')?.val as Node,
  );
  for (const result of results) if (VECTOR.test(columnNameOf(result))) uses.set(placeOf(result), { kind: 'vector' });
  const hasStar = results.some((result) => 'ColumnRef' in result && columnNameOf(result) === '');
  return { uses, outputs, nameArrays: hasStar ? [] : results.flatMap((result, at) => (isNameArray(result) ? at : [])) };
}
