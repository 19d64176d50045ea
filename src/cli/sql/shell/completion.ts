/** What Tab offers. A statement that is half typed does not parse, so this goes by the words around the cursor. */

import { shownName } from '../../../server/catalog/objects.ts';
import { AGGREGATES } from '../../../sql/bind/aggregates.ts';
import { WINDOW_FUNCTIONS } from '../../../sql/bind/windows.ts';
import { COLLECTORS } from '../../../sql/functions/collectors.ts';
import { FUNCTIONS } from '../../../sql/functions/registry.ts';
import { TABLE_FUNCTIONS } from '../../../sql/functions/table-functions.ts';
import type { Catalog } from '../../../storage/catalog.ts';
import { printable } from '../../text.ts';
import { COMMAND_NAMES } from './backslash.ts';

const words = (text: string): string[] => text.split(/\s+/);

const OPENERS = words(`alter begin commit copy create delete drop explain insert release rollback savepoint select
  truncate update values with`);
const KEYWORDS =
  words(`add all analyze and as asc between bigint boolean by bytea cascade case cast check coalesce column
  conflict constraint cross date decimal default desc distinct double else end except exists false filter foreign from
  full group having ilike index inner integer intersect interval into join jsonb key lateral left like limit not nothing
  null nulls numeric offset order outer over partition precision primary recursive references rename returning right
  select serial set smallint table text then timestamp timestamptz true union unique update using uuid values varchar
  view when where window with`);
const BUILT_IN = [FUNCTIONS, AGGREGATES, COLLECTORS, WINDOW_FUNCTIONS, TABLE_FUNCTIONS]
  .flatMap((registry) => [...registry.keys()])
  .filter((name) => /^[a-z]\w*$/.test(name));

const NAME = /"(?:[^"]|"")*"|[\p{L}\p{N}_$]+/gu;
const LAST_WORD = /(?:"[^"]*|\\?[\p{L}\p{N}_$]*)$/u;
const BEFORE_RELATION = /(?:\b(?:from|join|into|update|table|view|truncate|references|copy)|\\d[tv]?)\s+$/i;

/** For comparing names. Like SQL here, it ignores case. */
function bare(name: string): string {
  return name.replace(/^"|"$/g, '').replaceAll('""', '"').toLowerCase();
}

function relationsOf({ tables, views }: Catalog): { name: string; columns: readonly { name: string }[] }[] {
  return [...tables.map(({ name, schemas }) => ({ name, columns: schemas })), ...views];
}

function candidatesAfter(before: string, statement: string, catalog: Catalog, isUpperCase: boolean): string[] {
  const inCase = (list: string[]): string[] => (isUpperCase ? list.map((word) => word.toUpperCase()) : list);
  const namesOf = (list: readonly { name: string }[]): string[] => list.map(({ name }) => shownName(name));
  const relations = relationsOf(catalog);
  if (/(^|;)\s*$/.test(before)) return [...inCase(OPENERS), ...COMMAND_NAMES];
  if (BEFORE_RELATION.test(before)) return namesOf(relations);

  const names = (statement.match(NAME) ?? []).map(bare).filter((name) => name !== 'as');
  const mentioned = relations.filter(({ name }) => names.includes(name.toLowerCase()));
  if (before.endsWith('.')) {
    const owner = bare(before.match(NAME)?.at(-1) ?? '');
    const isOwner = (relation: string): boolean =>
      relation === owner || names.some((name, at) => name === relation && names[at + 1] === owner);
    return mentioned.filter(({ name }) => isOwner(name.toLowerCase())).flatMap(({ columns }) => namesOf(columns));
  }
  return [
    ...(mentioned.length > 0 ? mentioned : relations).flatMap(({ columns }) => namesOf(columns)),
    ...namesOf(mentioned),
    ...inCase([...KEYWORDS, ...BUILT_IN, ...catalog.functions.keys()]),
  ];
}

/** `typed` is the statement up to the cursor. Gives the candidates, and the word that they would replace. */
export function complete(catalog: Catalog, typed: string, statement: string): [candidates: string[], word: string] {
  // With the finished strings and names blanked out, any quote that is left is still open.
  const blanked = typed.replace(/'[^']*'|"[^"]*"/g, (quoted) => ' '.repeat(quoted.length));
  if (/^[^"]*'/.test(blanked)) return [[], ''];
  const start = blanked.search(LAST_WORD);
  const word = typed.slice(start);
  const candidates = candidatesAfter(typed.slice(0, start), statement, catalog, /^[A-Z]/.test(word)).filter(
    (candidate) => bare(candidate).startsWith(bare(word)) && printable(candidate) === candidate,
  );
  return [[...new Set(candidates)].sort(), word];
}
