/** The tags and branches that a query reads besides its own. */

import { otherSchemaOf } from '../sql/parse/tree.ts';
import type { Statement } from '../sql/statement.ts';
import type { Schemas } from '../storage/catalog.ts';
import { type CancelOptions, unlessCancelled } from './cancellation.ts';

export function namesOtherSchema({ relations }: Statement): boolean {
  return relations.some((relation) => otherSchemaOf(relation) !== undefined);
}

/** Reads the tables that a SELECT needs from the disk, between other events. `undefined` if it needs none. */
export function loadTags(
  schemas: Schemas,
  statement: Statement,
  options: CancelOptions & { readonly asOf?: string | undefined },
): Promise<void> | undefined {
  if (statement.kind !== 'select' || (options.asOf === undefined && !namesOtherSchema(statement))) return undefined;
  const loads = statement.relations.flatMap((relation) => {
    const schema = otherSchemaOf(relation) ?? options.asOf;
    return (schema !== undefined && schemas.load(schema, [relation.relname ?? ''])) || [];
  });
  return loads.length === 0 ? undefined : unlessCancelled(Promise.all(loads), options);
}
