/** Ways to read the parser's tree, in which a node is `{ [kind]: fields }` and a false or zero field is left out. */

import type { FuncCall, Node, RangeVar } from 'libpg-query';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
export type NodeKind = KeysOf<Node>;
export type Fields<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

/** What users call the things that the tree has other names for. */
const FEATURES: Record<string, string> = {
  A_ArrayExpr: 'An array',
  A_Indirection: 'A subscript or a field',
  arrayBounds: 'An array type',
  CollateClause: 'COLLATE',
  collClause: 'COLLATE',
  indexIncludingParams: 'INCLUDE',
  indirection: 'A subscript or a field',
  inhRelations: 'INHERITS',
  CreateEnumStmt: 'An enum type',
  intoClause: 'INTO here',
  over: 'A window function here',
  partspec: 'PARTITION BY',
  RowExpr: 'A row value',
  SubLink: 'A subquery here',
  TransactionStmt: 'BEGIN, COMMIT or ROLLBACK',
  whereClause: 'WHERE here',
  withClause: 'WITH',
};

export function kindOf(node: Node): NodeKind {
  return Object.keys(node)[0] as NodeKind;
}

export function fieldsOf<Kind extends NodeKind>(node: Node | undefined, kind: Kind): Fields<Kind> | undefined {
  return (node as Partial<Record<Kind, Fields<Kind>>> | undefined)?.[kind];
}

/** The outermost nodes of a kind anywhere in a tree. */
export function descendantsOf<Kind extends NodeKind>(tree: unknown, kind: Kind): Fields<Kind>[] {
  if (typeof tree !== 'object' || tree === null) return [];
  const fields = fieldsOf(tree as Node, kind);
  return fields === undefined ? Object.values(tree).flatMap((part) => descendantsOf(part, kind)) : [fields];
}

export function notSupported(treeName: string): StrobeError {
  const words = treeName.replace(/Stmt$/, '').replace(/([a-z])([A-Z])|_/g, '$1 $2');
  return unsupported(FEATURES[treeName] ?? words.toUpperCase());
}

/** The fields of a node that has to be of this kind. */
export function expect<Kind extends NodeKind>(node: Node, kind: Kind): Fields<Kind> {
  const fields = fieldsOf(node, kind);
  if (fields === undefined) throw notSupported(kindOf(node));
  return fields;
}

/** Refuses a node with another field, so that no clause is ever ignored. */
export function only<Shape extends object>(fields: Shape, handled: readonly (keyof Shape)[]): void {
  const other = Object.keys(fields).find((key) => key !== 'location' && !handled.includes(key as keyof Shape));
  if (other !== undefined) throw notSupported(other);
}

export function namesOf(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => expect(node, 'String').sval ?? '');
}

export function itemsOf(node: Node | undefined): Node[] {
  return fieldsOf(node, 'List')?.items ?? [];
}

/** The last part of a name that may start with its schema. */
export function unqualified(parts: readonly string[], schema: 'public' | 'pg_catalog'): string {
  if (parts.length === 1 || (parts.length === 2 && parts[0] === schema)) return parts[parts.length - 1];
  if (parts[0] === 'pg_catalog' || parts[0] === 'information_schema') throw unsupported(`The schema ${parts[0]}`);
  throw new StrobeError(SqlState.invalidSchemaName, `There is no schema "${parts.slice(0, -1).join('.')}" here.`, {
    hint: 'A tag or a branch can be named only in the FROM of a statement, and not in a view.',
  });
}

/** The tag or the branch that a table's name starts with, if any. */
export function otherSchemaOf({ catalogname, schemaname }: RangeVar): string | undefined {
  const isOwn = catalogname !== undefined || /^(public|pg_catalog|information_schema)$/.test(schemaname ?? 'public');
  return isOwn ? undefined : schemaname;
}

/** PostgreSQL's functions are in `pg_catalog`, and an application's in `public`. No name is in both. */
export function functionNameOf({ funcname }: FuncCall): string {
  const parts = namesOf(funcname);
  return unqualified(parts, parts[0] === 'public' ? 'public' : 'pg_catalog');
}

export function tableNameOf({ catalogname, schemaname, relname = '' }: RangeVar): string {
  return unqualified(
    [catalogname, schemaname, relname].filter((part) => part !== undefined),
    'public',
  );
}

/** Gives an error from `bind` this place in the text, in bytes, unless it already has a closer one. */
export function located<Result>(location: number | undefined, bind: () => Result): Result {
  try {
    return bind();
  } catch (error) {
    if (error instanceof StrobeError && location !== undefined && location >= 0) error.position ??= location + 1;
    throw error;
  }
}

/** The first place that anything in a tree was written at. */
function startOf(tree: unknown): number | undefined {
  if (typeof tree !== 'object' || tree === null) return undefined;
  if ('location' in tree && Number(tree.location) >= 0) return Number(tree.location);
  for (const part of Object.values(tree)) {
    const start = startOf(part);
    if (start !== undefined) return start;
  }
  return undefined;
}

/** Like `located`, for a node that has no place of its own, such as a query or a join. */
export function locatedWithin<Result>(tree: unknown, bind: () => Result): Result {
  try {
    return bind();
  } catch (error) {
    return located(error instanceof StrobeError ? startOf(tree) : undefined, () => {
      throw error;
    });
  }
}

export function locationOf(node: Node): number | undefined {
  return (Object.values(node)[0] as { location?: number } | undefined)?.location;
}

/** The same for two nodes that were written alike, wherever they stand. */
export function textOf(node: Node): string {
  return JSON.stringify(node, (key, value: unknown) => (/location$|list_(start|end)$/.test(key) ? undefined : value));
}
