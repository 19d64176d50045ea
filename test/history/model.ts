/** Tags and branches as deep copies, with every past moment kept and merges done row by row. */

export type Row = Readonly<Record<string, unknown>>;

export interface ModelTable {
  readonly columns: readonly string[];
  readonly hasIndex: boolean;
  readonly rows: ReadonlyMap<number, Row>;
}

export type Tables = ReadonlyMap<string, ModelTable>;

interface Moment {
  readonly tables: Tables;
  readonly ancestors: ReadonlySet<Moment>;
}

export interface Line extends Moment {
  readonly kind: 'branch' | 'tag';
}

/** It is replaced, never changed. */
export type Model = ReadonlyMap<string, Line>;

export const START: Model = new Map([['main', { kind: 'branch', tables: new Map(), ancestors: new Set() }]]);

export function withTables(model: Model, name: string, tables: Tables): Model {
  return new Map(model).set(name, { ...(model.get(name) as Line), tables });
}

export function without(model: Model, name: string): Model {
  return new Map([...model].filter(([other]) => other !== name));
}

/** Notes the present of a branch as a moment that it contains. */
function marked(model: Model, name: string): [Model, Line] {
  const line = model.get(name) as Line;
  if (line.kind === 'tag') return [model, line];
  const next = { ...line, ancestors: new Set([...line.ancestors, { tables: line.tables, ancestors: line.ancestors }]) };
  return [new Map(model).set(name, next), next];
}

export function forked(model: Model, from: string, name: string, kind: Line['kind']): Model {
  const [next, line] = marked(model, from);
  return new Map(next).set(name, { ...line, kind });
}

const definitionOf = (table?: ModelTable) => table && `${table.columns} ${table.hasIndex}`;
const isSame = (left?: Row, right?: Row) =>
  left === right || (!!left && !!right && Object.keys(left).every((column) => left[column] === right[column]));

function mergeRow(base: Row | undefined, ours: Row | undefined, theirs: Row | undefined, side: 'ours' | 'theirs') {
  if (isSame(theirs, base) || isSame(theirs, ours)) return { row: ours, isConflict: false };
  if (isSame(ours, base)) return { row: theirs, isConflict: false };
  if (!base || !ours || !theirs) return { row: { ours, theirs }[side], isConflict: true };
  let isConflict = false;
  const cells = Object.keys(ours).map((column) => {
    if (theirs[column] === base[column] || theirs[column] === ours[column]) return [column, ours[column]];
    if (ours[column] === base[column]) return [column, theirs[column]];
    isConflict = true;
    return [column, { ours, theirs }[side][column]];
  });
  return { row: Object.fromEntries(cells) as Row, isConflict };
}

export type Merged = { model: Model; conflicts: string[] } | 'diverged' | 'ambiguous';

/** It is ambiguous if there is no one latest common moment, or both sides have changed a table's columns alike. */
export function merged(before: Model, target: string, source: string, side: 'ours' | 'theirs'): Merged {
  const [model, theirs] = marked(before, source);
  const ours = model.get(target) as Line;
  const common = [...ours.ancestors].filter((moment) => theirs.ancestors.has(moment));
  const [base, ...others] = common.filter((moment) => !common.some((later) => later.ancestors.has(moment)));
  if (others.length > 0) return 'ambiguous';
  const tables = new Map(ours.tables);
  const conflicts: string[] = [];
  for (const name of new Set([...base.tables.keys(), ...theirs.tables.keys()])) {
    const [old, own, other] = [base, ours, theirs].map((line) => line.tables.get(name));
    if (![old, own].some((table) => definitionOf(table) === definitionOf(other))) return 'diverged';
    if (other === undefined) continue;
    if (old !== undefined && `${old.columns}` !== `${other.columns}`) return 'ambiguous';
    const keys = [...new Set([...(old?.rows.keys() ?? []), ...other.rows.keys()])];
    const changed = keys.filter((key) => !isSame(old?.rows.get(key), other.rows.get(key)));
    if (changed.length === 0) continue;
    if (own === undefined || `${own.columns}` !== `${other.columns}`) return 'diverged';
    const rows = new Map(own.rows);
    for (const key of changed) {
      const { row, isConflict } = mergeRow(old?.rows.get(key), own.rows.get(key), other.rows.get(key), side);
      if (isConflict) conflicts.push(`${name} ${key}`);
      if (row === undefined) rows.delete(key);
      else rows.set(key, row);
    }
    tables.set(name, { ...own, rows });
  }
  const ancestors = new Set([...ours.ancestors, ...theirs.ancestors]);
  return { model: new Map(model).set(target, { ...ours, tables, ancestors }), conflicts };
}

export function differences(from: ModelTable | undefined, to: ModelTable | undefined) {
  const keys = [...new Set([...(from?.rows.keys() ?? []), ...(to?.rows.keys() ?? [])])].sort((a, b) => a - b);
  return keys.flatMap((key) => {
    const [before = null, after = null] = [from, to].map((table) => table?.rows.get(key));
    if (before && after && `${from?.columns}` === `${to?.columns}` && isSame(before, after)) return [];
    return { op: before === null ? 'insert' : after === null ? 'delete' : 'update', key, before, after };
  });
}
