/**
 * Who made which commits, in a database that takes part in replication. Each time that it is opened or promoted it
 * writes as a new *author*, with a random name.
 *
 * Invariant: two databases whose commits of some `seq` have one author agree on all the commits up to it.
 */

import { randomBytes } from 'node:crypto';

/** One commit, and so all before it. */
export type Stamp = readonly [seq: number, author: string];

/** Each author's first commit, oldest first. It is empty in a database that has never been replicated. */
export type Lineage = readonly Stamp[];

const MAX_AUTHORS = 256;

export function newAuthor(): string {
  return randomBytes(9).toString('base64url');
}

export function withAuthor(lineage: Lineage, first: Stamp): Lineage {
  return [...lineage.slice(1 - MAX_AUTHORS), first];
}

/** `undefined` if that is not known. */
export function authorOf(lineage: Lineage, seq: number): string | undefined {
  return lineage.findLast(([first]) => first <= seq)?.[1];
}

/** Whether a database that has come as far as `seq` has a commit. */
export function hasCommit(database: { readonly seq: number; readonly lineage: Lineage }, stamp: Stamp): boolean {
  return stamp[0] <= database.seq && authorOf(database.lineage, stamp[0]) === stamp[1];
}
