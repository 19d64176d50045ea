/** Reads a COPY statement into a description. Whoever runs it decides where the bytes may come from and go to. */

import type { CopyStmt, DefElem, Node } from 'libpg-query';
import { quoteName } from '../../storage/schema.ts';
import { invalidArgument, SqlState, StrobeError, unsupported } from '../../values/errors.ts';
import { expect, fieldsOf, located, namesOf, only, tableNameOf } from '../parse/tree.ts';
import { parenthesizedAfter } from '../tokens.ts';

export interface CopyOptions {
  format?: string;
  delimiter?: string;
  nullText?: string;
  quote?: string;
  escape?: string;
  decimal?: string;
  dateOrder?: string;
  header?: boolean | 'match';
  encoding?: string;
  escapeFormulas?: boolean;
}

interface CopyBase {
  /** Absent for STDIN and STDOUT. */
  readonly file: string | undefined;
  readonly columns: readonly string[] | undefined;
  readonly options: Readonly<CopyOptions>;
}

export interface CopyFrom extends CopyBase {
  readonly direction: 'from';
  readonly table: string;
}

export interface CopyTo extends CopyBase {
  readonly direction: 'to';
  readonly query: string;
}

export type Copy = CopyFrom | CopyTo;

function textOf({ defname = '', arg }: DefElem): string {
  const [string, boolean, integer] = [fieldsOf(arg, 'String'), fieldsOf(arg, 'Boolean'), fieldsOf(arg, 'Integer')];
  if (string) return string.sval ?? '';
  if (boolean || integer) return String(boolean ? (boolean.boolval ?? false) : (integer?.ival ?? 0));
  throw new StrobeError(SqlState.syntaxError, `The option ${defname.toUpperCase()} needs a value.`);
}

function switchOf(option: DefElem): boolean {
  const text = option.arg ? textOf(option) : 'true';
  if (/^(true|on|1|false|off|0)$/i.test(text)) return /^(true|on|1)$/i.test(text);
  throw invalidArgument(`The option ${option.defname?.toUpperCase()} must be true or false.`);
}

function optionOf(option: DefElem): CopyOptions {
  const { defname = '' } = option;
  switch (defname) {
    case 'format':
      return { format: textOf(option).toLowerCase() };
    case 'delimiter':
      return { delimiter: textOf(option) };
    case 'null':
      return { nullText: textOf(option) };
    case 'header':
      return { header: option.arg && /^match$/i.test(textOf(option)) ? 'match' : switchOf(option) };
    case 'encoding':
      return { encoding: textOf(option).replace(/^win(?=\d)/i, 'windows-') };
    case 'escape_formulas':
      return { escapeFormulas: switchOf(option) };
    case 'freeze':
      // It spares PostgreSQL a vacuum, of which there is none here.
      switchOf(option);
      return {};
    case 'quote':
    case 'escape':
    case 'decimal':
      return { [defname]: textOf(option) };
    case 'date_order':
      return { dateOrder: textOf(option).toLowerCase() };
    default:
      throw unsupported(`The option ${defname.toUpperCase()} of COPY`);
  }
}

function optionsOf(nodes: readonly Node[]): CopyOptions {
  const elements = nodes.map((node) => expect(node, 'DefElem'));
  const parts = elements.map((element, at) =>
    located(element.location, () => {
      if (elements.findIndex(({ defname }) => defname === element.defname) === at) return optionOf(element);
      throw new StrobeError(SqlState.syntaxError, `The option ${element.defname?.toUpperCase()} is given twice.`);
    }),
  );
  return Object.assign({}, ...parts);
}

/** `sql` must hold this statement alone. */
export function bindCopy(statement: CopyStmt, sql: string): Copy {
  if (statement.is_program) throw new StrobeError(SqlState.featureNotSupported, 'COPY never runs a program.');
  only(statement, ['relation', 'query', 'attlist', 'is_from', 'filename', 'options']);
  const { relation, query, attlist, filename: file } = statement;
  const columns = attlist && namesOf(attlist);
  const base = { file, columns, options: optionsOf(statement.options ?? []) };
  if (query !== undefined) return { ...base, direction: 'to', query: parenthesizedAfter(sql, 0) };
  const table = tableNameOf(relation ?? {});
  if (statement.is_from) return { ...base, direction: 'from', table };
  return { ...base, direction: 'to', query: `select ${columns?.map(quoteName) ?? '*'} from ${quoteName(table)}` };
}
