/**
 * A statement with INSERT, UPDATE or DELETE in its WITH. Its parts run in the order in which they are written, each as
 * a statement of its own whose WITH has the earlier parts' results.
 */

import type { CommonTableExpr, Node, WithClause } from 'libpg-query';
import type { QueryResult, ResultOptions } from '../../transaction/transaction.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import type { Scalar } from '../../values/text-form.ts';
import { selectFrom } from '../bind/known-rows.ts';
import { descendantsOf, expect, kindOf } from '../parse/tree.ts';
import type { Statement } from '../statement.ts';
import { type CompoundHost, CompoundSession } from './compound-session.ts';

export interface Compound {
  readonly node: Node;
  /** Makes a statement of a piece of the tree. */
  partOf(node: Node): Statement;
}

function withClauseOf(node: Node): WithClause | undefined {
  return (Object.values(node)[0] as { withClause?: WithClause }).withClause;
}

function commonTablesOf(node: Node): CommonTableExpr[] {
  return (withClauseOf(node)?.ctes ?? []).map((item) => expect(item, 'CommonTableExpr'));
}

function writes({ ctequery }: CommonTableExpr): boolean {
  return kindOf(ctequery as Node) !== 'SelectStmt';
}

export function isCompound(node: Node): boolean {
  return commonTablesOf(node).some(writes);
}

function underWith(node: Node, tables: readonly CommonTableExpr[]): Node {
  const ctes = tables.map((table) => ({ CommonTableExpr: table }));
  const { withClause: _, ...fields } = Object.values(node)[0] as { withClause?: WithClause };
  return { [kindOf(node)]: ctes.length > 0 ? { ...fields, withClause: { ctes } } : fields } as Node;
}

function mentions(node: Node | undefined, { ctename = '' }: CommonTableExpr): boolean {
  return descendantsOf(node, 'RangeVar').some(({ relname }) => relname?.toLowerCase() === ctename.toLowerCase());
}

/** What a part returns, if anything. */
type PartResult = Parameters<typeof selectFrom>[0] | undefined;

/** Hands each part but the last to `run`, and gives the last. */
export function unfoldCompound({ node, partOf }: Compound, run: (part: Statement) => PartResult): Statement {
  if (withClauseOf(node)?.recursive) throw unsupported('A write inside WITH RECURSIVE');
  const tables = commonTablesOf(node);
  const visible: CommonTableExpr[] = [];
  tables.forEach((table, at) => {
    if (tables.slice(0, at).some(({ ctename }) => ctename === table.ctename))
      throw new StrobeError(SqlState.duplicateAlias, `WITH has two queries called "${table.ctename}".`);
    const later = [...tables.slice(at + 1).map(({ ctequery }) => ctequery), underWith(node, [])];
    const readers = later.filter((other) => mentions(other, table)).length;
    // A query that several parts read must give them all the same rows, even if it is random.
    if (!writes(table) && readers < 2) {
      visible.push(table);
      return;
    }
    const query = table.ctequery as Node;
    if (withClauseOf(query)?.recursive || isCompound(query)) throw unsupported('Such a WITH inside a WITH that writes');
    const result = run(partOf(underWith(query, [...visible, ...commonTablesOf(query)])));
    if (result !== undefined) visible.push({ ...table, ctequery: { SelectStmt: selectFrom(result) } });
    else if (readers > 0)
      throw new StrobeError(SqlState.featureNotSupported, `"${table.ctename}" cannot be read: it has no RETURNING.`);
  });
  return partOf(underWith(node, visible));
}

/** The caller must make one statement of it. */
export function runCompound(
  host: CompoundHost,
  compound: Compound,
  params: readonly unknown[],
  options: ResultOptions,
): QueryResult<unknown> {
  const session = new CompoundSession(host);
  const last = unfoldCompound(compound, (part) => {
    const rows: Scalar[][] = [];
    let returned: PartResult;
    session.runPart(part, params, ({ format }) => {
      returned = { columns: format.columns, rows };
      return session.collectInto(rows);
    });
    return returned;
  });
  const result: QueryResult<unknown> = { rows: [], fields: [], rowCount: 0 };
  const written = session.runPart(last, params, ({ format }) => {
    result.fields = format.fields();
    return format.collectInto(result.rows, options);
  });
  return { ...result, rowCount: written || result.rows.length };
}
