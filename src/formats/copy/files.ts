/** The only code that opens a file because SQL names it. */

import type { QueryOptions } from '../../analytics/router.ts';
import type { Copy } from '../../sql/bind/copy.ts';
import type { QueryResult } from '../../transaction/transaction.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { exportToFile } from '../export.ts';
import { pathOf } from '../file-names.ts';
import { importFrom } from '../import-file.ts';
import { exportSettingsFor, importSettingsFor, withCopyHint } from './options.ts';
import { cancellable, columnsFilled, type Site } from './site.ts';
import { filesForbidden } from './streams.ts';

/** For a COPY that comes as a query. */
export async function copyFile(site: Site, copy: Copy, options: QueryOptions): Promise<QueryResult<unknown>> {
  if (copy.file === undefined) {
    throw new StrobeError(SqlState.featureNotSupported, 'A query has no STDIN or STDOUT.', {
      hint: 'Name a file, or give a stream to db.copy().',
    });
  }
  if (options.files === false) throw filesForbidden();
  const path = pathOf(copy.file, 'COPY');
  const rowCount = await cancellable(options, (signal) => {
    if (copy.direction === 'to') return exportToFile(site.run, copy.query, path, exportSettingsFor(copy, signal));
    const target = site.targetOf(copy.table);
    columnsFilled(target, copy);
    return importFrom(target, path, importSettingsFor(copy, signal)).catch((error) =>
      Promise.reject(withCopyHint(error)),
    );
  });
  return { rows: [], fields: [], rowCount };
}
