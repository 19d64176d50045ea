import type { Table } from '../../storage/table.ts';
import { INTEGER, withoutPrecision } from '../../values/types.ts';
import { attribute } from '../plan/expression.ts';
import type { Access, Scan } from '../plan/operator.ts';
import type { Target } from './context.ts';

export function scanOf(
  table: Table,
  target: Target,
  alias?: string,
  access: Access = { kind: 'blocks', restrictions: [] },
): Scan {
  const columns = table.schemas.map(({ name, type }) =>
    attribute(alias === undefined ? name : `${alias}.${name}`, withoutPrecision(type)),
  );
  const rowNumber = attribute('row', INTEGER);
  return { kind: 'scan', table, shape: target.shapeOf(table), alias: alias ?? table.name, columns, rowNumber, access };
}
