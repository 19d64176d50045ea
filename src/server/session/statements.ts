import { SqlState, StrobeError } from '../../values/errors.ts';
import type { PreparedCommand } from './commands.ts';

/** Roughly what a statement takes beside its text. */
const STATEMENT_BYTES = 512;
const ITEM_BYTES = 32;

function sizeOf(name: string, { command, sql, parameterTypes, columns = [] }: PreparedCommand): number {
  // Only one statement has no name, and the limit on messages bounds it.
  if (name === '') return 0;
  return (
    STATEMENT_BYTES +
    name.length +
    command.text.length +
    sql.length +
    ITEM_BYTES * (parameterTypes.length + columns.length)
  );
}

/** One client's prepared statements, by name. */
export class PreparedStatements {
  readonly #byName = new Map<string, PreparedCommand>();
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get(name: string): PreparedCommand {
    const prepared = this.#byName.get(name);
    if (prepared === undefined)
      throw new StrobeError(SqlState.invalidSqlStatementName, `There is no prepared statement "${name}".`);
    return prepared;
  }

  add(name: string, prepared: PreparedCommand): void {
    if (this.#byName.has(name))
      throw new StrobeError(SqlState.duplicatePreparedStatement, `There is a prepared statement "${name}" already.`);
    const bytes = this.#bytes + sizeOf(name, prepared);
    if (bytes > this.#maxBytes) {
      throw new StrobeError(SqlState.programLimitExceeded, 'The prepared statements are too many, or too large.', {
        hint: 'Deallocate some.',
      });
    }
    this.#byName.set(name, prepared);
    this.#bytes = bytes;
  }

  delete(name: string): void {
    if (this.#byName.has(name)) this.#bytes -= sizeOf(name, this.get(name));
    this.#byName.delete(name);
  }

  clear(): void {
    this.#byName.clear();
    this.#bytes = 0;
  }
}
