/** Sorts a client's statements into those that the engine runs and those that are about the session. */

import type { CopyStmt, Node, ParamRef, ScanToken, TransactionStmt, VariableSetStmt } from 'libpg-query';
import { bindTypeName } from '../../sql/bind/type-names.ts';
import { parseWithPlaces } from '../../sql/parse/parser.ts';
import { descendantsOf, expect, kindOf } from '../../sql/parse/tree.ts';
import { listItemsOf, parenthesizedAfter, tokensOf } from '../../sql/tokens.ts';
import type { Catalog } from '../../storage/catalog.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { RecentlyUsed } from '../../values/recently-used.ts';
import { characterCount } from '../../values/text.ts';
import { type SystemUses, systemUsesOf } from '../catalog/uses.ts';
import { type Column, type WireType, wireTypeOf } from '../wire/types.ts';
import type { EffectCall } from './effects.ts';

type Action =
  | {
      readonly kind: 'sql';
      readonly isSelect: boolean;
      readonly parameters: readonly ParamRef[];
      /** Present if it asks about the catalog or the session. */
      readonly system: SystemUses | undefined;
    }
  | { readonly kind: 'transaction'; readonly node: TransactionStmt }
  | { readonly kind: 'set'; readonly node: VariableSetStmt }
  | { readonly kind: 'copy'; readonly node: CopyStmt }
  | { readonly kind: 'show'; readonly name: string }
  | { readonly kind: 'declare'; readonly name: string; readonly query: Command }
  | { readonly kind: 'fetch'; readonly name: string; readonly count: number; readonly isMove: boolean }
  | { readonly kind: 'prepare'; readonly name: string; readonly query: Command; readonly oids: readonly number[] }
  | { readonly kind: 'execute'; readonly name: string; readonly args: readonly string[] }
  | { readonly kind: 'deallocate' | 'close'; readonly name: string | undefined }
  | { readonly kind: 'empty' | 'discard' | 'maintenance' };

export type Command = Action & {
  readonly text: string;
  /** The characters before it in the client's message. */
  readonly offset: number;
  /** What the client is told when it has run. */
  readonly tag: string;
};

export type SqlCommand = Extract<Command, { kind: 'sql' }>;

export interface PreparedCommand {
  readonly command: Command;
  /** What the engine is given. */
  readonly sql: string;
  /** To be performed first. Their results are the last parameters of `sql`. */
  readonly calls?: readonly EffectCall[] | undefined;
  readonly oids: readonly number[];
  readonly parameterTypes: readonly WireType[];
  /** Absent if it returns no rows. */
  readonly columns: readonly Column[] | undefined;
  /** What all this holds for. Absent if it must be worked out for every run. */
  readonly catalog: Catalog | undefined;
}

const EMPTY: Command = { kind: 'empty', text: '', offset: 0, tag: '' };
const MAX_CACHED_LENGTH = 1 << 12;
const cache = new RecentlyUsed<string, readonly Command[]>(256);

const TAGS: Readonly<Record<string, string>> = {
  InsertStmt: 'INSERT 0',
  CreateStmt: 'CREATE TABLE',
  CreateTableAsStmt: 'SELECT',
  RefreshMatViewStmt: 'REFRESH MATERIALIZED VIEW',
  CreateSchemaStmt: 'CREATE SCHEMA',
  IndexStmt: 'CREATE INDEX',
  ViewStmt: 'CREATE VIEW',
  AlterTableStmt: 'ALTER TABLE',
  TruncateStmt: 'TRUNCATE TABLE',
  VariableShowStmt: 'SHOW',
  DiscardStmt: 'DISCARD ALL',
  DeclareCursorStmt: 'DECLARE CURSOR',
  ClosePortalStmt: 'CLOSE CURSOR',
};

const VERBS: Readonly<Record<string, string>> = { CreateTableAsStmt: 'CREATE', DropStmt: 'DROP', RenameStmt: 'ALTER' };

function tagOf(node: Node): string {
  const verb = VERBS[kindOf(node)];
  if (verb && Object.values(Object.values(node)[0]).includes('OBJECT_MATVIEW')) return `${verb} MATERIALIZED VIEW`;
  if ('DropStmt' in node) return `DROP ${node.DropStmt.removeType?.replace('OBJECT_', '')}`;
  if ('RenameStmt' in node) return `ALTER ${/VIEW|INDEX/.exec(node.RenameStmt.renameType ?? '')?.[0] ?? 'TABLE'}`;
  if ('VacuumStmt' in node) return node.VacuumStmt.is_vacuumcmd ? 'VACUUM' : 'ANALYZE';
  if ('VariableSetStmt' in node) return node.VariableSetStmt.kind?.startsWith('VAR_RESET') ? 'RESET' : 'SET';
  if ('FetchStmt' in node && node.FetchStmt.ismove) return 'MOVE';
  if ('DeallocateStmt' in node && node.DeallocateStmt.isall) return 'DEALLOCATE ALL';
  return TAGS[kindOf(node)] ?? kindOf(node).replace(/Stmt$/, '').toUpperCase();
}

/** The grammar's bits for a cursor that is BINARY, SCROLL or WITH HOLD. */
const UNSUPPORTED_CURSOR_OPTIONS = 0x1 | 0x2 | 0x20;

/** The statement that follows a keyword. */
function commandAfter(keyword: string, text: string): Command {
  const { end } = tokensOf(text).find((token, at) => at > 1 && token.text.toLowerCase() === keyword) as ScanToken;
  return singleCommandOf(Buffer.from(text).toString('utf8', end));
}

/** Those that keep a statement or its rows under a name, or use them. */
function namedActionOf(node: Node, text: string): Action | undefined {
  if ('DeclareCursorStmt' in node) {
    const { portalname: name = '', options = 0 } = node.DeclareCursorStmt;
    if (options & UNSUPPORTED_CURSOR_OPTIONS) throw unsupported('A cursor that is BINARY, SCROLL or WITH HOLD');
    return { kind: 'declare', name, query: commandAfter('for', text) };
  }
  if ('FetchStmt' in node) {
    const { portalname: name = '', direction, howMany, ismove: isMove = false } = node.FetchStmt;
    const count = Number(howMany ?? 0);
    if (direction !== 'FETCH_FORWARD' || count < 1) throw unsupported('Moving a cursor any way but forward');
    return { kind: 'fetch', name, count, isMove };
  }
  if ('PrepareStmt' in node) {
    const { name = '', argtypes = [] } = node.PrepareStmt;
    const oids = argtypes.map((type) => wireTypeOf(bindTypeName(expect(type, 'TypeName'))).oid);
    return { kind: 'prepare', name, oids, query: commandAfter('as', text) };
  }
  if ('ExecuteStmt' in node) {
    const { name = '', params } = node.ExecuteStmt;
    // The arguments are worked out apart from the session's transaction.
    if (descendantsOf(node, 'SubLink').length > 0) throw unsupported('A subquery in the arguments of EXECUTE');
    return { kind: 'execute', name, args: params ? listItemsOf(parenthesizedAfter(text, 0)) : [] };
  }
  if ('ClosePortalStmt' in node) return { kind: 'close', name: node.ClosePortalStmt.portalname };
  return 'DeallocateStmt' in node ? { kind: 'deallocate', name: node.DeallocateStmt.name } : undefined;
}

function actionOf(node: Node, start: number): Action {
  if ('TransactionStmt' in node) return { kind: 'transaction', node: node.TransactionStmt };
  if ('VariableSetStmt' in node) return { kind: 'set', node: node.VariableSetStmt };
  if ('VariableShowStmt' in node) return { kind: 'show', name: node.VariableShowStmt.name ?? '' };
  // No COPY ever reaches the engine, where it could name one of the server's files.
  if ('CopyStmt' in node) return { kind: 'copy', node: node.CopyStmt };
  if ('VacuumStmt' in node || 'UnlistenStmt' in node) return { kind: 'maintenance' };
  if ('CreateSchemaStmt' in node) {
    const { schemaname, if_not_exists: mayExist } = node.CreateSchemaStmt;
    // Migration tools start with this.
    if (schemaname === 'public' && mayExist) return { kind: 'maintenance' };
  }
  if ('DiscardStmt' in node) {
    if (node.DiscardStmt.target !== 'DISCARD_ALL') throw unsupported('DISCARD without ALL');
    return { kind: 'discard' };
  }
  const parameters = descendantsOf(node, 'ParamRef').map(({ number = 0, location = 0 }) => ({
    number,
    location: location - start,
  }));
  const isSelect = 'SelectStmt' in node;
  return { kind: 'sql', isSelect, parameters, system: isSelect ? systemUsesOf(node, start) : undefined };
}

function split(sql: string): Command[] {
  const bytes = Buffer.from(sql);
  let [offset, counted] = [0, 0];
  return parseWithPlaces(sql).map(({ stmt, stmt_location: start = 0, stmt_len: length }) => {
    offset += characterCount(bytes.toString('utf8', counted, start));
    counted = start;
    const text = bytes.toString('utf8', start, length ? start + length : undefined);
    return {
      ...(namedActionOf(stmt as Node, text) ?? actionOf(stmt as Node, start)),
      text,
      offset,
      tag: tagOf(stmt as Node),
    };
  });
}

/** There is always at least one. */
export function commandsOf(sql: string): readonly Command[] {
  const commands = cache.get(sql) ?? (sql.length > MAX_CACHED_LENGTH ? split(sql) : cache.set(sql, split(sql)));
  return commands.length > 0 ? commands : [EMPTY];
}

export function singleCommandOf(sql: string): Command {
  const commands = commandsOf(sql);
  if (commands.length === 1) return commands[0];
  throw new StrobeError(
    SqlState.syntaxError,
    `A prepared statement is one statement, but this has ${commands.length}.`,
  );
}
