import type { ColumnDef, Constraint, CreateStmt, Node, RangeVar, TypeName } from 'libpg-query';
import type {
  CheckSchema,
  ColumnDefault,
  ColumnSchema,
  ForeignKeySchema,
  IndexSchema,
  TableSchema,
} from '../../storage/schema.ts';
import { NO_FUNCTIONS } from '../../storage/sql-function.ts';
import { keyIndex } from '../../transaction/constraint-names.ts';
import { SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { BIGINT, columnTypeFor, type Datum, INTEGER, SMALLINT, type SqlType } from '../../values/types.ts';
import { expect, functionNameOf, located, only, tableNameOf } from '../parse/tree.ts';
import { assign } from './coercion.ts';
import { bindConstraint, type WrittenConstraint } from './constraints.ts';
import { ExpressionBinder } from './expressions.ts';
import { bindIdentity } from './identity.ts';
import { Parameters } from './parameters.ts';
import { Scope } from './scope.ts';
import { bindCastTarget, bindTypeName, simpleNameOf } from './type-names.ts';
import { isBuiltIn } from './user-calls.ts';

const SERIAL_TYPES = new Map<string, SqlType>([
  ['smallserial', SMALLINT],
  ['serial2', SMALLINT],
  ['serial', INTEGER],
  ['serial4', INTEGER],
  ['bigserial', BIGINT],
  ['serial8', BIGINT],
]);

const COLUMN_CONSTRAINTS = ['CONSTR_NULL', 'CONSTR_NOTNULL', 'CONSTR_DEFAULT', 'CONSTR_IDENTITY'];

export function holdsUuid(type: SqlType): boolean {
  return type.kind === 'uuid' || (type.kind === 'text' && (type.maxLength ?? 36) >= 36);
}

export function bindDefault(node: Node, { name, type }: Pick<ColumnSchema, 'name' | 'type'>): ColumnDefault {
  const refusal = (): StrobeError => unsupported('A default other than a literal, now() or gen_random_uuid()');
  const binder = new ExpressionBinder(Scope.EMPTY, new Parameters([]), NO_FUNCTIONS, 'DEFAULT', (part) => {
    if ('FuncCall' in part && !isBuiltIn(functionNameOf(part.FuncCall))) throw refusal();
    return undefined;
  });
  const value = assign(binder.bind(node), type, `"${name}"`);
  if (value.kind === 'constant') return { kind: 'value', datum: value.value as Datum };
  const inner = value.kind === 'cast' ? value.args[0] : value;
  if (inner.kind === 'parameter' && (type.kind === 'date' || type.kind === 'timestamp')) return { kind: 'now' };
  if (inner.kind === 'call' && inner.name === 'gen_random_uuid' && holdsUuid(type)) return { kind: 'randomUuid' };
  throw refusal();
}

export function bindColumnType(node: TypeName): SqlType {
  const { type, precision } = bindCastTarget(node);
  return type.kind === 'timestamp' && precision !== undefined
    ? { ...type, precision }
    : columnTypeFor(bindTypeName(node));
}

export function aliasOf(node: TypeName): ColumnSchema['alias'] {
  const name = simpleNameOf(node);
  return name === 'bpchar' || name === 'json' || (name === 'varchar' && !node.typmods) ? name : undefined;
}

function bindColumn(column: ColumnDef, constraints: readonly Constraint[]): ColumnSchema {
  only(column, ['colname', 'typeName', 'is_local', 'constraints']);
  const name = column.colname ?? '';
  const typeNode = column.typeName as TypeName;
  const serialType = typeNode.typmods || typeNode.arrayBounds ? undefined : SERIAL_TYPES.get(simpleNameOf(typeNode));
  const type = serialType ?? bindColumnType(typeNode);

  const defaults: ColumnDefault[] = serialType ? [{ kind: 'identity', always: false }] : [];
  for (const constraint of constraints) {
    only(constraint, ['contype', 'conname', 'raw_expr', 'generated_when', 'options', 'is_enforced', 'initially_valid']);
    const { contype, raw_expr } = constraint;
    if (contype === 'CONSTR_DEFAULT') defaults.push(bindDefault(raw_expr as Node, { name, type }));
    if (contype === 'CONSTR_IDENTITY') defaults.push(bindIdentity(constraint, type));
  }
  const says = (contype: string): boolean => constraints.some((constraint) => constraint.contype === contype);
  const nullable = !says('CONSTR_NOTNULL') && defaults[0]?.kind !== 'identity';
  if (defaults.length > 1 || (says('CONSTR_NULL') && !nullable)) {
    throw new StrobeError(SqlState.syntaxError, `The column "${name}" has declarations that contradict each other.`);
  }
  return { name, type, nullable, default: defaults[0], alias: serialType ? 'serial' : aliasOf(typeNode) };
}

/** The column, and those of its constraints that belong to the table. */
export function bindColumnDefinition(column: ColumnDef): [ColumnSchema, WrittenConstraint[]] {
  const constraints = (column.constraints ?? []).map((node) => expect(node, 'Constraint'));
  const own = constraints.filter(({ contype }) => COLUMN_CONSTRAINTS.includes(contype ?? ''));
  const others = constraints.filter((constraint) => !own.includes(constraint));
  return [
    located(column.location, () => bindColumn(column, own)),
    others.map((constraint) => ({ constraint, columnName: column.colname })),
  ];
}

/** `sql` is the text that the tree was parsed from. */
export function bindTableSchema(create: CreateStmt, sql: string): TableSchema {
  only(create, ['relation', 'tableElts', 'oncommit', 'if_not_exists', 'options']);
  // It tunes PostgreSQL's pages, and has no bearing on what a table holds.
  if (create.options?.some((option) => expect(option, 'DefElem').defname !== 'fillfactor'))
    throw unsupported('A storage parameter other than fillfactor');
  const relation = create.relation as RangeVar;
  if (relation.relpersistence !== 'p' || create.oncommit !== 'ONCOMMIT_NOOP')
    throw unsupported('A temporary or unlogged table');
  const name = tableNameOf(relation);

  const columns: ColumnSchema[] = [];
  const constraints: WrittenConstraint[] = [];
  for (const element of create.tableElts ?? []) {
    if ('ColumnDef' in element) {
      const [column, written] = bindColumnDefinition(element.ColumnDef);
      columns.push(column);
      constraints.push(...written);
    } else constraints.push({ constraint: expect(element, 'Constraint') });
  }

  const indexes: IndexSchema[] = [];
  const foreignKeys: ForeignKeySchema[] = [];
  const checks: CheckSchema[] = [];
  for (const written of constraints) {
    const bound = bindConstraint(written, { name, columns }, sql);
    if (bound.kind === 'check') checks.push(bound.schema);
    else if (bound.kind === 'foreignKey') foreignKeys.push(bound.schema);
    else {
      const index = keyIndex({ name, columns }, bound.schema, new Set(indexes.map((other) => other.name)));
      indexes.push(index);
      if (index.origin !== 'primary') continue;
      for (const position of index.columns) columns[position] = { ...columns[position], nullable: false };
    }
  }
  return { name, columns, indexes, foreignKeys, checks };
}
