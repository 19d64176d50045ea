/** Plans as text, for EXPLAIN. */

import type { Expression } from './expression.ts';
import { formatExpression, formatList, formatOperand } from './format.ts';
import { isPointAccess, type Join, type Operator, type Restriction, type Scan, type SortKey } from './operator.ts';
import { inputsOf, sharedOf } from './traversal.ts';

function all(conjuncts: readonly Expression[]): string {
  return conjuncts
    .map((conjunct) => (conjunct.kind === 'or' ? formatOperand(conjunct) : formatExpression(conjunct)))
    .join(' AND ');
}

function describeScan({ table, alias, access }: Scan): string {
  const name = alias === table.name ? table.name : `${table.name} AS ${alias}`;
  const where = (restrictions: readonly (Restriction | undefined)[]): string => {
    const sources = new Set(restrictions.flatMap((restriction) => restriction?.source ?? []));
    return sources.size === 0 ? '' : `: ${all([...sources])}`;
  };
  if (access.kind === 'given') return `Written rows of ${name}`;
  if (access.kind === 'blocks') return `Scan ${name}${where(access.restrictions)}`;
  const method = isPointAccess(access) ? 'Index lookup' : access.reverse ? 'Backward index scan' : 'Index scan';
  return `${method} ${name} using ${access.index.schema.name}${where([...access.prefix, access.low, access.high])}`;
}

function describeOrder(keys: readonly SortKey[]): string {
  const describeKey = ({ expression, descending, nullsFirst }: SortKey): string => {
    const nulls = nullsFirst === descending ? '' : ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
    return `${formatExpression(expression)}${descending ? ' DESC' : ''}${nulls}`;
  };
  return keys.map(describeKey).join(', ');
}

function describeJoin({ type, method, keys, conjuncts, keyFilters }: Join): string {
  const equalities = keys.map(
    ({ left, right, nullsMatch }) =>
      `${formatOperand(left)} ${nullsMatch ? 'IS NOT DISTINCT FROM' : '='} ${formatOperand(right)}`,
  );
  const condition = [...equalities, all(conjuncts)].filter((part) => part !== '').join(' AND ');
  const how = method === 'index' ? 'Index' : keys.length > 0 ? 'Hash' : 'Nested loop';
  const head = `${how}${type === 'inner' ? '' : ` ${type}`} join${method === 'hashLeft' ? ', building from the left' : ''}`;
  const filtered = new Set(keyFilters.map(({ scan, position }) => scan.columns[position].name));
  return `${head}${condition && `: ${condition}`}${filtered.size > 0 ? `; its keys filter ${[...filtered].join(', ')}` : ''}`;
}

function namesOf(calls: readonly { readonly output: Expression }[]): string {
  return [...new Set(calls.map(({ output }) => formatExpression(output)))].join(', ');
}

export function describe(operator: Operator): string {
  switch (operator.kind) {
    case 'scan':
      return describeScan(operator);
    case 'values':
      return 'Values';
    case 'read':
      return `Read ${operator.shared.name}`;
    case 'working':
      return 'Rows of the last round';
    case 'filter':
      return `Filter: ${all(operator.conjuncts)}`;
    case 'compute':
      return `Compute: ${formatList(operator.computed.map(({ expression }) => expression))}`;
    case 'expand':
      return `Expand: ${operator.calls.map(({ name, args }) => `${name}(${formatList(args)})`).join(', ')}`;
    case 'lateral':
      return 'Lateral join';
    case 'join':
      return describeJoin(operator);
    case 'union':
      return 'Union all';
    case 'recursion':
      return `Recursive union${operator.isDistinct ? '' : ' all'}`;
    case 'aggregate': {
      const calls = namesOf(operator.calls);
      const keys = formatList(operator.keys.map(({ expression }) => expression));
      return keys === '' ? `Aggregate: ${calls}` : `Group by ${keys}${calls && `: ${calls}`}`;
    }
    case 'window': {
      const { partition, order, calls } = operator;
      const by = `${partition.length > 0 ? ` for each ${formatList(partition)}` : ''}${order.length > 0 ? ` by ${describeOrder(order)}` : ''}`;
      return `Window${by}: ${namesOf(calls)}`;
    }
    case 'sort': {
      const { keys, limit, offset } = operator;
      const parts = [
        keys.length > 0 && `Sort by ${describeOrder(keys)}`,
        limit && `Limit ${formatExpression(limit)}`,
        offset && `Offset ${formatExpression(offset)}`,
      ];
      return parts.filter(Boolean).join('; ');
    }
  }
}

/**
 * One line for each operator, above its inputs, and then the shared queries. A join builds its table from its second
 * input, unless it says otherwise. `remark` ends each line.
 */
export function explainPlan(root: Operator, remark: (operator: Operator) => string): string[] {
  const lines: string[] = [];
  const add = (operator: Operator, indent: string): void => {
    lines.push(`${indent}${describe(operator)}  (${remark(operator)})`);
    for (const input of inputsOf(operator)) add(input, `${indent}  `);
  };
  add(root, '');
  for (const shared of sharedOf(root)) {
    lines.push(`Shared ${shared.name}`);
    add(shared.root, '  ');
  }
  return lines;
}
