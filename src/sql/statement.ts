import type { ExplainStmt, Node, RangeVar } from 'libpg-query';
import { SqlState, StrobeError, unsupported } from '../values/errors.ts';
import { RecentlyUsed } from '../values/recently-used.ts';
import type { Target } from './bind/context.ts';
import { bindCopy, type Copy } from './bind/copy.ts';
import { type SchemaChange, schemaChangeOf } from './bind/ddl.ts';
import { type SavepointCommand, savepointCommandOf } from './draft/savepoints.ts';
import { checkSql, parse, toCharacterPosition } from './parse/parser.ts';
import { descendantsOf, expect, fieldsOf, kindOf, notSupported } from './parse/tree.ts';
import { Prepared, type Use } from './prepared.ts';
import { asStrobeError } from './runtime/failure.ts';
import { type Compound, isCompound } from './write/compound.ts';
import { type TableFromQuery, tableFromQueryOf } from './write/create-table-as.ts';

const MAX_CACHED_STATEMENTS = 512;
/** Longer SQL is mostly data, and seldom comes twice. */
const MAX_CACHED_LENGTH = 1 << 15;
const MAX_VARIANTS = 16;

/** They choose among details that PostgreSQL can show. A plan here always shows the same ones. */
const EXPLAIN_DETAILS = ['verbose', 'costs', 'buffers', 'timing', 'summary', 'settings'];

function explainMode({ options = [] }: ExplainStmt): 'plan' | 'code' | 'analyze' {
  const modes = options.flatMap((option) => {
    const { defname = '', arg } = expect(option, 'DefElem');
    const value = arg && String(fieldsOf(arg, 'String')?.sval ?? fieldsOf(arg, 'Integer')?.ival ?? 0).toLowerCase();
    const isOn = /^(true|on|1)$/.test(value ?? 'on');
    const isSwitch = isOn || /^(false|off|0)$/.test(value ?? '');
    if (isSwitch && (defname === 'code' || defname === 'analyze')) return isOn ? [defname as 'code' | 'analyze'] : [];
    if (defname === 'format' ? value === 'text' : isSwitch && EXPLAIN_DETAILS.includes(defname)) return [];
    throw unsupported(`EXPLAIN (${defname.toUpperCase()}${arg ? ' …' : ''})`);
  });
  if (new Set(modes).size > 1) throw unsupported('EXPLAIN with both ANALYZE and CODE');
  return modes[0] ?? 'plan';
}

function compoundOf(sql: string, node: Node): Compound {
  const count = descendantsOf(node, 'ParamRef').reduce((highest, { number = 0 }) => Math.max(highest, number), 0);
  return { node, partOf: (part) => new Statement(sql, part, count) };
}

export function copyOutOfPlace(): StrobeError {
  return unsupported('COPY in a procedure, a migration or a stream', { hint: 'Run it with db.query or db.exec.' });
}

/** One parsed statement, with the forms in which it has been bound. */
export class Statement {
  readonly kind: 'select' | 'modify' | 'compound' | 'call' | 'schema' | 'copy' | 'empty';
  /** Present if the statement is to be explained instead of run. */
  readonly explains: 'plan' | 'code' | undefined;
  readonly schemaChange: SchemaChange | undefined;
  /** Present, instead of `schemaChange`, for CREATE TABLE AS. */
  readonly tableFromQuery: TableFromQuery | undefined;
  /** Present if it has writes in its WITH. */
  readonly compound: Compound | undefined;
  /** Present, with the kind `empty`, for a statement that only an interactive transaction can run. */
  readonly savepointCommand: SavepointCommand | undefined;
  /** Whether it has FOR UPDATE, or one of its kin, anywhere. */
  readonly locks: boolean;
  /** Present for COPY, which only a caller with files or streams to offer can run. */
  readonly copy: Copy | undefined;
  /** The text that it is part of. */
  readonly #sql: string;
  /** For EXPLAIN ANALYZE, which is run like any SELECT. */
  readonly #isAnalysed: boolean;
  readonly #node: Node | undefined;
  readonly #parameterCount: number;
  /** Most recently made first. */
  readonly #variants: Prepared[] = [];
  #relations: readonly RangeVar[] | undefined;

  /** A part of a compound statement takes `parameterCount` parameters, even if it uses fewer. */
  constructor(sql: string, tree: Node | undefined, parameterCount = 0) {
    const explain = fieldsOf(tree, 'ExplainStmt');
    const node = explain?.query ?? tree;
    this.#sql = sql;
    this.#node = node;
    this.#parameterCount = parameterCount;
    const mode = explain && explainMode(explain);
    this.#isAnalysed = mode === 'analyze';
    this.explains = mode === 'analyze' ? undefined : mode;
    this.schemaChange = node && schemaChangeOf(node, sql);
    this.tableFromQuery = node && tableFromQueryOf(node);
    if (explain && this.tableFromQuery) throw unsupported('EXPLAIN of CREATE TABLE AS');
    if (explain && this.schemaChange)
      throw unsupported('EXPLAIN of a change of schema', { hint: 'Explain its SELECT.' });
    this.compound = node && isCompound(node) ? compoundOf(sql, node) : undefined;
    if (explain && this.compound) throw unsupported('EXPLAIN of a write inside WITH');
    this.savepointCommand = node && savepointCommandOf(node);
    this.locks = /for/i.test(sql) && descendantsOf(node, 'LockingClause').length > 0;
    const copy = fieldsOf(node, 'CopyStmt');
    this.copy = copy && this.binding(() => bindCopy(copy, sql));
    if (node === undefined || this.savepointCommand) this.kind = 'empty';
    else if (this.copy) this.kind = 'copy';
    else if (this.schemaChange || this.tableFromQuery) this.kind = 'schema';
    else if (this.compound) this.kind = 'compound';
    else if ('CallStmt' in node) this.kind = 'call';
    else if ('SelectStmt' in node) this.kind = 'select';
    else if ('InsertStmt' in node || 'UpdateStmt' in node || 'DeleteStmt' in node) this.kind = 'modify';
    else throw notSupported(kindOf(node));
    if (this.#isAnalysed && this.kind !== 'select')
      throw unsupported('EXPLAIN ANALYZE of a statement that writes', { hint: 'Analyse a SELECT of the same rows.' });
  }

  get writes(): boolean {
    return (
      this.explains === undefined && this.kind !== 'select' && this.kind !== 'empty' && this.copy?.direction !== 'to'
    );
  }

  /** The names in its FROM clauses. */
  get relations(): readonly RangeVar[] {
    this.#relations ??= descendantsOf(this.#node, 'RangeVar');
    return this.#relations;
  }

  /** For a SELECT, a modification or a CALL. */
  prepare(target: Target, params: readonly unknown[], use: Use = 'any'): Prepared {
    if (this.copy) throw copyOutOfPlace();
    const variants = this.#variants;
    for (let index = 0; index < variants.length; index++)
      if (variants[index].suits(target, params, use)) return variants[index];
    const prepared = this.binding(
      () => new Prepared(this.#node as Node, target, params, this.#isAnalysed, this.#parameterCount),
    );
    if (variants.unshift(prepared) > MAX_VARIANTS) variants.pop();
    return prepared;
  }

  /** Runs something that reads the tree, whose errors give their positions in bytes. */
  binding<Result>(bind: () => Result): Result {
    try {
      return bind();
    } catch (thrown) {
      const error = asStrobeError(thrown);
      if (error.position !== undefined) error.position = toCharacterPosition(this.#sql, error.position);
      throw error;
    }
  }
}

/** The statements that a database has parsed lately, by their text. */
export class Statements {
  readonly #cache = new RecentlyUsed<string, Statement>(MAX_CACHED_STATEMENTS);

  single(sql: string): Statement {
    const cached = this.#cache.get(sql);
    if (cached !== undefined) return cached;
    checkSql(sql);
    const nodes = parse(sql);
    if (nodes.length > 1) {
      throw new StrobeError(SqlState.syntaxError, `A query is one statement, but this has ${nodes.length}.`, {
        hint: 'Run a script with db.exec.',
      });
    }
    const statement = new Statement(sql, nodes[0]);
    return sql.length <= MAX_CACHED_LENGTH ? this.#cache.set(sql, statement) : statement;
  }
}
