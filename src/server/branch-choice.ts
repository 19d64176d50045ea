import type { Engine } from '../api/engine.ts';
import { describe, SqlState, StrobeError } from '../values/errors.ts';

/** What clients ask for when they are told nothing. */
const DEFAULT_NAMES = ['', 'postgres', 'strobedb'];

/**
 * The branch that a client's database name stands for. Any name means `main` in a database that has never had another
 * branch. Once it has, a name that is misspelt, or that of a dropped branch, must not lead there.
 */
export function engineFor(main: Engine, startup: ReadonlyMap<string, string>): Engine {
  const { history } = main.instance;
  const name = startup.get('database') ?? '';
  const entry = history.find(name);
  if (entry?.kind === 'branch') {
    main.executor.checkIdle();
    return history.branches.get(entry);
  }
  if (entry === undefined && (!history.hasBranched || [...DEFAULT_NAMES, startup.get('user')].includes(name)))
    return main;
  const hint = entry
    ? `It is a tag: connect to main, and read its tables as ${name}.table.`
    : 'Name a branch as the database, such as main.';
  throw new StrobeError(SqlState.invalidCatalogName, `There is no branch ${describe(name)}.`, { hint });
}
