/**
 * A view in SQL's sense: plain data, which the log and the manifest hold as it is.
 *
 * Invariant: its text never changes, and always means what it meant when it was written. To that end the query sees
 * only the tables and columns in `sources`, under the names that they had then. So a new column cannot widen a `*` or
 * capture a name, and a rename has to change only `sources`.
 */
export interface SqlView {
  readonly name: string;
  /** The query. */
  readonly sql: string;
  /** A type is its SQL name. */
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly sources: readonly ViewSource[];
  /** It gives the same rows either way. What is stored to make a materialized view fast is no part of the catalog. */
  readonly isMaterialized?: true;
}

export type ViewKind = 'view' | 'materialized view';

export function kindOfView({ isMaterialized }: SqlView): ViewKind {
  return isMaterialized ? 'materialized view' : 'view';
}

/** A table, or another view, that a view reads. */
export interface ViewSource {
  /** What the query calls it. */
  readonly knownAs: string;
  readonly name: string;
  readonly columns: readonly SourceColumn[];
}

export interface SourceColumn {
  readonly knownAs: string;
  /** `null` once it has been dropped. It keeps its place, as an alias may name columns by position. */
  readonly name: string | null;
  readonly isUsed: boolean;
}
