/** COPY FROM STDIN and COPY TO STDOUT, in PostgreSQL's three formats. */

import { exportSettingsFor } from '../../formats/copy/options.ts';
import { lineWriter } from '../../formats/csv/write.ts';
import { bindCopy, type Copy, type CopyFrom, type CopyTo } from '../../sql/bind/copy.ts';
import type { ResultColumn } from '../../sql/results.ts';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { type Command, singleCommandOf } from '../session/commands.ts';
import type { CopyOutput, Request, Result } from '../session/execution.ts';
import type { Session } from '../session/session.ts';
import { binaryAsText, binaryOutput } from './binary.ts';

/** The other formats would pass through a temporary file. */
const FORMATS = ['text', 'csv', 'binary'];

function isBinary({ options }: Copy): boolean {
  return options.format === 'binary';
}

async function copyIn({ runner }: Session, statement: CopyFrom, request: Request): Promise<Result> {
  const asText = isBinary(statement) ? { ...statement, options: {} } : statement;
  const rowCount = await runner.load(
    asText,
    (columns) => {
      const data = request.client.receiveCopy({ columnCount: columns.length, isBinary: isBinary(statement) });
      return isBinary(statement) ? binaryAsText(data, columns) : data;
    },
    request,
  );
  return { rowCount };
}

/** It checks the options at once, before the query has had any effect. */
function outputFor(statement: CopyTo): (columns: readonly ResultColumn[]) => CopyOutput {
  if (isBinary(statement)) return binaryOutput;
  const { style } = exportSettingsFor(statement, undefined);
  return (columns) => {
    const { header, lineOf } = lineWriter(columns, style);
    return { columnCount: columns.length, isBinary: false, header, trailer: '', encode: lineOf };
  };
}

async function copyOut(session: Session, statement: CopyTo, request: Request): Promise<Result> {
  const outputOf = outputFor(statement);
  const prepared = session.preparer.prepare(singleCommandOf(statement.query), []);
  if (prepared.columns === undefined) throw unsupported('COPY of a statement that returns no rows');
  const result = await session.execute(prepared, request);
  return { ...result, copy: outputOf(result.columns ?? []) };
}

export function copy(
  session: Session,
  { node, text }: Extract<Command, { kind: 'copy' }>,
  request: Request,
): Promise<Result> {
  if (node.filename !== undefined || node.is_program) {
    throw new StrobeError(SqlState.insufficientPrivilege, "A client cannot use the server's files or programs.", {
      hint: "Use STDIN or STDOUT, as psql's \\copy does.",
    });
  }
  const statement = bindCopy(node, text);
  const { format = 'text', ...others } = statement.options;
  if (!FORMATS.includes(format)) throw unsupported(`COPY in the format ${format} over a connection`);
  if (isBinary(statement) && Object.keys(others).length > 0)
    throw invalidArgument('FORMAT binary takes no other option.');
  return statement.direction === 'from' ? copyIn(session, statement, request) : copyOut(session, statement, request);
}
