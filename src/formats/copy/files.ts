/** The only code that opens a file because SQL names it. */

import type { Copy } from '../../sql/bind/copy.ts';
import type { Procedures } from '../../transaction/transaction.ts';
import { SqlState, StrobeError } from '../../values/errors.ts';
import { exportToFile, type RunQuery } from '../export.ts';
import { pathOf } from '../file-names.ts';
import { importFrom } from '../import-file.ts';
import { exportSettingsFor, importSettingsFor } from './options.ts';
import { widthOf } from './streams.ts';

export function copyFile(procedures: Procedures, run: RunQuery, copy: Copy, signal: AbortSignal): Promise<number> {
  if (copy.file === undefined) {
    throw new StrobeError(SqlState.featureNotSupported, 'A query has no STDIN or STDOUT.', {
      hint: 'Name a file, or give a stream to db.copy().',
    });
  }
  const path = pathOf(copy.file, 'COPY');
  if (copy.direction === 'to') return exportToFile(run, copy.query, path, exportSettingsFor(copy, signal));
  widthOf(procedures, copy);
  return importFrom(procedures, copy.table, path, importSettingsFor(copy, signal));
}
